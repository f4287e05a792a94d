/* Running sums for plain functions, which stay in vector registers on every path. Where that is all that a loop needs,
 * it is less code than a kernel: one function serves every path, through ALSO_FOR_AVX2. */
#ifndef SPLC_SUMS_H
#define SPLC_SUMS_H

#include "base/common.h"

#include <string.h>

/* Four doubles or eight floats that stay in registers. Move them with LOAD_LANES and STORE_LANES, since memcpy() is
 * slow. Lane by lane, ADD_SCALED adds to them the values at an address times one factor, and ADD_PRODUCT the products
 * of the values at two addresses. */
#if (defined(__GNUC__) || defined(__clang__)) && !defined(SPLC_PLAIN)
#define LANES_OF(number)                                   \
    union {                                                \
        number __attribute__((vector_size(32))) whole;     \
        number __attribute__((vector_size(16))) halves[2]; \
        number lane[32 / sizeof(number)];                  \
    }

/* Where the registers are narrower than a vector, Clang splits it, but GCC keeps it in memory and takes four times as
 * long. So GCC gets the halves, except in a function for AVX2, which alone can inline this one. */
static inline AVX2 __attribute__((const, unused)) int inlined_for_avx2(void)
{
    return 1;
}
#ifdef __clang__
#define WORKS_ON_WHOLE true
#else
#define WORKS_ON_WHOLE (SPLC_X86 && __builtin_constant_p(inlined_for_avx2()))
#endif

/* FOR_PARTS runs `before PART after` for the whole, or for each half. PART_AT is the same part of an array. */
#define PART_AT(address) (*(part_ *)((address) + at_))
#define FOR_PART(part, first_lane, before, after)                              \
    {                                                                          \
        typedef __typeof__(part) __attribute__((aligned(1), may_alias)) part_; \
        const size_t at_ = first_lane;                                         \
        before part after;                                                     \
    }
#define FOR_PARTS(lanes, before, after)                                            \
    do {                                                                           \
        if (WORKS_ON_WHOLE) {                                                      \
            FOR_PART((lanes).whole, 0, before, after)                              \
        } else {                                                                   \
            FOR_PART((lanes).halves[0], 0, before, after)                          \
            FOR_PART((lanes).halves[1], 16 / sizeof LANE(lanes, 0), before, after) \
        }                                                                          \
    } while (0)
#else
#define LANES_OF(number)                  \
    struct {                              \
        number lane[32 / sizeof(number)]; \
    }
#define PART_AT(address) (address)[at_]
#define FOR_PARTS(lanes, before, after)                           \
    for (size_t at_ = 0; at_ < 32 / sizeof LANE(lanes, 0); at_++) \
    before LANE(lanes, at_) after
#endif
typedef LANES_OF(double) quad;
typedef LANES_OF(float) octet;
#define LANE(lanes, i) ((lanes).lane[i])
#define LOAD_LANES(lanes, address) FOR_PARTS(lanes, , = PART_AT(address))
#define STORE_LANES(address, lanes) FOR_PARTS(lanes, PART_AT(address) =, )
#define ADD_SCALED(sum, address, factor) FOR_PARTS(sum, , += PART_AT(address) * (factor))
#define ADD_PRODUCT(sum, a, b) FOR_PARTS(sum, , += PART_AT(a) * PART_AT(b))

#endif
