/* SHA-256 where there are vectors but no instructions for it, as in WebAssembly. Each round waits for the one before,
 * so the vectors extend the message meanwhile, by four words in four rounds. */
#include "sha256.h"
#include "vector/vector.h"

#if HAS_VECTOR_TYPES
/* The standard's small sigma: two rotations and a shift. */
VECTOR_INLINE half_i32x8 sigma(half_i32x8 x, int first, int second, int shift)
{
    const half_i32x8 right = half_xor_bits(half_shift_right_u32(x, first), half_shift_right_u32(x, second));
    const half_i32x8 left = half_xor_bits(half_shift_left_i32(x, 32 - first), half_shift_left_i32(x, 32 - second));
    return half_xor_bits(half_xor_bits(right, left), half_shift_right_u32(x, shift));
}

/* The four words after these sixteen. The last two of them depend on the first two. */
VECTOR_INLINE half_i32x8 next_words(const half_i32x8 w[4])
{
    const half_i32x8 zero = half_splat_i32(0);
    half_i32x8 sum = half_add_i32(w[0], half_slide_i32(w[2], w[3]));
    sum = half_add_i32(sum, sigma(half_slide_i32(w[0], w[1]), 7, 18, 3));
    sum = half_add_i32(sum, sigma(half_zip_last_i64(w[3], zero), 17, 19, 10));
    return half_add_i32(sum, sigma(half_zip_first_i64(zero, sum), 17, 19, 10));
}

VECTOR void splc_sha256_compress_vector(uint32_t *words, const uint8_t *blocks, size_t count)
{
    static const uint8_t big_endian[16] = {3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12};
    for (; count; count--, blocks += SHA256_BLOCK) {
        half_i32x8 w[4];
        UNROLLED
        for (int i = 0; i < 4; i++)
            w[i] = half_pick_bytes(load_half(blocks + 16 * i), load_half(big_endian));
        struct sha256_state state = sha256_state_of(words);
        UNROLLED
        for (int t = 0; t < 64; t += 4) {
            uint32_t inputs[4];
            store_half(inputs, half_add_i32(w[0], load_half(splc_sha256_constants + t)));
            UNROLLED
            for (int i = 0; i < 4; i++)
                state = sha256_round(state, inputs[i]);
            const half_i32x8 next = next_words(w); /* The last four passes leave it unused. */
            w[0] = w[1], w[1] = w[2], w[2] = w[3], w[3] = next;
        }
        add_sha256_state(words, state);
    }
}
#endif
