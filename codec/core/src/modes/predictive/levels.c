/* The entropy coding of the residual.
 *
 * Level 2k, or 2k - sign(k) in an odd state, is sent as k. Its table follows a running estimate of
 * the levels' mean magnitude: a fast mean, a slow one, and the five levels around one pitch lag
 * ago. The block's class sets their rates and weights, and the shape of the tables.
 */
#include "levels.h"

#include <math.h>

INLINE struct context tracker_context(struct tracker *k, int i)
{
    k->echo += k->past[i + 2];
    const int64_t sum = k->t.fast_weight * k->fast + k->t.slow_weight * k->slow + k->t.echo_weight * k->echo;
    k->echo -= k->past[i - 2];
    return context_of((uint64_t)sum / 64);
}

INLINE void tracker_update(struct tracker *k, int i, int64_t magnitude)
{
    k->magnitudes[i] = magnitude = MIN(magnitude, MAX_MAGNITUDE);
    k->fast = (int64_t)((uint64_t)(k->fast * (256 - k->t.fast_rate)) / 256) + magnitude * k->t.fast_rate;
    k->slow = (int64_t)((uint64_t)(k->slow * (256 - k->t.slow_rate)) / 256) + magnitude * k->t.slow_rate;
}

/* Each sample of the warm-up has a shorter predictor, and so a larger residual, than the one after. */
static uint64_t warm_up_scale(const struct model *model, const struct envelope *envelope, int64_t slow, int i)
{
    return (uint64_t)MIN((double)(slow + SCALE_FLOOR) / sqrt(unexplained(model, envelope, i)), (double)MAX_SCALE);
}

/* A whole number below 2^52 stands in the lowest bits of its sum with 2^52. Unlike a cast, this vectorises. */
INLINE uint64_t to_whole(double x)
{
    return bits_of_double(x + 0x1p52) ^ bits_of_double(0x1p52);
}

INLINE double to_double(uint64_t whole)
{
    return double_of_bits(whole | bits_of_double(0x1p52)) - 0x1p52;
}

/* Write the levels from `start` on. Each step is a loop of its own, so that those in which no level waits for the one
 * before it are vectorised. */
INLINE void put_tracked(struct writer *writer, const struct model *model, const struct block *block, struct tracker *k,
                        int start, int length)
{
    uint64_t folded[MAX_BLOCK], scale[MAX_BLOCK];
    int64_t *magnitudes = k->magnitudes;
    for (int i = start; i < length; i++) {
        const double magnitude = fabs(block->levels[i]);
        folded[i] = ((to_whole(magnitude) + 1) & ~(uint64_t)1) - (block->levels[i] > 0);
        magnitudes[i] = (int64_t)to_whole(MIN(magnitude, (double)MAX_MAGNITUDE));
    }
    const uint64_t fast_rate = (uint64_t)k->t.fast_rate, slow_rate = (uint64_t)k->t.slow_rate;
    uint64_t fast = (uint64_t)k->fast, slow = (uint64_t)k->slow;
    for (int i = start; i < length; i++) {
        scale[i] = (uint64_t)k->t.fast_weight * fast + (uint64_t)k->t.slow_weight * slow;
        fast = fast * (256 - fast_rate) / 256 + (uint64_t)magnitudes[i] * fast_rate;
        slow = slow * (256 - slow_rate) / 256 + (uint64_t)magnitudes[i] * slow_rate;
    }
    k->fast = (int64_t)fast, k->slow = (int64_t)slow;
    const int64_t *past = k->past;
    for (int i = start; k->t.echo_weight && i < length; i++)
        scale[i] += (uint64_t)(uint32_t)k->t.echo_weight *
                    (uint64_t)(past[i - 2] + past[i - 1] + past[i] + past[i + 1] + past[i + 2]);
    /* A double's exponent and first two bits are the index of context_of(). */
    int32_t shift[MAX_BLOCK], offset[MAX_BLOCK], any_shift = 0;
    for (int i = start; i < length; i++) {
        const int32_t index = (int32_t)(bits_of_double(to_double(scale[i] / 64 + SCALE_FLOOR)) >> 50) - 4 * (1023 + 4);
        any_shift |= shift[i] = MAX((index >> 2) - 6, 0);
        offset[i] = MIN(index, TABLES - 4 + (index & 3)) * (int32_t)sizeof model->tables[0][0];
    }
    /* next_state() bit by bit, so that each level waits for one operation alone. */
    for (int i = start, odd = 0, middle = 0, top = 0; block->kind == TRELLIS && i < length; i++) {
        const int was_odd = odd;
        offset[i] += odd * (int32_t)sizeof(struct table);
        odd ^= middle, middle = top ^ (int)((folded[i] + 1) / 2 & 1), top = was_odd;
    }
    const char *tables = (const char *)model->tables[block->level_class];
    struct writer w = *writer; /* a copy can live in registers */
    if (any_shift)
        for (int i = start; i < length; i++) {
            put_symbol(&w, (const struct table *)(tables + offset[i]), shift[i], folded[i]);
            put_raw(&w, folded[i], shift[i]);
        }
    else
        for (int i = start; i < length; i++)
            put_symbol(&w, (const struct table *)(tables + offset[i]), 0, folded[i]);
    *writer = w;
}

