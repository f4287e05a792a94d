/* The paper's spline for a Laplacian source of unit variance. Reference: _compandor/, which cites the equations. */
#ifndef SPLC_DIRECT_DESIGN_H
#define SPLC_DIRECT_DESIGN_H

#include "base/common.h"

/* How far the mean of the source's tail lies beyond the tail's start. */
#define TAIL_MEAN (1 / 0x1.6a09e667f3bcdp0)

/* Segments count over the positive half here. The last gives one cell up for the overload level. */
INLINE int cells_in_segment(int bits, int segments, int segment)
{
    return (1 << (bits - 1)) / segments - (segment == segments - 1);
}

/* Where a segment ends. With `optimized`, the last ends where it leaves the least distortion. */
double splc_designed_knot(int bits, int segments, int segment, bool optimized);

/* The squared error that one level leaves on all magnitudes beyond `edge`, weighted by their probability. */
double splc_error_beyond(double edge, double level);

#endif
