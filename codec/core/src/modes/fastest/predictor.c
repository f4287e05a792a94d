/* From an envelope's indices to a predictor's taps, the same way in the encoder and the decoder. */
#include "lanes.h"

#include <math.h>

void splc_fastest_raise_order(struct predictor *predictor, const struct envelope *envelope, int resolution, int from,
                              int to)
{
    if (!from)
        memset(predictor->taps, 0, sizeof predictor->taps);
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
