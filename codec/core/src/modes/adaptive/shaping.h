/* Finds the spectrum that a block's coding noise should have for the ear.
 *
 * A loud band hides more noise than a quiet one, though not in proportion, and so does a high band, since the ear sums
 * it over more hertz. No band gets much more noise than it has sound. Where the bits run out, the noise thus stands in
 * for the sound at about its own level, which is heard far less than a hole or a hiss.
 */
#ifndef SPLC_SHAPING_H
#define SPLC_SHAPING_H

#include "modes/predictive/analysis.h"

enum { HALVES = 2, TRENDS = 2, MAX_BINS = 128, MAX_SPAN = MAX_BLOCK + 1 };

/* What follows from a stream's shape. */
struct ear {
    int order, bins;
    bool by_halves; /* whether each half of a long block has its own spectrum */
    int span;       /* the samples in the window */
    double floor;   /* a power that is too low to matter */
    double window[MAX_BLOCK], lag_window[MAX_ORDER + 1];
    /* A constant and a slope, as the window shows them. An offset or a rumble is not heard, and so hides no noise. */
    double trends[TRENDS][MAX_BLOCK];
    float cosines[MAX_ORDER + 1][MAX_BINS];
    float emphasis[MAX_BINS], tolerance[MAX_BINS]; /* in octaves of power */
};

/* For each half of a block: the filter that would make the noise white, and the power that it would then have. */
struct shaping {
    struct predictor filter[HALVES];
    double power[HALVES];
    double correlation[MAX_ORDER + 1]; /* of the noise itself, over that power; the mean of the halves */
};

void splc_prepare_ear(struct ear *ear, const struct shape *shape, enum effort effort);

/* x is the source, with more than ear->span samples before it. Its residual will get about so many bits a sample.
 * `strength` is 1 for the ear, and towards 0 the noise becomes white. */
void splc_find_shaping(const struct model *model, const struct ear *ear, const double *x, int length,
                       double bits_per_sample, double strength, struct shaping *shaping);

#endif
