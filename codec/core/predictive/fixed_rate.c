/* The rule for `kbps`: the finest step that fits. */
#include <math.h>

#include "encoder.h"

#define USUAL_SIDE_BITS 0.25 /* a sample */
enum { FIXED_SIDE_BITS = 10, ATTEMPTS = 12 };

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
    if (write_trial(e, try_exact(e)) > limit)
        return false;
    keep_latest(e);
    return true;
}

static void search_step(struct encoder *e, double target, size_t limit, bool is_last)
{
    static const int passes_at_the_end[] = {[FAST] = 3, [NORMAL] = 4, [BEST] = 8};
    struct channel_habits *habits = &e->habits[e->place.channel];
    const int length = e->place.length, stride = e->place.stride;
    const double warm_up_bits = e->place.fresh ? 2 * e->plan.envelope.order : 0;
    const double octaves = expected_step(e, target - warm_up_bits - habits->rate_bias * length - (is_last ? 0.02 * length : 0));
    if (settle_for_exact(e, octaves, limit))
        return;
    /* No step need be finer than makes the rounded samples exact. */
    const double peak_octaves = 0.5 * quick_log2(e->energy + 1e-200);
    const int finest = step_near(e, MAX(peak_octaves - 36, e->channels.integer_bits ? -2.0 - e->channels.integer_bits : -200));
    int step = MAX(step_near(e, octaves), finest), too_fine = finest - stride, fits = MAX_STEP + stride;
    for (int attempt = 1; attempt <= ATTEMPTS; attempt++) {
        struct trial *trial = try_step(e, step);
        const double excess = (double)write_trial(e, trial) - target, error = trial->error;
        if (attempt == 1 && !e->place.fresh) {
            const double miss = ((double)trial->bits - expected_bits(&e->analysis, (double)step / STEPS_PER_OCTAVE)) / length;
            habits->rate_bias += 0.25 * (CLAMP(miss, -0.5, 0.5) - habits->rate_bias);
        }
        if (trial->bits > limit) {
            too_fine = step;
        } else {
            fits = MIN(fits, step);
            if (!e->best || error < e->best->error)
                keep_latest(e);
            if (!error || excess > (is_last ? -3 : -0.4 * length - 8))
                return;
        }
        if (e->best && (attempt >= passes_at_the_end[e->goal.effort] || fits - too_fine <= stride))
            return;
        if (!e->best && attempt == 4) { /* The plan was for less noise than fits, and amplifies what there is. */
            const double size = step_size(&e->channels.model, step);
            plan_block(e, NOISE_PER_STEP * size * size, 0);
            too_fine = finest - stride;
        } else if (!e->best && attempt == 7) {
            e->plan.envelope.order = 0;
            memset(e->plan.pitch, 0, sizeof e->plan.pitch);
        }
        const double move = (excess + 2) / length * (e->best ? 1 : 1 + 0.3 * attempt);
        const int next = step_near(e, (double)step / STEPS_PER_OCTAVE + move);
        step = CLAMP(next, too_fine + stride, fits - stride);
    }
}

void code_at_rate(struct encoder *e, double target, size_t limit)
{
    const double bits_per_sample = target / e->place.length;
    plan_block(e, 0, MAX(bits_per_sample - USUAL_SIDE_BITS, 0.1));
    search_step(e, target, limit, (double)limit < target + 1);
    if (!e->best || !(e->best->error < e->energy)) {
        try_uncoded(e, SILENT, 0);
        keep_latest(e);
    }
}
