/* From a line that passes near the values to the arithmetic that gives them exactly. */
#ifndef SPLC_ARCHIVE_GAIN_FIT_H
#define SPLC_ARCHIVE_GAIN_FIT_H

#include "gain_line.h"

/* A grid, the line that gives its indices, and how many of the points it gets wrong. */
struct fit {
    struct grid grid;
    struct line line;
    int wrong, count;
    double skew; /* by which the magnitudes of negative samples lie above a mirrored line */
};

INLINE struct grid plain_grid(double unit)
{
    return (struct grid){.divisor = 1, .unit = unit, .gain = unit, .lowest = -MAX_REAL, .highest = MAX_REAL};
}

/* The grid that gets the fewest points wrong, if they have a line. `indices` is room for one each. */
bool splc_fit_points(const struct points *points, bool mirrored, double *indices, struct fit *best);

#endif
