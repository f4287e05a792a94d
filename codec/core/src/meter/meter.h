/* Measured SQNR, plain and segmental. Reference: _metrics.py. */
#ifndef SPLC_METER_H
#define SPLC_METER_H

#include "base/pcm.h"

struct energies {
    double signal, noise;
};

struct splc_meter {
    size_t channels, segment_length;
    enum path path;
    double rounding_power;
    struct energies closed; /* of all whole segments */
    double sum_db;          /* of those that count */
    uint64_t segments;
    size_t open_length; /* of the segment under way */
    struct energies open[];
};

/* Of all samples so far. */
struct energies splc_meter_energies(const splc_meter *meter);

/* meter_vector.c: add the energies of signal and error of mono 16-bit samples, in units of the last bit squared.
 * Returns how many it has added. */
DECLARE_KERNEL(size_t, splc_add_energies,
               (const int16_t *source, const int16_t *decoded, size_t length, uint64_t sums[2]));

#endif
