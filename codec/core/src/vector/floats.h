/* A part of vector.h: floats and doubles. Each operation rounds once, as plain C does. */

/* ---- The same bits as another type ---- */

CONVERSION(i32x8, bits_of_f32, f32x8, X86_BITS(castps)(a), a, a)
CONVERSION(i32x8, bits_of_f64, f64x4, X86_BITS(castpd)(a), a, a)
CONVERSION(f32x8, as_f32, i32x8, BY_WIDTH(_mm256_castsi256_ps, _mm_castsi128_ps)(a), a, a)
CONVERSION(f64x4, as_f64, i32x8, BY_WIDTH(_mm256_castsi256_pd, _mm_castsi128_pd)(a), a, a)

/* ---- Memory ---- */

OPERATION(f32x8, load_f32x8, (const float *p), (const float *p), (p), (p + 4), X86(loadu_ps)(p), vld1q_f32(p),
          wasm_v128_load(p))
OPERATION(f64x4, load_f64x4, (const double *p), (const double *p), (p), (p + 2), X86(loadu_pd)(p), vld1q_f64(p),
          wasm_v128_load(p))

VECTOR_INLINE void store_f32x8(float *p, f32x8 a)
{
    store_ints(p, bits_of_f32(a));
}

VECTOR_INLINE void store_f64x4(double *p, f64x4 a)
{
    store_ints(p, bits_of_f64(a));
}

FROM_NUMBER(f32x8, splat_f32, float, X86(set1_ps)(x), vdupq_n_f32(x), wasm_f32x4_splat(x))
FROM_NUMBER(f64x4, splat_f64, double, X86(set1_pd)(x), vdupq_n_f64(x), wasm_f64x2_splat(x))

/* ---- Arithmetic ---- */

BINARY(f32x8, add_f32, X86(add_ps)(a, b), vaddq_f32(a, b), wasm_f32x4_add(a, b))
BINARY(f32x8, sub_f32, X86(sub_ps)(a, b), vsubq_f32(a, b), wasm_f32x4_sub(a, b))
BINARY(f32x8, mul_f32, X86(mul_ps)(a, b), vmulq_f32(a, b), wasm_f32x4_mul(a, b))
BINARY(f32x8, div_f32, X86(div_ps)(a, b), vdivq_f32(a, b), wasm_f32x4_div(a, b))
UNARY(f32x8, abs_f32, X86(andnot_ps)(X86(set1_ps)(-0.0f), a), vabsq_f32(a), wasm_f32x4_abs(a))
BINARY(f64x4, add_f64, X86(add_pd)(a, b), vaddq_f64(a, b), wasm_f64x2_add(a, b))
BINARY(f64x4, sub_f64, X86(sub_pd)(a, b), vsubq_f64(a, b), wasm_f64x2_sub(a, b))
BINARY(f64x4, mul_f64, X86(mul_pd)(a, b), vmulq_f64(a, b), wasm_f64x2_mul(a, b))
BINARY(f64x4, div_f64, X86(div_pd)(a, b), vdivq_f64(a, b), wasm_f64x2_div(a, b))
UNARY(f64x4, abs_f64, X86(andnot_pd)(X86(set1_pd)(-0.0), a), vabsq_f64(a), wasm_f64x2_abs(a))

/* As MIN(a, b) and MAX(a, b): b if either is NaN. */
BINARY(f32x8, min_f32, X86(min_ps)(a, b), vbslq_f32(vcltq_f32(a, b), a, b), wasm_f32x4_pmin(b, a))
BINARY(f32x8, max_f32, X86(max_ps)(a, b), vbslq_f32(vcgtq_f32(a, b), a, b), wasm_f32x4_pmax(b, a))
BINARY(f64x4, min_f64, X86(min_pd)(a, b), vbslq_f64(vcltq_f64(a, b), a, b), wasm_f64x2_pmin(b, a))
BINARY(f64x4, max_f64, X86(max_pd)(a, b), vbslq_f64(vcgtq_f64(a, b), a, b), wasm_f64x2_pmax(b, a))

