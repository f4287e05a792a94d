/* The rule for tune "listening": the least error as the ear weighs it, in the bits that there are. */
#include "coder.h"

#include <math.h>

/* These were fitted on the speech of tools/gather_speech.py. */
#define SIDE_BITS 100.0     /* of a usual block */
#define PITCH_FLOOR 0.5     /* the part of the noise that the pitch search allows for */
#define PITCH_TRUST 0.9     /* the part of the pitch prediction that the envelope counts on */
#define ENVELOPE_WEIGHT 0.8 /* what a better envelope is worth, against its own bits */
#define PRICE 1.0           /* as RATE_WEIGHT in trellis.h, over the mean magnitude and PRICE_FLOOR */
#define PRICE_FLOOR 0.95
#define STEP_OFFSET 0.0 /* in octaves */
#define STEP_HASTE 1.2
#define STEP_MARGIN 4.0 /* in bits */
enum { EXTRA_ORDER = 2, ATTEMPTS = 10 };

static double mean_power(const struct shaping *shaping)
{
    return sqrt(shaping->power[0]) * sqrt(shaping->power[1]);
}

/* Lay out the source, and the filtered error of the samples before the block. */
static void lay_out_source(struct coder *coder, const double *heard, const double *target)
{
    const struct encoder *e = &coder->engine;
    const int history = e->channels.history;
    double *source = coder->trellis.source_room + MAX_HISTORY, error[MAX_HISTORY + SLACK] = {0};
    for (int n = -history; n < 0; n++) {
        error[MAX_HISTORY + n] = e->place.fresh ? 0 : heard[n] - e->channel->y[n];
        source[n] = target[n] + error[MAX_HISTORY + n];
    }
    memcpy(source, target, (size_t)(e->place.length + SLACK) * sizeof(double));
    splc_whiten(&e->channels.model, &coder->shaping.filter[0], error + MAX_HISTORY, error + MAX_HISTORY,
                MAX_ORDER - history, 0, coder->trellis.filtered_room + MAX_HISTORY);
}

/* Pitch is sought in the sound as the ear weighs it. Returns its bits. */
static float plan_pitch(struct coder *coder, const double *target, int start)
{
    struct encoder *e = &coder->engine;
    const struct model *model = &e->channels.model;
    const struct predictor *filter = &coder->shaping.filter[0];
    const double *source = coder->trellis.source_room + MAX_HISTORY;
    double *past = e->analysis.past_room + MAX_HISTORY;
    memset(e->plan.pitch, 0, sizeof e->plan.pitch);
    if (!model->p.longest_lag || e->place.length < 2 * SUBBLOCKS)
        return 0;
    splc_whiten(model, filter, target, target, MAX_ORDER - e->channels.history, e->place.length, past);
    splc_whiten(model, filter, source, source, 0, e->place.length, e->analysis.residual);
    const struct pitch_problem problem = {
        e->analysis.residual,  past, start, PITCH_FLOOR * mean_power(&coder->shaping), e->analysis.most_pitch_gain,
        e->channel->memory.lag};
    return splc_search_pitch(model, &e->place, &problem, e->plan.pitch);
}

/* Unlike the plan for the waveform, this fits the envelope to the sound without its noise: where the levels are too
 * few to follow the sound, the envelope alone gives the noise its colour. Returns the bits of both predictors. */
static float plan(struct coder *coder, const double *target)
{
    struct encoder *e = &coder->engine;
    const struct model *model = &e->channels.model;
    struct analysis *analysis = &e->analysis;
    const int length = e->place.length, order = splc_highest_order(model, &e->place, EXTRA_ORDER);
    splc_cut_segments(&analysis->segments, e->place.fresh ? order : 0, length, MAX_BLOCK);
    const float pitch_bits = plan_pitch(coder, target, analysis->segments.edge[0]);
    const double *signals[SUBBLOCKS], noise = mean_power(&coder->shaping);
    splc_take_off_pitch(model, e->plan.pitch, target, target, length, PITCH_TRUST, analysis, signals);
    for (int b = 0; b < SUBBLOCKS; b++)
        analysis->segments.weight[b] = noise / coder->shaping.power[b * HALVES / SUBBLOCKS];
    splc_find_covariance(model, signals, &analysis->segments, order, &analysis->covariance);
    analysis->covariance.count = (int)(ENVELOPE_WEIGHT * analysis->covariance.count) + 1;
    return pitch_bits + splc_search_envelope(model, &e->channel->memory, &analysis->covariance, 1e-3 * noise,
                                             e->goal.effort == FAST ? 1 : 3, &e->plan.envelope);
}

