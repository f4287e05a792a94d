/* The encoder's search for a block's predictors. A decoder needs none of it. */
#ifndef SPLC_ANALYSIS_H
#define SPLC_ANALYSIS_H

#include "estimate.h"
#include "filter.h"

enum { MAX_SEGMENTS = 32, ROW = MAX_ORDER + 4 };

/* The coding noise in units of step^2. */
#define NOISE_PER_STEP 0.29

/* Weighted sums of x[n - i] * x[n - j], for i and j up to `order`. */
struct covariance {
    int order, count; /* `count` samples went in */
    double sums[MAX_ORDER + 1][ROW];
};

/* The block is cut into segments, each of which counts by the inverse of its residual's power:
 * bits go with the log of that power, so a quiet segment matters as much as a loud one. */
struct segments {
    int count; /* a multiple of SUBBLOCKS */
    int edge[MAX_SEGMENTS + 1];
    double weight[MAX_SEGMENTS], power[MAX_SEGMENTS];
};

/* How hard to search, and on what assumptions. */
struct recipe {
    int extra_order, pitch_rounds, refinements, segment_length;
    double noise_weight; /* how much of the coding noise the envelope is made to allow for */
    bool weighs;         /* whether segments are weighted, and pitch is sought; if not, one pass does all */
};

struct analysis {
    /* What to aim for: a noise power if that is given, else so many bits a sample. */
    double noise, bits_per_sample;
    double most_pitch_gain;
    /* What was found: the residual's power in each segment, and the predictor's gain on noise. */
    struct segments segments;
    double noise_gain, side_bits;
    /* Scratch */
    struct covariance covariance;
    double residual[MAX_BLOCK + SLACK], noisy_room[SIGNAL_ROOM], past_room[SIGNAL_ROOM],
        rest_room[SUBBLOCKS][SIGNAL_ROOM];
};

/* Set the block's envelope and pitch for the samples x, which have decoded ones before them. */
void splc_analyse(const struct model *model, const struct place *place, const struct memory *memory, const double *x,
                  const struct recipe *recipe, struct analysis *analysis, struct block *block);

/* The highest order worth trying: so many above the usual one, if the block is long enough. */
int splc_highest_order(const struct model *model, const struct place *place, int extra_order);

/* Cut the samples from `start` on into segments of weight 1, no shorter than `shortest` unless sub-blocks are. */
void splc_cut_segments(struct segments *segments, int start, int length, int shortest);

/* Point each sub-block's signal at x less `weight` times its pitch prediction from `past`. The two predictors commute,
 * so the envelope can be fitted to that. */
void splc_take_off_pitch(const struct model *model, const struct pitch *pitch, const double *x, const double *past,
                         int length, double weight, struct analysis *analysis, const double **signals);

/* ---- covariance.c. Each sub-block may have a signal of its own. ---- */

void splc_find_covariance(const struct model *model, const double *const *signals, const struct segments *segments,
                          int order, struct covariance *covariance);

/* ---- envelope_search.c ---- */

/* The power that the best unquantised predictor leaves, when the past holds this noise. */
double splc_rough_predictor(const struct model *model, const struct covariance *covariance, double noise,
                            struct predictor *predictor);

/* The envelope that costs the fewest bits in all; returns its own. */
float splc_search_envelope(const struct model *model, const struct memory *memory, const struct covariance *covariance,
                           double noise, int refinements, struct envelope *envelope);

/* ---- pitch_search.c ---- */

struct pitch_problem {
    const double *residual, *past; /* what is to be predicted, and the excitation that may predict it */
    int start;                     /* of the residual */
    double floor;                  /* power in the residual that nothing predicts */
    double most_gain;
    int last_lag;
};

/* Choose each sub-block's pitch, and return its bits. */
float splc_search_pitch(const struct model *model, const struct place *place, const struct pitch_problem *problem,
                        struct pitch *pitch);

#endif
