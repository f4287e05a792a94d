/* A part of vector.h: moving values between lanes. */

/* ---- Within each half, whose lanes come from the same half of a and b ---- */

/* The first lanes of a and b in turn, or the last. */
BINARY(i32x8, zip_first_i8, X86(unpacklo_epi8)(a, b), vzip1q_u8(U8(a), U8(b)),
       wasm_i8x16_shuffle(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23))
BINARY(i32x8, zip_last_i8, X86(unpackhi_epi8)(a, b), vzip2q_u8(U8(a), U8(b)),
       wasm_i8x16_shuffle(a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31))
BINARY(i32x8, zip_first_i32, X86(unpacklo_epi32)(a, b), vzip1q_u32(a, b), wasm_i32x4_shuffle(a, b, 0, 4, 1, 5))
BINARY(i32x8, zip_last_i32, X86(unpackhi_epi32)(a, b), vzip2q_u32(a, b), wasm_i32x4_shuffle(a, b, 2, 6, 3, 7))
BINARY(i32x8, zip_first_i64, X86(unpacklo_epi64)(a, b), vzip1q_u64(U64(a), U64(b)), wasm_i64x2_shuffle(a, b, 0, 2))
BINARY(i32x8, zip_last_i64, X86(unpackhi_epi64)(a, b), vzip2q_u64(U64(a), U64(b)), wasm_i64x2_shuffle(a, b, 1, 3))

/* The last three lanes of a, and then the first of b. */
BINARY(i32x8, slide_i32, X86(alignr_epi8)(b, a, 4), vextq_u32(a, b, 1), wasm_i32x4_shuffle(a, b, 1, 2, 3, 4))

/* The even lanes of a and then those of b, or the odd. */
BINARY(f32x8, even_lanes_f32, X86(shuffle_ps)(a, b, 0x88), vuzp1q_f32(a, b), wasm_i32x4_shuffle(a, b, 0, 2, 4, 6))
BINARY(f32x8, odd_lanes_f32, X86(shuffle_ps)(a, b, 0xDD), vuzp2q_f32(a, b), wasm_i32x4_shuffle(a, b, 1, 3, 5, 7))

/* The lanes of a and then those of b, saturated to half their width. */
BINARY(i32x8, narrow_to_i16, X86(packs_epi32)(a, b), vqmovn_high_s32(vqmovn_s32(S32(a)), S32(b)),
       wasm_i16x8_narrow_i32x4(a, b))
BINARY(i32x8, narrow_to_i8, X86(packs_epi16)(a, b), vqmovn_high_s16(vqmovn_s16(S16(a)), S16(b)),
       wasm_i8x16_narrow_i16x8(a, b))
BINARY(i32x8, narrow_to_u8, X86(packus_epi16)(a, b), vqmovun_high_s16(vqmovun_s16(S16(a)), S16(b)),
       wasm_u8x16_narrow_i16x8(a, b))

/* Byte i becomes a[b[i]], or 0 if b[i] is negative. b[i] is below 16. */
BINARY(i32x8, pick_bytes, X86(shuffle_epi8)(a, b), vqtbl1q_u8(U8(a), U8(b)), wasm_i8x16_swizzle(a, b))

#ifdef FOR_AVX2
VECTOR_INLINE half_i32x8 half_pick_bytes(half_i32x8 a, half_i32x8 b)
{
    return _mm_shuffle_epi8(a, b);
}
#endif

/* The same for any b[i], which counts modulo 16. */
VECTOR_INLINE i8x32 pick_bytes_modulo(i8x32 a, i8x32 b)
{
    return pick_bytes(a, SPLC_X86 ? b : and_bits(b, splat_i8(-128 | 15)));
}

/* The places of the four bytes of the lanes with these numbers. */
VECTOR_INLINE i8x32 bytes_of_lanes(i32x8 lanes)
{
    static const uint8_t low_bytes[16] = {0, 0, 0, 0, 4, 4, 4, 4, 8, 8, 8, 8, 12, 12, 12, 12};
    return or_bits(pick_bytes(shift_left_i32(lanes, 2), load_twice(low_bytes)), splat_i32(0x03020100));
}

/* Lane i becomes a[lanes[i]], which is from 0 to 3. */
VECTOR_INLINE f32x8 pick_f32(f32x8 a, i32x8 lanes)
{
    return BY_WIDTH(_mm256_permutevar_ps(a, lanes), as_f32(pick_bytes(bits_of_f32(a), bytes_of_lanes(lanes))));
}

/* ---- Across the halves ---- */

/* The low half of a and then that of b, or the high ones. */
VECTOR_INLINE i32x8 low_halves(i32x8 a, i32x8 b)
{
    return from_halves(low_half(a), low_half(b));
}

VECTOR_INLINE i32x8 high_halves(i32x8 a, i32x8 b)
{
    return BY_WIDTH(_mm256_permute2x128_si256(a, b, 0x31), from_halves(a.high, b.high));
}

