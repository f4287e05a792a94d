/* The rule for `kbps`: the finest step that fits. */
#include <math.h>

#include "encoder.h"

#define USUAL_SIDE_BITS 0.25 /* a sample */
enum { FIXED_SIDE_BITS = 10, ATTEMPTS = 7, REPLANS = 5 };

/* What an ideal coder would spend on the planned residual at a step of 2^octaves. Gaussian noise
 * takes half the log of 2 pi e / 4 = 4.27 times its power over step^2. */
static double expected_bits(const struct analysis *analysis, double octaves)
{
    const struct segments *segments = &analysis->segments;
    const double per_power = 4.27 * exp2(-2 * octaves), rest = 0.8 + 4.27 * NOISE_PER_STEP * analysis->noise_gain;
    double bits = 0;
    for (int s = 0; s < segments->count; s++) {
        const float twice = quick_log2(rest + per_power * segments->power[s]);
        bits += 0.5 * MAX(twice, 0) * (segments->edge[s + 1] - segments->edge[s]);
    }
    return bits + analysis->side_bits + FIXED_SIDE_BITS;
}

/* The step, in octaves, at which that comes to `bits`. Newton's method, from the noise planned for. */
static double expected_step(const struct encoder *e, double bits)
{
    double octaves = 0.5 * quick_log2(e->analysis.noise / NOISE_PER_STEP + 1e-200);
    for (int i = 0; i < 3; i++) {
        const double here = expected_bits(&e->analysis, octaves);
        const double slope = (here - expected_bits(&e->analysis, octaves + 0.1)) / 0.1;
        octaves += (here - bits) / MAX(slope, 0.4 * e->place.length);
    }
    return octaves;
}

/* Exact coding needs no step, and wins where it fits. In a packet it would keep an error in the
 * history alive for good, so there a fine step stands in, whose error rounding removes. */
static bool settle_for_exact(struct encoder *e, double octaves, size_t limit)
{
    if (e->place.in_packet || !e->grid || exp2(octaves + 1) > e->grid)
        return false;
    if (splc_write_trial(e, splc_try_exact(e)) > limit)
        return false;
    splc_keep_latest(e);
    return true;
}

/* Try steps with the current plan, and keep any trial that fits and beats the best so far. */
static void search_step(struct encoder *e, double target, size_t limit, bool learns)
{
    static const int passes[] = {[FAST] = 3, [NORMAL] = 4, [BEST] = 8};
    struct channel_habits *habits = &e->habits[e->place.channel];
    const int length = e->place.length, stride = e->place.stride;
    const bool is_last = (double)limit < target + 1; /* No later block can use what this one leaves. */
    const double shortfall = is_last ? 3 : (e->place.fresh ? 0.15 : 0.4) * length + 8;
    const double warm_up_bits = e->place.fresh ? 2 * e->plan.envelope.order : 0;
    const double octaves =
        expected_step(e, target - warm_up_bits - (habits->rate_bias + (is_last ? 0.02 : 0)) * length);
    if (settle_for_exact(e, octaves, limit))
        return;
    /* No step need be finer than makes the rounded samples exact, or than the levels can span. */
    const double peak_octaves = 0.5 * quick_log2(e->energy + 1e-200);
    const int finest =
        splc_step_near(e, MAX(peak_octaves - 36, e->channels.integer_bits ? -2.0 - e->channels.integer_bits : -200));
    int step = MAX(splc_step_near(e, octaves), finest), too_fine = finest - stride, fits = MAX_STEP + stride;
    for (int attempt = 1; attempt <= ATTEMPTS && fits - too_fine > stride; attempt++) {
        struct trial *trial = splc_try_step(e, step);
        const double excess = (double)splc_write_trial(e, trial) - target, error = trial->error;
        if (learns && attempt == 1) {
            const double miss =
                ((double)trial->bits - expected_bits(&e->analysis, (double)step / STEPS_PER_OCTAVE)) / length;
            habits->rate_bias += 0.25 * (CLAMP(miss, -0.5, 0.5) - habits->rate_bias);
        }
        if (trial->bits > limit) {
            too_fine = step;
        } else {
            fits = step;
            if (!e->best || error < e->best->error)
                splc_keep_latest(e);
            if (!error || excess > -shortfall)
                return;
        }
        const bool has_fitted = fits <= MAX_STEP;
        if (has_fitted && attempt >= passes[e->goal.effort])
            return;
        const double move = (excess + 2) / length * (has_fitted ? 1 : 0.7 + 0.5 * attempt * attempt);
        const int next = splc_step_near(e, (double)step / STEPS_PER_OCTAVE + move);
        step = CLAMP(next, too_fine + stride, fits - stride);
    }
}

static double least_error(const struct encoder *e)
{
    return e->best ? MIN(e->best->error, e->energy) : e->energy;
}

void splc_code_at_rate(struct encoder *e, double target, size_t limit)
{
    const int length = e->place.length;
    splc_plan_block(e, 0, MAX(target / length - USUAL_SIDE_BITS, 0.1));
    search_step(e, target, limit, !e->place.fresh);
    /* A tone promises more than its predictor's bits allow. A plan for too little noise amplifies
     * what there is, so plan again, for noise half-way (in dB) to what came of it. */
    const double rounding = e->channels.integer_bits ? ldexp(0.25, 2 - 2 * e->channels.integer_bits) : 0;
    for (int i = 0; i < REPLANS && least_error(e) > 6 * (e->analysis.noise + rounding) * length; i++) {
        splc_plan_block(e, sqrt((e->analysis.noise + 1e-12 * e->energy / length) * least_error(e) / length), 0);
        search_step(e, target, limit, false);
    }
    if (least_error(e) > 0.5 * e->energy) { /* Too few bits for any predictor to pay. */
        splc_plan_no_prediction(e);
        search_step(e, target, limit, false);
    }
    if (!(least_error(e) < e->energy)) {
        splc_try_uncoded(e, SILENT, 0, 0);
        splc_keep_latest(e);
    }
}
