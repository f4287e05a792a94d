/* Codes to and from words, for all lanes at once. A part of rows_avx2.c. */
#ifndef SPLC_FASTEST_WORDS_AVX2_H
#define SPLC_FASTEST_WORDS_AVX2_H

#include "rows.h"

#include <immintrin.h>

#define ALL(x) _mm256_set1_epi32(x)
#define LOAD(row) _mm256_loadu_si256((const __m256i *)(row))
#define STORE(row, x) _mm256_storeu_si256((__m256i *)(row), x)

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

AVX2 INLINE unsigned lanes_set(__m256i mask)
{
    return (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(mask));
}

AVX2 INLINE __m256i low_bits(__m256i x, __m256i count)
{
    return _mm256_andnot_si256(_mm256_sllv_epi32(ALL(-1), count), x);
}

/* The place of the highest bit, read from a float. x must not round up to the next power of two. */
AVX2 INLINE __m256i exponent(__m256i x)
{
    return _mm256_sub_epi32(_mm256_srli_epi32(_mm256_castps_si256(_mm256_cvtepi32_ps(x)), 23), ALL(127));
}

AVX2 INLINE __m256i plain_bits_of(__m256i scale)
{
    const __m256i mean = _mm256_or_si256(_mm256_srli_epi32(scale, SCALE_BITS), ALL(1));
    return exponent(_mm256_andnot_si256(_mm256_srli_epi32(scale, SCALE_BITS + 1), mean));
}

/* How many of a code's bits lie in the word after the first `done`. */
AVX2 INLINE __m256i bits_in_word(__m256i length, int done)
{
    return _mm256_min_epi32(_mm256_subs_epu16(length, ALL(done)), ALL(WORD_BITS));
}

AVX2 INLINE uint8_t *put(uint8_t *words, __m256i *state, __m256i bits, __m256i count)
{
    const __m256i lost = _mm256_srlv_epi32(*state, _mm256_sub_epi32(ALL(32), count));
    const __m256i has_room = _mm256_cmpeq_epi32(lost, ALL(0));
    const unsigned full = lanes_set(has_room) ^ 255, low = full & 15, high = full >> 4;
    const __m128i first = _mm256_castsi256_si128(*state), second = _mm256_extracti128_si256(*state, 1);
    _mm_storel_epi64((__m128i *)(words - 8),
                     _mm_shuffle_epi8(second, _mm_loadl_epi64((const __m128i *)(collect + high))));
    _mm_storel_epi64((__m128i *)(words - 8 - 2 * _mm_popcnt_u32(high)),
                     _mm_shuffle_epi8(first, _mm_loadl_epi64((const __m128i *)(collect + low))));
    const __m256i kept = _mm256_blendv_epi8(_mm256_srli_epi32(*state, WORD_BITS), *state, has_room);
    *state = _mm256_or_si256(_mm256_sllv_epi32(kept, count), low_bits(bits, count));
    return words - 2 * _mm_popcnt_u32(full);
}

AVX2 INLINE uint8_t *write_values(uint8_t *words, __m256i *state, __m256i value, __m256i scale)
{
    const __m256i k = plain_bits_of(scale), absent = _mm256_cmpeq_epi32(scale, ALL(0));
    const __m256i zeros = _mm256_min_epu32(_mm256_srlv_epi32(value, k), ALL(WORD_BITS));
    const __m256i marked = _mm256_or_si256(_mm256_add_epi32(value, value), ALL(1));
    __m256i length = _mm256_andnot_si256(absent, _mm256_add_epi32(zeros, _mm256_add_epi32(k, ALL(1))));
    if (!LIKELY(!lanes_set(_mm256_cmpgt_epi32(length, ALL(WORD_BITS))))) {
        const __m256i escapes = _mm256_andnot_si256(absent, _mm256_cmpeq_epi32(zeros, ALL(WORD_BITS)));
        const __m256i later = _mm256_srlv_epi32(marked, _mm256_sub_epi32(ALL(WORD_BITS), zeros));
        const __m256i rest = _mm256_blendv_epi8(later, value, escapes);
        length = _mm256_blendv_epi8(length, ALL(ESCAPE_BITS), escapes);
        if (lanes_set(_mm256_cmpgt_epi32(length, ALL(2 * WORD_BITS))))
            words = put(words, state, _mm256_srli_epi32(rest, WORD_BITS), bits_in_word(length, 2 * WORD_BITS));
        words = put(words, state, rest, bits_in_word(length, WORD_BITS));
        length = bits_in_word(length, 0);
    }
    return put(words, state, _mm256_sllv_epi32(marked, zeros), length);
}

/* A lane_reader while it is in registers. */
struct cursor {
    __m256i state;
    const uint8_t *words;
};

AVX2 INLINE __m256i take(struct cursor *cursor, __m256i count)
{
    const __m256i state = cursor->state, rest = _mm256_srlv_epi32(state, count);
    const __m256i is_low = _mm256_cmpeq_epi32(_mm256_srlv_epi32(_mm256_srli_epi32(state, WORD_BITS), count), ALL(0));
    const unsigned needy = lanes_set(is_low);
    const __m256i words = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)cursor->words));
    const __m256i kept = _mm256_blendv_epi8(rest, _mm256_slli_epi32(rest, WORD_BITS), is_low);
    cursor->state = _mm256_or_si256(kept, _mm256_shuffle_epi8(words, LOAD(spread[needy])));
    cursor->words += 2 * _mm_popcnt_u32(needy);
    return low_bits(state, count);
}

AVX2 INLINE __m256i read_values(struct cursor *cursor, __m256i scale, __m256i coded)
{
    const __m256i k = plain_bits_of(scale), stopped = _mm256_or_si256(cursor->state, ALL(STATE_LOW));
    const __m256i zeros = exponent(_mm256_and_si256(stopped, _mm256_sub_epi32(ALL(0), stopped)));
    const __m256i high = _mm256_and_si256(coded, _mm256_sllv_epi32(zeros, k));
    const __m256i mark = _mm256_add_epi32(zeros, ALL(1));
    __m256i length = _mm256_and_si256(coded, _mm256_add_epi32(zeros, _mm256_add_epi32(k, ALL(1))));
    if (LIKELY(!lanes_set(_mm256_cmpgt_epi32(length, ALL(WORD_BITS)))))
        return _mm256_or_si256(high, _mm256_srlv_epi32(take(cursor, length), mark));

    const __m256i escapes = _mm256_and_si256(coded, _mm256_cmpeq_epi32(zeros, ALL(WORD_BITS)));
    length = _mm256_blendv_epi8(length, ALL(ESCAPE_BITS), escapes);
    const __m256i first = _mm256_srlv_epi32(take(cursor, bits_in_word(length, 0)), mark);
    __m256i rest = take(cursor, bits_in_word(length, WORD_BITS));
    if (lanes_set(_mm256_cmpgt_epi32(length, ALL(2 * WORD_BITS))))
        rest = _mm256_or_si256(rest, _mm256_slli_epi32(take(cursor, bits_in_word(length, 2 * WORD_BITS)), WORD_BITS));
    const __m256i later = _mm256_sllv_epi32(rest, _mm256_sub_epi32(ALL(WORD_BITS), mark));
    return _mm256_blendv_epi8(_mm256_or_si256(_mm256_or_si256(high, first), later), rest, escapes);
}

#endif
