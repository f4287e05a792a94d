/* A part of vector.h: shifts of each 32-bit lane of a by its own count, the same lane of b.
 *
 *     shift_left_each, shift_right_each      b is from 0 to 127; from 32 on the result is 0
 *     shift_left_short, shift_right_short    b is from 0 to 16
 *     shift_right_narrow                     likewise, and a is below 2^16
 *     power_of_two(b)                        1 shifted left; b is from 0 to 16
 *
 * SSE4.1 and WebAssembly have no such instructions, and multiply instead. There the tighter limits save time.
 */

#if defined(FOR_AVX2) || SPLC_NEON
BINARY(i32x8, shift_left_each, _mm256_sllv_epi32(a, b), vshlq_u32(a, S32(b)), )
BINARY(i32x8, shift_right_each, _mm256_srlv_epi32(a, b), vshlq_u32(a, vnegq_s32(S32(b))), )
#define shift_left_short shift_left_each
#define shift_right_short shift_right_each
#define shift_right_narrow shift_right_each

VECTOR_INLINE i32x8 power_of_two(i32x8 b)
{
    return shift_left_each(splat_i32(1), b);
}
#else
/* b becomes a float's exponent. WebAssembly converts slowly, so there a sum moves the float's bit into place. */
VECTOR_INLINE i32x8 power_of_two(i32x8 b)
{
    const f32x8 power = as_f32(add_i32(shift_left_i32(b, 23), bits_of_f32(splat_f32(1)))), large = splat_f32(0x1p23f);
    return SPLC_X86 ? truncate_f32(power) : xor_bits(bits_of_f32(add_f32(power, large)), bits_of_f32(large));
}

VECTOR_INLINE i32x8 shift_left_short(i32x8 a, i32x8 b)
{
    return mul_i32(a, power_of_two(b));
}

VECTOR_INLINE i32x8 shift_right_narrow(i32x8 a, i32x8 b)
{
    return shift_right_u32(shift_left_short(a, sub_i32(splat_i32(16), b)), 16);
}

VECTOR_INLINE i32x8 shift_right_short(i32x8 a, i32x8 b)
{
    return or_bits(shift_left_short(shift_right_u32(a, 16), sub_i32(splat_i32(16), b)),
                   shift_right_narrow(and_bits(a, splat_i32(0xFFFF)), b));
}

VECTOR_INLINE i32x8 shift_left_each(i32x8 a, i32x8 b)
{
    const i32x8 half = shift_right_u32(min_u32(b, splat_i32(32)), 1);
    return shift_left_short(shift_left_short(a, half), sub_i32(min_u32(b, splat_i32(32)), half));
}

VECTOR_INLINE i32x8 shift_right_each(i32x8 a, i32x8 b)
{
    const i32x8 beyond_16 = greater_i32(b, splat_i32(16));
    const i32x8 rest = min_u32(sub_i32(b, and_bits(beyond_16, splat_i32(16))), splat_i32(16));
    return shift_right_short(select_ints(beyond_16, shift_right_u32(a, 16), a), rest);
}
#endif
