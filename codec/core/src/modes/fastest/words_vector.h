/* Codes to and from words, for all lanes at once. A part of rows_vector.c. */
#ifndef SPLC_FASTEST_WORDS_VECTOR_H
#define SPLC_FASTEST_WORDS_VECTOR_H

#include "rows.h"
#include "vector/vector.h"

/* Byte shuffles, by the mask of the lanes that move a word. `spread` deals out the next words to those lanes' low
 * halves. `collect` brings the low halves of four lanes together, to end at the eighth byte. */
#define COUNT_FOUR(mask) (((mask)&1) + ((mask) >> 1 & 1) + ((mask) >> 2 & 1) + ((mask) >> 3 & 1))
#define COUNT(mask) (COUNT_FOUR(mask) + COUNT_FOUR((mask) >> 4))
#define TO(mask, l) ((mask) >> (l)&1 ? 0x80800100u + 0x0202u * (uint32_t)COUNT((mask) % (1 << (l))) : 0x80808080u)
#define SPREAD(m)                                                                      \
    {                                                                                  \
        TO(m, 0), TO(m, 1), TO(m, 2), TO(m, 3), TO(m, 4), TO(m, 5), TO(m, 6), TO(m, 7) \
    }
#define FROM(mask, l) ((uint64_t)((mask) >> (l)&1) * (0x0100u + 0x0404u * (l)) << 16 * (3 - COUNT((mask) >> (l) >> 1)))
#define COLLECT(m) (FROM(m, 0) | FROM(m, 1) | FROM(m, 2) | FROM(m, 3))
#define FOUR(f, m) f(m), f(m + 1), f(m + 2), f(m + 3)
#define SIXTEEN(f, m) FOUR(f, m), FOUR(f, m + 4), FOUR(f, m + 8), FOUR(f, m + 12)
#define SIXTY_FOUR(f, m) SIXTEEN(f, m), SIXTEEN(f, m + 16), SIXTEEN(f, m + 32), SIXTEEN(f, m + 48)
static const _Alignas(32) uint_row spread[256] = {SIXTY_FOUR(SPREAD, 0), SIXTY_FOUR(SPREAD, 64),
                                                  SIXTY_FOUR(SPREAD, 128), SIXTY_FOUR(SPREAD, 192)};
static const uint64_t collect[16] = {SIXTEEN(COLLECT, 0)};

/* `count` is at most WORD_BITS, here and in put() and take(). */
VECTOR_INLINE i32x8 low_bits(i32x8 x, i32x8 count)
{
    return and_bits(x, sub_i32(power_of_two(count), splat_i32(1)));
}

/* The place of the highest bit, read from a float. x must not round up to the next power of two. */
VECTOR_INLINE i32x8 exponent(i32x8 x)
{
    return sub_i32(shift_right_u32(bits_of_f32(i32_to_f32(x)), 23), splat_i32(127));
}

VECTOR_INLINE i32x8 plain_bits_of(i32x8 scale)
{
    const i32x8 mean = or_bits(shift_right_u32(scale, SCALE_BITS), splat_i32(1));
    return exponent(clear_bits(mean, shift_right_u32(scale, SCALE_BITS + 1)));
}

/* How many of a code's bits lie in the word after the first `done`. */
VECTOR_INLINE i32x8 bits_in_word(i32x8 length, int done)
{
    return min_i32(sub_saturating_u16(length, splat_i32(done)), splat_i32(WORD_BITS));
}

VECTOR_INLINE uint8_t *put(uint8_t *words, i32x8 *state, i32x8 bits, i32x8 count)
{
    const i32x8 upper = shift_right_u32(*state, WORD_BITS);
    const i32x8 has_room = greater_i32(power_of_two(sub_i32(splat_i32(WORD_BITS), count)), upper);
    const unsigned full = mask_bits(has_room) ^ 255, low = full & 15, high = full >> 4;
    store_low_64(words - 8, half_pick_bytes(high_half(*state), load_64(collect + high)));
    store_low_64(words - 8 - 2 * count_bits(high), half_pick_bytes(low_half(*state), load_64(collect + low)));
    *state = or_bits(shift_left_short(select_ints(has_room, *state, upper), count), low_bits(bits, count));
    return words - 2 * count_bits(full);
}

