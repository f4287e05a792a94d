/* Asks the processor, at run time, what it can do. Compiled with SPLC_NO_AVX2, it answers as one without AVX2 would. */
#include "common.h"

enum { HAS_VECTORS = 0x100, HAS_AVX2 = 0x200, ASKED = 0x400 }; /* beside those of `enum cpu_feature` */

#if SPLC_X86
#ifdef _MSC_VER
#include <intrin.h>
#else
#include <cpuid.h>
#endif

struct leaf {
    unsigned a, b, c, d;
};

/* __builtin_cpu_supports would need a compiler's runtime that not every toolchain links. */
static struct leaf cpuid(int number)
{
#ifdef _MSC_VER
    int r[4];
    __cpuidex(r, number, 0);
#else
    unsigned r[4];
    __cpuid_count(number, 0, r[0], r[1], r[2], r[3]);
#endif
    return (struct leaf){(unsigned)r[0], (unsigned)r[1], (unsigned)r[2], (unsigned)r[3]};
}

static bool system_saves_avx_registers(void)
{
#ifdef _MSC_VER
    return (_xgetbv(0) & 6) == 6;
#else
    unsigned low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return (low & 6) == 6;
#endif
}

static int ask_processor(void)
{
    enum { PCLMUL = 1 << 1, SSE4_1 = 1 << 19, POPCNT = 1 << 23, OSXSAVE = 1 << 27 }; /* in leaf 1 */
    enum { BMI1 = 1 << 3, AVX_2 = 1 << 5, BMI2 = 1 << 8, SHA = 1 << 29 };            /* in leaf 7 */
    const unsigned basic = cpuid(1).c, extended = cpuid(0).a >= 7 ? cpuid(7).b : 0;
    if (~basic & (SSE4_1 | POPCNT))
        return 0;
    int answer = HAS_VECTORS | (basic & PCLMUL ? CPU_CLMUL : 0) | (extended & SHA ? CPU_SHA256 : 0);
    const unsigned missing = (~basic & (PCLMUL | OSXSAVE)) | (~extended & (AVX_2 | BMI1 | BMI2));
    if (!missing && system_saves_avx_registers())
        answer |= HAS_AVX2;
    return answer;
}
#elif SPLC_NEON && defined(__linux__)
#include <sys/auxv.h>

static int ask_processor(void)
{
    enum { SHA2 = 1 << 6, CRC32 = 1 << 7 };
    const unsigned long has = getauxval(AT_HWCAP);
    return HAS_VECTORS | (has & CRC32 ? CPU_CRC32 : 0) | (has & SHA2 ? CPU_SHA256 : 0);
}
#else
/* Elsewhere the compiler's target tells. Apple's processors have both of ARM's features. */
static int ask_processor(void)
{
    int answer = SPLC_VECTORS ? HAS_VECTORS : 0;
#if SPLC_NEON && defined(__ARM_FEATURE_CRC32)
    answer |= CPU_CRC32;
#endif
#if SPLC_NEON && (defined(__ARM_FEATURE_SHA2) || defined(__ARM_FEATURE_CRYPTO))
    answer |= CPU_SHA256;
#endif
    return answer;
}
#endif

/* The answer is kept, since cpuid takes microseconds in a virtual machine. */
static int abilities(void)
{
#if defined(__GNUC__) || defined(__clang__)
    static _Atomic int kept;
#else
    static volatile int kept; /* Microsoft's C has no _Atomic, but reads and writes a volatile int whole. */
#endif
    if (!kept)
        kept = ask_processor() | ASKED;
    return kept;
}

enum path splc_best_path(void)
{
#ifndef SPLC_NO_AVX2
    if (abilities() & HAS_AVX2)
        return AVX2_PATH;
#endif
    return abilities() & HAS_VECTORS ? VECTOR_PATH : PLAIN_PATH;
}

bool splc_cpu_has(enum cpu_feature feature)
{
    return abilities() & (int)feature;
}
