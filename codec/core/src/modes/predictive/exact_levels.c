/* Finds the levels of an EXACT block. It decodes to its own source, so no prediction need wait for the sample before
 * it, as it must in splc_quantize_uniformly(). The sums run in the order that filter.h gives. */
#include "encoder.h"

/* The levels from `from` to `to`, and some beyond. Returns whether they rebuild x. */
INLINE bool find_levels(const struct filter *filter, double step, const double *x, int from, int to, double *levels)
{
    const double magic = ROUNDING_MAGIC * step, inverse = 1 / step;
    double prediction[MAX_BLOCK + SLACK];
    for (int n = from; n < to; n += 16) {
        quad sum[4];
        for (int h = 0; h < 4; h++)
            LOAD_LANES(sum[h], filter->pitch + n + 4 * h);
        for (int j = filter->predictor.order; j >= 1; j--)
            for (int h = 0; h < 4; h++)
                ADD_SCALED(sum[h], x + n + 4 * h - j, filter->predictor.a[j]);
        for (int h = 0; h < 4; h++)
            STORE_LANES(prediction + n + 4 * h, sum[h]);
    }
    int64_t right = 0;
    for (int n = from; n < to; n++) {
        const double rounded = (prediction[n] + magic) - magic;
        const double level = ((x[n] - rounded) * inverse + ROUNDING_MAGIC) - ROUNDING_MAGIC;
        right += (fabs(level) <= 2 * (double)MAX_MAGNITUDE) & (rounded + level * step == x[n]);
        levels[n] = level;
    }
    return right == to - from;
}

LOCAL_STAGE(run_open_loop,
            (const struct model *model, const struct place *place, struct block *block, struct filter *filter,
             const double *x, double *y, bool *is_exact),
            (model, place, block, filter, x, y, is_exact))
{
    const int length = place->length;
    const double step = splc_step_size(model, block->step);
    double *excitation = excitation_of(filter);
    splc_quantize_warm_up(model, place, block, filter, x, y);
    for (int from = 0, to; from < length; from = to) {
        to = splc_extend_pitch(model, place, block, filter, from, from);
        if (!find_levels(filter, step, x, from, to, block->levels))
            return;
        for (int n = from; n < to && to < length; n++)
            excitation[n] = filter->pitch[n] + block->levels[n] * step;
    }
    memcpy(y, x, (size_t)length * sizeof(double));
    keep_if_bounded(y, length);
    *is_exact = true;
}

bool splc_find_exact_levels(const struct model *model, const struct place *place, struct block *block,
                            struct filter *filter, const double *x, double *y)
{
    bool is_exact = false;
    if (!place->fresh)
        run_open_loop(model, place, block, filter, x, y, &is_exact);
    return is_exact;
}
