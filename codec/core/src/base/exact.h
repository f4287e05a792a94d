/* Keeps floating-point arithmetic as it is written, whatever flags a packager passes; or stops the build.
 *
 * A decoder's samples depend on the last bit of every operation. A fused multiply-add skips a rounding, and fast-math
 * reorders sums. The pragmas cover a build that does not use CMakeLists.txt, and splc_arithmetic_is_exact() catches
 * at run time what neither a pragma nor a macro can: Clang's -ffp-contract=fast has no macro and ignores pragmas.
 */
#ifndef SPLC_EXACT_H
#define SPLC_EXACT_H

#include <float.h>
#include <stdbool.h>

#if defined(__FAST_MATH__) || defined(_M_FP_FAST) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || \
    defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) || defined(__NO_SIGNED_ZEROS__)
#error "libsplc decodes bit-exactly, which fast-math breaks; build it without -ffast-math, -Ofast and their parts"
#endif
#if FLT_EVAL_METHOD != 0 && FLT_EVAL_METHOD != 16
#error "libsplc needs floats that are evaluated in their own precision; on 32-bit x86, pass -msse2 -mfpmath=sse"
#endif
_Static_assert(sizeof 0.1 == 8 && DBL_MANT_DIG == 53, "libsplc needs constants of IEEE 754 double precision");

#if defined(__clang__)
#pragma clang fp contract(off)
#elif defined(_MSC_VER)
#pragma fp_contract(off)
#elif defined(__GNUC__) && (defined(__FP_FAST_FMA) || defined(__FP_FAST_FMAF))
#pragma GCC optimize("fp-contract=off")
#endif

bool splc_arithmetic_is_exact(void);

#endif
