#include "block.h"

#include "levels.h"

/* Chances are in 64ths; scales are as splc_put_number() takes them. */
enum {
    SAME_KIND_AT_FIRST = 56,
    SAME_KIND = 63,
    SAME_ORIGINAL = 62,
    CROSS_SCALE = 512,
    FIRST_STEP = -9 * STEPS_PER_OCTAVE,
    FIRST_STEP_SCALE = 49152,
    STEP_SCALE = 20480,
    FIRST_EXACT_STEP = -16 * STEPS_PER_OCTAVE,
    EXACT_STEP_SCALE = 16,
    FIRST_MEAN = 4 * SCALE_ONE,
    USUAL_CEILING = 17,
    CEILING_SCALE = 2560,
    MIN_CEILING = MIN_STEP / STEPS_PER_CEILING,
    MAX_CEILING = MAX_STEP / STEPS_PER_CEILING + 1,
};

struct memory splc_memory_start(const struct dialect *dialect)
{
    const int mean = dialect ? dialect->first_mean : FIRST_MEAN;
    return (struct memory){
        .kind = TRELLIS,
        .step = FIRST_STEP,
        .exact_step = FIRST_EXACT_STEP,
        .fast = mean,
        .slow = mean,
    };
}

/* ---- The kind ---- */

static void put_kind(struct writer *w, const struct place *place, const struct block *block,
                     const struct memory *memory)
{
    put_flag(w, block->kind == memory->kind, memory->any_block ? SAME_KIND : SAME_KIND_AT_FIRST);
    if (block->kind != memory->kind)
        put_choice(w, (int)block->kind - (block->kind > memory->kind), KINDS - 1);
    if (block->kind == COPY) {
        put_flag(w, block->original == memory->original, SAME_ORIGINAL);
        if (block->original != memory->original)
            put_choice(w, block->original, place->channel);
    }
}

static void get_kind(struct reader *r, const struct place *place, struct block *block, const struct memory *memory)
{
    block->kind = memory->kind;
    if (!get_flag(r, memory->any_block ? SAME_KIND : SAME_KIND_AT_FIRST)) {
        const int other = get_choice(r, KINDS - 1);
        block->kind = (enum kind)(other + (other >= (int)memory->kind));
    }
    if (block->kind == COPY && (!place->channel || place->dialect))
        r->invalid = 1;
    else if (block->kind == COPY)
        block->original = get_flag(r, SAME_ORIGINAL) ? memory->original : get_choice(r, place->channel);
}

/* ---- The step: a number of `unit`s from the last of its sort ---- */

struct step_prior {
    int last, unit;
    uint64_t scale;
};

static struct step_prior step_prior(const struct place *place, enum kind kind, const struct memory *memory)
{
    if (kind == EXACT)
        return (struct step_prior){memory->exact_step, STEPS_PER_OCTAVE, EXACT_STEP_SCALE};
    const int scale = memory->any_step ? STEP_SCALE : FIRST_STEP_SCALE;
    return (struct step_prior){memory->step, place->stride, (uint64_t)(scale / place->stride)};
}

static struct prior ceiling_prior(const struct model *model, const struct place *place, const struct block *block,
                                  const struct memory *memory)
{
    struct prior prior = {USUAL_CEILING, CEILING_SCALE};
    if (place->dialect)
        prior = place->dialect->ceiling_prior(model, block, memory);
    prior.index += floor_divide(block->step, STEPS_PER_CEILING);
    return prior;
}

/* ---- The whole ---- */

static void remember(const struct block *block, struct memory *memory)
{
    memory->any_block = true;
    memory->kind = block->kind;
    if (block->kind == COPY)
        memory->original = block->original;
    if (block->kind < UNIFORM)
        return;
    memory->cross = block->cross;
    memory->envelope = block->envelope;
    memory->any_envelope = true;
    memory->any_step |= block->kind != EXACT;
    *(block->kind == EXACT ? &memory->exact_step : &memory->step) = block->step;
}

void splc_put_block(struct writer *w, const struct model *model, const struct place *place, const struct block *block,
                    struct memory *memory, int64_t *magnitudes)
{
    if (place->channel && place->dialect)
        place->dialect->put_link(w, model, place, block, memory);
    put_kind(w, place, block, memory);
    if (block->kind >= UNIFORM) {
        if (place->channel && !place->dialect)
            splc_put_number(w, model, (block->cross - memory->cross) / CROSS_UNIT, CROSS_SCALE);
        const struct step_prior prior = step_prior(place, block->kind, memory);
        splc_put_number(w, model, (block->step - prior.last) / prior.unit, prior.scale);
        splc_put_envelope(w, model, &block->envelope, last_envelope(memory));
        splc_put_pitch(w, model, block->pitch, memory);
        splc_put_levels(w, model, place, block, memory, magnitudes);
        if (place->in_packet) {
            const struct prior ceiling = ceiling_prior(model, place, block, memory);
            splc_put_number(w, model, block->ceiling - ceiling.index, ceiling.scale);
        }
    }
    remember(block, memory);
}

/* Read all before the levels, and return whether there are any. */
static bool get_head(struct reader *r, const struct model *model, const struct place *place, struct block *block,
                     struct memory *memory)
{
    block->cross = 0;
    if (place->channel && place->dialect)
        place->dialect->get_link(r, model, place, block, memory);
    get_kind(r, place, block, memory);
    if (r->invalid || block->kind < UNIFORM)
        return false;
    if (place->channel && !place->dialect) {
        const int64_t units = memory->cross / CROSS_UNIT + splc_get_number(r, model, CROSS_SCALE);
        block->cross = CROSS_UNIT * splc_checked(r, units, -MAX_CROSS, MAX_CROSS);
        block->original = place->channel - 1;
    }
    const struct step_prior prior = step_prior(place, block->kind, memory);
    block->step = splc_checked(r, prior.last + prior.unit * splc_get_number(r, model, prior.scale), MIN_STEP, MAX_STEP);
    splc_get_envelope(r, model, &block->envelope, last_envelope(memory));
    splc_get_pitch(r, model, block->pitch, memory);
    return true;
}

void splc_get_block(struct reader *r, const struct model *model, const struct place *place, struct block *block,
                    struct memory *memory, int64_t *magnitudes)
{
    if (get_head(r, model, place, block, memory)) {
        splc_get_levels(r, model, place, block, memory, magnitudes);
        if (place->in_packet) {
            const struct prior ceiling = ceiling_prior(model, place, block, memory);
            block->ceiling =
                splc_checked(r, ceiling.index + splc_get_number(r, model, ceiling.scale), MIN_CEILING, MAX_CEILING);
        }
    }
    remember(block, memory);
}

void splc_get_blocks_in_step(const struct model *model, const struct slot *slots, int count)
{
    struct slot coded[PAGES_IN_STEP];
    int coded_count = 0;
    for (const struct slot *s = slots; s < slots + count; s++)
        if (get_head(s->reader, model, s->place, s->block, s->memory))
            coded[coded_count++] = *s;
    if (coded_count)
        splc_get_levels_in_step(model, coded, coded_count);
    for (const struct slot *s = slots; s < slots + count; s++)
        remember(s->block, s->memory);
}
