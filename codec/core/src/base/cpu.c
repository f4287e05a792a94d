/* Asks the processor, at run time, whether the AVX2 path may be taken. */
#include "common.h"

#if SPLC_X86 && defined(_MSC_VER)
#include <intrin.h>

bool splc_cpu_has_avx2(void)
{
    int basic[4], extended[4];
    __cpuid(basic, 0);
    if (basic[0] < 7)
        return false;
    __cpuid(basic, 1);
    __cpuidex(extended, 7, 0);
    const int avx2_and_bmi = 1 << 5 | 1 << 3 | 1 << 8;
    bool system_saves_registers = (basic[2] >> 27 & 1) && (_xgetbv(0) & 6) == 6;
    bool pclmul = basic[2] >> 1 & 1;
    return system_saves_registers && pclmul && (extended[1] & avx2_and_bmi) == avx2_and_bmi;
}
#elif SPLC_X86
#include <cpuid.h>
#include <stdatomic.h>

/* __builtin_cpu_supports would need a compiler's runtime that not every toolchain links. */
static bool ask_processor(void)
{
    unsigned a, b, c, d;
    const unsigned basic = bit_OSXSAVE | bit_PCLMUL | bit_POPCNT, extended = bit_AVX2 | bit_BMI | bit_BMI2;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & basic) != basic)
        return false;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    const bool system_saves_registers = (a & 6) == 6;
    return system_saves_registers && __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & extended) == extended;
}

/* The answer is kept, since cpuid takes microseconds in a virtual machine. */
bool splc_cpu_has_avx2(void)
{
    static atomic_int answer; /* 0 until it is known */
    if (!answer)
        answer = ask_processor() ? 1 : -1;
    return answer > 0;
}
#else
bool splc_cpu_has_avx2(void)
{
    return false;
}
#endif
