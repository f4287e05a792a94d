/* A part of vector.h: integers. A name ends in its lanes' type; where that is `i`, the sign counts, or is no matter. */

/* ---- Memory and halves ---- */

VECTOR_INLINE half_i32x8 load_half(const void *p)
{
    return BY_PROCESSOR(half_i32x8, _mm_loadu_si128(p), vld1q_u8(p), wasm_v128_load(p));
}

VECTOR_INLINE void store_half(void *p, half_i32x8 a)
{
    BY_PROCESSOR(void, _mm_storeu_si128(p, a), vst1q_u8(p, U8(a)), wasm_v128_store(p, a));
}

/* Eight bytes, and zeros above them. */
VECTOR_INLINE half_i32x8 load_64(const void *p)
{
    return BY_PROCESSOR(half_i32x8, _mm_loadl_epi64(p), vcombine_u8(vld1_u8(p), vdup_n_u8(0)),
                        wasm_v128_load64_zero(p));
}

VECTOR_INLINE void store_low_64(void *p, half_i32x8 a)
{
    BY_PROCESSOR(void, _mm_storel_epi64(p, a), vst1_u8(p, vget_low_u8(U8(a))), wasm_v128_store64_lane(p, a, 0));
}

VECTOR_INLINE void store_high_64(void *p, half_i32x8 a)
{
    BY_PROCESSOR(void, _mm_storeh_pi(p, _mm_castsi128_ps(a)), vst1_u8(p, vget_high_u8(U8(a))),
                 wasm_v128_store64_lane(p, a, 1));
}

#ifdef FOR_AVX2
#define BY_WIDTH(whole, halves) whole
#else
#define BY_WIDTH(whole, halves) halves
#endif

VECTOR_INLINE half_i32x8 low_half(i32x8 a)
{
    return BY_WIDTH(_mm256_castsi256_si128(a), a.low);
}

VECTOR_INLINE half_i32x8 high_half(i32x8 a)
{
    return BY_WIDTH(_mm256_extracti128_si256(a, 1), a.high);
}

VECTOR_INLINE i32x8 from_halves(half_i32x8 low, half_i32x8 high)
{
    return BY_WIDTH(_mm256_inserti128_si256(_mm256_castsi128_si256(low), high, 1), ((i32x8){low, high}));
}

VECTOR_INLINE i32x8 load_halves(const void *low, const void *high)
{
    return from_halves(load_half(low), load_half(high));
}

VECTOR_INLINE void store_halves(void *low, void *high, i32x8 a)
{
    store_half(low, low_half(a));
    store_half(high, high_half(a));
}

/* The same sixteen bytes in both halves. */
VECTOR_INLINE i32x8 load_twice(const void *p)
{
    return BY_WIDTH(_mm256_broadcastsi128_si256(load_half(p)), load_halves(p, p));
}

VECTOR_INLINE i32x8 load_ints(const void *p)
{
    return BY_WIDTH(_mm256_loadu_si256(p), load_halves(p, (const char *)p + 16));
}

VECTOR_INLINE void store_ints(void *p, i32x8 a)
{
    BY_WIDTH(_mm256_storeu_si256(p, a), store_halves(p, (char *)p + 16, a));
}

/* ---- One number in every lane ---- */

FROM_NUMBER(i32x8, splat_i8, int8_t, X86(set1_epi8)(x), vdupq_n_s8(x), wasm_i8x16_splat(x))
FROM_NUMBER(i32x8, splat_i16, int16_t, X86(set1_epi16)(x), vdupq_n_s16(x), wasm_i16x8_splat(x))
FROM_NUMBER(i32x8, splat_i32, int32_t, X86(set1_epi32)(x), vdupq_n_s32(x), wasm_i32x4_splat(x))
FROM_NUMBER(i32x8, splat_i64, int64_t, X86(set1_epi64x)(x), vdupq_n_s64(x), wasm_i64x2_splat(x))

/* ---- Bits ---- */

BINARY(i32x8, and_bits, X86_BITS (and)(a, b), vandq_u32(a, b), wasm_v128_and(a, b))
BINARY(i32x8, or_bits, X86_BITS(or)(a, b), vorrq_u32(a, b), wasm_v128_or(a, b))
BINARY(i32x8, xor_bits, X86_BITS (xor)(a, b), veorq_u32(a, b), wasm_v128_xor(a, b))
/* a & ~b */
BINARY(i32x8, clear_bits, X86_BITS(andnot)(b, a), vbicq_u32(a, b), wasm_v128_andnot(a, b))
/* mask ? a : b */
SELECTION(i32x8, select_ints, X86(blendv_epi8)(b, a, mask), vbslq_u32(mask, a, b), wasm_v128_bitselect(a, b, mask))

