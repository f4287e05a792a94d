/* Lets one plain function serve every processor, and use AVX2 where there is some. */
#ifndef SPLC_LANES_H
#define SPLC_LANES_H

#include "base/common.h"

#include <string.h>

/* Heads a function, static for LOCAL_STAGE, that returns nothing and has a parameter `model`. Its body is compiled
 * twice, and model->avx2 picks one. Both do the same operations in the same order. */
#define STAGE(name, parameters, arguments) LINKED_STAGE(, name, parameters, arguments)
#define LOCAL_STAGE(name, parameters, arguments) LINKED_STAGE(static, name, parameters, arguments)
#define LINKED_STAGE(linkage, name, parameters, arguments) \
    INLINE void name##_body parameters;                    \
    static AVX2 void name##_avx2 parameters                \
    {                                                      \
        name##_body arguments;                             \
    }                                                      \
    linkage void name parameters                           \
    {                                                      \
        if (SPLC_X86 && model->avx2)                       \
            name##_avx2 arguments;                         \
        else                                               \
            name##_body arguments;                         \
    }                                                      \
    INLINE void name##_body parameters

/* Stands before a short loop whose values should stay in registers. */
#ifdef __GNUC__
#define UNROLL_LANES _Pragma("GCC unroll 8")
#else
#define UNROLL_LANES
#endif

/* Four doubles or eight floats that stay in a register. ADD_SCALED adds to them, lane by lane, the
 * values at an address times one factor. */
#if (defined(__GNUC__) || defined(__clang__)) && !defined(SPLC_PLAIN_LANES)
typedef double quad __attribute__((vector_size(32)));
typedef float octet __attribute__((vector_size(32)));
#define LANE(lanes, i) ((lanes)[i])
#define ADD_SCALED(type, sum, address, factor)     \
    do {                                           \
        type values_;                              \
        memcpy(&values_, address, sizeof values_); \
        (sum) += values_ * (factor);               \
    } while (0)
#else
typedef struct {
    double lane[4];
} quad;
typedef struct {
    float lane[8];
} octet;
#define LANE(lanes, i) ((lanes).lane[i])
#define ADD_SCALED(type, sum, address, factor)                         \
    for (size_t l_ = 0; l_ < sizeof(type) / sizeof LANE(sum, 0); l_++) \
    LANE(sum, l_) += (address)[l_] * (factor)
#endif
#define QUAD_ADD_SCALED(sum, address, factor) ADD_SCALED(quad, sum, address, factor)
#define OCTET_ADD_SCALED(sum, address, factor) ADD_SCALED(octet, sum, address, factor)

#endif
