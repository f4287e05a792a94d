/* Measured SQNR, plain and segmental. Twin: _metrics.py. */
#ifndef SPLC_METER_H
#define SPLC_METER_H

#include "base/pcm.h"

struct energies {
    double signal, noise;
};

struct splc_meter {
    size_t channels, segment_length;
    bool avx2;
    double rounding_power;
    struct energies closed; /* of all whole segments */
    double sum_db;          /* of those that count */
    uint64_t segments;
    size_t open_length; /* of the segment under way */
    struct energies open[];
};

/* The energies of one channel from `start` on. The sums of 16-bit samples are exact. */
struct energies splc_energies(const struct pcm *source, const struct pcm *decoded, size_t start, size_t channel,
                              size_t length, bool avx2);

/* meter_avx2.c: the same for mono 16-bit samples, in units of the last bit squared. Returns how many it has added. */
size_t splc_add_energies_avx2(const int16_t *source, const int16_t *decoded, size_t length, uint64_t sums[2]);

#endif
