#include "exact.h"

bool splc_arithmetic_is_exact(void)
{
    /* Volatile, so that the compiler cannot work the answers out by the rules that it breaks at run time. */
    volatile double above_one = 1 + 0x1p-30, below_one = 1 - 0x1p-30, one = 1, quarter = 0.25, five = 5, zero = -0.0;
    volatile double unfused = above_one * below_one - one, rounded = (quarter + 0x1.8p52) - 0x1.8p52;
    volatile double third = five / 3, three = 3, unsigned_zero = zero + 0.0;
    return unfused == 0 && rounded == 0 && third == five / three && one / unsigned_zero > 0;
}
