/* Direct mode, the paper's codec. _modes/direct/twin.py is its twin, and holds the layout of a frame. */
#ifndef SPLC_DIRECT_H
#define SPLC_DIRECT_H

#include "base/pcm.h"

enum { GAIN_CODES = 256, DIRECT_MIN_BITS = 2, DIRECT_MAX_BITS = 12, DIRECT_MAX_SEGMENTS = 1 << (DIRECT_MAX_BITS - 1) };

/* Room for one channel of a frame. The slack lets loops work in whole registers and words. */
struct row {
    float *x;
    uint16_t *indices;
    uint8_t *packed;
};

struct direct {
    bool avx2;
    size_t channels, frame_length;
    int integer_bits; /* of the decoded samples; 0 for floats */
    int search_codes; /* gains to try on each side of the RMS's */
    int bits, segments;
    /* Each segment of the spline's positive half. Knots past the last segment are infinite. */
    float knots[DIRECT_MAX_SEGMENTS], slopes[DIRECT_MAX_SEGMENTS], cells_below[DIRECT_MAX_SEGMENTS];
    float levels[1 << DIRECT_MAX_BITS];
    float gains[GAIN_CODES];
    double gain_bounds[GAIN_CODES - 1]; /* the least mean square that takes the next code */
    struct row row;
};

/* A coder of zeros, but for its frame length and its row; NULL if memory runs out. One free() releases it. */
struct direct *splc_direct_allocate(size_t frame_length);

INLINE size_t packed_bytes(int bits, size_t n)
{
    return (n * (size_t)bits + 7) / 8;
}

/* The size of `length` samples per channel, which the payloads below must have. */
INLINE size_t direct_payload_bytes(int bits, size_t channels, size_t frame_length, size_t length)
{
    const size_t frames = length / frame_length, rest = length % frame_length;
    return channels * (frames * (1 + packed_bytes(bits, frame_length)) + (rest ? 1 + packed_bytes(bits, rest) : 0));
}

/* Samples after `real_length` are padding. */
void splc_direct_encode(const struct direct *d, const struct pcm *in, size_t real_length, uint8_t *payload);
void splc_direct_decode(const struct direct *d, const uint8_t *payload, const struct pcm *out);

/* direct_avx2.c. These work in sixteens, and may touch the fifteen values after the n-th. */
enum { DIRECT_AVX2_SEGMENTS = 8, DIRECT_AVX2_BITS = 8, DIRECT_EXPAND_BITS = 7 };
void splc_direct_quantize_avx2(const struct direct *d, const float *x, size_t n, float inverse_gain, uint16_t *indices);
void splc_direct_pack_avx2(const uint16_t *indices, size_t n, int bits, uint8_t *packed);
void splc_direct_expand_avx2(const struct direct *d, const uint8_t *packed, size_t n, float gain, int16_t *samples);

#endif
