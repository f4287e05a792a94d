/* Direct mode, the paper's codec. _direct_numpy.py is its twin, and holds the layout of a frame. */
#ifndef SPLC_DIRECT_H
#define SPLC_DIRECT_H

#include "base/pcm.h"

enum { GAIN_CODES = 256, DIRECT_MAX_BITS = 12, DIRECT_MAX_SEGMENTS = 1 << (DIRECT_MAX_BITS - 1) };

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
    double gain_bounds[GAIN_CODES - 1];
};

/* The size of `length` samples per channel, which the payloads below must have. */
size_t direct_payload_bytes(const struct direct *d, size_t length);

/* Samples after `real_length` are padding. Both return false if memory runs out. */
bool direct_encode(const struct direct *d, const struct pcm *in, size_t real_length, uint8_t *payload);
bool direct_decode(const struct direct *d, const uint8_t *payload, const struct pcm *out);

/* direct_avx2.c. These work in sixteens, and may touch the fifteen values after the n-th. */
enum { DIRECT_AVX2_SEGMENTS = 8, DIRECT_AVX2_BITS = 8, DIRECT_EXPAND_BITS = 7 };
void direct_quantize_avx2(const struct direct *d, const float *x, size_t n, float inverse_gain, uint16_t *indices);
void direct_pack_avx2(const uint16_t *indices, size_t n, int bits, uint8_t *packed);
void direct_expand_avx2(const struct direct *d, const uint8_t *packed, size_t n, float gain, int16_t *samples);

#endif
