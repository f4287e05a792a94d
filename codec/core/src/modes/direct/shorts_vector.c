/* The commonest case of direct.c, thirty-two samples at a time: mono 16-bit samples and at most 7 bits.
 *
 * At one gain, such a frame has at most 64 cells on each side, whose edges and levels are whole numbers. direct.c works
 * them out once, with its own arithmetic, so the results are the same. Here they are only looked up, by byte shuffles.
 */
#include "direct.h"
#include "vector/vector.h"

#if HAS_VECTOR_TYPES
/* Sixteen entries of a table, where a shuffle can reach them from both halves of a vector. */
VECTOR_INLINE i8x32 quarter(const uint8_t *table, int which)
{
    return load_twice(table + 16 * which);
}

VECTOR uint64_t KERNEL(splc_direct_energy)(const int16_t *samples, size_t n)
{
    i64x4 sums = splat_i64(0), highs = sums;
    size_t i = 0;
    for (; i + 16 <= n; i += 16) {
        const i32x8 pairs = dot_i16(load_ints(samples + i), load_ints(samples + i)); /* at most 2^31 each */
        sums = add_i64(sums, pairs);
        highs = add_i64(highs, shift_right_u64(pairs, 32));
    }
    const uint64_t high = sum_i64(highs);
    uint64_t sum = sum_i64(sums) - (high << 32) + high; /* `sums` has counted each upper pair 2^32 times. */
    for (; i < n; i++)
        sum += (uint64_t)(samples[i] * samples[i]);
    return sum;
}

/* Thirty-two magnitudes on their way down the tree of edges. They are split into bytes, the low ones with their top
 * bit flipped, and stand in groups of eight: the first, the third, the second and the fourth. */
struct descent {
    i8x32 high, low, node;
};

VECTOR_INLINE struct descent start_descent(const int16_t *samples)
{
    const i16x16 top = splat_i16(INT16_MAX), low_byte = splat_i16(0xFF);
    const i16x16 a = min_u16(abs_i16(load_ints(samples)), top), b = min_u16(abs_i16(load_ints(samples + 16)), top);
    const i8x32 low = narrow_to_u8(and_bits(a, low_byte), and_bits(b, low_byte));
    return (struct descent){narrow_to_u8(shift_right_u16(a, 8), shift_right_u16(b, 8)), xor_bits(low, splat_i8(-128)),
                            splat_i8(1)};
}

/* One byte of each node's edge, at this depth of the tree. */
VECTOR_INLINE i8x32 edge_at(const uint8_t *table, int depth, i8x32 node)
{
    if (depth < 4)
        return pick_bytes(quarter(table, 0), node);
    if (depth == 4)
        return pick_bytes_modulo(quarter(table, 1), node);
    /* One of these two is negative, and picks zero. */
    const i8x32 third = add_i8(node, splat_i8(0x80 - 48)), fourth = sub_i8(node, splat_i8(48));
    return or_bits(pick_bytes_modulo(quarter(table, 2), third), pick_bytes(quarter(table, 3), fourth));
}

/* Go to each node's child: the second where a magnitude is above the node's edge. */
VECTOR_INLINE void step_down(const struct short_table *edges, int depth, struct descent *d)
{
    const i8x32 high = edge_at(edges->high, depth, d->node), low = edge_at(edges->low, depth, d->node);
    d->node = sub_i8(add_i8(d->node, d->node), greater_i8(d->high, add_i8(high, greater_i8(d->low, low))));
}

