/* The loops of rows.h, with a row in one register. */
#include "rows.h"

#if SPLC_X86
#include "words_avx2.h"

enum { ROWS_AT_ONCE = 4 }; /* that share each load of a tap, where no row waits for the one before */

AVX2 INLINE __m256i halves(const int32_t *low, const int32_t *high)
{
    const __m256i first = _mm256_castsi128_si256(_mm_loadu_si128((const __m128i *)low));
    return _mm256_inserti128_si256(first, _mm_loadu_si128((const __m128i *)high), 1);
}

/* Turns an 8 x 8 square over its diagonal. Row i of it starts at x + i * stride. */
AVX2 INLINE void transposed(const int32_t *x, size_t stride, __m256i out[LANES])
{
    UNROLLED
    for (int half = 0; half < LANES; half += 4) {
        __m256i in[4];
        UNROLLED
        for (int i = 0; i < 4; i++)
            in[i] = halves(x + i * stride + half, x + (i + 4) * stride + half);
        const __m256i a = _mm256_unpacklo_epi32(in[0], in[1]), b = _mm256_unpacklo_epi32(in[2], in[3]);
        const __m256i c = _mm256_unpackhi_epi32(in[0], in[1]), d = _mm256_unpackhi_epi32(in[2], in[3]);
        out[half] = _mm256_unpacklo_epi64(a, b);
        out[half + 1] = _mm256_unpackhi_epi64(a, b);
        out[half + 2] = _mm256_unpacklo_epi64(c, d);
        out[half + 3] = _mm256_unpackhi_epi64(c, d);
    }
}

AVX2 static void gather(const int32_t *x, size_t stride, size_t n, int_row *rows, float_row *floats)
{
    size_t i = 0;
    for (; i + LANES <= n; i += LANES) {
        __m256i square[LANES];
        transposed(x + i, stride, square);
        UNROLLED
        for (size_t j = 0; j < LANES; j++) {
            STORE(rows[i + j], square[j]);
            _mm256_storeu_ps(floats[i + j], _mm256_cvtepi32_ps(square[j]));
        }
    }
    splc_fastest_plain_loops.gather(x + i, stride, n - i, rows + i, floats + i);
}

AVX2 static void scatter(int_row *rows, size_t n, size_t stride, int32_t *x)
{
    size_t i = 0;
    for (; i + LANES <= n; i += LANES) {
        __m256i square[LANES];
        transposed((const int32_t *)(rows + i), LANES, square);
        UNROLLED
        for (size_t l = 0; l < LANES; l++)
            STORE(x + l * stride + i, square[l]);
    }
    splc_fastest_plain_loops.scatter(rows + i, n - i, stride, x + i);
}

AVX2 INLINE __m256 add_product(__m256 sum, __m256 a, __m256 b)
{
    return _mm256_add_ps(sum, _mm256_mul_ps(a, b));
}

AVX2 INLINE void add_to_doubles(double *sums, __m256 x)
{
    _mm256_storeu_pd(sums, _mm256_add_pd(_mm256_loadu_pd(sums), _mm256_cvtps_pd(_mm256_castps256_ps128(x))));
    _mm256_storeu_pd(sums + 4, _mm256_add_pd(_mm256_loadu_pd(sums + 4), _mm256_cvtps_pd(_mm256_extractf128_ps(x, 1))));
}

