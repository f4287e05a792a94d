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

const double *splc_lay_out_target(struct encoder *e, const struct block *block, const double *source)
{
    double *target = e->target_room + MAX_HISTORY;
    const int history = e->channels.history, length = e->place.length;
    memcpy(target - history, e->channel->y - history, (size_t)history * sizeof(double));
    memcpy(target, source, (size_t)length * sizeof(double));
    memset(target + length, 0, SLACK * sizeof(double));
    if (block->cross)
        splc_remove_cross(&e->channels, block, target, -history, length, target);
    return target;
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

void splc_plan_block(struct encoder *e, double noise, double bits_per_sample)
{
    static const struct recipe fast = {2, 0, 0, 80, 0.6, false}, normal = {8, 2, 3, 40, 0.5, true};
    static const struct recipe best[] = {
        {16, 2, 8, 40, 0.6, true}, {16, 3, 8, 20, 0.3, true},  {16, 2, 8, 10, 1.0, true},
        {4, 1, 8, 80, 0.3, true},  {8, 3, 8, 1000, 0.8, true}, {8, 0, 8, 30, 0.6, true},
    };
    const struct model *model = &e->channels.model;
    const struct recipe *recipe = e->goal.effort == FAST ? &fast : &normal;
    e->plan.kind = TRELLIS; /* any but EXACT, whose cross-prediction is rounded */
    const double *target = splc_lay_out_target(e, &e->plan, e->source);
    e->analysis.noise = noise;
    e->analysis.bits_per_sample = bits_per_sample;
    splc_analyse(model, &e->place, &e->channel->memory, target, recipe, &e->analysis, &e->plan);
    if (e->goal.effort != BEST)
        return;
    /* The best effort tries other recipes for the same noise, and codes the block with each. */
    e->analysis.bits_per_sample = 0;
    double least = cost_of_plan(e, e->analysis.noise);
    for (const struct recipe *other = best; other < best + sizeof best / sizeof best[0]; other++) {
        splc_analyse(model, &e->place, &e->channel->memory, target, other, &e->analysis, &e->plan);
        const double cost = cost_of_plan(e, e->analysis.noise);
        if (cost < least)
            least = cost, recipe = other;
    }
    splc_analyse(model, &e->place, &e->channel->memory, target, recipe, &e->analysis, &e->plan);
}

void splc_plan_no_prediction(struct encoder *e)
{
    memset(&e->plan, 0, offsetof(struct block, levels));
    splc_lay_out_target(e, &e->plan, e->source);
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
    if (block->kind != TRELLIS)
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
    double rounded[MAX_BLOCK];
    pcm_round(e->source, e->place.length, e->channels.integer_bits, e->single, rounded);
    struct trial *trial = splc_start_trial(e, EXACT, (ilogb(e->grid) - 1) * STEPS_PER_OCTAVE);
    quantize(e, trial, splc_lay_out_target(e, &trial->block, rounded));
    splc_lay_out_target(e, &e->plan, e->source);
    return trial;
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
        splc_choose_class(model, &e->place, block, &e->channel->memory, e->channel->magnitudes, e->goal.effort != FAST);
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
