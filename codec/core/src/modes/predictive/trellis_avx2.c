/* advance() of trellis.c with the eight states in one register. It makes the same decisions. */
#include "trellis.h"

#if SPLC_X86
#include <immintrin.h>

AVX2 void splc_trellis_advance_avx2(struct trellis *t, int from, int to)
{
    const __m256i from_even = _mm256_setr_epi32(FROM_EVEN), from_odd = _mm256_setr_epi32(FROM_ODD);
    const __m256 odd = _mm256_setr_ps(0, 1, 0, 1, 0, 1, 0, 1), sign = _mm256_set1_ps(-0.0f), two = _mm256_set1_ps(2);
    const int order = t->order;
    __m256 cost = _mm256_loadu_ps(t->cost), mean = _mm256_loadu_ps(t->mean), response = _mm256_loadu_ps(t->response[0]);

    for (int n = from; n < to; n++) {
        const __m256 target = _mm256_add_ps(_mm256_set1_ps(t->residual[n]), response);
        const __m256 size = _mm256_min_ps(_mm256_andnot_ps(sign, target), _mm256_set1_ps(0x1p22f));
        const __m256 price =
            _mm256_div_ps(_mm256_set1_ps(RATE_WEIGHT), _mm256_add_ps(mean, _mm256_set1_ps(MEAN_FLOOR)));
        const __m256i below = _mm256_cvttps_epi32(_mm256_mul_ps(_mm256_add_ps(size, odd), _mm256_set1_ps(0.5f)));
        const __m256 base = _mm256_sub_ps(_mm256_cvtepi32_ps(_mm256_add_epi32(below, below)), odd);
        const __m256 lower = _mm256_max_ps(base, _mm256_setzero_ps()), upper = _mm256_add_ps(base, two);
        const __m256 below_is_odd = _mm256_castsi256_ps(_mm256_slli_epi32(below, 31));
        const __m256 magnitude[2] = {_mm256_blendv_ps(lower, upper, below_is_odd),
                                     _mm256_blendv_ps(upper, lower, below_is_odd)};

        __m256 branch[2], level[2], error[2];
        for (int parity = 0; parity < 2; parity++) {
            const __m256i before = parity ? from_odd : from_even;
            const __m256 miss = _mm256_sub_ps(size, magnitude[parity]);
            const __m256 total =
                _mm256_add_ps(_mm256_mul_ps(miss, miss), _mm256_add_ps(cost, _mm256_mul_ps(price, magnitude[parity])));
            const __m256 value = _mm256_or_ps(magnitude[parity], _mm256_and_ps(sign, target));
            branch[parity] = _mm256_permutevar8x32_ps(total, before);
            level[parity] = _mm256_permutevar8x32_ps(value, before);
            error[parity] = _mm256_permutevar8x32_ps(_mm256_sub_ps(target, value), before);
        }
        const __m256 take_odd = _mm256_cmp_ps(branch[1], branch[0], _CMP_LT_OQ);
        const __m256i came_from = _mm256_blendv_epi8(from_even, from_odd, _mm256_castps_si256(take_odd));
        const __m256 chosen = _mm256_blendv_ps(level[0], level[1], take_odd),
                     miss = _mm256_blendv_ps(error[0], error[1], take_odd);
        cost = _mm256_blendv_ps(branch[0], branch[1], take_odd);
        mean = _mm256_add_ps(_mm256_mul_ps(_mm256_permutevar8x32_ps(mean, came_from), _mm256_set1_ps(1 - MEAN_RATE)),
                             _mm256_mul_ps(_mm256_andnot_ps(sign, chosen), _mm256_set1_ps(MEAN_RATE)));
        _mm256_storeu_si256((__m256i *)t->came_from[n], came_from);
        _mm256_storeu_ps(t->level[n], chosen);

#define RESPONSE(j)                                                                         \
    _mm256_add_ps(_mm256_permutevar8x32_ps(_mm256_loadu_ps(t->response[j + 1]), came_from), \
                  _mm256_mul_ps(_mm256_set1_ps(t->a[j + 1]), miss))
        if (order)
            response = RESPONSE(0);
        for (int j = 1; j < order; j++)
            _mm256_storeu_ps(t->response[j], RESPONSE(j));
    }
    _mm256_storeu_ps(t->cost, cost);
    _mm256_storeu_ps(t->mean, mean);
    _mm256_storeu_ps(t->response[0], response);
}
#endif
