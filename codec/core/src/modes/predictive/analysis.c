/* The order of the search: a rough predictor shows where the block is loud and how much noise its
 * bits will leave; then pitch; then the envelope of what pitch does not predict. */
#include "analysis.h"

#include <math.h>

#define PITCH_NOISE_WEIGHT 0.3 /* how much of the coding noise the pitch search allows for */
#define EMPTY_BAND_GAIN 20.0   /* A predictor amplifies noise so much only where a band is empty. */

int splc_highest_order(const struct model *model, const struct place *place, int extra_order)
{
    return MIN(MIN(model->p.usual_order + extra_order, MAX_ORDER), place->length / (place->fresh ? 4 : 2)) & ~1;
}

void splc_cut_segments(struct segments *segments, int start, int length, int shortest)
{
    const int each = CLAMP(length / (SUBBLOCKS * shortest), 1, MAX_SEGMENTS / SUBBLOCKS);
    segments->count = SUBBLOCKS * each;
    for (int s = 0; s <= segments->count; s++)
        segments->edge[s] = MAX(length * s / segments->count, start);
    for (int s = 0; s < segments->count; s++)
        segments->weight[s] = 1;
}

/* ---- Rough signals ---- */

STAGE(splc_scale_roughly,
      (const struct model *model, const double *x, int length, double scale, struct rough_signal *out),
      (model, x, length, scale, out))
{
    float *scaled = out->room + ROUGH_START;
    const int first = -history_length(model);
    memset(scaled + first - ROUGH_SLACK, 0, ROUGH_SLACK * sizeof(float));
    for (int n = first; n < length; n++) { /* No product of these may overflow, or be so small as to be slow. */
        const double size = MIN(fabs(x[n] * scale), 1e5);
        scaled[n] = (float)copysign(size > 1e-9 ? size : 0, x[n]);
    }
    memset(scaled + length, 0, ROUGH_SLACK * sizeof(float));
}

STAGE(splc_whiten_roughly,
      (const struct model *model, const struct predictor *predictor, const struct rough_signal *x, int length,
       bool with_history, struct rough_signal *out),
      (model, predictor, x, length, with_history, out))
{
    const int order = predictor->order, reach = with_history ? model->p.longest_lag + ROUGH_SLACK / 4 : 0;
    float taps[MAX_ORDER + 1];
    for (int j = 1; j <= order; j++)
        taps[j] = (float)-predictor->a[j];
    for (int n = (ROUGH_START - reach) / 8 * 8; n < ROUGH_START + length; n += 32) {
        octet sum[4];
        for (int h = 0; h < 4; h++)
            LOAD_LANES(sum[h], x->room + n + 8 * h);
        for (int j = 1; j <= order; j++)
            for (int h = 0; h < 4; h++)
                ADD_SCALED(sum[h], x->room + n + 8 * h - j, taps[j]);
        for (int h = 0; h < 4; h++)
            STORE_LANES(out->room + n + 8 * h, sum[h]);
    }
}

/* ---- Measuring the segments ---- */

static double noise_gain(const struct predictor *predictor)
{
    return dot_doubles(predictor->a + 1, predictor->a + 1, predictor->order);
}

/* Measure what the pitch leaves of a rough residual. */
LOCAL_STAGE(measure_roughly,
            (const struct model *model, const float *residual, const struct pitch *pitch, double scale,
             struct segments *segments),
            (model, residual, pitch, scale, segments))
{
    const int each = segments->count / SUBBLOCKS, *edge = segments->edge;
    float rest[MAX_BLOCK];
    for (int b = 0; b < SUBBLOCKS; b++) {
        const float *left = pitch[b].lag ? rest : residual;
        if (pitch[b].lag) {
            const double *shape = model->p.pitch_taps[pitch[b].shape][pitch[b].lag % PITCH_PHASES];
            const float *newest = residual - pitch[b].lag / PITCH_PHASES + TAPS_AHEAD;
            float taps[PITCH_TAPS];
            for (int t = 0; t < PITCH_TAPS; t++)
                taps[t] = (float)(model->p.pitch_gains[pitch[b].gain] * shape[t]);
            for (int n = edge[b * each]; n < edge[(b + 1) * each]; n++) {
                float sum = residual[n];
                for (int t = 0; t < PITCH_TAPS; t++)
                    sum -= taps[t] * newest[n - t];
                rest[n] = sum;
            }
        }
        for (int s = b * each; s < (b + 1) * each; s++) {
            const int n = edge[s + 1] - edge[s];
            segments->power[s] = n ? dot_floats(left + edge[s], left + edge[s], (size_t)n) / (n * scale * scale) : 0;
        }
    }
}

