/* The commonest case of direct.c, thirty-two samples at a time: mono 16-bit samples and at most 7 bits.
 *
 * At one gain, such a frame has at most 64 cells on each side, whose edges and levels are whole numbers. direct.c works
 * them out once, with its own arithmetic, so the results are the same. Here they are only looked up, by byte shuffles.
 */
#include "direct.h"

#if SPLC_X86
#include <immintrin.h>

typedef __m256i bytes;
#define BYTEWISE static inline AVX2

BYTEWISE bytes load(const void *address)
{
    return _mm256_loadu_si256(address);
}

/* Sixteen entries of a table, where a shuffle can reach them from both halves of a register. */
BYTEWISE bytes quarter(const uint8_t *table, int which)
{
    return _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)(table + 16 * which)));
}

AVX2 uint64_t splc_direct_energy_avx2(const int16_t *samples, size_t n)
{
    bytes sums = _mm256_setzero_si256(), highs = sums;
    size_t i = 0;
    for (; i + 16 <= n; i += 16) {
        const bytes pairs = _mm256_madd_epi16(load(samples + i), load(samples + i)); /* at most 2^31 each */
        sums = _mm256_add_epi64(sums, pairs);
        highs = _mm256_add_epi64(highs, _mm256_srli_epi64(pairs, 32));
    }
    /* `sums` has counted each upper pair 2^32 times. */
    sums = _mm256_add_epi64(_mm256_sub_epi64(sums, _mm256_slli_epi64(highs, 32)), highs);
    const __m128i two = _mm_add_epi64(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1));
    uint64_t sum = (uint64_t)_mm_cvtsi128_si64(two) + (uint64_t)_mm_extract_epi64(two, 1);
    for (; i < n; i++)
        sum += (uint64_t)(samples[i] * samples[i]);
    return sum;
}

/* -1 where a magnitude is above an edge. Both are split into bytes, the low ones with their top bit flipped. */
BYTEWISE bytes above(bytes high, bytes low, bytes edge_high, bytes edge_low)
{
    return _mm256_cmpgt_epi8(high, _mm256_add_epi8(edge_high, _mm256_cmpgt_epi8(low, edge_low)));
}

/* Six steps down the tree of edges, to node SHORT_CELLS + cell. */
BYTEWISE bytes descend(const struct short_table *edges, bytes high, bytes low)
{
    bytes node = _mm256_set1_epi8(1);
    for (int step = 0; step < 5; step++) {
        const bytes edge_high = _mm256_shuffle_epi8(quarter(edges->high, step / 4), node);
        const bytes edge_low = _mm256_shuffle_epi8(quarter(edges->low, step / 4), node);
        node = _mm256_sub_epi8(_mm256_add_epi8(node, node), above(high, low, edge_high, edge_low));
    }
    /* A shuffle gives zero where the top bit is set. */
    const bytes third = _mm256_add_epi8(node, _mm256_set1_epi8(0x80 - 48)),
                fourth = _mm256_sub_epi8(node, _mm256_set1_epi8(48));
    const bytes edge_high = _mm256_or_si256(_mm256_shuffle_epi8(quarter(edges->high, 2), third),
                                            _mm256_shuffle_epi8(quarter(edges->high, 3), fourth));
    const bytes edge_low = _mm256_or_si256(_mm256_shuffle_epi8(quarter(edges->low, 2), third),
                                           _mm256_shuffle_epi8(quarter(edges->low, 3), fourth));
    return _mm256_sub_epi8(_mm256_add_epi8(node, node), above(high, low, edge_high, edge_low));
}

/* The indices of thirty-two samples, in groups of eight: the first, the third, the second and the fourth. */
BYTEWISE bytes indices_of(const struct short_table *edges, const int16_t *samples, int bits)
{
    const bytes x[] = {load(samples), load(samples + 16)}, top = _mm256_set1_epi16(INT16_MAX),
                low_byte = _mm256_set1_epi16(0xFF);
    const bytes a = _mm256_min_epu16(_mm256_abs_epi16(x[0]), top), b = _mm256_min_epu16(_mm256_abs_epi16(x[1]), top);
    const bytes high = _mm256_packus_epi16(_mm256_srli_epi16(a, 8), _mm256_srli_epi16(b, 8));
    const bytes low = _mm256_packus_epi16(_mm256_and_si256(a, low_byte), _mm256_and_si256(b, low_byte));
    const bytes node = descend(edges, high, _mm256_xor_si256(low, _mm256_set1_epi8(-128)));
    const bytes cell = _mm256_sub_epi8(node, _mm256_set1_epi8(SHORT_CELLS));
    const bytes negative = _mm256_cmpgt_epi8(_mm256_setzero_si256(), _mm256_packs_epi16(x[0], x[1]));
    return _mm256_add_epi8(_mm256_set1_epi8((char)(1 << (bits - 1))), _mm256_xor_si256(cell, negative));
}

