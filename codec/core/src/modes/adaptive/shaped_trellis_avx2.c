/* advance() of shaped_trellis.c with the eight states in one register. It makes the same decisions. */
#include "shaped_trellis.h"

#if SPLC_X86
#include "modes/predictive/trellis_avx2.h"

#define ADD_TAP(sum, tap, errors) _mm256_add_ps(sum, _mm256_mul_ps(_mm256_set1_ps(tap), errors))

AVX2 void splc_shaped_advance_avx2(struct trellis *t, struct shaped_trellis *s, int from, int to)
{
    const __m256 zero = _mm256_setzero_ps(), price = _mm256_set1_ps(s->price);
    __m256 cost = _mm256_loadu_ps(t->cost), shapes[2] = {zero, zero}, beyonds[2] = {zero, zero};
    for (int j = s->order; j >= 1; j--) {
        shapes[j & 1] = ADD_TAP(shapes[j & 1], s->shape[j], _mm256_loadu_ps(s->errors[j]));
        beyonds[j & 1] = ADD_TAP(beyonds[j & 1], s->beyond[j], _mm256_loadu_ps(s->errors[j]));
    }
    __m256 shape = _mm256_add_ps(shapes[0], shapes[1]), beyond = _mm256_add_ps(beyonds[0], beyonds[1]);

    for (int n = from; n < to; n++) {
        const struct survivors next =
            choose_branches(_mm256_add_ps(_mm256_set1_ps(t->residual[n]), beyond), cost, price);
        const __m256 filtered = _mm256_add_ps(next.miss, _mm256_set1_ps(s->hidden[n]));
        const __m256 error = _mm256_add_ps(filtered, _mm256_permutevar8x32_ps(shape, next.came_from));
        cost = next.cost;
        _mm256_storeu_si256((__m256i *)t->came_from[n], next.came_from);
        _mm256_storeu_ps(t->level[n], next.level);
        _mm256_storeu_ps(s->filtered[n], filtered);

        /* The sums over the older errors do not wait for this sample's decisions. The order is even. */
        __m256 even_shape = zero, odd_shape = zero, even_beyond = zero, odd_beyond = zero;
        for (int j = s->order;; j -= 2) {
            const __m256 even = _mm256_loadu_ps(s->errors[j - 1]);
            even_shape = ADD_TAP(even_shape, s->shape[j], even);
            even_beyond = ADD_TAP(even_beyond, s->beyond[j], even);
            _mm256_storeu_ps(s->errors[j], _mm256_permutevar8x32_ps(even, next.came_from));
            if (j == 2)
                break;
            const __m256 odd = _mm256_loadu_ps(s->errors[j - 2]);
            odd_shape = ADD_TAP(odd_shape, s->shape[j - 1], odd);
            odd_beyond = ADD_TAP(odd_beyond, s->beyond[j - 1], odd);
            _mm256_storeu_ps(s->errors[j - 1], _mm256_permutevar8x32_ps(odd, next.came_from));
        }
        _mm256_storeu_ps(s->errors[1], error);
        shape = _mm256_permutevar8x32_ps(_mm256_add_ps(even_shape, odd_shape), next.came_from);
        beyond = _mm256_permutevar8x32_ps(_mm256_add_ps(even_beyond, odd_beyond), next.came_from);
        shape = ADD_TAP(shape, s->shape[1], error);
        beyond = ADD_TAP(beyond, s->beyond[1], error);
    }
    _mm256_storeu_ps(t->cost, cost);
}
#endif
