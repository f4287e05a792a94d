/* What a channel's samples tell of a gain without any search, and the values that the search starts from. */
#ifndef SPLC_ARCHIVE_GAIN_DETECTION_H
#define SPLC_ARCHIVE_GAIN_DETECTION_H

#include "gain.h"

enum { MAX_EXAMINED = 1 << 14 /* samples of a channel that are looked at */, SLOTS = 1 << 15 };

/* Room for the work. */
struct gain_search {
    union {
        uint8_t seen[1 + SLOTS + 1];
        uint64_t keys[2][MAX_EXAMINED];
    };
    double values[MAX_EXAMINED], magnitudes[MAX_EXAMINED], indices[MAX_EXAMINED];
};

/* Different values, rising. They were rounded to `unit`, or to `relative` times their size where that is more. */
struct points {
    const double *v;
    int count;
    double unit, relative;
    double least_step; /* No line with a finer one is of use. */
};

INLINE double grain_at(const struct points *points, double value)
{
    return MAX(points->unit, fabs(value) * points->relative);
}

/* False if the channel's values are as close together as its unit allows, as in ordinary audio. This is quick. */
bool splc_may_have_gain(struct gain_search *search, const struct audio *audio, size_t channel,
                        const struct channel_stats *stats);

/* The channel's values but its two extremes, which may be clipped; and the magnitudes of such values, without 0. */
struct points splc_list_values(struct gain_search *search, const struct audio *audio, size_t channel,
                               const struct channel_stats *stats);
struct points splc_list_magnitudes(struct gain_search *search, const struct points *values);

/* Whether a payload of `size` bytes, of which the gains took `side_size`, is surely smaller than one without them, so
 * that the time to try that can be spared. */
bool splc_gain_has_paid(const struct audio *audio, const struct channel_stats *stats, const struct grid *grids,
                        size_t size, size_t side_size);

#endif