AVX2 static void correlate(float_row *x, const float *window, size_t n, int lags, float_row *slopes, double_row *sums)
{
    __m256 energy = _mm256_setzero_ps(), last = energy;
    for (size_t i = 0; i < n; i++) {
        const __m256 windowed = _mm256_mul_ps(_mm256_loadu_ps(x[i]), _mm256_set1_ps(window[i]));
        energy = add_product(energy, windowed, windowed);
        _mm256_storeu_ps(slopes[i], _mm256_sub_ps(windowed, last));
        last = windowed;
    }
    _mm256_storeu_ps(slopes[n], _mm256_sub_ps(_mm256_setzero_ps(), last));
    memset(sums, 0, (size_t)(1 + lags) * sizeof *sums);
    add_to_doubles(sums[0], energy);
    memset(slopes + n + 1, 0, (size_t)lags * sizeof *slopes);

    for (int lag = 0; lag < lags; lag += LAG_GROUP)
        for (size_t start = 0; start <= n; start += SUM_RUN) {
            __m256 group[LAG_GROUP];
            UNROLLED
            for (int j = 0; j < LAG_GROUP; j++)
                group[j] = _mm256_setzero_ps();
            for (size_t i = start; i < MIN(start + SUM_RUN, n + 1); i++)
                UNROLLED
            for (int j = 0; j < LAG_GROUP; j++)
                group[j] = add_product(group[j], _mm256_loadu_ps(slopes[i]), _mm256_loadu_ps(slopes[i + lag + j]));
            UNROLLED
            for (int j = 0; j < LAG_GROUP; j++)
                add_to_doubles(sums[1 + lag + j], group[j]);
        }
}

AVX2 INLINE __m256i rounded(__m256 x)
{
    const __m256 above = _mm256_max_ps(x, _mm256_set1_ps(LOWEST_PREDICTION));
    return _mm256_cvtps_epi32(_mm256_min_ps(above, _mm256_set1_ps(HIGHEST_PREDICTION)));
}

AVX2 INLINE __m256i tracked(__m256i scale, __m256i value, __m256i coded)
{
    const __m256i held = _mm256_min_epu32(value, ALL(MAX_TRACKED));
    const __m256i change = _mm256_sub_epi32(held, _mm256_srli_epi32(scale, SCALE_BITS));
    return _mm256_add_epi32(scale, _mm256_and_si256(change, coded));
}

AVX2 INLINE __m256i analyse_some(const struct predictor *predictor, __m256i scale, __m256i coded, int_row *rows,
                                 float_row *floats, const int n, struct code_row *codes)
{
    const ptrdiff_t length = predictor->length;
    __m256 sums[PHASES][ROWS_AT_ONCE];
    UNROLLED
    for (int phase = PHASES - 1; phase >= 0; phase--) {
        const ptrdiff_t oldest = length - PHASES + phase;
        UNROLLED
        for (int i = 0; i < n; i++)
            sums[phase][i] =
                _mm256_mul_ps(_mm256_loadu_ps(predictor->taps[oldest]), _mm256_loadu_ps(floats[i - 1 - oldest]));
        for (ptrdiff_t t = oldest - PHASES; t >= 0; t -= PHASES)
            UNROLLED
        for (int i = 0; i < n; i++)
            sums[phase][i] =
                add_product(sums[phase][i], _mm256_loadu_ps(predictor->taps[t]), _mm256_loadu_ps(floats[i - 1 - t]));
        UNROLLED
        for (int i = 0; i < n; i++)
            if (phase < PHASES - 1)
                sums[phase][i] = _mm256_add_ps(sums[phase + 1][i], sums[phase][i]);
    }
    UNROLLED
    for (int i = 0; i < n; i++) {
        const __m256i residual = _mm256_sub_epi32(LOAD(rows[i]), rounded(sums[0][i]));
        const __m256i value = _mm256_xor_si256(_mm256_add_epi32(residual, residual), _mm256_srai_epi32(residual, 31));
        STORE(codes[i].value, value);
        STORE(codes[i].scale, _mm256_and_si256(scale, coded));
        scale = tracked(scale, value, coded);
    }
    return scale;
}

AVX2 static void analyse(const struct predictor *predictor, struct tracker *tracker, int_row *rows, float_row *floats,
                         size_t n, struct code_row *codes)
{
    const __m256i coded = LOAD(tracker->coded);
    __m256i scale = LOAD(tracker->scale);
    size_t i = 0;
    for (; i + ROWS_AT_ONCE <= n; i += ROWS_AT_ONCE)
        scale = analyse_some(predictor, scale, coded, rows + i, floats + i, ROWS_AT_ONCE, codes + i);
    for (; i < n; i++)
        scale = analyse_some(predictor, scale, coded, rows + i, floats + i, 1, codes + i);
    STORE(tracker->scale, scale);
}