/* Measure what the block's own predictors leave. */
LOCAL_STAGE(measure,
            (const struct model *model, const struct envelope *envelope, const double *const *signals,
             struct analysis *analysis),
            (model, envelope, signals, analysis))
{
    const struct predictor predictor = splc_predictor_of(model, envelope);
    struct segments *segments = &analysis->segments;
    const int each = segments->count / SUBBLOCKS, *edge = segments->edge;
    double residual[MAX_BLOCK + SLACK];
    for (int b = 0; b < SUBBLOCKS; b++)
        splc_whiten(model, &predictor, signals[b], signals[b], edge[b * each], edge[(b + 1) * each], residual);
    for (int s = 0; s < segments->count; s++) {
        const int n = edge[s + 1] - edge[s];
        segments->power[s] = n ? dot_doubles(residual + edge[s], residual + edge[s], n) / n : 0;
    }
    analysis->noise_gain = noise_gain(&predictor);
}

/* Weigh the segments by their powers, so that their mean weight is 1. */
static void weigh_segments(struct analysis *analysis)
{
    struct segments *segments = &analysis->segments;
    const int count = segments->count, *edge = segments->edge;
    double sum = 0, total = 0;
    for (int s = 0; s < count; s++)
        sum += segments->power[s];
    const double floor = analysis->noise * (1 + analysis->noise_gain) + 0.015 * sum / count + 1e-200;
    for (int s = 0; s < count; s++) {
        segments->weight[s] = floor / (segments->power[s] + floor);
        total += segments->weight[s] * (edge[s + 1] - edge[s]);
    }
    for (int s = 0; s < count; s++)
        segments->weight[s] *= (edge[count] - edge[0]) / total;
}

/* The noise that the block's bits will leave on a residual of this power. */
static double noise_at_rate(const struct analysis *analysis, double power)
{
    return 1.1 * exp2(-2 * analysis->bits_per_sample) * power;
}

/* At a given rate, the noise follows the residual that was measured last. That holds the noise too, as the predictor
 * amplifies it. Where this is most of the residual, as in a sound with an empty band, the two would creep up on each
 * other, so Newton's method leaps to where they meet. Only half of the noise counts at first, which suits speech, and
 * the leap makes up for that. Other sound takes no leap: at low rates it would plan for too much noise. */
static void update_noise(struct analysis *analysis)
{
    if (!analysis->bits_per_sample)
        return;
    const struct segments *segments = &analysis->segments;
    const double fed_back = 0.5 * analysis->noise * (1 + analysis->noise_gain) + 1e-200;
    double octaves = 0, slope = 0;
    for (int s = 0; s < segments->count; s++) {
        const double part =
            (double)(segments->edge[s + 1] - segments->edge[s]) / (segments->edge[segments->count] - segments->edge[0]);
        octaves += part * quick_log2(segments->power[s] + fed_back);
        slope += part * fed_back / (segments->power[s] + fed_back);
    }
    const double next = noise_at_rate(analysis, exp2(octaves));
    const double rise = quick_log2(next + 1e-200) - quick_log2(analysis->noise + 1e-200);
    slope = analysis->noise_gain > EMPTY_BAND_GAIN ? MIN(slope, 0.7) : 0;
    analysis->noise = next * exp2(CLAMP(rise, 0, 20) * 2 * slope / (1 - slope));
}

/* ---- The search ---- */

STAGE(splc_take_off_pitch,
      (const struct model *model, const struct pitch *pitch, const double *x, int length, int order, double weight,
       struct analysis *analysis, const double **signals),
      (model, pitch, x, length, order, weight, analysis, signals))
{
    for (int b = 0; b < SUBBLOCKS; b++) {
        signals[b] = x;
        if (pitch[b].lag) {
            double *rest = analysis->rest_room[b] + MAX_HISTORY;
            const int from = subblock_start(length, b) - order, to = subblock_start(length, b + 1);
            splc_predict_pitch(model, &pitch[b], x, from, to, rest);
            for (int n = from; n < to; n++)
                rest[n] = x[n] - weight * rest[n];
            signals[b] = rest;
        }
    }
}

