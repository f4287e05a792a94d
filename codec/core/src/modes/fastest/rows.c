/* The loops of rows.h in plain C. All arithmetic on samples is written lane by lane, without branches,
 * so that a compiler vectorises it. Only the moving of words is done one lane at a time. */
#include "rows.h"

#include <math.h>

#include "words.h"

static void gather(const int32_t *restrict x, size_t stride, size_t n, int_row *restrict rows,
                   float_row *restrict floats)
{
    for (size_t i = 0; i < n; i++)
        EACH_LANE (l)
            rows[i][l] = x[l * stride + i];
    for (size_t i = 0; i < n; i++)
        EACH_LANE (l)
            floats[i][l] = (float)rows[i][l];
}

static void scatter(int_row *restrict rows, size_t n, size_t stride, int32_t *restrict x)
{
    for (size_t i = 0; i < n; i++)
        EACH_LANE (l)
            x[l * stride + i] = rows[i][l];
}

/* A square of rows and lags, whose products share their loads. */
INLINE void add_products(float_row *restrict x, float_row *restrict later, float_row *restrict sums)
{
    EACH_LANE (l) {
        UNROLLED
        for (int lag = 0; lag < LAG_GROUP; lag++) {
            float sum = sums[lag][l];
            UNROLLED
            for (int i = 0; i < LAG_GROUP; i++)
                sum += x[i][l] * later[i + lag][l];
            sums[lag][l] = sum;
        }
    }
}

static void correlate(float_row *restrict x, const float *restrict window, size_t n, int lags,
                      float_row *restrict slopes, double_row *restrict sums)
{
    float_row energy = {0}, last = {0};
    for (size_t i = 0; i < n; i++)
        EACH_LANE (l) {
            const float windowed = x[i][l] * window[i];
            energy[l] += windowed * windowed;
            slopes[i][l] = windowed - last[l];
            last[l] = windowed;
        }
    EACH_LANE (l) {
        slopes[n][l] = 0 - last[l];
        sums[0][l] = energy[l];
    }
    memset(slopes + n + 1, 0, (size_t)(LAG_GROUP - 1 + lags) * sizeof *slopes);
    memset(sums + 1, 0, (size_t)lags * sizeof *sums);

    for (size_t start = 0; start <= n; start += SUM_RUN) {
        float_row run[MAX_TAPS];
        memset(run, 0, (size_t)lags * sizeof *run);
        for (size_t i = start; i < MIN(start + SUM_RUN, n + 1); i += LAG_GROUP)
            for (ptrdiff_t lag = 0; lag < lags; lag += LAG_GROUP)
                add_products(slopes + i, slopes + i + lag, run + lag);
        for (ptrdiff_t lag = 0; lag < lags; lag++)
            EACH_LANE (l)
                sums[1 + lag][l] += run[lag][l];
    }
}

/* The nearest integer, ties to even. From 2^23 on, every float is one already. */
INLINE uint32_t rounded(float x)
{
    const float above = MAX(x, LOWEST_PREDICTION), held = MIN(above, HIGHEST_PREDICTION);
    const float shift = copysignf(fabsf(held) < 0x1p23f ? 0x1p23f : 0, held);
    return (uint32_t)(int32_t)((held + shift) - shift);
}

INLINE void predict_from(const int length, const float_row *restrict taps, float_row *restrict now,
                         uint32_t *restrict prediction)
{
    EACH_LANE (l) {
        float sums[PHASES];
        UNROLLED
        for (int phase = 0; phase < PHASES; phase++) {
            sums[phase] = taps[length - PHASES + phase][l] * now[PHASES - 1 - length - phase][l];
            UNROLLED
            for (int t = length - 2 * PHASES; t >= 0; t -= PHASES)
                sums[phase] += taps[t + phase][l] * now[-1 - t - phase][l];
        }
        prediction[l] = rounded(((sums[3] + sums[2]) + sums[1]) + sums[0]);
    }
}

/* The prediction of the row at `now`. Taps that are 0 change nothing, so a few lengths serve for all. */
static void predict(const struct predictor *predictor, float_row *now, uint32_t *prediction)
{
    switch ((predictor->length + 7) / 8) {
    case 1: predict_from(8, predictor->taps, now, prediction); break;
    case 2: predict_from(16, predictor->taps, now, prediction); break;
    case 3: predict_from(24, predictor->taps, now, prediction); break;
    default: predict_from(MAX_TAPS, predictor->taps, now, prediction);
    }
}

INLINE void track(struct tracker *restrict tracker, const uint32_t *restrict value)
{
    EACH_LANE (l)
        tracker->scale[l] += (MIN(value[l], MAX_TRACKED) - (tracker->scale[l] >> SCALE_BITS)) & tracker->coded[l];
}

static void analyse(const struct predictor *predictor, struct tracker *restrict tracker, int_row *restrict rows,
                    float_row *restrict floats, size_t n, struct code_row *restrict codes)
{
    for (size_t i = 0; i < n; i++) {
        uint_row prediction;
        predict(predictor, floats + i, prediction);
        EACH_LANE (l) {
            codes[i].value[l] = folded((uint32_t)rows[i][l] - prediction[l]);
            codes[i].scale[l] = tracker->scale[l] & tracker->coded[l];
        }
        track(tracker, codes[i].value);
    }
}

static uint8_t *write_each_lane(struct code_row *codes, size_t n, uint32_t *final_state)
{
    uint8_t *words = (uint8_t *)(codes + n);
    uint_row state;
    memcpy(state, final_state, sizeof state);
    while (n--)
        words = write_values(words, state, codes + n);
    memcpy(final_state, state, sizeof state);
    return words;
}

static void read_residuals(struct lane_reader *reader, struct tracker *tracker, size_t n, int_row *restrict rows)
{
    struct lane_reader at = *reader;
    struct tracker now = *tracker;
    for (size_t i = 0; i < n; i++) {
        uint8_t spare[ROW_REACH];
        uint_row value;
        const uint8_t *start = readable(&at, at.position, spare, sizeof spare);
        at.position += (size_t)(read_values(start, at.state, now.scale, now.coded, value) - start);
        track(&now, value);
        EACH_LANE (l)
            rows[i][l] = (int32_t)unfolded(value[l]);
    }
    *reader = at;
    *tracker = now;
}

static void read_each_lane(struct lane_reader *reader, const uint32_t *scale, int32_t *numbers)
{
    struct tracker once;
    EACH_LANE (l) {
        once.scale[l] = scale[l];
        once.coded[l] = scale[l] ? UINT32_MAX : 0;
    }
    read_residuals(reader, &once, 1, (int_row *)numbers);
}

static void synthesise(const struct predictor *predictor, struct tracker *restrict tracker,
                       struct lane_reader *restrict reader, size_t n, int_row *restrict rows,
                       float_row *restrict floats)
{
    read_residuals(reader, tracker, n, rows);
    for (size_t i = 0; i < n; i++) {
        uint_row prediction;
        predict(predictor, floats + i, prediction);
        EACH_LANE (l) {
            rows[i][l] = (int32_t)(prediction[l] + (uint32_t)rows[i][l]);
            floats[i][l] = (float)rows[i][l];
        }
    }
}

const struct row_loops splc_fastest_plain_loops = {gather,     scatter,         correlate,     analyse,
                                                   synthesise, write_each_lane, read_each_lane};
