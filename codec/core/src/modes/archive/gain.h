/* Audio that was once whole numbers, and then went through a gain. Reference: _modes/archive/gain.py.
 *
 * The page holds those numbers, its indices, and for each channel the arithmetic that turns them into its samples.
 * Where that misses by a few last bits, a correction is sent, once for each index.
 *
 *     how many gains | for each, and each channel:  original | grid | a correction where an index first occurs
 */
#ifndef SPLC_ARCHIVE_GAIN_H
#define SPLC_ARCHIVE_GAIN_H

#include "page.h"

#include <math.h>

enum {
    INDEX_SCALE = 1 << 15, /* Indices are held as if they were 16-bit samples. */
    MAX_GAINS = 2,         /* one after the other */
    MAX_INDEX = 1 << 24,
    MAX_CORRECTED_INDEX = 1 << 16,
    MAX_CORRECTION = 15,
    MAX_DIVISOR = 1 << 15,
    UNIT_EXPONENT_BITS = 8,
    MIN_UNIT_EXPONENT = -192,
};
#define MAX_REAL 0x1p64 /* the magnitude of a gain, an offset or a limit */

/* What is rounded to a float on the way. */
enum floats { NOTHING, THE_RESULT, EACH_STEP, FLOAT_RULES };

struct grid {
    enum floats floats;
    bool mirrored;     /* negative indices give the negatives of the positive ones, and 0 gives 0 */
    bool divides_last; /* after the gain, rather than before it */
    bool floors;       /* the result is rounded down to the unit, rather than to the nearest */
    bool corrected;
    int divisor;
    double unit, gain, offset, lowest, highest;
};

INLINE double rounded_if(bool single, double x)
{
    return single ? as_single(x) : x;
}

/* As rint, which is a slow call on many processors. */
INLINE double whole_near(double x)
{
    return LIKELY(fabs(x) < 0x1p51) ? nearest(x) : rint(x);
}

/* An index's sample before its correction, its mirroring and its limits. */
INLINE double plain_level(const struct grid *grid, double index)
{
    const bool each = grid->floats == EACH_STEP;
    const double k = grid->mirrored ? fabs(index) : index;
    const double product = grid->divisor == 1   ? k * grid->gain
                           : grid->divides_last ? rounded_if(each, k * grid->gain) / grid->divisor
                                                : rounded_if(each, k / grid->divisor) * grid->gain;
    const double units = rounded_if(grid->floats, rounded_if(each, product) + grid->offset) * (1 / grid->unit);
    const double whole = whole_near(units);
    return (whole - (grid->floors && whole > units)) * grid->unit;
}

/* What a correction counts in: the unit, or the last bit of a level that is too large to have it. */
INLINE double correction_step(const struct grid *grid, double level)
{
    const int precision = grid->floats ? SINGLE_PRECISION : DOUBLE_PRECISION;
    return level == 0 ? grid->unit : MAX(grid->unit, two_to(top_place(level) + 1 - precision));
}

INLINE double level_of(const struct grid *grid, double index, int correction)
{
    double level = plain_level(grid, index);
    if (correction)
        level += correction * correction_step(grid, level);
    if (grid->mirrored)
        level *= (index > 0) - (index < 0);
    return CLAMP(level, grid->lowest, grid->highest) + 0.0;
}

/* ---- gain.c ---- */

/* Room for the stage's work: the correction and the sample of each small index, once it has occurred. */
struct known_levels {
    int8_t corrections[2 * MAX_CORRECTED_INDEX + 1];
    bool occurred[2 * MAX_CORRECTED_INDEX + 1];
    double levels[2 * MAX_CORRECTED_INDEX + 1];
};

/* Both turn `indices` into samples, in place. */
void splc_put_gains(struct side_writer *side, const struct audio *audio, const struct channel_stats *stats,
                    const struct grid *grids, struct known_levels *room, const struct audio *indices);
void splc_get_gains(struct reader *r, struct known_levels *room, const struct audio *indices);

#endif
