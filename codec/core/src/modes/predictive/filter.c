#include "filter.h"

#include <math.h>
#include <string.h>

STAGE(splc_whiten,
      (const struct model *model, const struct predictor *predictor, const double *x, const double *past, int from,
       int to, double *out),
      (model, predictor, x, past, from, to, out))
{
    (void)model;
    for (int n = from; n < to; n += 16) {
        quad sum[4] = {0};
        for (int j = predictor->order; j >= 1; j--)
            for (int h = 0; h < 4; h++)
                ADD_SCALED(sum[h], past + n + 4 * h - j, predictor->a[j]);
        double predictions[16];
        for (int h = 0; h < 4; h++)
            STORE_LANES(predictions + 4 * h, sum[h]);
        for (int i = 0; i < 16; i++)
            predictions[i] = x[n + i] - predictions[i];
        memcpy(out + n, predictions, sizeof predictions);
    }
}

STAGE(splc_predict_pitch,
      (const struct model *model, const struct pitch *pitch, const double *restrict source, int from, int to,
       double *restrict out),
      (model, pitch, source, from, to, out))
{
    const double *shape = model->p.pitch_taps[pitch->shape][pitch->lag % PITCH_PHASES];
    const double *newest = source - pitch->lag / PITCH_PHASES + TAPS_AHEAD;
    double taps[PITCH_TAPS];
    for (int t = 0; t < PITCH_TAPS; t++)
        taps[t] = model->p.pitch_gains[pitch->gain] * shape[t];
    for (int n = from; n < to; n++) {
        double sum = taps[0] * newest[n];
        for (int t = 1; t < PITCH_TAPS; t++)
            sum += taps[t] * newest[n - t];
        out[n] = sum;
    }
}

int splc_extend_pitch(const struct model *model, const struct place *place, const struct block *block,
                      struct filter *filter, int from, int known)
{
    for (int s = 0; s < SUBBLOCKS; s++) {
        const struct pitch *pitch = &block->pitch[s];
        const int end = subblock_start(place->length, s + 1);
        const int to = pitch->lag ? MIN(end, known + pitch->lag / PITCH_PHASES - TAPS_AHEAD) : end;
        if (from < to && pitch->lag)
            splc_predict_pitch(model, pitch, excitation_of(filter), from, to, filter->pitch);
        else if (from < to)
            memset(filter->pitch + from, 0, (size_t)(to - from) * sizeof(double));
        from = MAX(from, to);
        if (from < end)
            break;
    }
    return from;
}

/* How a sample comes from its prediction. The two flags are constants wherever this is inlined. */
struct finish {
    bool rounds, chooses;
    double step, magic;     /* adding `magic` and taking it off again rounds to the grid of 2 * step */
    double inverse, shrink; /* for choosing: 1 / (2 * step), and the pull towards level 0 */
    const double *x;
    double *levels;
};

INLINE struct finish finish_of(const struct model *model, const struct block *block, bool rounds, const double *x,
                               bool chooses)
{
    const double step = splc_step_size(model, block->step);
    return (struct finish){rounds,     chooses,           step, ROUNDING_MAGIC * step,
                           0.5 / step, rounds ? 0 : 0.05, x,    (double *)block->levels};
}

INLINE double finish_sample(const struct finish *f, double prediction, int n)
{
    if (f->rounds)
        prediction = (prediction + f->magic) - f->magic;
    if (f->chooses) {
        const double ideal = (f->x[n] - prediction) * f->inverse;
        const double size = MIN(fabs(ideal) - f->shrink, (double)MAX_MAGNITUDE); /* NaN gives the limit too */
        f->levels[n] = copysign(2 * nearest(size), ideal);
    }
    return prediction + f->levels[n] * f->step;
}

/* Four samples at a time: all the taps on older samples together, then the six among the four. */
INLINE void recurse(const struct filter *filter, const struct finish *f, int from, int to, double *y)
{
    const double *a = filter->predictor.a, a1 = a[1], a2 = a[2], a3 = a[3];
    for (int n = from; n < to; n += 4) {
        quad sum;
        LOAD_LANES(sum, filter->pitch + n);
        for (int j = filter->predictor.order; j >= 2; j -= 2) {
            ADD_SCALED(sum, a + j, y[n - j]);
            ADD_SCALED(sum, a + j - 1, y[n - j + 1]);
        }
        const double y0 = finish_sample(f, LANE(sum, 0), n);
        const double y1 = finish_sample(f, LANE(sum, 1) + a1 * y0, n + 1);
        const double y2 = finish_sample(f, LANE(sum, 2) + a2 * y0 + a1 * y1, n + 2);
        const double y3 = finish_sample(f, LANE(sum, 3) + a3 * y0 + a2 * y1 + a1 * y2, n + 3);
        y[n] = y0, y[n + 1] = y1, y[n + 2] = y2, y[n + 3] = y3;
    }
}

