#include "meter.h"

#if SPLC_X86
#include <immintrin.h>

/* A pair of squares fits in 32 bits without a sign. */
static inline AVX2 __m256i add_squares(__m256i sums, __m256i values)
{
    const __m256i pairs = _mm256_madd_epi16(values, values), low_halves = _mm256_set1_epi64x(0xFFFFFFFF);
    return _mm256_add_epi64(sums, _mm256_add_epi64(_mm256_and_si256(pairs, low_halves), _mm256_srli_epi64(pairs, 32)));
}

AVX2 size_t splc_add_energies_avx2(const int16_t *source, const int16_t *decoded, size_t length, uint64_t sums[2])
{
    __m256i both[2] = {_mm256_setzero_si256(), _mm256_setzero_si256()}, wrapped = _mm256_setzero_si256();
    size_t n = 0;
    for (; n + 16 <= length; n += 16) {
        const __m256i x = _mm256_loadu_si256((const __m256i *)(const void *)(source + n));
        const __m256i y = _mm256_loadu_si256((const __m256i *)(const void *)(decoded + n));
        const __m256i error = _mm256_sub_epi16(x, y);
        wrapped = _mm256_or_si256(wrapped, _mm256_xor_si256(error, _mm256_subs_epi16(x, y)));
        both[0] = add_squares(both[0], x);
        both[1] = add_squares(both[1], error);
    }
    if (!_mm256_testz_si256(wrapped, wrapped)) /* An error needs 17 bits. */
        return 0;
    for (int i = 0; i < 2; i++) {
        const __m128i two = _mm_add_epi64(_mm256_castsi256_si128(both[i]), _mm256_extracti128_si256(both[i], 1));
        sums[i] += (uint64_t)_mm_cvtsi128_si64(two) + (uint64_t)_mm_extract_epi64(two, 1);
    }
    return n;
}
#endif
