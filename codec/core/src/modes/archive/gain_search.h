/* The encoder's search for the gain that a channel went through. A decoder needs none of it.
 *
 *     gain_detection.c: Could there be one? If so, list the values that occur.
 *     gain_line.c:      Find a line, value = step * index + base, that passes near all of them.
 *     gain_fit.c:       Find the arithmetic that gives them exactly.
 *     gain_search.c:    Try that on the values and on their magnitudes, and find each sample's index.
 *     declip.c:         Choose better indices for the samples that were clipped.
 *
 * Nothing here is taken on trust: the writer checks every sample against what a reader will get.
 */
#ifndef SPLC_ARCHIVE_GAIN_SEARCH_H
#define SPLC_ARCHIVE_GAIN_SEARCH_H

#include "gain_detection.h"

/* If the channel has a grid that is coarser than its unit, set that and its indices. */
bool splc_find_grid(struct gain_search *search, const struct audio *audio, size_t channel,
                    const struct channel_stats *stats, struct grid *grid, const struct audio *indices);

/* The same with the unit itself as the gain; false if the indices would be too large. */
bool splc_unit_grid(const struct audio *audio, size_t channel, const struct channel_stats *stats, struct grid *grid,
                    const struct audio *indices);

#endif
