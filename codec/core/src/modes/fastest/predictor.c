/* From an envelope's indices to a predictor's taps, the same way in the encoder and the decoder. */
#include "lanes.h"

#include <math.h>

/* Makes the predictor of order `to` from that of order `from`. */
static void raise_order(struct predictor *predictor, const struct envelope *envelope, int resolution, int from, int to)
{
    for (int m = from; m < to; m++) {
        float_row reflection;
        EACH_LANE (l) {
            const float u = (float)envelope->index[m][l] / (float)resolution_of(resolution, m);
            predictor->taps[m][l] = reflection[l] = u * (2 - fabsf(u));
        }
        for (int near = 0, far = m - 1; near <= far; near++, far--) {
            float_row new_near, new_far;
            EACH_LANE (l) {
                new_near[l] = predictor->taps[near][l] - reflection[l] * predictor->taps[far][l];
                new_far[l] = predictor->taps[far][l] - reflection[l] * predictor->taps[near][l];
            }
            memcpy(predictor->taps[near], new_near, sizeof new_near);
            memcpy(predictor->taps[far], new_far, sizeof new_far);
        }
    }
    predictor->length = (to + PHASES - 1) / PHASES * PHASES;
}

bool splc_fastest_next_run(struct run *run, const struct envelope *envelope, int resolution, bool first_block, size_t n)
{
    run->start = MAX(run->start + run->length, (size_t)first_block);
    if (run->start >= n)
        return false;
    const int full = MAX(stored_order(envelope), 1), order = first_block ? MIN((int)run->start, full) : full;
    raise_order(&run->predictor, envelope, resolution, run->order, order);
    run->order = order;
    run->length = order < full ? 1 : n - run->start;
    return true;
}
