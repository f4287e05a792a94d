/* The paths that the per-sample loops can take, and how code picks one. All paths give the same results, bit for bit.
 * vector/vector.h says how to write a kernel, which is a loop that is compiled for each path with vectors. */
#ifndef SPLC_CPU_H
#define SPLC_CPU_H

#include <stdbool.h>

/* Slowest first. A processor that can take one path can take those before it. _backend.py has the same order. */
enum path {
    PLAIN_PATH,  /* plain C: the reference */
    VECTOR_PATH, /* vectors of 128 bits: SSE4.1, NEON or WebAssembly's */
    AVX2_PATH,
};
enum path splc_best_path(void);

/* Instructions that only some processors of a kind have. The plain path does without them. */
enum cpu_feature {
    CPU_CLMUL = 1,  /* x86's carry-less multiplication */
    CPU_CRC32 = 2,  /* ARM's CRC-32 */
    CPU_SHA256 = 4, /* of either */
};
bool splc_cpu_has(enum cpu_feature feature);

/* Which vectors this build has; at most one is 1. SPLC_PLAIN leaves them all out. */
#if !defined(SPLC_PLAIN) && (defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC)))
#define SPLC_X86 1
#else
#define SPLC_X86 0
#endif
#if !defined(SPLC_PLAIN) && defined(__aarch64__) && defined(__ARM_NEON) && !defined(__ARM_BIG_ENDIAN)
#define SPLC_NEON 1
#else
#define SPLC_NEON 0
#endif
#if !defined(SPLC_PLAIN) && defined(__wasm_simd128__)
#define SPLC_WASM 1
#else
#define SPLC_WASM 0
#endif
#define SPLC_VECTORS (SPLC_X86 || SPLC_NEON || SPLC_WASM)

/* These mark a function that may only run on AVX2_PATH, or from VECTOR_PATH on. */
#if SPLC_X86 && (defined(__GNUC__) || defined(__clang__))
#define AVX2 __attribute__((target("avx2,bmi,bmi2,lzcnt,pclmul,popcnt")))
#define SSE41 __attribute__((target("sse4.1,popcnt")))
#else
#define AVX2
#define SSE41
#endif

/* Declares both builds of a kernel. Call it as `if (HAS_KERNELS(path)) KERNEL_FOR(path, name)(...)`. */
#define DECLARE_KERNEL(type, name, parameters) type name##_vector parameters, name##_avx2 parameters
#define HAS_KERNELS(path) (SPLC_VECTORS && (path) != PLAIN_PATH)
#if SPLC_X86
#define KERNEL_FOR(path, name) (*((path) == AVX2_PATH ? &name##_avx2 : &name##_vector))
#else
#define KERNEL_FOR(path, name) name##_vector
#endif

#endif
