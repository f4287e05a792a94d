/* The rule for tune "listening": the least error as the ear weighs it, in the bits that there are. */
#include "coder.h"

#include <math.h>
#include <stdlib.h>

#include "tones.h"

/* These were fitted on the speech of tools/gather_speech.py. */
#define SIDE_BITS 108.0      /* of a usual block */
#define LEVEL_PART 0.27      /* of the bits, which the side information must leave */
#define PITCH_FLOOR 1.2      /* the noise that the pitch search allows for, over the shaping's */
#define PITCH_TRUST 0.88     /* the part of the pitch prediction that the envelope counts on */
#define ENVELOPE_NOISE 0.15  /* the part of the noise that the envelope allows for */
#define ENVELOPE_WEIGHT 0.85 /* what a better envelope is worth, against its own bits */
#define LEAN_BITS 180.0      /* In a block with fewer, it is worth less. */
#define PRICE 1.03           /* as RATE_WEIGHT in trellis.h, over 1 and the expected magnitude */
#define USUAL_MAGNITUDE 0.42 /* of a level, over 2^bits */
#define SPARSENESS 0.2       /* in bits a sample; see fineness() */
#define STEP_MARGIN 2.0      /* the bits by which a trial aims short */
#define BIAS_RATE 0.21       /* how fast the first guess at the step learns */
/* A block gives way to the plain waveform if that has a far smaller error. That is tried where the weighted error is so
 * many times what the shaping planned, and on pure tones, which hide no noise and need few bits. */
#define FAR_SMALLER 30.0
#define FAILED_ERROR 12.0
#define TOO_LOUD 2.0 /* Its energy over the source's. A block can ring on after a far louder one. */
#define TONE_IMPURITY 3e-5
#define FAR_SMALLER_ON_TONES 4.0
enum { EXTRA_ORDER = 2, FIXED_SIDE_BITS = 18, MORE_ATTEMPTS = 10, MOST_TONES = 5 };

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
    const int length = e->place.length;
    memset(e->plan.pitch, 0, sizeof e->plan.pitch);
    if (!model->p.longest_lag || length < 2 * SUBBLOCKS)
        return 0;
    const double noise = PITCH_FLOOR * mean_power(&coder->shaping);
    const double scale = 1 / sqrt(dot_doubles(target, target, length) / length + noise + 1e-200);
    struct rough_signal scaled, past, residual;
    splc_scale_roughly(model, target, length, scale, &scaled);
    splc_whiten_roughly(model, filter, &scaled, length, true, &past);
    splc_scale_roughly(model, source, length, scale, &scaled);
    splc_whiten_roughly(model, filter, &scaled, length, false, &residual);
    const struct pitch_problem problem = {
        .tables = &e->analysis.pitch_tables,
        .residual = residual.room + ROUGH_START,
        .past = past.room + ROUGH_START,
        .start = start,
        .length = length,
        .floor = (float)(noise * scale * scale),
        .most_gain = e->analysis.most_pitch_gain,
        .last_lag = e->channel->memory.lag,
    };
    struct lag_scores scores;
    struct pitch_result result;
    splc_score_lags(model, &problem, &scores);
    splc_choose_pitch(model, &problem, &scores, e->plan.pitch, &result);
    return result.bits;
}

/* The covariance of what the pitch leaves. Unlike the plan for the waveform, it holds little of the noise: where the
 * levels are too few to follow the sound, the envelope alone gives the noise its colour. */
static void find_covariance(struct coder *coder, const double *target, int order)
{
    struct encoder *e = &coder->engine;
    struct analysis *analysis = &e->analysis;
    const double *signals[SUBBLOCKS], power = mean_power(&coder->shaping);
    splc_take_off_pitch(&e->channels.model, e->plan.pitch, target, e->place.length, order, PITCH_TRUST, analysis,
                        signals);
    for (int b = 0; b < SUBBLOCKS; b++)
        analysis->segments.weight[b] = power / coder->shaping.power[b * HALVES / SUBBLOCKS];
    splc_find_covariance(&e->channels.model, signals, &analysis->segments, order, &coder->covariance);
    const double noise = ENVELOPE_NOISE * power * exp2(2 * MIN(e->habits[e->place.channel].noise_bias, 1));
    for (int i = 0; i <= order; i++)
        for (int j = 0; j <= order; j++)
            coder->covariance.sums[i][j] += noise * coder->covariance.count * coder->shaping.correlation[abs(i - j)];
}

