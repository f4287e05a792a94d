#include "float_state.h"

/* Each system has a control word, the bits of it that count, and their default. The other bits record exceptions. */
#if defined(__SSE2__) || defined(_M_X64) || defined(_M_IX86)
#include <xmmintrin.h>
enum { CONTROL_BITS = 0xFFC0, DEFAULT_CONTROL = 0x1F80 };
#define read_control _mm_getcsr
#define write_control _mm_setcsr

#elif defined(_M_ARM64)
enum { CONTROL_BITS = 0x03C09F07, DEFAULT_CONTROL = 0 };
#define read_control() ((uint32_t)_ReadStatusReg(ARM64_FPCR))
#define write_control(word) _WriteStatusReg(ARM64_FPCR, word)

#elif defined(__aarch64__) || (defined(__arm__) && defined(__ARM_FP))
#ifdef __aarch64__
enum { CONTROL_BITS = 0x03C09F07, DEFAULT_CONTROL = 0 };
#define READ_CONTROL "mrs %0, fpcr"
#define WRITE_CONTROL "msr fpcr, %0"
#else
enum { CONTROL_BITS = 0x03C09F00, DEFAULT_CONTROL = 0 };
#define READ_CONTROL "vmrs %0, fpscr"
#define WRITE_CONTROL "vmsr fpscr, %0"
#endif

static uint32_t read_control(void)
{
    uintptr_t word;
    __asm__ volatile(READ_CONTROL : "=r"(word));
    return (uint32_t)word;
}

static void write_control(uintptr_t word)
{
    __asm__ volatile(WRITE_CONTROL : : "r"(word) : "memory");
}

#elif defined(__wasm__) /* It has no such state. */
enum { CONTROL_BITS = 0, DEFAULT_CONTROL = 0 };
#define read_control() 0u
#define write_control(word) (void)(word)

#else /* Standard C knows the rounding mode alone. */
#include <fenv.h>
enum { CONTROL_BITS = 0x7FFFFFFF, DEFAULT_CONTROL = FE_TONEAREST };
#define read_control() ((uint32_t)fegetround())
#define write_control(word) fesetround((int)(word))
#endif

uint32_t splc_set_default_floats(void)
{
    const uint32_t word = read_control(), difference = (word ^ DEFAULT_CONTROL) & CONTROL_BITS;
    if (difference)
        write_control(word ^ difference);
    return difference;
}

void splc_restore_floats(uint32_t difference)
{
    if (difference)
        write_control(read_control() ^ difference);
}
