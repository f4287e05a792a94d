#include "model.h"

#include <math.h>
#include <string.h>

#include "estimate.h"

static bool within(int32_t value, int32_t low, int32_t high)
{
    return value >= low && value <= high;
}

static bool parameters_are_safe(const struct parameters *p)
{
    bool safe = within(p->longest_block, 1, MAX_BLOCK) && within(p->usual_order, 0, MAX_ORDER) &&
                p->usual_order % 2 == 0 &&
                (!p->longest_lag ||
                 (within(p->longest_lag, MIN_LAG, MAX_LAG) && within(p->shortest_lag, MIN_LAG, p->longest_lag)));
    for (int i = 0; i < MAX_ORDER; i++)
        safe = safe && within(p->resolution[i], 2, 4096) &&
               within(p->mean[i], 1 - p->resolution[i], p->resolution[i] - 1) && within(p->keep[i], 0, 64) &&
               p->scale_alone[i] >= 0 && p->scale_after[i] >= 0;
    for (const struct tracking *t = p->tracking; t < p->tracking + CLASSES; t++)
        safe = safe && within(t->fast_rate, 0, 256) && within(t->slow_rate, 0, 256) && within(t->fast_weight, 0, 64) &&
               within(t->slow_weight, 0, 64) && within(t->echo_weight, 0, 64);
    return safe;
}

static bool prepare_table(struct table *table, const uint16_t *starts, bool for_encoder)
{
    enum { SLICE = WHOLE >> LOOKUP_BITS };
    memcpy(table->starts, starts, sizeof table->starts);
    for (int symbol = 0, slice = 0; symbol < SYMBOLS; symbol++) {
        const int share = starts[symbol + 1] - starts[symbol];
        if (share < 1 || starts[symbol + 1] > WHOLE)
            return false;
        if (for_encoder)
            table->bits[symbol] = SHARE_BITS - quick_log2((float)share);
        else
            for (; slice * SLICE < starts[symbol + 1]; slice++)
                table->lookup[slice] = (uint8_t)symbol;
    }
    return starts[0] == 0 && starts[SYMBOLS] == WHOLE;
}

bool model_prepare(struct model *model, const void *parameters, bool for_encoder, bool avx2)
{
    memcpy(&model->p, parameters, sizeof model->p);
    model->avx2 = avx2;
    for (int shape = 0; shape < PITCH_SHAPES; shape++)
        for (int phase = 0; phase < PITCH_PHASES; phase++) {
            const double *taps = model->p.pitch_taps[shape][phase];
            for (int t = 0; t < PITCH_TAPS; t++) {
                model->pitch_taps[shape][phase][t] = (float)taps[t];
                model->pitch_overlap[shape][phase][t] =
                    (float)((t ? 2 : 1) * dot_doubles(taps, taps + t, PITCH_TAPS - t));
            }
        }
    bool safe = parameters_are_safe(&model->p);
    for (int c = 0; c <= CLASSES; c++)
        for (int t = 0; t < TABLES; t++)
            for (int odd = 0; odd < 2; odd++)
                safe = safe && prepare_table(&model->tables[c][t][odd], model->p.starts[c][t][odd], for_encoder);
    return safe;
}

double step_size(const struct model *model, int step)
{
    const int octaves = floor_divide(step, STEPS_PER_OCTAVE);
    return ldexp(model->p.octave[step - octaves * STEPS_PER_OCTAVE], octaves);
}

void put_number(struct writer *w, const struct model *model, int64_t number, uint64_t scale)
{
    const struct context context = context_of(scale);
    put_folded(w, &model->tables[SIDE_CLASS][context.table][0], context.shift, fold(number));
}

int64_t get_number(struct reader *r, const struct model *model, uint64_t scale)
{
    const struct context context = context_of(scale);
    const int64_t folded = (int64_t)get_folded(r, &model->tables[SIDE_CLASS][context.table][0], context.shift);
    return folded % 2 ? (folded + 1) / 2 : -folded / 2;
}

int checked(struct reader *r, int64_t value, int low, int high)
{
    const bool valid = value >= low && value <= high;
    r->invalid |= !valid;
    return valid ? (int)value : low;
}