/* Six steps lead to node SHORT_CELLS + cell. */
VECTOR_INLINE void pack_cells(i8x32 node, const int16_t *samples, int bits, uint8_t *packed)
{
    const size_t group = (size_t)bits; /* the bytes of eight indices */
    const i8x32 negative = greater_i8(splat_i8(0), narrow_to_i8(load_ints(samples), load_ints(samples + 16)));
    const i8x32 cell = sub_i8(node, splat_i8(SHORT_CELLS));
    const i8x32 indices = add_i8(splat_i8((int8_t)(1 << (bits - 1))), xor_bits(cell, negative));
    const i64x4 eights = join_words(dot_i16(join_bytes(indices, bits), splat_i32(1 | 1 << (16 + 2 * bits))), 4 * bits);
    store_low_64(packed, low_half(eights));
    store_low_64(packed + group, high_half(eights));
    store_high_64(packed + 2 * group, low_half(eights));
    store_high_64(packed + 3 * group, high_half(eights));
}

VECTOR void KERNEL(splc_direct_encode_shorts)(const struct short_table *restrict edges, const int16_t *restrict samples,
                                              size_t n, int bits, uint8_t *restrict packed)
{
    /* Each step waits for the one before. So many descents take their steps in turn, and hide each other's latency. */
    enum { DESCENTS = 10 };
    for (size_t start = 0; start < n; start += 32 * DESCENTS, samples += 32 * DESCENTS) {
        const size_t count = MIN((n - start + 31) / 32, DESCENTS);
        struct descent each[DESCENTS];
        for (size_t i = 0; i < count; i++) {
            each[i] = start_descent(samples + 32 * i);
            step_down(edges, 0, &each[i]);
        }
        for (size_t i = 0; i < count; i++)
            step_down(edges, 1, &each[i]), step_down(edges, 2, &each[i]);
        for (size_t i = 0; i < count; i++)
            step_down(edges, 3, &each[i]), step_down(edges, 4, &each[i]);
        for (size_t i = 0; i < count; i++) {
            step_down(edges, 5, &each[i]);
            PREFETCH(samples + 32 * i, 4096); /* The energy of later frames would wait for memory. */
        }
        for (size_t i = 0; i < count; i++, packed += 4 * bits)
            pack_cells(each[i].node, samples + 32 * i, bits, packed);
    }
}

/* Each quarter of the table is stored XOR the one before, so a lookup XORs all up to its own. */
VECTOR_INLINE i8x32 look_up(const uint8_t *table, i8x32 cell)
{
    i8x32 value = pick_bytes_modulo(quarter(table, 0), cell);
    UNROLLED
    for (int q = 1; q < SHORT_CELLS / 16; q++)
        value = xor_bits(value, pick_bytes_modulo(quarter(table, q), sub_i8(cell, splat_i8((int8_t)(16 * q)))));
    return value;
}

VECTOR void KERNEL(splc_direct_decode_shorts)(const struct short_table *restrict levels,
                                              const struct unpacking *unpacking, const uint8_t *restrict packed,
                                              size_t n, int bits, int16_t *restrict samples)
{
    const i8x32 places = load_twice(unpacking->places), half = splat_i8((int8_t)(1 << (bits - 1)));
    const i16x16 lifts = load_twice(unpacking->lifts), last_negative = splat_i16((int16_t)((1 << (bits - 1)) - 1));
    for (size_t i = 0; i < n; i += 32) {
        i16x16 index[2];
        PREFETCH(packed, 2048);
        PREFETCH(samples + i, 2048);
        for (int h = 0; h < 2; h++, packed += 2 * bits)
            index[h] =
                shift_right_u16(mul_i16(pick_bytes(load_halves(packed, packed + bits), places), lifts), 16 - bits);
        const i8x32 offset = sub_i8(narrow_to_u8(index[0], index[1]), half);
        const i8x32 cell = xor_bits(offset, greater_i8(splat_i8(0), offset));
        const i8x32 low = look_up(levels->low, cell), high = look_up(levels->high, cell);
        const i16x16 negative[] = {zip_first_i8(low, high), zip_last_i8(low, high)};
        for (size_t h = 0; h < 2; h++) { /* The negation saturates, just as a sample clips. */
            const i16x16 positive = greater_i16(index[h], last_negative);
            store_ints(samples + i + 16 * h, sub_saturating_i16(xor_bits(negative[h], positive), positive));
        }
    }
}
#endif
