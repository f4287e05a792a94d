/* The rule for `sqnr_db`, `noise_floor_db` and `lossless`: the coarsest step that keeps the promise.
 * Every trial is measured on the samples that a decoder will give out, so nothing is taken on trust. */
#include <math.h>

#include "encoder.h"

enum { ATTEMPTS = 24 };

static bool settle_for_exact(struct encoder *e, double allowed)
{
    if (!e->grid || !(splc_try_exact(e)->error <= allowed))
        return false;
    splc_keep_latest(e);
    return true;
}

static bool search_step(struct encoder *e, double allowed, double noise)
{
    static const double near_enough_db[] = {[FAST] = 1.2, [NORMAL] = 0.9, [BEST] = 0.4};
    struct channel_habits *habits = &e->habits[e->place.channel];
    const int stride = e->place.stride;
    const double ideal = 0.5 * quick_log2(noise / NOISE_PER_STEP), margin = 0.3 / 6.02;
    int step = splc_step_near(e, ideal + habits->noise_bias - margin), keeps = MIN_STEP - stride,
        too_coarse = MAX_STEP + stride;
    for (int attempt = 1; attempt <= ATTEMPTS; attempt++) {
        const double error = splc_try_step(e, step)->error,
                     spare = 0.5 * quick_log2(allowed / (error + 1e-3 * allowed));
        if (attempt == 1)
            habits->noise_bias +=
                0.2 * (CLAMP((double)step / STEPS_PER_OCTAVE + spare - ideal, -0.3, 0.3) - habits->noise_bias);
        if (error <= allowed) {
            keeps = step;
            splc_keep_latest(e);
            if (6.02 * spare < near_enough_db[e->goal.effort])
                break;
        } else {
            too_coarse = step;
        }
        if (too_coarse - keeps <= stride || (e->best && attempt >= 5))
            break;
        /* While all levels are 0, a finer step changes nothing, so the moves must grow. */
        const double haste = e->best ? 0 : 0.03 * (attempt - 1);
        const double move = CLAMP(spare, -8.0, 1.0) - margin / 2 - haste;
        const int next = splc_step_near(e, (double)step / STEPS_PER_OCTAVE + move);
        step = CLAMP(next, keeps + stride, too_coarse - stride);
    }
    return e->best;
}

static bool settle(struct encoder *e, double allowed, double noise, bool exact_first)
{
    return (exact_first && settle_for_exact(e, allowed)) || (allowed && search_step(e, allowed, noise)) ||
           (!exact_first && settle_for_exact(e, allowed));
}

bool splc_code_within(struct encoder *e, double allowed)
{
    if (allowed && e->energy <= allowed) {
        splc_try_uncoded(e, SILENT, 0, 0);
        splc_keep_latest(e);
        return true;
    }
    /* Rounding to an integer format adds noise of its own. Near the grid, exact coding is cheaper. */
    const double power = allowed / e->place.length,
                 lsb = e->channels.integer_bits ? ldexp(1, 1 - e->channels.integer_bits) : 0;
    const bool exact_is_cheaper = power <= 0.09 * e->grid * e->grid;
    const double noise = MAX(power - lsb * lsb / 12, power / 2);
    splc_plan_block(e, exact_is_cheaper ? 0 : noise, 0);
    if (settle(e, allowed, noise, exact_is_cheaper))
        return true;
    /* After a far louder sound, a prediction can be off by more than the largest level. */
    splc_plan_no_prediction(e);
    return settle(e, allowed, noise, exact_is_cheaper);
}
