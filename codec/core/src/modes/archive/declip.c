/* A clipped sample may have any index past its limit, and the flat top that the nearest one gives is hard to predict.
 * So the encoder draws the peak again: it fits a predictor to the stretch, moves the clipped samples to where they
 * leave it the least error, and repeats. */
#include "declip.h"

#include "modes/predictive/estimate.h"

enum { ORDER = 16, MIN_STRETCH = 128, MAX_STRETCH = 1024, STRETCHES_PER_SECOND = 40, ROUNDS = 4, SWEEPS = 24 };
#define OVERSHOOT 1.7 /* Moving each sample past its best place lets a long run of them settle sooner. */

struct clipped {
    int16_t place, direction;
};

/* The autocorrelation of the taps that best whiten x. Sample n's error is least when its sum with them is 0. */
static void find_pulls(const double *x, int length, double *windowed, double pulls[2 * ORDER + 1])
{
    double r[ORDER + 1], taps[ORDER + 1] = {1};
    for (int n = 0; n < length; n++) {
        const double arch = (double)(n + 1) * (length - n) / length / length;
        windowed[n] = x[n] * arch * arch;
    }
    for (int lag = 0; lag <= ORDER; lag++)
        r[lag] = dot_doubles(windowed, windowed + lag, length - lag);
    double error = r[0] * (1 + 1e-9) + DBL_MIN;
    for (int order = 1; order <= ORDER; order++) {
        double k = 0, longer[ORDER + 1];
        for (int j = 0; j < order; j++)
            k -= taps[j] * r[order - j] / error;
        for (int j = 0; j <= order; j++)
            longer[j] = taps[j] + k * taps[order - j];
        memcpy(taps, longer, (size_t)(order + 1) * sizeof(double));
        error *= 1 - k * k;
    }
    for (int lag = 0; lag <= ORDER; lag++)
        pulls[ORDER - lag] = pulls[ORDER + lag] = dot_doubles(taps, taps + lag, ORDER + 1 - lag);
}

size_t splc_declip(struct gain_search *search, const struct audio *audio, size_t channel, const struct grid *grid,
                   uint32_t sample_rate, const struct audio *indices)
{
    if (grid->lowest == -MAX_REAL && grid->highest == MAX_REAL)
        return 0;
    const size_t length = CLAMP(sample_rate / STRETCHES_PER_SECOND, MIN_STRETCH, MAX_STRETCH), margin = length / 2;
    double *x = search->values, *least = search->magnitudes, pulls[2 * ORDER + 1];
    size_t total = 0;
    for (size_t start = 0; start < audio->length; start += length) {
        /* The stretch lies at x[margin]. Samples just past it move too, since a run may go on there. */
        struct clipped clipped[3 * MAX_STRETCH / 2];
        size_t count = 0;
        for (size_t i = 0; i < 2 * length; i++) {
            const size_t n = start + i - margin;
            const bool inside = start + i >= margin && n < audio->length;
            const double sample = inside ? *sample_at(audio, n, channel) : 0;
            x[i] = least[i] = inside ? *sample_at(indices, n, channel) * INDEX_SCALE : 0;
            if (inside && i >= margin && i < 2 * length - ORDER && (sample == grid->lowest || sample == grid->highest))
                clipped[count++] = (struct clipped){(int16_t)i, sample == grid->highest ? 1 : -1};
        }
        for (int round = 0; count && round < ROUNDS; round++) {
            find_pulls(x, (int)(2 * length), search->indices, pulls);
            for (int sweep = 0; sweep < SWEEPS; sweep++)
                for (const struct clipped *c = clipped; c < clipped + count; c++) {
                    const double pull = dot_doubles(pulls, x + c->place - ORDER, 2 * ORDER + 1) / pulls[ORDER];
                    const double beyond = c->direction * (x[c->place] - OVERSHOOT * pull - least[c->place]);
                    x[c->place] = least[c->place] + c->direction * CLAMP(beyond, 0, MAX_CORRECTED_INDEX);
                }
        }
        for (const struct clipped *c = clipped; c < clipped + count && (size_t)c->place < margin + length; c++, total++)
            *sample_at(indices, start + (size_t)c->place - margin, channel) =
                nearest(CLAMP(x[c->place], -MAX_INDEX, MAX_INDEX)) / INDEX_SCALE;
    }
    return total;
}
