/* The encoder's search for the gain that a channel went through. A decoder needs none of it.
 *
 *     gain_clues.c:   Could there be one? If so, list the values that occur.
 *     gain_line.c:    Find a line, value = step * index + base, that passes near all of them.
 *     gain_fit.c:     Find the arithmetic that gives them exactly.
 *     gain_search.c:  Try that on the values and on their magnitudes, and find each sample's index.
 *     declip.c:       Choose better indices for the samples that were clipped.
 *
 * Nothing here is taken on trust: the writer checks every sample against what a reader will get.
 */
#ifndef SPLC_ARCHIVE_GAIN_SEARCH_H
#define SPLC_ARCHIVE_GAIN_SEARCH_H

#include "gain.h"

enum { MAX_CLUES = 1 << 14 /* samples of a channel that are looked at */, SLOTS = 1 << 15 };

/* Room for the work. */
struct gain_search {
    union {
        uint8_t seen[1 + SLOTS + 1];
        uint64_t keys[2][MAX_CLUES];
    };
    double values[MAX_CLUES], magnitudes[MAX_CLUES], indices[MAX_CLUES];
};

/* Different values, rising. They were rounded to `unit`, or to `relative` times their size where that is more. */
struct points {
    const double *v;
    int count;
    double unit, relative;
};

INLINE double grain_at(const struct points *points, double value)
{
    return MAX(points->unit, fabs(value) * points->relative);
}

struct line {
    double step, base;
};

INLINE double index_on(const struct line *line, double value)
{
    return nearest((value - line->base) / line->step);
}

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

/* ---- gain_clues.c ---- */

/* False if the channel's values are as close together as its unit allows, as in ordinary audio. This is quick. */
bool splc_may_have_gain(struct gain_search *search, const struct sheet *sheet, size_t channel,
                        const struct traits *traits);

/* The channel's values but its two extremes, which may be clipped; and the magnitudes of such values, without 0. */
struct points splc_list_values(struct gain_search *search, const struct sheet *sheet, size_t channel,
                               const struct traits *traits);
struct points splc_list_magnitudes(struct gain_search *search, const struct points *values);

/* Whether a payload of `size` bytes, of which the gains took `side_size`, is surely smaller than one without them, so
 * that the time to try that can be spared. */
bool splc_gain_has_paid(const struct sheet *sheet, const struct traits *traits, const struct grid *grids, size_t size,
                        size_t side_size);

/* ---- gain_line.c ---- */

/* The steepest line that suits nearly all points, if there is one. Its index 0 lies where they are densest. */
bool splc_find_line(const struct points *points, struct line *line);

/* ---- gain_fit.c ---- */

/* The grid that gets the fewest points wrong, if they have a line. `indices` is room for one each. */
bool splc_fit_points(const struct points *points, bool mirrored, double *indices, struct fit *best);

/* ---- gain_search.c ---- */

/* If the channel has a grid that is coarser than its unit, set that and its indices. */
bool splc_find_grid(struct gain_search *search, const struct sheet *sheet, size_t channel, const struct traits *traits,
                    struct grid *grid, const struct sheet *indices);

/* The same with the unit itself as the gain; false if the indices would be too large. */
bool splc_unit_grid(const struct sheet *sheet, size_t channel, const struct traits *traits, struct grid *grid,
                    const struct sheet *indices);

/* ---- declip.c ---- */

/* Give the samples at the grid's limits the indices that are cheapest to code, and return how many there are. */
size_t splc_declip(struct gain_search *search, const struct sheet *sheet, size_t channel, const struct grid *grid,
                   uint32_t sample_rate, const struct sheet *indices);

#endif