VECTOR_INLINE uint8_t *write_values(uint8_t *words, i32x8 *state, i32x8 value, i32x8 scale)
{
    const i32x8 k = plain_bits_of(scale), absent = equal_i32(scale, splat_i32(0)), word = splat_i32(WORD_BITS);
    const i32x8 marked = or_bits(add_i32(value, value), splat_i32(1));
    /* A value or a k beyond these limits makes a long code either way, and is then looked at again. */
    i32x8 zeros = shift_right_narrow(min_u32(value, splat_i32(0xFFFF)), min_u32(k, word));
    i32x8 length = clear_bits(add_i32(zeros, add_i32(k, splat_i32(1))), absent);
    if (!LIKELY(!any_lane(greater_i32(length, word)))) {
        zeros = min_u32(shift_right_each(value, k), word);
        const i32x8 escapes = equal_i32(zeros, word);
        const i32x8 rest = select_ints(escapes, value, shift_right_short(marked, sub_i32(word, zeros)));
        length =
            clear_bits(select_ints(escapes, splat_i32(ESCAPE_BITS), add_i32(zeros, add_i32(k, splat_i32(1)))), absent);
        if (any_lane(greater_i32(length, splat_i32(2 * WORD_BITS))))
            words = put(words, state, shift_right_u32(rest, WORD_BITS), bits_in_word(length, 2 * WORD_BITS));
        words = put(words, state, rest, bits_in_word(length, WORD_BITS));
        length = bits_in_word(length, 0);
    }
    return put(words, state, shift_left_short(marked, zeros), length);
}

/* A lane_reader while it is in registers. */
struct cursor {
    i32x8 state;
    const uint8_t *words;
};

VECTOR_INLINE i32x8 take(struct cursor *cursor, i32x8 count)
{
    const i32x8 state = cursor->state, rest = shift_right_short(state, count);
    const i32x8 is_low = greater_i32(power_of_two(count), shift_right_u32(state, WORD_BITS));
    const unsigned needy = mask_bits(is_low);
    const i32x8 words = load_twice(cursor->words);
    const i32x8 kept = select_ints(is_low, shift_left_i32(rest, WORD_BITS), rest);
    cursor->state = or_bits(kept, pick_bytes(words, load_ints(spread[needy])));
    cursor->words += 2 * count_bits(needy);
    return low_bits(state, count);
}

VECTOR_INLINE i32x8 read_values(struct cursor *cursor, i32x8 scale, i32x8 coded)
{
    /* A lane that stores nothing gets no zeros and a length of 0, by steps that do not wait for its state. */
    const i32x8 k = and_bits(coded, plain_bits_of(scale));
    const i32x8 stopped = or_bits(cursor->state, select_ints(coded, splat_i32(STATE_LOW), splat_i32(1)));
    const i32x8 zeros = exponent(and_bits(stopped, sub_i32(splat_i32(0), stopped))),
                mark = add_i32(zeros, splat_i32(1));
    i32x8 length = add_i32(zeros, sub_i32(k, coded));
    if (LIKELY(!any_lane(greater_i32(length, splat_i32(WORD_BITS)))))
        return or_bits(shift_left_short(zeros, k), shift_right_narrow(take(cursor, length), mark));

    const i32x8 escapes = equal_i32(zeros, splat_i32(WORD_BITS));
    length = select_ints(escapes, splat_i32(ESCAPE_BITS), length);
    const i32x8 first = shift_right_narrow(take(cursor, bits_in_word(length, 0)), mark);
    i32x8 rest = take(cursor, bits_in_word(length, WORD_BITS));
    if (any_lane(greater_i32(length, splat_i32(2 * WORD_BITS))))
        rest = or_bits(rest, shift_left_i32(take(cursor, bits_in_word(length, 2 * WORD_BITS)), WORD_BITS));
    const i32x8 later = shift_left_short(rest, sub_i32(splat_i32(WORD_BITS), mark));
    return select_ints(escapes, rest, or_bits(or_bits(shift_left_each(zeros, k), first), later));
}

#endif
