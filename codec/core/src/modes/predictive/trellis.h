/* Trellis-coded quantisation with Ungerboeck's eight-state code, inside the prediction loop.
 *
 * The search works on the coding error, in steps, which is small whatever the signal's level, so
 * floats are precise enough. The value to quantise is the open-loop residual plus the predictor's
 * response to the errors so far; each survivor carries its own share of that response.
 */
#ifndef SPLC_TRELLIS_H
#define SPLC_TRELLIS_H

#include "filter.h"

#include <math.h>

enum { STATES = 8 };
#define DEAD 1e30f          /* the cost of a survivor that has been ended */
#define MAX_RESIDUAL 0x1p16 /* in steps; beyond it, floats would not do */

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

/* The two levels nearest to a state's target, by the parity of their k. A branch costs its squared error, plus a
 * price on its magnitude for the bits that its level will take. */
INLINE void try_branches(float target, int state, float cost_so_far, float price, float (*cost)[STATES],
                         float (*level)[STATES])
{
    const float odd = (float)(state & 1), size = MIN(fabsf(target), 0x1p22f);
    const int below = (int)((size + odd) * 0.5f);
    for (int k = below; k <= below + 1; k++) {
        const float magnitude = MAX((float)(2 * k) - odd, 0.0f), error = size - magnitude;
        cost[k & 1][state] = error * error + (cost_so_far + price * magnitude);
        level[k & 1][state] = copysignf(magnitude, target);
    }
}

/* How far to settle the levels once the search has come to `end`. The last few are left open. */
INLINE int settled_by(int settled, int end, int length)
{
    enum { OPEN_SAMPLES = 24 }; /* by which survivors have nearly always merged */
    return end == length ? length : end - MIN((end - settled) / 2, OPEN_SAMPLES);
}

/* Return the state before `until` on the best path to `end`, and end every survivor that disagrees: the pitch
 * predictor is about to build on the levels up to there. */
int splc_trellis_prune(struct trellis *t, int until, int end);

/* Choose the levels of a TRELLIS block for the samples x, and make its y. False if the residual is
 * too many steps large for floats. */
bool splc_quantize_by_trellis(const struct model *model, const struct place *place, struct block *block,
                              struct filter *filter, struct trellis *trellis, const double *x, double *y);

/* trellis_vector.c: extend every survivor over these samples. */
DECLARE_KERNEL(void, splc_trellis_advance, (struct trellis * t, int from, int to));

#endif
