/* The loops of rows.h, with a row in one vector. */
#include "rows.h"
#include "vector/vector.h"

#if HAS_VECTOR_TYPES
#include "words_vector.h"

enum {
    ROWS_AT_ONCE = VECTOR_REGISTERS / 4, /* that share each load of a tap, where no row waits for the one before */
    LAGS_AT_ONCE = SPLC_WASM ? 2 : VECTOR_REGISTERS / 2, /* V8 loads all operands first, which takes registers. */
    PHASES_AT_ONCE = VECTOR_REGISTERS / 4,
};

/* Turns an 8 x 8 square over its diagonal. Row i of it starts at x + i * stride. */
VECTOR_INLINE void transposed(const int32_t *x, size_t stride, i32x8 out[LANES])
{
    UNROLLED
    for (int half = 0; half < LANES; half += 4) {
        i32x8 in[4];
        UNROLLED
        for (int i = 0; i < 4; i++)
            in[i] = load_halves(x + i * stride + half, x + (i + 4) * stride + half);
        transpose_halves_i32(in, out + half);
    }
}

VECTOR static void gather(const int32_t *x, size_t stride, size_t n, int_row *rows, float_row *floats)
{
    size_t i = 0;
    for (; i + LANES <= n; i += LANES) {
        i32x8 square[LANES];
        transposed(x + i, stride, square);
        UNROLLED
        for (size_t j = 0; j < LANES; j++) {
            store_ints(rows[i + j], square[j]);
            store_f32x8(floats[i + j], i32_to_f32(square[j]));
        }
    }
    splc_fastest_plain_loops.gather(x + i, stride, n - i, rows + i, floats + i);
}

VECTOR static void scatter(int_row *rows, size_t n, size_t stride, int32_t *x)
{
    size_t i = 0;
    for (; i + LANES <= n; i += LANES) {
        i32x8 square[LANES];
        transposed((const int32_t *)(rows + i), LANES, square);
        UNROLLED
        for (size_t l = 0; l < LANES; l++)
            store_ints(x + l * stride + i, square[l]);
    }
    splc_fastest_plain_loops.scatter(rows + i, n - i, stride, x + i);
}

VECTOR_INLINE void add_to_doubles(double *sums, f32x8 x)
{
    store_f64x4(sums, add_f64(load_f64x4(sums), f32_to_f64(x, false)));
    store_f64x4(sums + 4, add_f64(load_f64x4(sums + 4), f32_to_f64(x, true)));
}

VECTOR static void correlate(float_row *x, const float *window, size_t n, int lags, float_row *slopes, double_row *sums)
{
    f32x8 energy = splat_f32(0), last = energy;
    for (size_t i = 0; i < n; i++) {
        const f32x8 windowed = mul_f32(load_f32x8(x[i]), splat_f32(window[i]));
        energy = add_product_f32(energy, windowed, windowed);
        store_f32x8(slopes[i], sub_f32(windowed, last));
        last = windowed;
    }
    store_f32x8(slopes[n], sub_f32(splat_f32(0), last));
    memset(sums, 0, (size_t)(1 + lags) * sizeof *sums);
    add_to_doubles(sums[0], energy);
    memset(slopes + n + 1, 0, (size_t)lags * sizeof *slopes);

    for (int lag = 0; lag < lags; lag += LAGS_AT_ONCE)
        for (size_t start = 0; start <= n; start += SUM_RUN) {
            f32x8 group[LAGS_AT_ONCE];
            UNROLLED
            for (int j = 0; j < LAGS_AT_ONCE; j++)
                group[j] = splat_f32(0);
            for (size_t i = start; i < MIN(start + SUM_RUN, n + 1); i++) {
                UNROLLED
                for (int j = 0; j < LAGS_AT_ONCE; j++)
                    group[j] = add_product_f32(group[j], load_f32x8(slopes[i]), load_f32x8(slopes[i + lag + j]));
            }
            UNROLLED
            for (int j = 0; j < LAGS_AT_ONCE; j++)
                add_to_doubles(sums[1 + lag + j], group[j]);
        }
}

VECTOR_INLINE i32x8 rounded(f32x8 x)
{
    return round_f32(min_f32(max_f32(x, splat_f32(LOWEST_PREDICTION)), splat_f32(HIGHEST_PREDICTION)));
}

VECTOR_INLINE i32x8 tracked(i32x8 scale, i32x8 value, i32x8 coded)
{
    const i32x8 change = sub_i32(min_u32(value, splat_i32(MAX_TRACKED)), shift_right_u32(scale, SCALE_BITS));
    return add_i32(scale, and_bits(change, coded));
}

VECTOR_INLINE i32x8 analyse_some(const struct predictor *predictor, i32x8 scale, i32x8 coded, int_row *rows,
                                 float_row *floats, const int n, struct code_row *codes)
{
    const ptrdiff_t length = predictor->length;
    f32x8 sums[PHASES][ROWS_AT_ONCE];
    UNROLLED
    for (int phase = PHASES - 1; phase >= 0; phase--) {
        const float_row *tap = predictor->taps + length - PHASES + phase;
        float_row *past = floats - length + PHASES - 1 - phase;
        UNROLLED
        for (int i = 0; i < n; i++)
            sums[phase][i] = mul_f32(load_f32x8(*tap), load_f32x8(past[i]));
        while (tap != predictor->taps + phase) {
            tap -= PHASES, past += PHASES;
            UNROLLED
            for (int i = 0; i < n; i++)
                sums[phase][i] = add_product_f32(sums[phase][i], load_f32x8(*tap), load_f32x8(past[i]));
        }
        UNROLLED
        for (int i = 0; i < n; i++)
            if (phase < PHASES - 1)
                sums[phase][i] = add_f32(sums[phase + 1][i], sums[phase][i]);
    }
    UNROLLED
    for (int i = 0; i < n; i++) {
        const i32x8 residual = sub_i32(load_ints(rows[i]), rounded(sums[0][i]));
        const i32x8 value = xor_bits(add_i32(residual, residual), shift_right_i32(residual, 31));
        store_ints(codes[i].value, value);
        store_ints(codes[i].scale, and_bits(scale, coded));
        scale = tracked(scale, value, coded);
    }
    return scale;
}

