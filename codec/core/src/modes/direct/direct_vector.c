/* The loops of direct.c that a compiler does not vectorise by itself. */
#include "direct.h"
#include "vector/vector.h"

#if HAS_VECTOR_TYPES
/* A table of eight floats as two vectors, since shuffles within a half are the fast ones. */
struct table {
    f32x8 first, last;
};

VECTOR_INLINE struct table load_table(const float *values)
{
    return (struct table){as_f32(load_twice(values)), as_f32(load_twice(values + 4))};
}

VECTOR_INLINE f32x8 look_up(struct table table, i32x8 in_first, i32x8 of_four)
{
    return select_f32(in_first, pick_f32(table.first, of_four), pick_f32(table.last, of_four));
}

/* -1 where a > b. Positive floats compare as their bits do, which is faster. */
VECTOR_INLINE i32x8 above(f32x8 a, f32x8 b)
{
    return greater_i32(bits_of_f32(a), bits_of_f32(b));
}

/* Does a statement for each of two vectors, which in step hide each other's latency. */
#define BOTH for (int h = 0; h < 2; h++)

/* Eight segments fit in registers, so the search for a sample's segment needs no memory. */
VECTOR void KERNEL(splc_direct_quantize)(const struct direct *d, const float *x, size_t n, float inverse_gain,
                                         uint16_t *indices)
{
    const struct table knots = load_table(d->knots), slopes = load_table(d->slopes);
    const struct table cells_below = load_table(d->cells_below);
    const f32x8 scale = splat_f32(inverse_gain), top = splat_f32((float)((1 << (d->bits - 1)) - 1));
    const i16x16 half = splat_i16((int16_t)(1 << (d->bits - 1)));
    f32x8 knot[KERNEL_SEGMENTS];
    for (int s = 1; s < KERNEL_SEGMENTS; s++)
        knot[s] = splat_f32(d->knots[s]);

    for (size_t i = 0; i < n; i += 16) {
        f32x8 sample[2], magnitude[2], y[2];
        i32x8 low[2], segment[2], cell[2];
        BOTH sample[h] = load_f32x8(x + i + 8 * h);
        BOTH magnitude[h] = mul_f32(abs_f32(sample[h]), scale);
        BOTH low[h] = above(knot[4], magnitude[h]);
        BOTH segment[h] = splat_i32(3);
        for (int s = 1; s < 4; s++)
            BOTH segment[h] = add_i32(segment[h], above(select_f32(low[h], knot[s], knot[4 + s]), magnitude[h]));
        BOTH y[h] = sub_f32(magnitude[h], look_up(knots, low[h], segment[h]));
        BOTH y[h] = mul_f32(y[h], look_up(slopes, low[h], segment[h]));
        BOTH y[h] = add_f32(y[h], look_up(cells_below, low[h], segment[h]));
        BOTH cell[h] = xor_bits(truncate_f32(min_f32(y[h], top)), less_f32(sample[h], splat_f32(0)));
        store_ints(indices + i, swap_middle_i64(add_i16(half, narrow_to_i16(cell[0], cell[1]))));
    }
}

/* Joins neighbours three times over: eight indices become one word of `bits` bytes. */
VECTOR void KERNEL(splc_direct_pack)(const uint16_t *indices, size_t n, int bits, uint8_t *packed)
{
    const i16x16 weights = splat_i32(1 | 1 << (16 + bits));
    for (size_t i = 0; i < n; i += 16, packed += 2 * bits) {
        const i64x4 fours = join_words(dot_i16(load_ints(indices + i), weights), 2 * bits);
        const i64x4 eights = or_bits(fours, shift_left_i64(zip_last_i64(fours, fours), 4 * bits));
        store_low_64(packed, low_half(eights));
        store_low_64(packed + bits, high_half(eights));
    }
}
#endif