/* The second and the third 64-bit lane change places. This puts the result of a narrowing in order. */
VECTOR_INLINE i64x4 swap_middle_i64(i64x4 a)
{
    return BY_WIDTH(_mm256_permute4x64_epi64(a, 0xD8),
                    from_halves(half_zip_first_i64(a.low, a.high), half_zip_last_i64(a.low, a.high)));
}

/* Lane i becomes a[lanes[i]], which is from 0 to 7. Calls with the same `lanes` share most of their work. */
VECTOR_INLINE f32x8 permute_f32(f32x8 a, i32x8 lanes)
{
#if defined(FOR_AVX2)
    return _mm256_permutevar8x32_ps(a, lanes);
#elif SPLC_NEON
    const uint8x16x2_t table = {{U8(a.low), U8(a.high)}};
    const i8x32 bytes = bytes_of_lanes(lanes);
    return (f32x8){(float32x4_t)vqtbl2q_u8(table, U8(bytes.low)), (float32x4_t)vqtbl2q_u8(table, U8(bytes.high))};
#else
    const i32x8 x = bits_of_f32(a), in_high = sub_i8(bytes_of_lanes(lanes), splat_i8(16));
    return as_f32(or_bits(pick_bytes(low_halves(x, x), xor_bits(in_high, splat_i8(-16))),
                          pick_bytes(high_halves(x, x), in_high)));
#endif
}

/* The same for eight constants, which a pair of registers needs fewer shuffles for. */
#if !defined(FOR_AVX2) && (defined(__clang__) || __GNUC__ >= 12)
#define PERMUTE_F32(a, ...) PERMUTE_PAIR(a, __VA_ARGS__)
#define PERMUTE_PAIR(a, i, j, k, l, ...)                             \
    ((f32x8){__builtin_shufflevector((a).low, (a).high, i, j, k, l), \
             __builtin_shufflevector((a).low, (a).high, __VA_ARGS__)})
#else
#define PERMUTE_F32(a, ...) permute_f32(a, load_ints((const int32_t[]){__VA_ARGS__}))
#endif

/* Lanes 0 to 3 of `first` and `second` become the two 32-bit words of each[0] to each[3], and so on. */
VECTOR_INLINE void split_words(const half_i32x8 each[8], i32x8 *first, i32x8 *second)
{
#ifdef FOR_AVX2
    const i32x8 a = from_halves(_mm_unpacklo_epi64(each[0], each[1]), _mm_unpacklo_epi64(each[4], each[5]));
    const i32x8 b = from_halves(_mm_unpacklo_epi64(each[2], each[3]), _mm_unpacklo_epi64(each[6], each[7]));
#else
    const i32x8 a = zip_first_i64(from_halves(each[0], each[4]), from_halves(each[1], each[5]));
    const i32x8 b = zip_first_i64(from_halves(each[2], each[6]), from_halves(each[3], each[7]));
#endif
    *first = bits_of_f32(even_lanes_f32(as_f32(a), as_f32(b)));
    *second = bits_of_f32(odd_lanes_f32(as_f32(a), as_f32(b)));
}

/* Eight bytes, lowest first, as eight lanes. */
VECTOR_INLINE i32x8 widen_bytes(uint64_t bytes)
{
    static const uint32_t places[8] = {0x80808000, 0x80808001, 0x80808002, 0x80808003,
                                       0x80808004, 0x80808005, 0x80808006, 0x80808007};
    return BY_WIDTH(((void)places, _mm256_cvtepu8_epi32(_mm_cvtsi64_si128((long long)bytes))),
                    pick_bytes(splat_i64((int64_t)bytes), load_ints(places)));
}

/* Lanes 0 to 3 in 64 bits without a sign, or with `high` lanes 4 to 7. */
VECTOR_INLINE i64x4 u32_to_i64(i32x8 a, bool high)
{
    const half_i32x8 x = high ? high_half(a) : low_half(a);
    return BY_WIDTH(_mm256_cvtepu32_epi64(x),
                    from_halves(half_zip_first_i32(x, half_splat_i32(0)), half_zip_last_i32(x, half_splat_i32(0))));
}

/* Turns the square of 4 x 4 lanes in each half of four vectors over its diagonal. */
VECTOR_INLINE void transpose_halves_i32(const i32x8 in[4], i32x8 out[4])
{
    const i32x8 a = zip_first_i32(in[0], in[1]), b = zip_first_i32(in[2], in[3]);
    const i32x8 c = zip_last_i32(in[0], in[1]), d = zip_last_i32(in[2], in[3]);
    out[0] = zip_first_i64(a, b), out[1] = zip_last_i64(a, b);
    out[2] = zip_first_i64(c, d), out[3] = zip_last_i64(c, d);
}

/* The same for a whole square of 8 x 8, in place. */
VECTOR_INLINE void transpose_i32(i32x8 rows[8])
{
    i32x8 top[4], bottom[4];
    transpose_halves_i32(rows, top);
    transpose_halves_i32(rows + 4, bottom);
    UNROLLED
    for (int i = 0; i < 4; i++) {
        rows[i] = low_halves(top[i], bottom[i]);
        rows[i + 4] = high_halves(top[i], bottom[i]);
    }
}