/* sum + a * b, in two roundings. */
VECTOR_INLINE f32x8 add_product_f32(f32x8 sum, f32x8 a, f32x8 b)
{
    return add_f32(sum, mul_f32(a, b));
}

VECTOR_INLINE f64x4 add_product_f64(f64x4 sum, f64x4 a, f64x4 b)
{
    return add_f64(sum, mul_f64(a, b));
}

/* ---- Masks ---- */

COMPARISON(i32x8, less_f32, f32x8, X86_BITS(castps)(BY_WIDTH(_mm256_cmp_ps(a, b, _CMP_LT_OQ), _mm_cmplt_ps(a, b))),
           vcltq_f32(a, b), wasm_f32x4_lt(a, b))
COMPARISON(i32x8, less_f64, f64x4, X86_BITS(castpd)(BY_WIDTH(_mm256_cmp_pd(a, b, _CMP_LT_OQ), _mm_cmplt_pd(a, b))),
           vcltq_f64(a, b), wasm_f64x2_lt(a, b))
/* mask ? a : b */
SELECTION(f32x8, select_f32, X86(blendv_ps)(b, a, BY_WIDTH(as_f32, half_as_f32)(mask)), vbslq_f32(mask, a, b),
          wasm_v128_bitselect(a, b, mask))

/* ---- Conversions. Those to integers need numbers that fit. ---- */

CONVERSION(f32x8, i32_to_f32, i32x8, X86(cvtepi32_ps)(a), vcvtq_f32_s32(S32(a)), wasm_f32x4_convert_i32x4(a))
CONVERSION(i32x8, truncate_f32, f32x8, X86(cvttps_epi32)(a), vcvtq_s32_f32(a), wasm_i32x4_trunc_sat_f32x4(a))
/* Ties go to even. */
CONVERSION(i32x8, round_f32, f32x8, X86(cvtps_epi32)(a), vcvtnq_s32_f32(a),
           wasm_i32x4_trunc_sat_f32x4(wasm_f32x4_nearest(a)))

/* Lanes 0 to 3 as doubles, or with `high` lanes 4 to 7. */
#ifdef FOR_AVX2
VECTOR_INLINE f64x4 i32_to_f64(i32x8 a, bool high)
{
    return _mm256_cvtepi32_pd(high ? high_half(a) : low_half(a));
}

VECTOR_INLINE f64x4 f32_to_f64(f32x8 a, bool high)
{
    return _mm256_cvtps_pd(high ? _mm256_extractf128_ps(a, 1) : _mm256_castps256_ps128(a));
}
#else
VECTOR_INLINE f64x4 i32_to_f64(i32x8 a, bool high)
{
    const half_i32x8 x = high ? a.high : a.low;
    return (f64x4){BY_PROCESSOR(half_f64x4, _mm_cvtepi32_pd(x), vcvtq_f64_s64(vmovl_s32(vget_low_s32(S32(x)))),
                                wasm_f64x2_convert_low_i32x4(x)),
                   BY_PROCESSOR(half_f64x4, _mm_cvtepi32_pd(_mm_shuffle_epi32(x, 0xEE)),
                                vcvtq_f64_s64(vmovl_high_s32(S32(x))),
                                wasm_f64x2_convert_low_i32x4(wasm_i64x2_shuffle(x, x, 1, 1)))};
}

VECTOR_INLINE f64x4 f32_to_f64(f32x8 a, bool high)
{
    const half_f32x8 x = high ? a.high : a.low;
    return (f64x4){
        BY_PROCESSOR(half_f64x4, _mm_cvtps_pd(x), vcvt_f64_f32(vget_low_f32(x)), wasm_f64x2_promote_low_f32x4(x)),
        BY_PROCESSOR(half_f64x4, _mm_cvtps_pd(_mm_movehl_ps(x, x)), vcvt_high_f64_f32(x),
                     wasm_f64x2_promote_low_f32x4(wasm_i64x2_shuffle(x, x, 1, 1)))};
}
#endif
