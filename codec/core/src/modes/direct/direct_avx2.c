/* The loops of direct.c that a compiler does not vectorise by itself. */
#include "direct.h"

#if SPLC_X86
#include <immintrin.h>

/* A table of eight floats as two registers, since shuffles within 128 bits are the fast ones. */
struct table {
    __m256 low, high;
};

static inline AVX2 struct table load_table(const float *values)
{
    return (struct table){_mm256_broadcast_ps((const __m128 *)values),
                          _mm256_broadcast_ps((const __m128 *)(values + 4))};
}

static inline AVX2 __m256 look_up(struct table table, __m256 in_low_half, __m256i within_half)
{
    return _mm256_blendv_ps(_mm256_permutevar_ps(table.high, within_half), _mm256_permutevar_ps(table.low, within_half),
                            in_low_half);
}

/* -1 where a > b. Positive floats compare as their bits do, which is faster. */
static inline AVX2 __m256i above(__m256 a, __m256 b)
{
    return _mm256_cmpgt_epi32(_mm256_castps_si256(a), _mm256_castps_si256(b));
}

/* Does a statement for each of two registers, which in step hide each other's latency. */
#define BOTH for (int h = 0; h < 2; h++)

/* Eight segments fit in registers, so the search for a sample's segment needs no memory. */
AVX2 void splc_direct_quantize_avx2(const struct direct *d, const float *x, size_t n, float inverse_gain,
                                    uint16_t *indices)
{
    const struct table knots = load_table(d->knots), slopes = load_table(d->slopes);
    const struct table cells_below = load_table(d->cells_below);
    const __m256 scale = _mm256_set1_ps(inverse_gain), sign = _mm256_set1_ps(-0.0f);
    const __m256 top = _mm256_set1_ps((float)((1 << (d->bits - 1)) - 1));
    const __m256i half = _mm256_set1_epi16((short)(1 << (d->bits - 1)));
    __m256 knot[DIRECT_AVX2_SEGMENTS];
    for (int s = 1; s < DIRECT_AVX2_SEGMENTS; s++)
        knot[s] = _mm256_set1_ps(d->knots[s]);

    for (size_t i = 0; i < n; i += 16) {
        __m256 sample[2], magnitude[2], low[2], y[2];
        __m256i segment[2], cell[2], negative[2];
        BOTH sample[h] = _mm256_loadu_ps(x + i + 8 * h);
        BOTH magnitude[h] = _mm256_mul_ps(_mm256_andnot_ps(sign, sample[h]), scale);
        BOTH low[h] = _mm256_castsi256_ps(above(knot[4], magnitude[h]));
        BOTH segment[h] = _mm256_set1_epi32(3);
        for (int s = 1; s < 4; s++)
            BOTH segment[h] =
                _mm256_add_epi32(segment[h], above(_mm256_blendv_ps(knot[4 + s], knot[s], low[h]), magnitude[h]));
        BOTH y[h] = _mm256_sub_ps(magnitude[h], look_up(knots, low[h], segment[h]));
        BOTH y[h] = _mm256_mul_ps(y[h], look_up(slopes, low[h], segment[h]));
        BOTH y[h] = _mm256_add_ps(y[h], look_up(cells_below, low[h], segment[h]));
        BOTH cell[h] = _mm256_cvttps_epi32(_mm256_min_ps(y[h], top));
        BOTH negative[h] = _mm256_castps_si256(_mm256_cmp_ps(sample[h], _mm256_setzero_ps(), _CMP_LT_OQ));
        const __m256i cells =
            _mm256_packs_epi32(_mm256_xor_si256(cell[0], negative[0]), _mm256_xor_si256(cell[1], negative[1]));
        _mm256_storeu_si256((__m256i *)(indices + i), _mm256_permute4x64_epi64(_mm256_add_epi16(half, cells), 0xD8));
    }
}

/* Joins neighbours three times over: eight indices become one word of `bits` bytes. */
AVX2 void splc_direct_pack_avx2(const uint16_t *indices, size_t n, int bits, uint8_t *packed)
{
    const __m256i weights = _mm256_set1_epi32(1 | 1 << (16 + bits)), low_words = _mm256_set1_epi64x(0xFFFFFFFF);
    const __m256i two = _mm256_set1_epi64x(2 * bits), four = _mm256_set1_epi64x(4 * bits);
    for (size_t i = 0; i < n; i += 16, packed += 2 * bits) {
        const __m256i pairs = _mm256_madd_epi16(_mm256_loadu_si256((const __m256i *)(indices + i)), weights);
        const __m256i fours =
            _mm256_or_si256(_mm256_and_si256(pairs, low_words), _mm256_sllv_epi64(_mm256_srli_epi64(pairs, 32), two));
        const __m256i eights = _mm256_or_si256(fours, _mm256_sllv_epi64(_mm256_srli_si256(fours, 8), four));
        _mm_storel_epi64((__m128i *)packed, _mm256_castsi256_si128(eights));
        _mm_storel_epi64((__m128i *)(packed + bits), _mm256_extracti128_si256(eights, 1));
    }
}
#endif