AVX2 static uint8_t *write_rows(struct code_row *codes, size_t n, uint32_t *final_state)
{
    uint8_t *words = (uint8_t *)(codes + n);
    __m256i state = LOAD(final_state);
    while (n--)
        words = write_values(words, &state, LOAD(codes[n].value), LOAD(codes[n].scale));
    STORE(final_state, state);
    return words;
}

AVX2 INLINE __m256i unfolded_row(__m256i value)
{
    return _mm256_xor_si256(_mm256_srli_epi32(value, 1), _mm256_srai_epi32(_mm256_slli_epi32(value, 31), 31));
}

AVX2 static void read_row(struct lane_reader *reader, const uint32_t *scale, int32_t *numbers)
{
    uint8_t spare[ROW_REACH];
    const uint8_t *start = readable(reader, reader->position, spare, sizeof spare);
    struct cursor cursor = {LOAD(reader->state), start};
    STORE(numbers, unfolded_row(read_values(&cursor, LOAD(scale), _mm256_cmpgt_epi32(LOAD(scale), ALL(0)))));
    STORE(reader->state, cursor.state);
    reader->position += (size_t)(cursor.words - start);
}

/* Reading and predicting each wait for their own last row, so in one loop they take the time of one. */
AVX2 INLINE void synthesise_within(const struct predictor *predictor, struct tracker *tracker, struct cursor *from,
                                   size_t n, int_row *rows, float_row *floats)
{
    const __m256i coded = LOAD(tracker->coded);
    const ptrdiff_t length = predictor->length;
    __m256i scale = LOAD(tracker->scale);
    __m256 last = _mm256_loadu_ps(floats[-1]);
    struct cursor cursor = *from;
    for (size_t i = 0; i < n; i++) {
        const __m256i value = read_values(&cursor, scale, coded);
        scale = tracked(scale, value, coded);

        float_row *before = floats + i - 1;
        __m256 sums[PHASES];
        UNROLLED
        for (int phase = 0; phase < PHASES; phase++)
            sums[phase] = _mm256_setzero_ps();
        for (ptrdiff_t t = length - PHASES; t > 0; t -= PHASES)
            UNROLLED
        for (int phase = 0; phase < PHASES; phase++)
            sums[phase] = add_product(sums[phase], _mm256_loadu_ps(predictor->taps[t + phase]),
                                      _mm256_loadu_ps(before[-t - phase]));
        UNROLLED
        for (int phase = 0; phase < PHASES; phase++)
            sums[phase] = add_product(sums[phase], _mm256_loadu_ps(predictor->taps[phase]),
                                      phase ? _mm256_loadu_ps(before[-phase]) : last);
        const __m256 sum = _mm256_add_ps(_mm256_add_ps(_mm256_add_ps(sums[3], sums[2]), sums[1]), sums[0]);

        const __m256i sample = _mm256_add_epi32(rounded(sum), unfolded_row(value));
        STORE(rows[i], sample);
        _mm256_storeu_ps(floats[i], last = _mm256_cvtepi32_ps(sample));
    }
    STORE(tracker->scale, scale);
    *from = cursor;
}

AVX2 static void synthesise(const struct predictor *predictor, struct tracker *tracker, struct lane_reader *reader,
                            size_t n, int_row *rows, float_row *floats)
{
    struct cursor cursor = {LOAD(reader->state), NULL};
    for (size_t done = 0, run; done < n; done += run) {
        /* The end is looked for once in as many rows as cannot reach it. */
        uint8_t spare[ROW_REACH];
        const size_t safe = (reader->size - MIN(reader->position, reader->size)) / ROW_REACH;
        const uint8_t *start = cursor.words = readable(reader, reader->position, spare, sizeof spare);
        run = CLAMP(safe, 1, n - done);
        synthesise_within(predictor, tracker, &cursor, run, rows + done, floats + done);
        reader->position += (size_t)(cursor.words - start);
    }
    STORE(reader->state, cursor.state);
}

const struct row_loops splc_fastest_avx2_loops = {gather,     scatter,    correlate, analyse,
                                                  synthesise, write_rows, read_row};
#endif
