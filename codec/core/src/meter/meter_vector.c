/* The meter's sums for mono 16-bit samples. */
#include "meter.h"
#include "vector/vector.h"

#if HAS_VECTOR_TYPES
/* A pair of squares fits in 32 bits without a sign. */
VECTOR_INLINE i64x4 add_squares(i64x4 sums, i16x16 values)
{
    const i32x8 pairs = dot_i16(values, values);
    return add_i64(sums, add_i64(and_bits(pairs, splat_i64(UINT32_MAX)), shift_right_u64(pairs, 32)));
}

VECTOR size_t KERNEL(splc_add_energies)(const int16_t *source, const int16_t *decoded, size_t length, uint64_t sums[2])
{
    i64x4 signal = splat_i64(0), noise = signal, wrapped = signal;
    size_t n = 0;
    for (; n + 16 <= length; n += 16) {
        const i16x16 x = load_ints(source + n), y = load_ints(decoded + n), error = sub_i16(x, y);
        wrapped = or_bits(wrapped, xor_bits(error, sub_saturating_i16(x, y)));
        signal = add_squares(signal, x);
        noise = add_squares(noise, error);
    }
    if (mask_bits(equal_i32(wrapped, splat_i32(0))) != 0xFF) /* An error needs 17 bits. */
        return 0;
    sums[0] += sum_i64(signal);
    sums[1] += sum_i64(noise);
    return n;
}
#endif
