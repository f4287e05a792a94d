/* The fingerprint's sum of one block. */
#include "fingerprint.h"
#include "vector/vector.h"

#if HAS_VECTOR_TYPES
VECTOR uint64_t KERNEL(splc_fingerprint_sum)(const uint32_t *keys, const uint8_t *block)
{
    i64x4 sums[2] = {splat_i64(0), splat_i64(0)};
    for (size_t i = 0; i < FINGERPRINT_PAIRS; i += 16)
        for (size_t h = 0; h < 2; h++) {
            const size_t first = i + 8 * h, second = first + FINGERPRINT_PAIRS;
            sums[h] = add_i64(sums[h], dot_u32(add_i32(load_ints(block + 4 * first), load_ints(keys + first)),
                                               add_i32(load_ints(block + 4 * second), load_ints(keys + second))));
        }
    return sum_i64(add_i64(sums[0], sums[1]));
}
#endif
