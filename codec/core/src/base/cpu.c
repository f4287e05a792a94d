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
bool splc_cpu_has_avx2(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2") &&
           __builtin_cpu_supports("pclmul");
}
#else
bool splc_cpu_has_avx2(void)
{
    return false;
}
#endif