STAGE(splc_put_levels,
      (struct writer * writer, const struct model *model, const struct place *place, const struct block *block,
       struct memory *memory, int64_t *magnitudes),
      (writer, model, place, block, memory, magnitudes))
{
    const int start = warm_up_length(block, place);
    put_choice(writer, block->level_class, CLASSES);
    splc_put_number(writer, model, block->rescale, rescale_scale(memory));
    struct tracker k = tracker_start(model, block, memory, magnitudes, start);
    for (int i = 0; i < start; i++)
        splc_put_number(writer, model, (int64_t)block->levels[i] / 2,
                        warm_up_scale(model, &block->envelope, k.slow, i));
    put_tracked(writer, model, block, &k, start, place->length);
    memory->fast = k.fast;
    memory->slow = k.slow;
}

/* Read all before the first level that the tracker follows. */
INLINE struct reading start_reading(const struct model *model, const struct slot *slot)
{
    struct reader *r = slot->reader;
    struct block *block = slot->block;
    const int start = warm_up_length(block, slot->place);
    block->level_class = get_choice(r, CLASSES);
    block->rescale = splc_checked(r, splc_get_number(r, model, rescale_scale(slot->memory)), -MAX_RESCALE, MAX_RESCALE);
    const struct tracker k = tracker_start(model, block, slot->memory, slot->magnitudes, start);
    for (int i = 0; i < start; i++)
        block->levels[i] = 2 * (double)splc_get_number(r, model, warm_up_scale(model, &block->envelope, k.slow, i));
    return (struct reading){*r, k, block->level_class, block->levels, start, 0, block->kind == TRELLIS ? 7 : 0};
}

LOCAL_STAGE(read_levels, (const struct model *model, struct reading *reading, int end), (model, reading, end))
{
    struct reading b = *reading; /* a copy can live in registers */
    const struct table(*tables)[2] = model->tables[b.level_class];
    for (int i = b.done; i < end; i++) {
        const struct context context = tracker_context(&b.k, i);
        const uint64_t folded = get_folded(&b.r, &tables[context.table][b.state & 1], context.shift),
                       size = (folded + 1) / 2;
        const int64_t magnitude = (int64_t)(2 * size) - (b.state & (folded != 0));
        b.levels[i] = (double)(magnitude * ((int64_t)(folded & 1) * 2 - 1));
        tracker_update(&b.k, i, magnitude);
        b.state = next_state(b.state, (int)(size & 1)) & b.states;
    }
    b.done = end;
    *reading = b;
}

void splc_get_levels(struct reader *reader, const struct model *model, const struct place *place, struct block *block,
                     struct memory *memory, int64_t *magnitudes)
{
    splc_get_levels_in_step(model, &(struct slot){reader, place, block, memory, magnitudes}, 1);
}

void splc_get_levels_in_step(const struct model *model, const struct slot *slots, int count)
{
    struct reading readings[PAGES_IN_STEP];
    const int length = slots->place->length;
    int fitting = 0, done = 0;
    for (int i = 0; i < count; i++) {
        readings[i] = start_reading(model, &slots[i]);
        fitting += readings[i].k.slow < LANE_SCALE_LIMIT;
        done = MAX(done, readings[i].done);
    }
    if (HAS_KERNELS(model->path) && fitting >= LEAST_LANES)
        while (done + LEVELS_IN_RUN <= length) {
            for (int i = 0; i < count; i++) /* Those that are behind catch up. */
                if (readings[i].done < done)
                    read_levels(model, &readings[i], done);
            done = KERNEL_FOR(model->path, splc_read_levels)(model, readings, count, length);
        }
    for (int i = 0; i < count; i++) {
        if (readings[i].done < length)
            read_levels(model, &readings[i], length);
        *slots[i].reader = readings[i].r;
        slots[i].memory->fast = readings[i].k.fast;
        slots[i].memory->slow = readings[i].k.slow;
    }
}
