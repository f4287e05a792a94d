/* Tries a block out: quantises it, decodes it as a decoder will, and counts its error and its bits. */
#include <math.h>

#include "encoder.h"

void splc_plan_cross(struct encoder *e)
{
    const int length = e->place.length;
    e->plan.cross = 0;
    if (!e->place.channel || length < 8)
        return;
    e->plan.original = e->place.channel - 1;
    const double *x = e->source, *other = e->channels.each[e->plan.original].y;
    double product = 0, own_energy = 1e-300, other_energy = 1e-300;
    for (int n = 2; n < length; n++) {
        const double own = x[n] - 1.8 * x[n - 1] + 0.85 * x[n - 2],
                     theirs = other[n] - 1.8 * other[n - 1] + 0.85 * other[n - 2];
        product += own * theirs, own_energy += own * own, other_energy += theirs * theirs;
    }
    const double ideal = CROSS_ONE / CROSS_UNIT * product / other_energy;
    const int cross = CROSS_UNIT * (int)nearest(CLAMP(ideal, -(double)MAX_CROSS, (double)MAX_CROSS));
    const double gain = (double)cross / CROSS_ONE, share = gain * (2 * product - gain * other_energy) / own_energy;
    e->plan.cross = share > 0.03 + 8.0 / length ? cross : 0;
}

static const double *lay_out(const struct encoder *e, const struct block *block, const double *source, double *room)
{
    double *target = room + MAX_HISTORY;
    const int history = e->channels.history, length = e->place.length;
    memcpy(target - history, e->channel->y - history, (size_t)history * sizeof(double));
    memcpy(target, source, (size_t)length * sizeof(double));
    memset(target + length, 0, SLACK * sizeof(double));
    if (block->cross)
        splc_remove_cross(&e->channels, block, target, -history, length, target);
    return target;
}

const double *splc_lay_out_target(struct encoder *e)
{
    return lay_out(e, &e->plan, e->source, e->target_room);
}

/* What the plan really costs: its bits, plus those that it would take to halve its error. */
static double cost_of_plan(struct encoder *e, double noise)
{
    if (!noise)
        return e->grid ? (double)splc_write_trial(e, splc_try_exact(e)) : 0;
    struct trial *trial = splc_try_step(e, splc_step_near(e, 0.5 * quick_log2(noise / NOISE_PER_STEP)));
    return (double)splc_write_trial(e, trial) +
           0.5 * e->place.length * quick_log2(trial->error + 0.1 * noise * e->place.length);
}

/* The normal effort. An envelope is refined most where no time goes to pitch, and least where none goes to a trellis.
 */
static struct search_settings normal_search(const struct model *model, bool is_exact)
{
    const int steps_per_curve = !model->p.longest_lag ? 1 : is_exact ? 3 : 2;
    return (struct search_settings){8, 80, true, 2, false, {3, steps_per_curve}, 0.5};
}

void splc_plan_block(struct encoder *e, double noise, double bits_per_sample)
{
    static const struct search_settings fast = {.extra_order = 2, .segment_length = 80, .noise_weight = 0.6};
    static const struct search_settings best[] = {
        {16, 40, true, 2, true, {8, 1}, 0.6},  {16, 20, true, 3, true, {8, 1}, 0.3},
        {16, 10, true, 2, true, {8, 1}, 1.0},  {4, 80, true, 1, true, {8, 1}, 0.3},
        {8, 1000, true, 3, true, {8, 1}, 0.8}, {8, 30, true, 0, true, {8, 1}, 0.6},
    };
    const struct model *model = &e->channels.model;
    const struct search_settings normal = normal_search(model, !noise && !bits_per_sample);
    const struct search_settings *settings = e->goal.effort == FAST ? &fast : &normal;
    e->plan.kind = TRELLIS; /* any but EXACT, whose cross-prediction is rounded */
    const double *target = splc_lay_out_target(e);
    e->analysis.noise = noise;
    e->analysis.bits_per_sample = bits_per_sample;
    splc_analyse(model, &e->place, &e->channel->memory, target, settings, &e->analysis, &e->plan);
    if (e->goal.effort != BEST)
        return;
    /* The best effort tries other settings for the same noise, and codes the block with each. */
    e->analysis.bits_per_sample = 0;
    double least = cost_of_plan(e, e->analysis.noise);
    for (const struct search_settings *other = best; other < best + sizeof best / sizeof best[0]; other++) {
        splc_analyse(model, &e->place, &e->channel->memory, target, other, &e->analysis, &e->plan);
        const double cost = cost_of_plan(e, e->analysis.noise);
        if (cost < least)
            least = cost, settings = other;
    }
    splc_analyse(model, &e->place, &e->channel->memory, target, settings, &e->analysis, &e->plan);
}

void splc_plan_no_prediction(struct encoder *e)
{
    memset(&e->plan, 0, offsetof(struct block, levels));
    splc_lay_out_target(e);
    e->analysis.noise_gain = e->analysis.side_bits = 0;
    for (int s = 0; s < e->analysis.segments.count; s++)
        e->analysis.segments.power[s] = e->energy / e->place.length;
}

