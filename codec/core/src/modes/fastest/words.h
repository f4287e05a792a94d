/* Codes to and from words, lane after lane, since where a lane's word lies depends on the lanes before it.
 * A part of rows.c. Whether a word moves is a toss-up, so no branch depends on that. */
#ifndef SPLC_FASTEST_WORDS_H
#define SPLC_FASTEST_WORDS_H

#include "rows.h"

INLINE uint32_t low_bits(uint32_t x, uint32_t count)
{
    return x & ~(UINT32_MAX << count);
}

/* x is not 0. */
INLINE uint32_t trailing_zeros(uint32_t x)
{
#if defined(__GNUC__) || defined(__clang__)
    return (uint32_t)__builtin_ctz(x);
#else
    return (uint32_t)top_bit(x & (0 - x));
#endif
}

/* How many of a value's low bits its code holds as they are: the place of the mean's highest bit. It is read from a
 * float, which vectorises everywhere, after the next bit is cleared so that the float cannot round up. */
INLINE uint32_t plain_bits(uint32_t scale)
{
    const float mean = (float)(int32_t)((scale >> SCALE_BITS | 1) & ~(scale >> (SCALE_BITS + 1)));
    uint32_t pattern;
    memcpy(&pattern, &mean, sizeof pattern);
    return (pattern >> 23) - 127;
}

/* How many of a code's bits lie in the word after the first `done`. */
INLINE uint32_t bits_in_word(uint32_t length, uint32_t done)
{
    return MIN(MAX(length, done) - done, WORD_BITS);
}

/* Pushes up to a word of bits onto a lane's state, after making room for them. */
INLINE uint8_t *put(uint8_t *words, uint32_t *state, uint32_t bits, uint32_t count)
{
    const uint32_t old = *state, full = (uint32_t)((((uint64_t)old << count >> 32) + UINT32_MAX) >> 32);
    words[-2] = (uint8_t)old;
    words[-1] = (uint8_t)(old >> 8);
    *state = old >> (full * WORD_BITS) << count | low_bits(bits, count);
    return words - 2 * full;
}

INLINE uint8_t *write_values(uint8_t *words, uint32_t *restrict state, const struct code_row *row)
{
    uint_row k, zeros, length, marked, value;
    uint32_t any_long = 0;
    EACH_LANE (l)
        k[l] = plain_bits(row->scale[l]);
    EACH_LANE (l)
        zeros[l] = row->value[l] >> k[l];
    EACH_LANE (l) {
        zeros[l] = MIN(zeros[l], WORD_BITS);
        value[l] = row->value[l];
        marked[l] = 2 * value[l] + 1;
        length[l] = (zeros[l] == WORD_BITS ? ESCAPE_BITS : zeros[l] + 1 + k[l]) & (row->scale[l] ? UINT32_MAX : 0);
        any_long |= WORD_BITS - length[l];
    }
    if (any_long >> 31) {
        for (uint32_t done = ESCAPE_BITS - WORD_BITS; done; done -= WORD_BITS)
            for (int l = LANES - 1; l >= 0; l--) {
                const uint64_t code = (uint64_t)(zeros[l] == WORD_BITS ? value[l] : marked[l]) << zeros[l];
                words = put(words, state + l, (uint32_t)(code >> done), bits_in_word(length[l], done));
            }
        EACH_LANE (l)
            length[l] = bits_in_word(length[l], 0);
    }
    for (int l = LANES - 1; l >= 0; l--)
        words = put(words, state + l, marked[l] << zeros[l], length[l]);
    return words;
}

/* Pops up to a word of bits from a lane's state, and refills it if it runs low. */
INLINE uint32_t take(const uint8_t **words, uint32_t *state, uint32_t count)
{
    const uint32_t old = *state, rest = old >> count, is_low = (uint32_t)(((uint64_t)rest - STATE_LOW) >> 32);
    const uint32_t word = (uint32_t)(*words)[0] | (uint32_t)(*words)[1] << 8;
    *state = rest << (is_low & WORD_BITS) | (word & is_low);
    *words += is_low & 2;
    return old - (rest << count);
}

INLINE const uint8_t *read_values(const uint8_t *words, uint32_t *restrict state, const uint32_t *restrict scale,
                                  const uint32_t *restrict coded, uint32_t *restrict value)
{
    uint_row k, zeros;
    uint32_t any_long = 0;
    EACH_LANE (l)
        k[l] = plain_bits(scale[l]);
    for (int l = 0; l < LANES; l++) {
        const uint32_t z = zeros[l] = trailing_zeros(state[l] | STATE_LOW), length = (z + 1 + k[l]) & coded[l];
        any_long |= WORD_BITS - length;
        value[l] = (z << k[l] | take(&words, state + l, MIN(length, WORD_BITS)) >> (z + 1)) & coded[l];
    }
    for (uint32_t done = WORD_BITS; any_long >> 31; done += WORD_BITS) {
        any_long = 0;
        for (int l = 0; l < LANES; l++) {
            const bool escapes = zeros[l] == WORD_BITS;
            const uint32_t length = (escapes ? ESCAPE_BITS : zeros[l] + 1 + k[l]) & coded[l];
            const uint32_t known = escapes && done == WORD_BITS ? 0 : value[l];
            value[l] = known | take(&words, state + l, bits_in_word(length, done)) << (done - zeros[l] - !escapes);
            any_long |= done + WORD_BITS - length;
        }
    }
    return words;
}

#endif
