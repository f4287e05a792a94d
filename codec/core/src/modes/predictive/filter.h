/* The two predictors at work on samples.
 *
 *     excitation[n] = pitch[n] + level[n] * step
 *     sample[n]     = (pitch[n] + a[order] * sample[n - order] + ... + a[1] * sample[n - 1]) + level[n] * step
 *
 * pitch[n] comes from the excitation one lag ago. Before the block, the excitation is what the
 * block's own predictor leaves of the past samples. Every sum runs in the order shown, here and in
 * the reference decoder.
 *
 * Each array of samples starts at the block, has the history before index 0, and SLACK at its end.
 */
#ifndef SPLC_FILTER_H
#define SPLC_FILTER_H

#include "block.h"

#include <math.h>

enum { MAX_HISTORY = MAX_LAG + TAPS_BEHIND + 1 + MAX_ORDER, SIGNAL_ROOM = MAX_HISTORY + MAX_BLOCK + SLACK };
#define MAX_SAMPLE 0x1p18
#define ROUNDING_MAGIC 0x1.8p53 /* Adding so many steps and taking them off again rounds to an even number of them. */

/* Scratch space for one block. */
struct filter {
    struct predictor predictor;
    double pitch[MAX_BLOCK + SLACK];
    double excitation_room[SIGNAL_ROOM];
};

INLINE double *excitation_of(struct filter *filter)
{
    return filter->excitation_room + MAX_HISTORY;
}

/* Finish a block's samples. If they blew up, they are silence. */
INLINE void keep_if_bounded(double *y, int length)
{
    int64_t bounded = 0;
    for (int n = 0; n < length; n++) {
        y[n] += 0.0; /* no -0.0 */
        bounded += fabs(y[n]) <= MAX_SAMPLE;
    }
    if (bounded < length)
        memset(y, 0, (size_t)length * sizeof(double));
    memset(y + length, 0, 4 * sizeof(double));
}

/* out[n] = x[n] less its prediction from `past`, for from <= n < to. */
void splc_whiten(const struct model *model, const struct predictor *predictor, const double *x, const double *past,
                 int from, int to, double *out);

/* out[n] = the pitch prediction from `source`, for from <= n < to. */
void splc_predict_pitch(const struct model *model, const struct pitch *pitch, const double *source, int from, int to,
                        double *out);

/* Make the samples y of a block from its levels. If they blow up, they are silence. */
void splc_synthesize(const struct model *model, const struct place *place, const struct block *block,
                     struct filter *filter, double *y);

/* filter_vector.c: the same for up to PAGES_IN_STEP blocks of one length, which have no warm-up. */
struct synthesis {
    const struct block *block;
    struct filter *filter;
    double *y;
};
DECLARE_KERNEL(void, splc_synthesize_in_step,
               (const struct model *model, int length, const struct synthesis *blocks, int count));

/* For that: with the predictor in the filter, fill all of filter->pitch, which needs no sample of the block itself. */
void splc_predict_all_pitch(const struct model *model, const struct place *place, const struct block *block,
                            struct filter *filter, double *y);

/* Choose the levels of a UNIFORM or EXACT block for the samples x, one by one, and make its y. */
void splc_quantize_uniformly(const struct model *model, const struct place *place, struct block *block,
                             struct filter *filter, const double *x, double *y);

/* For the trellis: quantise the warm-up and prepare the filter. Returns the first sample after it. */
int splc_quantize_warm_up(const struct model *model, const struct place *place, struct block *block,
                          struct filter *filter, const double *x, double *y);

/* Fill filter->pitch from sample `from`, as far as the excitation before `known` allows; return the end. */
int splc_extend_pitch(const struct model *model, const struct place *place, const struct block *block,
                      struct filter *filter, int from, int known);

#endif