static double weighted_energy(const struct shaping *shaping, const double *filtered, int length)
{
    const int half = subblock_start(length, SUBBLOCKS / 2);
    return dot_doubles(filtered, filtered, half) / shaping->power[0] +
           dot_doubles(filtered + half, filtered + half, length - half) / shaping->power[1];
}

/* As splc_try_step(), with the weighted error; NULL if the step is too fine for floats. */
static struct trial *try_step(struct coder *coder, int step)
{
    struct encoder *e = &coder->engine;
    struct channels *channels = &e->channels;
    struct trial *trial = splc_start_trial(e, TRELLIS, step);
    double *own = splc_own_part(channels, e->place.channel, &trial->block);
    if (!splc_quantize_shaped(&channels->model, &e->place, &trial->block, &channels->filter, &coder->shaping,
                              &e->trellis, &coder->trellis, own))
        return NULL;
    splc_finish_trial(e, trial, own);
    trial->error = weighted_energy(&coder->shaping, coder->trellis.filtered_room + MAX_HISTORY, e->place.length);
    return trial;
}

/* Try steps about this one, in octaves, and keep the best that fits. */
static void search_step(struct coder *coder, double octaves, double target, size_t limit)
{
    static const int passes[] = {[FAST] = 2, [NORMAL] = 4, [BEST] = 12};
    struct encoder *e = &coder->engine;
    const int length = e->place.length, stride = e->place.stride;
    const double shortfall = (double)limit < target + 1 ? 3 : 0.15 * length + 8;
    /* A step finer than the subtype's own is of no use. */
    const int finest = splc_step_near(e, e->channels.integer_bits ? -2.0 - e->channels.integer_bits : -200);
    int step = MAX(splc_step_near(e, octaves), finest), too_fine = finest - stride, fits = MAX_STEP + stride;
    for (int attempt = 1; attempt <= ATTEMPTS + passes[e->goal.effort] && fits - too_fine > stride; attempt++) {
        struct trial *trial = try_step(coder, step);
        const double excess = trial ? (double)splc_write_trial(e, trial) - target : 4.0 * length;
        if (!trial || trial->bits > limit) {
            too_fine = step;
        } else {
            fits = step;
            if (!e->best || trial->error < e->best->error)
                splc_keep_latest(e);
            if (excess > -shortfall)
                return;
        }
        /* A tone needs far fewer bits than its spectrum lets on, and so more attempts. */
        const bool is_near = e->best && (double)e->best->bits > 0.75 * target;
        if (attempt >= passes[e->goal.effort] + (is_near ? 0 : 3) && e->best)
            return;
        const double haste = STEP_HASTE * (is_near ? 1 : 0.9 + 0.2 * attempt * attempt);
        const int next = splc_step_near(e, (double)step / STEPS_PER_OCTAVE + (excess + STEP_MARGIN) / length * haste);
        step = CLAMP(next, too_fine + stride, fits - stride);
    }
}

bool splc_code_for_listening(struct coder *coder, const double *heard, double target, size_t limit)
{
    struct encoder *e = &coder->engine;
    struct channel_habits *habits = &e->habits[e->place.channel];
    const int length = e->place.length;
    const double bits_per_sample = MAX(target - SIDE_BITS, 0.2 * target) / length;
    const double linked = e->plan.cross ? coder->kinship[e->place.channel].saving : 0;
    splc_find_shaping(&e->channels.model, &coder->ear, heard, length, MIN(bits_per_sample + linked, 12),
                      &coder->shaping);
    e->plan.kind = TRELLIS;
    const double *own = splc_lay_out_target(e, &e->plan, e->source);
    lay_out_source(coder, heard, own);
    const double side_bits = plan(coder, own);
    coder->trellis.price = (float)(PRICE / (0.45 * exp2(MIN(bits_per_sample, 12)) + PRICE_FLOOR));

    const double octaves = 0.5 * quick_log2(mean_power(&coder->shaping) / NOISE_PER_STEP) + STEP_OFFSET +
                           (side_bits - 0.7 * SIDE_BITS) / MAX(length, 100);
    search_step(coder, octaves + habits->noise_bias, target, limit);
    if (!e->best)
        return false;
    const double miss = (double)e->best->block.step / STEPS_PER_OCTAVE - octaves - habits->noise_bias;
    habits->noise_bias += 0.2 * CLAMP(miss, -2.0, 2.0);
    return true;
}