/* Set the block's pitch and the segments' weights, and point `signals` at what the pitch leaves of x. `covariance` is
 * that of x, and is spoiled. Returns the pitch's bits. */
static float find_pitch_and_weights(const struct model *model, const struct place *place, int last_lag, const double *x,
                                    const struct search_settings *settings, int order, struct covariance *covariance,
                                    struct analysis *analysis, struct pitch *pitch, const double **signals)
{
    const int length = place->length,
              rounds = model->p.longest_lag && length >= 2 * SUBBLOCKS ? settings->pitch_rounds : 0;
    const double scale = 1 / sqrt(dot_doubles(x, x, length) / length + analysis->noise + 1e-200);
    struct rough_signal scaled, whitened;
    const float *residual = whitened.room + ROUGH_START;
    struct lag_scores scores;
    struct pitch_result result = {0};
    splc_scale_roughly(model, x, length, scale, &scaled);
    for (int round = 1;; round++) {
        struct predictor predictor;
        splc_rough_predictor(model, covariance, settings->noise_weight * analysis->noise, &predictor);
        splc_whiten_roughly(model, &predictor, &scaled, length, rounds, &whitened);
        analysis->noise_gain = noise_gain(&predictor);
        if (round == 1 && analysis->bits_per_sample) {
            measure_roughly(model, residual, pitch, scale, &analysis->segments);
            update_noise(analysis);
        }
        if (rounds) {
            const float floor =
                (float)(PITCH_NOISE_WEIGHT * analysis->noise * (1 + analysis->noise_gain) * scale * scale);
            const struct pitch_problem problem = {&analysis->pitch_tables,    residual, residual,
                                                  analysis->segments.edge[0], length,   floor,
                                                  analysis->most_pitch_gain,  last_lag};
            if (round == 1 || settings->rescores)
                splc_score_lags(model, &problem, &scores);
            splc_choose_pitch(model, &problem, &scores, pitch, &result);
        }
        measure_roughly(model, residual, pitch, scale, &analysis->segments);
        weigh_segments(analysis);
        if (result.saving > 0)
            update_noise(analysis);
        const bool is_last = round >= rounds || result.saving <= 0;
        splc_take_off_pitch(model, pitch, x, length, is_last ? order : covariance->order, 1, analysis, signals);
        if (is_last)
            return result.bits;
        /* Pitch shows more clearly in the residual of an envelope that has not tried to fit it. */
        splc_find_covariance(model, signals, &analysis->segments, covariance->order, covariance);
    }
}

void splc_analyse(const struct model *model, const struct place *place, const struct memory *memory, const double *x,
                  const struct search_settings *settings, struct analysis *analysis, struct block *block)
{
    const int order = splc_highest_order(model, place, settings->extra_order);
    const double *signals[SUBBLOCKS] = {x, x, x, x};
    _Alignas(32) struct covariance covariance;
    splc_cut_segments(&analysis->segments, place->fresh ? order : 0, place->length, settings->segment_length);
    memset(block->pitch, 0, sizeof block->pitch);
    splc_find_covariance(model, signals, &analysis->segments,
                         settings->weighs ? MIN(order, model->p.usual_order) : order, &covariance);
    if (analysis->bits_per_sample) {
        struct predictor predictor;
        analysis->noise = noise_at_rate(analysis, splc_rough_predictor(model, &covariance, 0, &predictor));
    }
    analysis->side_bits = 0;
    if (settings->weighs) {
        analysis->side_bits = find_pitch_and_weights(model, place, memory->lag, x, settings, order, &covariance,
                                                     analysis, block->pitch, signals);
        splc_find_covariance(model, signals, &analysis->segments, order, &covariance);
    }
    analysis->side_bits += splc_search_envelope(model, memory, &covariance, settings->noise_weight * analysis->noise,
                                                settings->refining, &block->envelope);
    if (analysis->predicts_bits)
        measure(model, &block->envelope, signals, analysis);
}