/* Bit l is set if lane l of a mask of 32-bit lanes is. */
VECTOR_INLINE unsigned mask_bits(i32x8 mask)
{
#if defined(FOR_AVX2)
    return (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(mask));
#else
    return BY_PROCESSOR(
        unsigned,
        (unsigned)_mm_movemask_epi8(_mm_packs_epi16(_mm_packs_epi32(mask.low, mask.high), _mm_setzero_si128())),
        vaddvq_u16(vuzp1q_u16(U16(mask.low), U16(mask.high)) & ((uint16x8_t){1, 2, 4, 8, 16, 32, 64, 128})),
        wasm_i32x4_bitmask(mask.low) | wasm_i32x4_bitmask(mask.high) << 4);
#endif
}

/* Whether any lane of such a mask is set. */
VECTOR_INLINE bool any_lane(i32x8 mask)
{
    return BY_WIDTH(mask_bits(mask), BY_PROCESSOR(bool, _mm_movemask_epi8(half_or_bits(mask.low, mask.high)),
                                                  vmaxvq_u32(half_or_bits(mask.low, mask.high)),
                                                  wasm_v128_any_true(half_or_bits(mask.low, mask.high))));
}

VECTOR_INLINE unsigned count_bits(unsigned bits)
{
    return (unsigned)BY_PROCESSOR(int, _mm_popcnt_u32(bits), __builtin_popcount(bits), __builtin_popcount(bits));
}

/* ---- Arithmetic, which wraps around unless it says otherwise ---- */

BINARY(i32x8, add_i8, X86(add_epi8)(a, b), vaddq_u8(U8(a), U8(b)), wasm_i8x16_add(a, b))
BINARY(i32x8, add_i16, X86(add_epi16)(a, b), vaddq_u16(U16(a), U16(b)), wasm_i16x8_add(a, b))
BINARY(i32x8, add_i32, X86(add_epi32)(a, b), vaddq_u32(a, b), wasm_i32x4_add(a, b))
BINARY(i32x8, add_i64, X86(add_epi64)(a, b), vaddq_u64(U64(a), U64(b)), wasm_i64x2_add(a, b))
BINARY(i32x8, sub_i8, X86(sub_epi8)(a, b), vsubq_u8(U8(a), U8(b)), wasm_i8x16_sub(a, b))
BINARY(i32x8, sub_i16, X86(sub_epi16)(a, b), vsubq_u16(U16(a), U16(b)), wasm_i16x8_sub(a, b))
BINARY(i32x8, sub_i32, X86(sub_epi32)(a, b), vsubq_u32(a, b), wasm_i32x4_sub(a, b))
BINARY(i32x8, sub_saturating_i16, X86(subs_epi16)(a, b), vqsubq_s16(S16(a), S16(b)), wasm_i16x8_sub_sat(a, b))
BINARY(i32x8, sub_saturating_u16, X86(subs_epu16)(a, b), vqsubq_u16(U16(a), U16(b)), wasm_u16x8_sub_sat(a, b))
BINARY(i32x8, mul_i16, X86(mullo_epi16)(a, b), vmulq_u16(U16(a), U16(b)), wasm_i16x8_mul(a, b))
BINARY(i32x8, mul_i32, X86(mullo_epi32)(a, b), vmulq_u32(a, b), wasm_i32x4_mul(a, b))
/* Each 32-bit lane gets the sum of the products of its two 16-bit ones. */
BINARY(i32x8, dot_i16, X86(madd_epi16)(a, b),
       vpaddq_s32(vmull_s16(vget_low_s16(S16(a)), vget_low_s16(S16(b))), vmull_high_s16(S16(a), S16(b))),
       wasm_i32x4_dot_i16x8(a, b))
