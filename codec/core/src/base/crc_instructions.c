/* zlib's CRC-32 by the instructions of x86 and ARM. */
#include "crc.h"

#if SPLC_X86
#include <immintrin.h>

#if defined(__GNUC__) || defined(__clang__)
#define CLMUL __attribute__((target("sse4.1,pclmul")))
#else
#define CLMUL
#endif

/* A block of 16 bytes, times x^distance modulo the CRC's polynomial, may stand in for that block `distance` bits
 * later. So the data folds forward into one block, which crc.c then divides. */
static CLMUL __m128i fold(__m128i block, __m128i powers, __m128i onto)
{
    const __m128i low = _mm_clmulepi64_si128(block, powers, 0x00), high = _mm_clmulepi64_si128(block, powers, 0x11);
    return _mm_xor_si128(_mm_xor_si128(low, onto), high);
}

CLMUL void splc_crc_fold_x86(uint32_t remainder, const uint8_t *data, size_t size, uint8_t *folded)
{
    /* x^(distance - 32) and x^(distance + 32) modulo the polynomial, bit-reversed in 33 bits */
    const __m128i by_512 = _mm_set_epi64x(0x1C6E41596, 0x154442BD4);
    const __m128i by_128 = _mm_set_epi64x(0x0CCAA009E, 0x1751997D0);
    const __m128i *blocks = (const __m128i *)data;
    const size_t count = size / 16;
    __m128i lanes[4];
    for (size_t j = 0; j < 4; j++)
        lanes[j] = _mm_loadu_si128(blocks + j);
    lanes[0] = _mm_xor_si128(lanes[0], _mm_cvtsi32_si128((int)remainder));
    size_t i = 4;
    for (; i + 4 <= count; i += 4) {
        PREFETCH(blocks + i, 2048);
        for (size_t j = 0; j < 4; j++)
            lanes[j] = fold(lanes[j], by_512, _mm_loadu_si128(blocks + i + j));
    }
    __m128i last = fold(fold(fold(lanes[0], by_128, lanes[1]), by_128, lanes[2]), by_128, lanes[3]);
    for (; i < count; i++)
        last = fold(last, by_128, _mm_loadu_si128(blocks + i));
    _mm_storeu_si128((__m128i *)folded, last);
}

#elif SPLC_NEON
uint32_t splc_crc_divide_arm(uint32_t remainder, const uint8_t *data, size_t words)
{
    /* Before version 16, Clang has the intrinsic only if the whole file is built for this instruction. */
    for (size_t i = 0; i < words; i++)
        __asm__(".arch_extension crc\ncrc32x %w0, %w0, %x1" : "+r"(remainder) : "r"(load_le64(data + 8 * i)));
    return remainder;
}
#endif
