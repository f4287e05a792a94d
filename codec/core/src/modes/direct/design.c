#include "design.h"

#include <math.h>

#define ROOT2 0x1.6a09e667f3bcdp0

static double formula_knot(int bits, int segments, int segment)
{
    const double support = 3 / ROOT2 * log(((1 << bits) + 1) / 3.0); /* eq. 7 */
    if (segment == segments - 1)
        return support;
    const double step = 2 * support / ((1 << bits) - 2); /* eq. 13 */
    const double height = (segment + 1) * cells_in_segment(bits, segments, segment) * step;
    return -3 / ROOT2 * log1p(height / support * expm1(-ROOT2 / 3 * support)); /* eq. 11 */
}

/* The width of the last segment at which the derivative of eq. 22 is zero, by bisection to the last bit. */
static double best_last_width(int cells)
{
    double low = 0, high = 32;
    for (double width = high / 2; low < width && width < high; width = (low + high) / 2)
        *(width * (ROOT2 * expm1(ROOT2 * width) + width) < 6.0 * cells * cells ? &low : &high) = width;
    return low;
}

double splc_designed_knot(int bits, int segments, int segment, bool optimized)
{
    if (!optimized || segment < segments - 1)
        return formula_knot(bits, segments, segment);
    const double start = segment ? formula_knot(bits, segments, segment - 1) : 0;
    return start + best_last_width(cells_in_segment(bits, segments, segment));
}

double splc_error_beyond(double edge, double level)
{
    const double offset = edge - level + TAIL_MEAN;
    return exp(-edge / TAIL_MEAN) * (offset * offset + TAIL_MEAN * TAIL_MEAN);
}