/* The same for 64-bit lanes and their unsigned halves, modulo 2^64. */
BINARY(i32x8, dot_u32,
       X86(add_epi64)(X86(mul_epu32)(a, b), X86(mul_epu32)(X86(srli_epi64)(a, 32), X86(srli_epi64)(b, 32))),
       vpaddq_u64(vmull_u32(vget_low_u32(a), vget_low_u32(b)), vmull_high_u32(a, b)),
       wasm_i64x2_add(
           wasm_u64x2_extmul_low_u32x4(wasm_i32x4_shuffle(a, a, 0, 2, 1, 3), wasm_i32x4_shuffle(b, b, 0, 2, 1, 3)),
           wasm_u64x2_extmul_high_u32x4(wasm_i32x4_shuffle(a, a, 0, 2, 1, 3), wasm_i32x4_shuffle(b, b, 0, 2, 1, 3))))
UNARY(i32x8, abs_i16, X86(abs_epi16)(a), vabsq_s16(S16(a)), wasm_i16x8_abs(a))
UNARY(i32x8, abs_i32, X86(abs_epi32)(a), vabsq_s32(S32(a)), wasm_i32x4_abs(a))
BINARY(i32x8, min_u16, X86(min_epu16)(a, b), vminq_u16(U16(a), U16(b)), wasm_u16x8_min(a, b))
BINARY(i32x8, min_i32, X86(min_epi32)(a, b), vminq_s32(S32(a), S32(b)), wasm_i32x4_min(a, b))
BINARY(i32x8, max_i32, X86(max_epi32)(a, b), vmaxq_s32(S32(a), S32(b)), wasm_i32x4_max(a, b))
BINARY(i32x8, min_u32, X86(min_epu32)(a, b), vminq_u32(a, b), wasm_u32x4_min(a, b))

VECTOR_INLINE uint64_t sum_i64(i64x4 a)
{
    uint64_t lanes[4];
    store_ints(lanes, a);
    return lanes[0] + lanes[1] + lanes[2] + lanes[3];
}

/* ---- Masks ---- */

BINARY(i32x8, equal_i32, X86(cmpeq_epi32)(a, b), vceqq_u32(a, b), wasm_i32x4_eq(a, b))
BINARY(i32x8, greater_i8, X86(cmpgt_epi8)(a, b), vcgtq_s8(S8(a), S8(b)), wasm_i8x16_gt(a, b))
BINARY(i32x8, greater_i16, X86(cmpgt_epi16)(a, b), vcgtq_s16(S16(a), S16(b)), wasm_i16x8_gt(a, b))
BINARY(i32x8, greater_i32, X86(cmpgt_epi32)(a, b), vcgtq_s32(S32(a), S32(b)), wasm_i32x4_gt(a, b))
BINARY(i32x8, at_least_u32, X86(cmpeq_epi32)(X86(max_epu32)(a, b), a), vcgeq_u32(a, b), wasm_u32x4_ge(a, b))

/* ---- Shifts of all lanes by n, which is less than their width ---- */

SHIFT(shift_left_i32, X86(slli_epi32)(a, n), a << n, wasm_i32x4_shl(a, n))
SHIFT(shift_left_i64, X86(slli_epi64)(a, n), U64(a) << n, wasm_i64x2_shl(a, n))
SHIFT(shift_right_u16, X86(srli_epi16)(a, n), U16(a) >> n, wasm_u16x8_shr(a, n))
SHIFT(shift_right_u32, X86(srli_epi32)(a, n), a >> n, wasm_u32x4_shr(a, n))
SHIFT(shift_right_i32, X86(srai_epi32)(a, n), S32(a) >> n, wasm_i32x4_shr(a, n))
SHIFT(shift_right_u64, X86(srli_epi64)(a, n), U64(a) >> n, wasm_u64x2_shr(a, n))

/* Each 16-bit lane becomes its low byte plus its high byte times 2^n. Both bytes are below 2^n, and n is at most 7. */
SHIFT(join_bytes, X86(maddubs_epi16)(X86(set1_epi16)((short)(1 | 1 << (8 + n))), a), (U16(a) & 0xFF) | U16(a) >> 8 << n,
      wasm_i16x8_sub(a, wasm_i16x8_mul(wasm_u16x8_shr(a, 8), wasm_i16x8_splat((int16_t)(256 - (1 << n))))))

/* Likewise each 64-bit lane, from its two 32-bit ones. n is at most 32. */
VECTOR_INLINE i64x4 join_words(i32x8 a, int n)
{
    return or_bits(and_bits(a, splat_i64(UINT32_MAX)), shift_left_i64(shift_right_u64(a, 32), n));
}
