/* Direct mode, the paper's codec. _modes/direct/frames.py is the same in NumPy, and holds the layout of a frame. */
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

/* For shorts_vector.c, at one gain: 16-bit numbers, split into bytes. An encoder's are the largest magnitudes below the
 * cells' edges, as a tree whose node k has the children 2k and 2k + 1. A decoder's are the negative levels. */
enum { SHORT_BITS = 7, SHORT_CELLS = 1 << (SHORT_BITS - 1) };
struct short_table {
    uint8_t low[SHORT_CELLS], high[SHORT_CELLS];
};
enum table_state { NOT_MADE, MADE, UNUSABLE };

/* Index j starts at bit j * bits: take its two bytes, multiply to move it to their top, and then move it down. */
struct unpacking {
    uint8_t places[16];
    uint16_t lifts[8];
};

struct direct {
    enum path path;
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
    /* By gain code, each made when it is first needed. A coder works in one direction only. */
    uint8_t table_states[GAIN_CODES];
    struct short_table tables[GAIN_CODES];
    struct unpacking unpacking;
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
void splc_direct_encode(struct direct *d, const struct pcm *in, size_t real_length, uint8_t *payload);
void splc_direct_decode(struct direct *d, const uint8_t *payload, const struct pcm *out);

/* direct_vector.c. These work in sixteens, and may touch the fifteen values after the n-th. */
enum { KERNEL_SEGMENTS = 8, KERNEL_BITS = 8 };
DECLARE_KERNEL(void, splc_direct_quantize,
               (const struct direct *d, const float *x, size_t n, float inverse_gain, uint16_t *indices));
DECLARE_KERNEL(void, splc_direct_pack, (const uint16_t *indices, size_t n, int bits, uint8_t *packed));

/* shorts_vector.c. The two coders may touch the 63 samples after the n-th, and 16 bytes after those samples' own. */
DECLARE_KERNEL(uint64_t, splc_direct_energy, (const int16_t *samples, size_t n));
DECLARE_KERNEL(void, splc_direct_encode_shorts,
               (const struct short_table *edges, const int16_t *samples, size_t n, int bits, uint8_t *packed));
DECLARE_KERNEL(void, splc_direct_decode_shorts,
               (const struct short_table *levels, const struct unpacking *unpacking, const uint8_t *packed, size_t n,
                int bits, int16_t *samples));

#endif