/* Find the excitation before `start`, as far back as the pitch predictors reach. */
INLINE void find_past_excitation(const struct model *model, const struct place *place, const struct block *block,
                                 struct filter *filter, const double *y, int start)
{
    int earliest = start;
    for (int s = 0; s < SUBBLOCKS; s++)
        if (block->pitch[s].lag)
            earliest =
                MIN(earliest, subblock_start(place->length, s) - block->pitch[s].lag / PITCH_PHASES - TAPS_BEHIND);
    splc_whiten(model, &filter->predictor, y, y, earliest, start, excitation_of(filter));
}

/* Run the warm-up, in which sample n has a predictor of order n; then prepare the filter. */
INLINE int start_block(const struct model *model, const struct place *place, const struct block *block,
                       struct filter *filter, const struct finish *f, double *y)
{
    const int start = warm_up_length(block, place);
    double a[MAX_ORDER + 1];
    for (int n = 0; n < start; n++) {
        double prediction = 0;
        for (int j = n; j >= 1; j--)
            prediction += a[j] * y[n - j];
        y[n] = finish_sample(f, prediction, n);
        raise_order(a, n + 1, reflection(model, n, block->envelope.index[n]));
    }
    filter->predictor = splc_predictor_of(model, &block->envelope);
    find_past_excitation(model, place, block, filter, y, start);
    return start;
}

INLINE void extend_excitation(struct filter *filter, const struct finish *f, int from, int to, int length)
{
    double *excitation = excitation_of(filter);
    for (int n = from; n < to && to < length; n++)
        excitation[n] = filter->pitch[n] + f->levels[n] * f->step;
}

INLINE void run_block(const struct model *model, const struct place *place, const struct block *block,
                      struct filter *filter, const struct finish *f, double *y)
{
    const int length = place->length;
    for (int from = start_block(model, place, block, filter, f, y), to; from < length; from = to) {
        to = splc_extend_pitch(model, place, block, filter, from, from);
        recurse(filter, f, from, to, y);
        extend_excitation(filter, f, from, to, length);
    }
    keep_if_bounded(y, length);
}

STAGE(splc_synthesize,
      (const struct model *model, const struct place *place, const struct block *block, struct filter *filter,
       double *y),
      (model, place, block, filter, y))
{
    const struct finish exact = finish_of(model, block, true, NULL, false),
                        linear = finish_of(model, block, false, NULL, false);
    if (block->kind == EXACT)
        run_block(model, place, block, filter, &exact, y);
    else
        run_block(model, place, block, filter, &linear, y);
}

STAGE(splc_predict_all_pitch,
      (const struct model *model, const struct place *place, const struct block *block, struct filter *filter,
       double *y),
      (model, place, block, filter, y))
{
    const struct finish f = finish_of(model, block, false, NULL, false);
    find_past_excitation(model, place, block, filter, y, 0);
    for (int from = 0, to; from < place->length; from = to) {
        to = splc_extend_pitch(model, place, block, filter, from, from);
        extend_excitation(filter, &f, from, to, place->length);
    }
}

STAGE(splc_quantize_uniformly,
      (const struct model *model, const struct place *place, struct block *block, struct filter *filter,
       const double *x, double *y),
      (model, place, block, filter, x, y))
{
    const struct finish exact = finish_of(model, block, true, x, true),
                        linear = finish_of(model, block, false, x, true);
    if (block->kind == EXACT)
        run_block(model, place, block, filter, &exact, y);
    else
        run_block(model, place, block, filter, &linear, y);
}

int splc_quantize_warm_up(const struct model *model, const struct place *place, struct block *block,
                          struct filter *filter, const double *x, double *y)
{
    const struct finish linear = finish_of(model, block, false, x, true);
    return start_block(model, place, block, filter, &linear, y);
}