AVX2 void splc_direct_encode_shorts_avx2(const struct short_table *restrict edges, const int16_t *restrict samples,
                                         size_t n, int bits, uint8_t *restrict packed)
{
    const bytes for_pairs = _mm256_set1_epi16((short)(1 | 1 << (8 + bits))),
                for_fours = _mm256_set1_epi32(1 | 1 << (16 + 2 * bits));
    const bytes low_words = _mm256_set1_epi64x(0xFFFFFFFF), four = _mm256_set1_epi64x(4 * bits);
    const size_t group = (size_t)bits; /* the bytes of eight indices */
    for (size_t i = 0; i < n; i += 64)
        for (size_t half = 0; half < 2; half++, packed += 4 * group) { /* Two in a row hide each other's latency. */
            const bytes fours = _mm256_madd_epi16(
                _mm256_maddubs_epi16(for_pairs, indices_of(edges, samples + i + 32 * half, bits)), for_fours);
            const bytes eights = _mm256_or_si256(_mm256_and_si256(fours, low_words),
                                                 _mm256_sllv_epi64(_mm256_srli_epi64(fours, 32), four));
            const __m128i lower = _mm256_castsi256_si128(eights), upper = _mm256_extracti128_si256(eights, 1);
            _mm_storel_epi64((void *)packed, lower);
            _mm_storel_epi64((void *)(packed + group), upper);
            _mm_storeh_pi((void *)(packed + 2 * group), _mm_castsi128_ps(lower));
            _mm_storeh_pi((void *)(packed + 3 * group), _mm_castsi128_ps(upper));
        }
}

/* Each quarter of the table is stored XOR the one before, so a lookup XORs all up to its own. */
BYTEWISE bytes look_up(const uint8_t *table, bytes cell)
{
    bytes value = _mm256_shuffle_epi8(quarter(table, 0), cell);
    for (int q = 1; q < SHORT_CELLS / 16; q++)
        value = _mm256_xor_si256(
            value, _mm256_shuffle_epi8(quarter(table, q), _mm256_sub_epi8(cell, _mm256_set1_epi8((char)(16 * q)))));
    return value;
}

AVX2 void splc_direct_decode_shorts_avx2(const struct short_table *restrict levels, const struct unpacking *unpacking,
                                         const uint8_t *restrict packed, size_t n, int bits, int16_t *restrict samples)
{
    const bytes places = quarter(unpacking->places, 0), lifts = quarter((const uint8_t *)unpacking->lifts, 0);
    const bytes down = _mm256_set1_epi16((short)(1 << bits)),
                last_negative = _mm256_set1_epi16((short)((1 << (bits - 1)) - 1));
    const bytes half = _mm256_set1_epi8((char)(1 << (bits - 1)));
    for (size_t i = 0; i < n; i += 32) {
        bytes index[2];
        for (int h = 0; h < 2; h++, packed += 2 * bits) {
            const bytes words = _mm256_loadu2_m128i((const void *)(packed + bits), (const void *)packed);
            index[h] = _mm256_mulhi_epu16(_mm256_mullo_epi16(_mm256_shuffle_epi8(words, places), lifts), down);
        }
        const bytes offset = _mm256_sub_epi8(_mm256_packus_epi16(index[0], index[1]), half);
        const bytes cell = _mm256_xor_si256(offset, _mm256_cmpgt_epi8(_mm256_setzero_si256(), offset));
        const bytes low = look_up(levels->low, cell), high = look_up(levels->high, cell);
        const bytes negative[] = {_mm256_unpacklo_epi8(low, high), _mm256_unpackhi_epi8(low, high)};
        for (size_t h = 0; h < 2; h++) { /* The negation saturates, just as a sample clips. */
            const bytes positive = _mm256_cmpgt_epi16(index[h], last_negative);
            _mm256_storeu_si256((void *)(samples + i + 16 * h),
                                _mm256_subs_epi16(_mm256_xor_si256(negative[h], positive), positive));
        }
    }
}
#endif