LOCAL_STAGE(measure_error, (const struct model *model, const struct encoder *e, struct trial *trial), (model, e, trial))
{
    (void)model;
    double difference[MAX_BLOCK];
    pcm_round(trial->y, e->place.length, e->channels.integer_bits, e->single, difference);
    for (int n = 0; n < e->place.length; n++)
        difference[n] -= e->source[n];
    trial->error = dot_doubles(difference, difference, e->place.length);
}

struct trial *splc_start_trial(struct encoder *e, enum kind kind, int step)
{
    struct trial *trial = e->latest;
    memcpy(&trial->block, &e->plan, offsetof(struct block, levels));
    trial->block.kind = kind;
    trial->block.step = step;
    trial->block.level_class = -1;
    if (e->written == trial)
        e->written = NULL;
    return trial;
}

void splc_finish_trial(const struct encoder *e, struct trial *trial, const double *own)
{
    if (trial->block.cross)
        splc_restore_cross(&e->channels, &trial->block, own, e->place.length, trial->y);
    else
        memcpy(trial->y, own, (size_t)e->place.length * sizeof(double));
}

static struct trial *quantize(struct encoder *e, struct trial *trial, const double *target)
{
    struct channels *channels = &e->channels;
    const struct model *model = &channels->model;
    struct block *block = &trial->block;
    double *own = splc_own_part(channels, e->place.channel, block);
    if (block->kind == TRELLIS &&
        !splc_quantize_by_trellis(model, &e->place, block, &channels->filter, &e->trellis, target, own))
        block->kind = UNIFORM;
    if (block->kind == UNIFORM ||
        (block->kind == EXACT && !splc_find_exact_levels(model, &e->place, block, &channels->filter, target, own)))
        splc_quantize_uniformly(model, &e->place, block, &channels->filter, target, own);
    splc_finish_trial(e, trial, own);
    measure_error(model, e, trial);
    return trial;
}

struct trial *splc_try_step(struct encoder *e, int step)
{
    return quantize(e, splc_start_trial(e, TRELLIS, step), e->target_room + MAX_HISTORY);
}

struct trial *splc_try_exact(struct encoder *e)
{
    double room[SIGNAL_ROOM];
    struct trial *trial = splc_start_trial(e, EXACT, (ilogb(e->grid) - 1) * STEPS_PER_OCTAVE);
    return quantize(e, trial, lay_out(e, &trial->block, e->rounded, room));
}

struct trial *splc_try_uncoded(struct encoder *e, enum kind kind, int original, int cross)
{
    struct trial *trial = splc_start_trial(e, kind, 0);
    trial->block.original = original;
    trial->block.cross = cross;
    splc_fill_uncoded(&e->channels, e->place.channel, &trial->block);
    memcpy(trial->y, e->channel->y, (size_t)e->place.length * sizeof(double));
    measure_error(&e->channels.model, e, trial);
    return trial;
}

/* The lowest ceiling that the block stays under, with a margin for a decoder's own rounding. */
static int ceiling_above(const struct model *model, const double *y, int length)
{
    const double amplitude = sqrt(dot_doubles(y, y, length) / length) * (1 + 1e-9) + 1e-300;
    int ceiling = (int)floor(quick_log2(amplitude) * STEPS_PER_OCTAVE / STEPS_PER_CEILING);
    ceiling = MAX(ceiling, MIN_STEP / STEPS_PER_CEILING);
    while (splc_step_size(model, ceiling * STEPS_PER_CEILING) < amplitude)
        ceiling++;
    return ceiling;
}

size_t splc_write_trial(struct encoder *e, struct trial *trial)
{
    const struct model *model = &e->channels.model;
    struct block *block = &trial->block;
    if (block->kind >= UNIFORM && block->level_class < 0) {
        splc_search_class(model, &e->place, block, &e->channel->memory, e->channel->magnitudes, e->goal.effort != FAST);
        block->ceiling = e->place.in_packet ? ceiling_above(model, trial->y, e->place.length) : 0;
    }
    e->after = e->writer;
    e->memory_after = e->channel->memory;
    splc_put_block(&e->after, model, &e->place, block, &e->memory_after, e->channel->magnitudes);
    e->written = trial;
    return trial->bits = bits_written(&e->after) - bits_written(&e->writer);
}

void splc_keep_latest(struct encoder *e)
{
    e->best = e->latest;
    e->latest = &e->trials[e->best == &e->trials[0]];
}

void splc_commit_best(struct encoder *e)
{
    if (e->written != e->best)
        splc_write_trial(e, e->best);
    e->writer = e->after;
    e->channel->memory = e->memory_after;
    e->channel->level_count = e->best->block.kind >= UNIFORM ? e->place.length : 0;
    memcpy(e->channel->y, e->best->y, (size_t)e->place.length * sizeof(double));
}

int splc_step_near(const struct encoder *e, double octaves)
{
    const double step = CLAMP(octaves * STEPS_PER_OCTAVE, (double)MIN_STEP, (double)MAX_STEP);
    return (int)nearest(step / e->place.stride) * e->place.stride;
}