/* Find the predictors for a block of so many bits, and return the bits of all its side information. */
static double plan(struct coder *coder, const double *target, double bits)
{
    struct encoder *e = &coder->engine;
    struct covariance *covariance = &coder->covariance;
    const int order = splc_highest_order(&e->channels.model, &e->place, EXTRA_ORDER);
    const int start = e->place.fresh ? order : 0;
    const struct refining refining = {e->goal.effort == FAST ? 0 : 3, 1};
    const double most = (1 - LEVEL_PART) * bits - FIXED_SIDE_BITS - start;
    splc_cut_segments(&e->analysis.segments, start, e->place.length, MAX_BLOCK);
    double pitch_bits = plan_pitch(coder, target, start);
    if (pitch_bits > 0.7 * most) {
        memset(e->plan.pitch, 0, sizeof e->plan.pitch);
        pitch_bits = 1;
    }
    find_covariance(coder, target, order);
    /* The search weighs the residual by its count of samples. With a lower count it settles for a cheaper envelope. */
    for (double count = ENVELOPE_WEIGHT * covariance->count * MIN(bits / LEAN_BITS, 1);; count /= 2.5) {
        covariance->count = (int)count + 1;
        const double both = pitch_bits + splc_search_envelope(&e->channels.model, &e->channel->memory, covariance, 0,
                                                              refining, &e->plan.envelope);
        if (both <= most || count < 1)
            return both + FIXED_SIDE_BITS;
    }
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

/* How fine a step must be, in octaves from some origin, for the levels to take so many bits. Each bit a sample is an
 * octave; but the bits of sparse levels fall by a factor with each octave. */
static double fineness(double level_bits, int length)
{
    const double each = (MAX(level_bits, 0) + 4) / length;
    return each + SPARSENESS * quick_log2(each);
}

/* Try steps about this one, in octaves, and keep the best that fits. */
static void search_step(struct coder *coder, double octaves, double side_bits, double target, size_t limit)
{
    static const int passes[] = {[FAST] = 2, [NORMAL] = 5, [BEST] = 12};
    struct encoder *e = &coder->engine;
    const int length = e->place.length, stride = e->place.stride;
    const double shortfall = (double)limit < target + 1 ? 3 : 0.12 * target + 8;
    /* A step finer than the subtype's own is of no use. */
    const int finest = splc_step_near(e, e->channels.integer_bits ? -2.0 - e->channels.integer_bits : -200);
    int step = MAX(splc_step_near(e, octaves), finest), too_fine = finest - stride, fits = MAX_STEP + stride;
    for (int attempt = 1; attempt <= MORE_ATTEMPTS + passes[e->goal.effort] && fits - too_fine > stride; attempt++) {
        struct trial *trial = try_step(coder, step);
        const double bits = trial ? (double)splc_write_trial(e, trial) : target + 4.0 * length;
        if (!trial || trial->bits > limit) {
            too_fine = step;
        } else {
            fits = step;
            if (!e->best || trial->error < e->best->error)
                splc_keep_latest(e);
            if (bits > target - shortfall)
                return;
        }
        /* A tone needs far fewer bits than its spectrum lets on, and so more attempts. */
        const bool is_near = e->best && (double)e->best->bits > 0.85 * target;
        if (e->best && attempt >= passes[e->goal.effort] + (is_near ? 0 : 3))
            return;
        const bool is_bracketed = e->best && too_fine >= finest;
        const double haste = is_bracketed ? 1 : 1 + 0.15 * (attempt - 1) * (attempt - 1);
        const double move = fineness(bits - side_bits, length) - fineness(target - STEP_MARGIN - side_bits, length);
        const int next = splc_step_near(e, (double)step / STEPS_PER_OCTAVE + move * haste);
        step = is_bracketed && (next <= too_fine || next >= fits)
                   ? splc_step_near(e, (too_fine + fits) / 2.0 / STEPS_PER_OCTAVE)
                   : next;
        step = CLAMP(step, too_fine + stride, fits - stride);
    }
}

/* Leave the best trial with an error that only a far better waveform beats. */
static void offer_to_waveform(struct encoder *e, double margin)
{
    double error = 0;
    for (int n = 0; n < e->place.length; n++)
        error += (e->source[n] - e->best->y[n]) * (e->source[n] - e->best->y[n]);
    e->best->error = error < e->energy ? error / margin : error;
}

bool splc_code_for_listening(struct coder *coder, const double *heard, double target, size_t limit)
{
    struct encoder *e = &coder->engine;
    struct channel_habits *habits = &e->habits[e->place.channel];
    const int length = e->place.length;
    const double usual_bits = MAX(target - SIDE_BITS, 0.2 * target), bits_per_sample = MIN(usual_bits / length, 12);
    const double linked = e->plan.cross ? MIN(coder->kinship[e->place.channel].saving, 6) : 0;
    splc_find_shaping(&e->channels.model, &coder->ear, heard, length, bits_per_sample + linked, coder->shaping_strength,
                      &coder->shaping);
    e->plan.kind = TRELLIS;
    const double *own = splc_lay_out_target(e);
    lay_out_source(coder, heard, own);
    const double side_bits = plan(coder, own, target);
    coder->trellis.price = (float)(PRICE / (1 + USUAL_MAGNITUDE * exp2(bits_per_sample)));

    const double octaves = 0.5 * quick_log2(mean_power(&coder->shaping) / NOISE_PER_STEP) + habits->noise_bias +
                           fineness(usual_bits, length) - fineness(target - side_bits, length);
    search_step(coder, octaves, side_bits, target, limit);
    if (!e->best)
        return false;
    /* The guess learns from the step that would have met the target, or a page's blocks would overdraw for good. */
    const double overdrawn =
        fineness(MAX((double)e->best->bits, target) - side_bits, length) - fineness(target - side_bits, length);
    const double miss = (double)e->best->block.step / STEPS_PER_OCTAVE + overdrawn - octaves;
    habits->noise_bias += BIAS_RATE * CLAMP(miss, -2.0, 2.0);
    const bool too_loud = dot_doubles(e->best->y, e->best->y, length) > TOO_LOUD * e->energy;
    const bool is_tonal = splc_beside_tones(&e->channels.model, heard + length - coder->ear.span, coder->ear.span,
                                            MOST_TONES, &coder->covariance) < TONE_IMPURITY;
    if (!too_loud && !is_tonal && e->best->error < FAILED_ERROR * length && (double)e->best->bits > 0.6 * target)
        return true;
    offer_to_waveform(e, is_tonal ? FAR_SMALLER_ON_TONES : FAR_SMALLER);
    return false;
}