VECTOR static void analyse(const struct predictor *predictor, struct tracker *tracker, int_row *rows, float_row *floats,
                           size_t n, struct code_row *codes)
{
    const i32x8 coded = load_ints(tracker->coded);
    i32x8 scale = load_ints(tracker->scale);
    size_t i = 0;
    for (; i + ROWS_AT_ONCE <= n; i += ROWS_AT_ONCE)
        scale = analyse_some(predictor, scale, coded, rows + i, floats + i, ROWS_AT_ONCE, codes + i);
    for (; i < n; i++)
        scale = analyse_some(predictor, scale, coded, rows + i, floats + i, 1, codes + i);
    store_ints(tracker->scale, scale);
}

VECTOR static uint8_t *write_rows(struct code_row *codes, size_t n, uint32_t *final_state)
{
    uint8_t *words = (uint8_t *)(codes + n);
    i32x8 state = load_ints(final_state);
    while (n--)
        words = write_values(words, &state, load_ints(codes[n].value), load_ints(codes[n].scale));
    store_ints(final_state, state);
    return words;
}

VECTOR_INLINE i32x8 unfolded_row(i32x8 value)
{
    return xor_bits(shift_right_u32(value, 1), shift_right_i32(shift_left_i32(value, 31), 31));
}

VECTOR static void read_row(struct lane_reader *reader, const uint32_t *scales, int32_t *numbers)
{
    uint8_t spare[ROW_REACH];
    const uint8_t *start = readable(reader, reader->position, spare, sizeof spare);
    const i32x8 scale = load_ints(scales);
    struct cursor cursor = {load_ints(reader->state), start};
    store_ints(numbers, unfolded_row(read_values(&cursor, scale, greater_i32(scale, splat_i32(0)))));
    store_ints(reader->state, cursor.state);
    reader->position += (size_t)(cursor.words - start);
}

/* Reading and predicting each wait for their own last row, so in one loop they take the time of one. */
VECTOR_INLINE void synthesise_within(const struct predictor *predictor, struct tracker *tracker, struct cursor *from,
                                     size_t n, int_row *rows, float_row *floats)
{
    const i32x8 coded = load_ints(tracker->coded);
    const ptrdiff_t length = predictor->length;
    const float_row *const oldest_taps = predictor->taps + length - PHASES;
    i32x8 scale = load_ints(tracker->scale);
    f32x8 last = load_f32x8(floats[-1]);
    struct cursor cursor = *from;
    for (size_t i = 0; i < n; i++) {
        const i32x8 value = read_values(&cursor, scale, coded);
        scale = tracked(scale, value, coded);

        f32x8 sums[PHASES];
        UNROLLED
        for (int phase = 0; phase < PHASES; phase++)
            sums[phase] = splat_f32(0);
        /* Pointers that walk spare WebAssembly the sums of an index. */
        UNROLLED
        for (int first = 0; first < PHASES; first += PHASES_AT_ONCE) {
            float_row *past = floats + i - length;
            for (const float_row *taps = oldest_taps; taps != predictor->taps; taps -= PHASES, past += PHASES) {
                UNROLLED
                for (int phase = first; phase < first + PHASES_AT_ONCE; phase++)
                    sums[phase] =
                        add_product_f32(sums[phase], load_f32x8(taps[phase]), load_f32x8(past[PHASES - 1 - phase]));
            }
        }
        float_row *const latest = floats + i - PHASES;
        UNROLLED
        for (int phase = 0; phase < PHASES; phase++)
            sums[phase] = add_product_f32(sums[phase], load_f32x8(predictor->taps[phase]),
                                          phase ? load_f32x8(latest[PHASES - 1 - phase]) : last);
        const f32x8 sum = add_f32(add_f32(add_f32(sums[3], sums[2]), sums[1]), sums[0]);

        const i32x8 sample = add_i32(rounded(sum), unfolded_row(value));
        store_ints(rows[i], sample);
        store_f32x8(floats[i], last = i32_to_f32(sample));
    }
    store_ints(tracker->scale, scale);
    *from = cursor;
}

VECTOR static void synthesise(const struct predictor *predictor, struct tracker *tracker, struct lane_reader *reader,
                              size_t n, int_row *rows, float_row *floats)
{
    struct cursor cursor = {load_ints(reader->state), NULL};
    for (size_t done = 0, run; done < n; done += run) {
        /* The end is looked for once in as many rows as cannot reach it. */
        uint8_t spare[ROW_REACH];
        const size_t safe = (reader->size - MIN(reader->position, reader->size)) / ROW_REACH;
        const uint8_t *start = cursor.words = readable(reader, reader->position, spare, sizeof spare);
        run = CLAMP(safe, 1, n - done);
        synthesise_within(predictor, tracker, &cursor, run, rows + done, floats + done);
        reader->position += (size_t)(cursor.words - start);
    }
    store_ints(reader->state, cursor.state);
}

const struct row_loops KERNEL(splc_fastest_loops) = {gather,     scatter,    correlate, analyse,
                                                     synthesise, write_rows, read_row};
#endif
