/* advance() of trellis.c with the eight states in one register. It makes the same decisions. */
#include "trellis.h"

#if SPLC_X86
#include "trellis_avx2.h"

AVX2 void splc_trellis_advance_avx2(struct trellis *t, int from, int to)
{
    const __m256 sign = _mm256_set1_ps(-0.0f);
    const int order = t->order;
    __m256 cost = _mm256_loadu_ps(t->cost), mean = _mm256_loadu_ps(t->mean), response = _mm256_loadu_ps(t->response[0]);

    for (int n = from; n < to; n++) {
        const __m256 target = _mm256_add_ps(_mm256_set1_ps(t->residual[n]), response);
        const __m256 price =
            _mm256_div_ps(_mm256_set1_ps(RATE_WEIGHT), _mm256_add_ps(mean, _mm256_set1_ps(MEAN_FLOOR)));
        const struct survivors next = choose_branches(target, cost, price);
        const __m256i came_from = next.came_from;
        const __m256 chosen = next.level, miss = next.miss;
        cost = next.cost;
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
