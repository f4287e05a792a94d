/* Predicts a channel from its own past, with weights that writer and reader both learn as they go.
 * Reference: _modes/archive/forecast.py.
 *
 * The weights solve a least-squares problem over the last few dozen samples, each of which counts by the inverse
 * of its error's power. Samples are in the units of 16-bit audio.
 */
#ifndef SPLC_ARCHIVE_FORECAST_H
#define SPLC_ARCHIVE_FORECAST_H

#include "base/common.h"

#include <math.h>
#include <string.h>

enum {
    OWN_TAPS = 16,
    JOINT_TAPS = 4, /* on the channel before, up to its sample of the same moment */
    BATCH = 16,     /* samples between two solutions */
    TERMS_ROOM = OWN_TAPS + JOINT_TAPS + 4,
};
#define FULL_SCALE 32768.0

struct forecast {
    enum path path;
    int taps, filled;
    double prediction, spread; /* for the next sample; the spread is about its error's mean magnitude */
    double fast, slow;         /* two running means of that magnitude */
    double weights[TERMS_ROOM];
    /* For each sample of the batch: the joint taps' samples, the own taps', and itself. Then its importance. */
    double terms[BATCH + 1][TERMS_ROOM], importance[BATCH];
    double sums[TERMS_ROOM][TERMS_ROOM]; /* of products of terms; only those on and above the diagonal count */
};

void splc_forecast_start(struct forecast *f, bool is_joint, enum path path);

/* Take a full batch into the weights. */
void splc_forecast_solve(struct forecast *f);

/* Set `prediction`. Only a joint forecast uses `other`, the sample of the channel before. */
INLINE void forecast_next(struct forecast *f, double other)
{
    double *terms = f->terms[f->filled], sum = 0;
    if (f->taps > OWN_TAPS)
        terms[JOINT_TAPS - 1] = CLAMP(other, -FULL_SCALE, FULL_SCALE);
    for (int i = 0; i < f->taps; i++)
        sum += f->weights[i] * terms[i];
    f->prediction = fabs(sum) <= 2 * FULL_SCALE ? sum : 0;
}

INLINE void forecast_learn(struct forecast *f, double sample)
{
    const double error = fabs(sample - f->prediction);
    f->fast += (error - f->fast) / 4;
    f->slow += (error - f->slow) / 32;
    f->spread = (11 * f->fast + 5 * f->slow) / 16 + 1;
    f->importance[f->filled] = 1 / (f->spread * f->spread);
    double *terms = f->terms[f->filled], *next = f->terms[++f->filled];
    memcpy(next, terms + 1, (OWN_TAPS + JOINT_TAPS) * sizeof(double));
    terms[f->taps] = next[f->taps - 1] = sample;
    if (f->filled == BATCH)
        splc_forecast_solve(f);
}

#endif
