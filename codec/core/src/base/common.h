/* What every file of the library shares. Each includes this before any code, for the sake of exact.h. */
#ifndef SPLC_COMMON_H
#define SPLC_COMMON_H

#include "exact.h"

#include "cpu.h"
#include "splc.h"

#include <string.h>

/* INLINE code is compiled anew in each caller, so one plain loop can serve every path. */
#if defined(__GNUC__) || defined(__clang__)
#define INLINE static inline __attribute__((always_inline))
#define LIKELY(x) __builtin_expect(x, 1)
#define PREFETCH(pointer, bytes_ahead) __builtin_prefetch((const void *)((uintptr_t)(pointer) + (bytes_ahead)))
#else
#include <intrin.h>
#define INLINE static __forceinline
#define LIKELY(x) (x)
#define PREFETCH(pointer, bytes_ahead) (void)0
#endif

/* These stand before a short loop of a constant length. UNROLLED keeps its values in registers. AS_VECTOR keeps it a
 * loop until it is vectorised: left to itself, a compiler would unroll it before that, and try the loop around it. */
#if defined(__clang__)
#define UNROLLED _Pragma("clang loop unroll(full)")
#define AS_VECTOR _Pragma("clang loop unroll(disable)")
#elif defined(__GNUC__) && __GNUC__ >= 8
#define UNROLLED _Pragma("GCC unroll 16")
#define AS_VECTOR _Pragma("GCC unroll 2")
#else
#define UNROLLED
#define AS_VECTOR
#endif

/* Heads a plain function that returns nothing. Its body is compiled once more for AVX2, and `path` picks one. Both do
 * the same operations in the same order. */
#define ALSO_FOR_AVX2(path, linkage, name, parameters, arguments) \
    INLINE void name##_body parameters;                           \
    static AVX2 void name##_avx2 parameters                       \
    {                                                             \
        name##_body arguments;                                    \
    }                                                             \
    linkage void name parameters                                  \
    {                                                             \
        if (SPLC_X86 && (path) == AVX2_PATH)                      \
            name##_avx2 arguments;                                \
        else                                                      \
            name##_body arguments;                                \
    }                                                             \
    INLINE void name##_body parameters

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define CLAMP(x, low, high) MIN(MAX(x, low), high)

enum { MAX_CHANNELS = 1024, MAX_PAGE_SAMPLES = 1 << 20 };

/* The nearest whole number, ties to even, for |x| < 2^51. Unlike rint, it vectorises everywhere. */
INLINE double nearest(double x)
{
    return (x + 0x1.8p52) - 0x1.8p52;
}

/* The nearest float, as a double. GCC 12 drops both casts when it vectorises two of these side by side. */
INLINE double as_single(double x)
{
    const volatile float single = (float)x;
    return single;
}

INLINE uint64_t bits_of_double(double x)
{
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

INLINE double double_of_bits(uint64_t bits)
{
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* The first address from `memory` on at which a whole register is aligned; at most 31 bytes on. */
INLINE void *aligned(void *memory)
{
    return (char *)memory + (0 - (uintptr_t)memory) % 32;
}

/* A dot product in sixteen running sums, which a compiler may keep in registers. */
INLINE float dot_floats(const float *a, const float *b, size_t n)
{
    float lanes[16] = {0}, rest = 0;
    size_t i = 0;
    for (; i + 16 <= n; i += 16)
        for (size_t j = 0; j < 16; j++)
            lanes[j] += a[i + j] * b[i + j];
    for (; i < n; i++)
        rest += a[i] * b[i];
    for (size_t j = 0; j < 4; j++)
        lanes[j] = (lanes[j] + lanes[j + 8]) + (lanes[j + 4] + lanes[j + 12]);
    return rest + ((lanes[0] + lanes[2]) + (lanes[1] + lanes[3]));
}

/* The place of the highest set bit; x is not 0. */
INLINE int top_bit(uint64_t x)
{
#if defined(__GNUC__) || defined(__clang__)
    return 63 - __builtin_clzll(x);
#else
    unsigned long place;
    return _BitScanReverse(&place, (unsigned long)(x >> 32)) ? (int)place + 32
                                                             : (_BitScanReverse(&place, (unsigned long)x), (int)place);
#endif
}

INLINE int floor_divide(int x, int divisor)
{
    return x / divisor - (x % divisor < 0);
}

/* Compilers turn these three into single moves on little-endian machines. */
INLINE uint64_t load_le64(const uint8_t *p)
{
    return (uint64_t)p[0] | (uint64_t)p[1] << 8 | (uint64_t)p[2] << 16 | (uint64_t)p[3] << 24 | (uint64_t)p[4] << 32 |
           (uint64_t)p[5] << 40 | (uint64_t)p[6] << 48 | (uint64_t)p[7] << 56;
}

INLINE uint64_t load_be64(const uint8_t *p)
{
    return (uint64_t)p[7] | (uint64_t)p[6] << 8 | (uint64_t)p[5] << 16 | (uint64_t)p[4] << 24 | (uint64_t)p[3] << 32 |
           (uint64_t)p[2] << 40 | (uint64_t)p[1] << 48 | (uint64_t)p[0] << 56;
}

INLINE void store_le64(uint8_t *p, uint64_t word)
{
    for (int i = 0; i < 8; i++)
        p[i] = (uint8_t)(word >> 8 * i);
}

#endif
