#include "model.h"

#include <math.h>
#include <string.h>

#include "estimate.h"

static void prepare_table(struct table *table, bool for_encoder)
{
    enum { SLICE = WHOLE >> LOOKUP_BITS };
    const uint16_t *starts = table->starts;
    for (int symbol = 0, slice = 0; symbol < SYMBOLS; symbol++) {
        if (for_encoder)
            table->bits[symbol] = SHARE_BITS - quick_log2((float)(starts[symbol + 1] - starts[symbol]));
        else
            for (; slice * SLICE < starts[symbol + 1]; slice++)
                table->lookup[slice] = (uint8_t)symbol;
    }
}

void splc_model_prepare(struct model *model, bool for_encoder)
{
    for (int c = 0; c <= CLASSES; c++)
        for (int t = 0; t < TABLES; t++)
            for (int odd = 0; odd < 2; odd++) {
                splc_symbol_starts(c, t, odd, model->tables[c][t][odd].starts);
                prepare_table(&model->tables[c][t][odd], for_encoder);
            }
}

double splc_step_size(const struct model *model, int step)
{
    const int octaves = floor_divide(step, STEPS_PER_OCTAVE);
    return ldexp(model->p.octave[step - octaves * STEPS_PER_OCTAVE], octaves);
}

void splc_put_number(struct writer *w, const struct model *model, int64_t number, uint64_t scale)
{
    const struct context context = context_of(scale);
    put_folded(w, &model->tables[SIDE_CLASS][context.table][0], context.shift, fold(number));
}

int64_t splc_get_number(struct reader *r, const struct model *model, uint64_t scale)
{
    const struct context context = context_of(scale);
    const int64_t folded = (int64_t)get_folded(r, &model->tables[SIDE_CLASS][context.table][0], context.shift);
    return folded % 2 ? (folded + 1) / 2 : -folded / 2;
}

int splc_checked(struct reader *r, int64_t value, int low, int high)
{
    const bool valid = value >= low && value <= high;
    r->invalid |= !valid;
    return valid ? (int)value : low;
}
