/* The two predictive modes, for the modes that build on them. */
#ifndef SPLC_PREDICTIVE_MODE_H
#define SPLC_PREDICTIVE_MODE_H

#include "base/bytes.h"
#include "modes/mode.h"

enum { MIN_CHANNEL_BYTES = 5, MAX_BITS_PER_SAMPLE = 10 }; /* of a packet at a fixed rate */
enum { RATE_BYTES = 4 };                                  /* which hold its size in a header */
#define MIN_BITS_PER_SAMPLE 1.5
/* How fast the error that a lost packet leaves is to die away at a fixed rate, as far as pitch hands it on. */
#define DECAY_DB_PER_SECOND 150.0

extern const struct mode splc_fixed_rate_mode, splc_fixed_quality_mode;

/* This setup with the options of lossless coding in splc_fixed_quality_mode. */
struct setup splc_lossless_setup(const struct setup *setup);

/* The largest packets that stay within `kbps`; 0 if that is below `least_bits` a sample, or past the format's limits.
 */
size_t splc_bytes_at_rate(const struct shape *shape, double kbps, double least_bits);

INLINE double kbps_of(size_t packet_bytes, const struct shape *shape)
{
    return 8.0 * (double)packet_bytes * shape->sample_rate / shape->frame_length / 1000;
}

INLINE size_t most_rate_bytes(const struct shape *shape)
{
    return MAX_BITS_PER_SAMPLE * (size_t)shape->frame_length * (size_t)shape->channels / 8;
}

INLINE bool rate_bytes_are_valid(size_t packet_bytes, const struct shape *shape)
{
    return packet_bytes >= MIN_CHANNEL_BYTES * (size_t)shape->channels && packet_bytes <= most_rate_bytes(shape);
}

INLINE size_t frames_in(const struct shape *shape, size_t length)
{
    return (length + (size_t)shape->frame_length - 1) / (size_t)shape->frame_length;
}

#endif
