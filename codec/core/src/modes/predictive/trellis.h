/* Trellis-coded quantisation with Ungerboeck's eight-state code, inside the prediction loop.
 *
 * The search works on the coding error, in steps, which is small whatever the signal's level, so
 * floats are precise enough. The value to quantise is the open-loop residual plus the predictor's
 * response to the errors so far; each survivor carries its own share of that response.
 */
#ifndef SPLC_TRELLIS_H
#define SPLC_TRELLIS_H

#include "filter.h"

enum { STATES = 8 };

struct trellis {
    int order;
    float a[MAX_ORDER + 1];
    /* By survivor: its cost, its running mean magnitude, and what its errors add to the next samples. */
    float cost[STATES], mean[STATES], response[MAX_ORDER + 1][STATES];
    /* By sample: the residual, and for each state the one before it and the level on that branch. */
    float residual[MAX_BLOCK];
    int32_t came_from[MAX_BLOCK][STATES];
    float level[MAX_BLOCK][STATES];
    double open_loop[MAX_BLOCK + SLACK];
};

/* The state from which a level of even or odd k leads to each state: next_state(), backwards. */
#define FROM_EVEN 0, 2, 4, 6, 3, 1, 7, 5
#define FROM_ODD 4, 6, 0, 2, 7, 5, 3, 1
/* A level's bits count as RATE_WEIGHT * magnitude / (running mean magnitude + MEAN_FLOOR) of squared error. */
#define RATE_WEIGHT 0.6f
#define MEAN_RATE 0.1f
#define MEAN_FLOOR 0.7f

/* Choose the levels of a TRELLIS block for the samples x, and make its y. False if the residual is
 * too many steps large for floats. */
bool splc_quantize_by_trellis(const struct model *model, const struct place *place, struct block *block,
                              struct filter *filter, struct trellis *trellis, const double *x, double *y);

/* trellis_avx2.c: extend every survivor over these samples. */
void splc_trellis_advance_avx2(struct trellis *t, int from, int to);

#endif
