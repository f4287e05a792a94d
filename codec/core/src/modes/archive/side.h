/* What the stages of an archive page write with: bits and integers that learn their own odds, on the predictive
 * modes' range coder. Reference: _modes/archive/side.py. */
#ifndef SPLC_ARCHIVE_SIDE_H
#define SPLC_ARCHIVE_SIDE_H

#include "base/bytes.h"
#include "modes/predictive/range.h"

enum {
    MAX_TALLY = 1 << 14,
    MAX_INTEGER_BITS = 12,
    SIDE_SLACK = 8192, /* more bytes than any stage writes between two looks at `has_room` */
};

struct side_writer {
    struct writer w;
    size_t most_bits; /* Past these the page is of no use, and a stage may stop anywhere. */
};

INLINE bool has_room(const struct side_writer *side)
{
    return bits_written(&side->w) <= side->most_bits;
}

/* ---- A bit, at the odds of those before it. A tally starts as zeros. ---- */

struct tally {
    uint32_t seen[2];
};

void splc_put_bit(struct writer *w, struct tally *tally, bool bit);
bool splc_get_bit(struct reader *r, struct tally *tally);

/* ---- An integer of up to MAX_INTEGER_BITS bits and a sign ---- */

struct tallies {
    struct tally longer[MAX_INTEGER_BITS], negative;
};

void splc_put_integer(struct writer *w, struct tallies *tallies, int value);
int splc_get_integer(struct reader *r, struct tallies *tallies);

/* ---- Up to 64 raw bits ---- */

INLINE void put_wide(struct writer *w, uint64_t value, int bits)
{
    put_raw(w, value, MIN(bits, 32));
    if (bits > 32)
        put_raw(w, value >> 32, bits - 32);
}

INLINE uint64_t get_wide(struct reader *r, int bits)
{
    const uint64_t low = get_raw(r, MIN(bits, 32));
    return bits > 32 ? low | get_raw(r, bits - 32) << 32 : low;
}

/* ---- The earlier channel that one repeats, or itself. Each returns that channel. ---- */

size_t splc_put_original(struct writer *w, size_t channel, size_t original);
size_t splc_get_original(struct reader *r, size_t channel);

/* Whether the rule holds. If not, the data is invalid. */
INLINE bool require(struct reader *r, bool rule)
{
    r->invalid |= !rule;
    return rule;
}

/* ---- Doubles by their bits ---- */

enum { MANTISSA_BITS = 52, EXPONENT_BIAS = 1023, MIN_EXPONENT = -1074, SINGLE_PRECISION = 24, DOUBLE_PRECISION = 53 };

/* For exponents from MIN_EXPONENT to EXPONENT_BIAS. */
INLINE double two_to(int exponent)
{
    return double_of_bits(exponent > -EXPONENT_BIAS ? (uint64_t)(exponent + EXPONENT_BIAS) << MANTISSA_BITS
                                                    : (uint64_t)1 << (exponent - MIN_EXPONENT));
}

/* A finite magnitude as mantissa * 2^exponent. */
struct parts {
    uint64_t mantissa;
    int exponent;
};

INLINE struct parts parts_of(double x)
{
    const uint64_t bits = bits_of_double(x), one = (uint64_t)1 << MANTISSA_BITS;
    const int field = (int)(bits >> MANTISSA_BITS & 0x7FF);
    return (struct parts){(bits & (one - 1)) | (field ? one : 0), MAX(field, 1) - 1 + MIN_EXPONENT};
}

/* The places of the highest and of the lowest set bit; x is not 0. */
INLINE int top_place(double x)
{
    const struct parts parts = parts_of(x);
    return parts.exponent + top_bit(parts.mantissa);
}

INLINE int bottom_place(double x)
{
    const struct parts parts = parts_of(x);
    return parts.exponent + top_bit(parts.mantissa & (0 - parts.mantissa));
}

#endif
