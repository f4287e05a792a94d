/* Vectors of 256 bits, for kernels that are written once and run on AVX2, SSE4.1, NEON and WebAssembly.
 *
 * With AVX2 a vector is one register. Elsewhere it is a pair of them, the low half and the high half. floats.h,
 * integers.h, shifts.h and shuffles.h list the operations, each beside its instructions. They give the same bits
 * everywhere, as long as their stated limits hold. Addresses need no alignment.
 *
 * A kernel is a file NAME_vector.c, which is built as it stands for VECTOR_PATH:
 *
 *     #include "NAME.h"                    DECLARE_KERNEL(void, splc_name, (...)); see base/cpu.h
 *     #include "vector/vector.h"
 *     #if HAS_VECTOR_TYPES
 *     VECTOR_INLINE f32x8 helper(...)
 *     VECTOR void KERNEL(splc_name)(...)
 *     #endif
 *
 * NAME_avx2.c builds it once more, by defining FOR_AVX2 and including it.
 */
#ifndef SPLC_VECTOR_H
#define SPLC_VECTOR_H

#include "base/common.h"

#include <string.h>

#ifdef FOR_AVX2
#define HAS_VECTOR_TYPES SPLC_X86
#define KERNEL(name) name##_avx2
#define VECTOR AVX2
#else
#define HAS_VECTOR_TYPES SPLC_VECTORS
#define KERNEL(name) name##_vector
#define VECTOR SSE41
#endif
#define VECTOR_INLINE VECTOR INLINE

#if HAS_VECTOR_TYPES
/* BY_PROCESSOR keeps the expression for this one, so the others may name what does not exist here. */
#if SPLC_X86
#include <immintrin.h>
typedef __m128i half_i32x8;
typedef __m128 half_f32x8;
typedef __m128d half_f64x4;
#define BY_PROCESSOR(type, x86, neon, wasm) (x86)
#elif SPLC_NEON
#include <arm_neon.h>
typedef uint32x4_t half_i32x8;
typedef float32x4_t half_f32x8;
typedef float64x2_t half_f64x4;
#define BY_PROCESSOR(type, x86, neon, wasm) (type)(neon)
#define S8(x) (int8x16_t)(x)
#define U8(x) (uint8x16_t)(x)
#define S16(x) (int16x8_t)(x)
#define U16(x) (uint16x8_t)(x)
#define S32(x) (int32x4_t)(x)
#define U64(x) (uint64x2_t)(x)
#else
#include <wasm_simd128.h>
typedef v128_t half_i32x8, half_f32x8, half_f64x4;
#define BY_PROCESSOR(type, x86, neon, wasm) (wasm)
#endif

/* OPERATION defines a function that treats both halves alike, from an expression for each processor. `low` and `high`
 * are the arguments for each half. X86 and X86_BITS give an instruction's name for the width in use. */
#ifdef FOR_AVX2
typedef __m256i i32x8;
typedef __m256 f32x8;
typedef __m256d f64x4;
#define X86(name) _mm256_##name
#define X86_BITS(name) _mm256_##name##_si256
#define OPERATION(result, name, parameters, half_parameters, low, high, x86, neon, wasm) \
    VECTOR_INLINE result name parameters                                                 \
    {                                                                                    \
        return x86;                                                                      \
    }
#else
typedef struct {
    half_i32x8 low, high;
} i32x8;
typedef struct {
    half_f32x8 low, high;
} f32x8;
typedef struct {
    half_f64x4 low, high;
} f64x4;
#define X86(name) _mm_##name
#define X86_BITS(name) _mm_##name##_si128
#define OPERATION(result, name, parameters, half_parameters, low, high, x86, neon, wasm) \
    VECTOR_INLINE half_##result half_##name half_parameters                              \
    {                                                                                    \
        return BY_PROCESSOR(half_##result, x86, neon, wasm);                             \
    }                                                                                    \
    VECTOR_INLINE result name parameters                                                 \
    {                                                                                    \
        return (result){half_##name low, half_##name high};                              \
    }
#endif

/* Integers of all widths share one type. A mask has all bits of a lane set, or none. */
typedef i32x8 i8x32, i16x16, i64x4;

/* The kinds of operation, by their arguments: a number x; vectors a and b; a count n; a mask. */
#define FROM_NUMBER(result, name, number, x86, neon, wasm) \
    OPERATION(result, name, (number x), (number x), (x), (x), x86, neon, wasm)
#define CONVERSION(result, name, type, x86, neon, wasm) \
    OPERATION(result, name, (type a), (half_##type a), (a.low), (a.high), x86, neon, wasm)
#define UNARY(type, name, x86, neon, wasm) CONVERSION(type, name, type, x86, neon, wasm)
#define COMPARISON(result, name, type, x86, neon, wasm)                                                              \
    OPERATION(result, name, (type a, type b), (half_##type a, half_##type b), (a.low, b.low), (a.high, b.high), x86, \
              neon, wasm)
#define BINARY(type, name, x86, neon, wasm) COMPARISON(type, name, type, x86, neon, wasm)
#define SHIFT(name, x86, neon, wasm) \
    OPERATION(i32x8, name, (i32x8 a, int n), (half_i32x8 a, int n), (a.low, n), (a.high, n), x86, neon, wasm)
#define SELECTION(type, name, x86, neon, wasm)                                                           \
    OPERATION(type, name, (i32x8 mask, type a, type b), (half_i32x8 mask, half_##type a, half_##type b), \
              (mask.low, a.low, b.low), (mask.high, a.high, b.high), x86, neon, wasm)

/* How many vectors the registers hold. A loop that keeps more sums than this goes through memory. */
#if defined(FOR_AVX2) || SPLC_NEON
enum { VECTOR_REGISTERS = 16 };
#else
enum { VECTOR_REGISTERS = 8 };
#endif

#include "integers.h"

#include "floats.h"

#include "shifts.h"
#include "shuffles.h"
#endif

#endif
