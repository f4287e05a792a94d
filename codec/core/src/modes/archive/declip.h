/* Chooses better indices for the samples that were clipped after a gain. */
#ifndef SPLC_ARCHIVE_DECLIP_H
#define SPLC_ARCHIVE_DECLIP_H

#include "gain_detection.h"

/* Give the samples at the grid's limits the indices that are cheapest to code, and return how many there are. */
size_t splc_declip(struct gain_search *search, const struct audio *audio, size_t channel, const struct grid *grid,
                   uint32_t sample_rate, const struct audio *indices);

#endif
