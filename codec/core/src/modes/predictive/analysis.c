/* The order of the search: a rough predictor shows where the block is loud and how much noise its
 * bits will leave; then pitch; then the envelope of what pitch does not predict. */
#include "analysis.h"

#include <math.h>

#define PITCH_NOISE_WEIGHT 0.45 /* how much of the coding noise the pitch search allows for */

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

static double noise_gain(const struct predictor *predictor)
{
    return dot_doubles(predictor->a + 1, predictor->a + 1, predictor->order);
}

/* Measure the residual in each segment, and weigh the segments so that their mean weight is 1. */
LOCAL_STAGE(measure,
            (const struct model *model, const struct predictor *predictor, const double *const *signals,
             struct analysis *analysis),
            (model, predictor, signals, analysis))
{
    struct segments *segments = &analysis->segments;
    const int count = segments->count, each = count / SUBBLOCKS, *edge = segments->edge;
    for (int b = 0; b < SUBBLOCKS; b++)
        splc_whiten(model, predictor, signals[b], signals[b], edge[b * each], edge[(b + 1) * each], analysis->residual);
    double mean = 0, total = 0;
    for (int s = 0; s < count; s++) {
        const int n = edge[s + 1] - edge[s];
        segments->power[s] = n ? dot_doubles(analysis->residual + edge[s], analysis->residual + edge[s], n) / n : 0;
        mean += segments->power[s] / count;
    }
    analysis->noise_gain = noise_gain(predictor);
    const double floor = analysis->noise * (1 + analysis->noise_gain) + 0.02 * mean + 1e-200;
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

static double typical_power(const struct analysis *analysis)
{
    const struct segments *segments = &analysis->segments;
    const double floor = analysis->noise * (1 + analysis->noise_gain) + 1e-200;
    double sum = 0;
    for (int s = 0; s < segments->count; s++)
        sum += (double)quick_log2(segments->power[s] + floor) * (segments->edge[s + 1] - segments->edge[s]);
    return exp2(sum / (segments->edge[segments->count] - segments->edge[0]));
}

void splc_take_off_pitch(const struct model *model, const struct pitch *pitch, const double *x, const double *past,
                         int length, double weight, struct analysis *analysis, const double **signals)
{
    for (int b = 0; b < SUBBLOCKS; b++) {
        signals[b] = x;
        if (pitch[b].lag) {
            double *rest = analysis->rest_room[b] + MAX_HISTORY;
            const int from = subblock_start(length, b) - MAX_ORDER, to = subblock_start(length, b + 1);
            splc_predict_pitch(model, &pitch[b], past, from, to, rest);
            for (int n = from; n < to; n++)
                rest[n] = x[n] - weight * rest[n];
            signals[b] = rest;
        }
    }
}

/* Search for pitch, and point `signals` at what it leaves of x. Returns its bits. */
static float take_out_pitch(const struct model *model, const struct place *place, const struct memory *memory,
                            const double *x, const struct predictor *predictor, struct analysis *analysis,
                            struct pitch *pitch, const double **signals)
{
    const int length = place->length, history = history_length(model);
    /* Within the block, the decoded samples are not known yet. The source with noise stands in. */
    double *noisy = analysis->noisy_room + MAX_HISTORY, *past = analysis->past_room + MAX_HISTORY;
    const double amplitude = sqrt(3 * PITCH_NOISE_WEIGHT * analysis->noise) * 0x1p-31;
    memcpy(noisy - history, x - history, (size_t)history * sizeof(double));
    for (int n = 0; n < length; n++) {
        uint32_t hash = ((uint32_t)n + 1) * 0x9E3779B1u;
        hash = (hash ^ hash >> 15) * 0x85EBCA6Bu;
        noisy[n] = x[n] + amplitude * (int32_t)((hash ^ hash >> 13) * 0xC2B2AE35u);
    }
    splc_whiten(model, predictor, noisy, noisy, MAX_ORDER - history, length, past);
    const struct pitch_problem problem = {
        analysis->residual,         past,
        analysis->segments.edge[0], PITCH_NOISE_WEIGHT * analysis->noise * (1 + analysis->noise_gain),
        analysis->most_pitch_gain,  memory->lag};
    const float bits = splc_search_pitch(model, place, &problem, pitch);
    splc_take_off_pitch(model, pitch, x, noisy, length, 1, analysis, signals);
    return bits;
}

/* At a given rate, the noise follows the residual that was measured last. */
static void measure_and_update(const struct model *model, const struct predictor *predictor,
                               const double *const *signals, struct analysis *analysis)
{
    measure(model, predictor, signals, analysis);
    if (analysis->bits_per_sample)
        analysis->noise = noise_at_rate(analysis, typical_power(analysis));
}

/* Quantise the envelope of the last covariance, measure what it leaves, and return its bits. */
static float settle_envelope(const struct model *model, const struct memory *memory, const double *const *signals,
                             const struct recipe *recipe, struct analysis *analysis, struct block *block)
{
    const double noise = recipe->noise_weight * analysis->noise;
    const float bits =
        splc_search_envelope(model, memory, &analysis->covariance, noise, recipe->refinements, &block->envelope);
    const struct predictor predictor = splc_predictor_of(model, &block->envelope);
    measure(model, &predictor, signals, analysis);
    return bits;
}

void splc_analyse(const struct model *model, const struct place *place, const struct memory *memory, const double *x,
                  const struct recipe *recipe, struct analysis *analysis, struct block *block)
{
    const int order = splc_highest_order(model, place, recipe->extra_order);
    const double *const plain[SUBBLOCKS] = {x, x, x, x}, *signals[SUBBLOCKS] = {x, x, x, x};
    struct covariance *covariance = &analysis->covariance;
    struct predictor predictor;
    splc_cut_segments(&analysis->segments, place->fresh ? order : 0, place->length, recipe->segment_length);
    memset(block->pitch, 0, sizeof block->pitch);
    splc_find_covariance(model, plain, &analysis->segments, recipe->weighs ? MIN(order, model->p.usual_order) : order,
                         covariance);
    if (analysis->bits_per_sample)
        analysis->noise = noise_at_rate(analysis, splc_rough_predictor(model, covariance, 0, &predictor));
    if (!recipe->weighs) {
        analysis->side_bits = settle_envelope(model, memory, plain, recipe, analysis, block);
        return;
    }
    splc_rough_predictor(model, covariance, recipe->noise_weight * analysis->noise, &predictor);
    measure_and_update(model, &predictor, plain, analysis);

    const bool seeks_pitch = model->p.longest_lag && place->length >= 2 * SUBBLOCKS;
    for (int rounds_left = seeks_pitch ? recipe->pitch_rounds : 0;;) {
        analysis->side_bits = 0;
        if (rounds_left-- > 0) {
            analysis->side_bits = take_out_pitch(model, place, memory, x, &predictor, analysis, block->pitch, signals);
            if (splc_first_lag(block->pitch))
                measure_and_update(model, &predictor, signals, analysis);
        }
        const bool is_last = rounds_left <= 0 || !splc_first_lag(block->pitch);
        splc_find_covariance(model, signals, &analysis->segments, is_last ? order : MIN(order, model->p.usual_order),
                             covariance);
        if (is_last) {
            analysis->side_bits += settle_envelope(model, memory, signals, recipe, analysis, block);
            return;
        }
        /* Pitch shows more clearly in the residual of an envelope that has not tried to fit it. */
        splc_rough_predictor(model, covariance, recipe->noise_weight * analysis->noise, &predictor);
        measure(model, &predictor, plain, analysis);
    }
}
