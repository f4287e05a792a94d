/* Finds a block's envelope in every lane: linear prediction by the autocorrelation method.
 *
 * No function of the math library but the square root is used, so that every machine writes the same bytes.
 */
#include "lanes.h"

#include <math.h>

#define TAPER 0.17f       /* of the window at each end */
#define REFLECTION_BITS 3 /* about what one more reflection costs */
/* Sums of floats are a little wrong. So much is added to the energies, that they stay those of some signal. */
#define ENERGY_MARGIN (1 + 0x1p-19)
#define SLOPE_MARGIN (1 + 0x1p-23)
#define NOISE_FLOOR 0.01 /* in squared steps a sample */

void splc_fastest_lay_out_window(struct lanes *lanes, size_t length)
{
    if (length == lanes->window_length)
        return;
    for (size_t i = 0; i < length; i++) {
        const float rise = ((float)MIN(i, length - 1 - i) + 0.5f) / (TAPER * (float)length), t = MIN(rise, 1);
        lanes->window[i] = t * t * (3 - 2 * t);
    }
    lanes->window_length = length;
}

/* Speech is far stronger at low frequencies than at high ones, and sums of floats would lose the weak part.
 * Its slopes are much more even. So those are summed, and the signal's own autocorrelation is worked out from
 * theirs in doubles: slopes[lag] = 2 r[lag] - r[lag - 1] - r[lag + 1]. */
static void autocorrelation(const struct lanes *lanes, double_row *restrict r)
{
    double_row sums[1 + MAX_TAPS];
    lanes->loops->correlate(lanes->floats, lanes->window, lanes->window_length, lanes->order, lanes->slopes, sums);
    EACH_LANE (l) {
        r[0][l] = sums[0][l] * ENERGY_MARGIN;
        r[1][l] = r[0][l] - sums[1][l] * (SLOPE_MARGIN / 2);
    }
    for (int lag = 1; lag < lanes->order; lag++)
        EACH_LANE (l)
            r[lag + 1][l] = 2 * r[lag][l] - r[lag - 1][l] - sums[1 + lag][l];
    EACH_LANE (l)
        r[0][l] += NOISE_FLOOR * (double)lanes->window_length;
}

/* Schur's recursion. Where rounding has left no true autocorrelation, the reflections are 0 from there on. */
static void reflect(double_row *restrict forward, int order, float_row *restrict reflections)
{
    double_row backward[MAX_TAPS], is_sound;
    memcpy(backward, forward, (size_t)order * sizeof *backward);
    EACH_LANE (l)
        is_sound[l] = 1;
    for (int m = 0; m < order; m++) {
        double_row k;
        EACH_LANE (l) {
            const double ratio = forward[m + 1][l] / backward[0][l];
            is_sound[l] = fabs(ratio) < 1 ? is_sound[l] : 0;
            k[l] = is_sound[l] != 0 ? ratio : 0;
            reflections[m][l] = (float)k[l];
        }
        for (int j = 0; j < order - m; j++)
            EACH_LANE (l) {
                const double f = forward[m + 1 + j][l], b = backward[j][l];
                forward[m + 1 + j][l] = f - k[l] * b;
                backward[j][l] = b - k[l] * f;
            }
    }
}

void splc_fastest_fit(const struct lanes *lanes, int resolution, struct envelope *envelope)
{
    double_row r[1 + MAX_TAPS];
    float_row reflections[MAX_TAPS], cost, least;
    autocorrelation(lanes, r);
    reflect(r, lanes->order, reflections);

    /* A factor of f in the error's energy costs length / 2 * log2(f) bits. This one costs a reflection's. */
    const float dearer = 1 + 1.386f * REFLECTION_BITS / (float)lanes->window_length;
    EACH_LANE (l) {
        cost[l] = least[l] = 1;
        envelope->pairs[l] = 0;
    }
    for (int i = 0; i < lanes->order; i++) {
        const float steps = (float)resolution_of(resolution, i);
        EACH_LANE (l) {
            const float k = reflections[i][l], index = (1 - sqrtf(1 - fabsf(k))) * steps + 0.5f;
            envelope->index[i][l] = (int32_t)copysignf(MIN(index, steps), k);
            cost[l] *= (1 - k * k) * dearer;
        }
        if (i % 2)
            EACH_LANE (l) {
                envelope->pairs[l] = cost[l] < least[l] ? (i + 1) / 2 : envelope->pairs[l];
                least[l] = MIN(cost[l], least[l]);
            }
    }
}
