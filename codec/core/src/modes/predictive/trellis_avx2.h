/* One step of the trellis with the eight states in one register. It decides as try_branches() and its callers do. */
#ifndef SPLC_TRELLIS_AVX2_H
#define SPLC_TRELLIS_AVX2_H

#include "trellis.h"

#include <immintrin.h>

/* By state: the state before it on its best branch, that branch's level, what it misses of its target, and its cost. */
struct survivors {
    __m256i came_from;
    __m256 level, miss, cost;
};

INLINE AVX2 struct survivors choose_branches(__m256 target, __m256 cost, __m256 price)
{
    const __m256i from_even = _mm256_setr_epi32(FROM_EVEN), from_odd = _mm256_setr_epi32(FROM_ODD);
    const __m256 odd = _mm256_setr_ps(0, 1, 0, 1, 0, 1, 0, 1), sign = _mm256_set1_ps(-0.0f), two = _mm256_set1_ps(2);
    const __m256 size = _mm256_min_ps(_mm256_andnot_ps(sign, target), _mm256_set1_ps(0x1p22f));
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
    struct survivors next;
    next.came_from = _mm256_blendv_epi8(from_even, from_odd, _mm256_castps_si256(take_odd));
    next.level = _mm256_blendv_ps(level[0], level[1], take_odd);
    next.miss = _mm256_blendv_ps(error[0], error[1], take_odd);
    next.cost = _mm256_blendv_ps(branch[0], branch[1], take_odd);
    return next;
}

#endif
