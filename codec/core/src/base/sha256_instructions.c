/* SHA-256 by the instructions of x86 and ARM. Each pass of a loop does four rounds, and makes the message's four words
 * for the pass that comes four later. */
#include "sha256.h"

#if SPLC_X86
#include <immintrin.h>

#if defined(__GNUC__) || defined(__clang__)
__attribute__((target("sse4.1,sha")))
#endif
void splc_sha256_by_instructions(uint32_t *words, const uint8_t *blocks, size_t count)
{
    const __m128i big_endian = _mm_set_epi32(0x0C0D0E0F, 0x08090A0B, 0x04050607, 0x00010203);
    __m128i abef = _mm_set_epi32((int)words[0], (int)words[1], (int)words[4], (int)words[5]);
    __m128i cdgh = _mm_set_epi32((int)words[2], (int)words[3], (int)words[6], (int)words[7]);
    for (; count; count--, blocks += SHA256_BLOCK) {
        const __m128i old_abef = abef, old_cdgh = cdgh, *const in = (const __m128i *)blocks;
        __m128i w[4];
        for (int i = 0; i < 4; i++)
            w[i] = _mm_shuffle_epi8(_mm_loadu_si128(in + i), big_endian);
        for (int i = 0; i < 16; i++) {
            const __m128i sums = _mm_add_epi32(w[0], _mm_loadu_si128((const __m128i *)splc_sha256_constants + i));
            cdgh = _mm_sha256rnds2_epu32(cdgh, abef, sums);
            abef = _mm_sha256rnds2_epu32(abef, cdgh, _mm_unpackhi_epi64(sums, sums));
            const __m128i partial = _mm_add_epi32(_mm_sha256msg1_epu32(w[0], w[1]), _mm_alignr_epi8(w[3], w[2], 4));
            w[0] = w[1], w[1] = w[2], w[2] = w[3];
            if (i < 12)
                w[3] = _mm_sha256msg2_epu32(partial, w[2]);
        }
        abef = _mm_add_epi32(abef, old_abef);
        cdgh = _mm_add_epi32(cdgh, old_cdgh);
    }
    _mm_storeu_si128((__m128i *)words, _mm_shuffle_epi32(_mm_unpackhi_epi64(cdgh, abef), 0x1B));
    _mm_storeu_si128((__m128i *)words + 1, _mm_shuffle_epi32(_mm_unpacklo_epi64(cdgh, abef), 0x1B));
}

#elif SPLC_NEON
#include <arm_neon.h>

/* Before version 16, Clang has the intrinsics only if the whole file is built for these instructions. */
#define SHA2(instruction) ".arch_extension sha2\n" instruction

void splc_sha256_by_instructions(uint32_t *words, const uint8_t *blocks, size_t count)
{
    uint32x4_t abcd = vld1q_u32(words), efgh = vld1q_u32(words + 4);
    for (; count; count--, blocks += SHA256_BLOCK) {
        const uint32x4_t old_abcd = abcd, old_efgh = efgh;
        uint32x4_t w[4];
        for (int i = 0; i < 4; i++)
            w[i] = vreinterpretq_u32_u8(vrev32q_u8(vld1q_u8(blocks + 16 * i)));
        for (int i = 0; i < 16; i++) {
            const uint32x4_t sums = vaddq_u32(w[0], vld1q_u32(splc_sha256_constants + 4 * i)), before = abcd;
            __asm__(SHA2("sha256h %q0, %q1, %2.4s") : "+w"(abcd) : "w"(efgh), "w"(sums));
            __asm__(SHA2("sha256h2 %q0, %q1, %2.4s") : "+w"(efgh) : "w"(before), "w"(sums));
            uint32x4_t next = w[0];
            if (i < 12) {
                __asm__(SHA2("sha256su0 %0.4s, %1.4s") : "+w"(next) : "w"(w[1]));
                __asm__(SHA2("sha256su1 %0.4s, %1.4s, %2.4s") : "+w"(next) : "w"(w[2]), "w"(w[3]));
            }
            w[0] = w[1], w[1] = w[2], w[2] = w[3], w[3] = next;
        }
        abcd = vaddq_u32(abcd, old_abcd);
        efgh = vaddq_u32(efgh, old_efgh);
    }
    vst1q_u32(words, abcd);
    vst1q_u32(words + 4, efgh);
}
#endif
