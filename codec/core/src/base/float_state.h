/* The calling thread's floating-point state: the rounding mode, flush-to-zero, denormals-are-zero and the traps.
 *
 * Audio hosts, PyTorch and any library that is linked with -ffast-math change it, and decoding is exact only under the
 * default. So every entry of the library that computes with floats sets the default, and puts the caller's state back.
 */
#ifndef SPLC_FLOAT_STATE_H
#define SPLC_FLOAT_STATE_H

#include "common.h"

/* Returns how the caller's state differs from the default. That is 0 for most threads, and then nothing is written. */
uint32_t splc_set_default_floats(void);
void splc_restore_floats(uint32_t difference);

/* The statement must not return or jump. */
#define WITH_DEFAULT_FLOATS(...)                               \
    do {                                                       \
        const uint32_t difference = splc_set_default_floats(); \
        __VA_ARGS__;                                           \
        splc_restore_floats(difference);                       \
    } while (0)

#endif
