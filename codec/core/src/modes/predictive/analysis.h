/* The encoder's search for a block's predictors. A decoder needs none of it. */
#ifndef SPLC_ANALYSIS_H
#define SPLC_ANALYSIS_H

#include "estimate.h"
#include "filter.h"

enum { MAX_SEGMENTS = 32, ROW = MAX_ORDER + 8 };

/* The coding noise in units of step^2. */
#define NOISE_PER_STEP 0.29

/* Weighted sums of x[n - i] * x[n - j], for i and j up to `order`. */
struct covariance {
    double sums[MAX_ORDER + 1][ROW];
    int order, count; /* `count` samples went in */
};

/* The block is cut into segments, each of which counts by the inverse of its residual's power:
 * bits go with the log of that power, so a quiet segment matters as much as a loud one. */
struct segments {
    int count; /* a multiple of SUBBLOCKS */
    int edge[MAX_SEGMENTS + 1];
    double weight[MAX_SEGMENTS], power[MAX_SEGMENTS];
};

/* How far an envelope's indices are improved together: in so many steps, of which so many share one curvature. */
struct refining {
    int steps, steps_per_curve;
};

/* How hard to search, and on what assumptions. */
struct search_settings {
    int extra_order, segment_length;
    bool weighs; /* whether segments are weighted, and pitch is sought; if not, one pass does all */
    int pitch_rounds;
    bool rescores; /* whether later rounds look at all lags again */
    struct refining refining;
    double noise_weight; /* how much of the coding noise the envelope is made to allow for */
};

/* The pitch search tries FINE_LAGS at once, from three quarters of a sample below a whole lag on. For each shape, these
 * are their taps on the FINE_TAPS whole lags that they reach, and the taps' autocorrelation, doubled off lag 0. */
enum { FINE_LAGS = 8, FINE_TAPS = PITCH_TAPS + 2, OVERLAPS = 4 };
struct pitch_tables {
    float taps[PITCH_SHAPES][FINE_TAPS][FINE_LAGS], overlap[PITCH_SHAPES][OVERLAPS][FINE_LAGS];
};

struct analysis {
    struct pitch_tables pitch_tables;
    /* What to aim for: a noise power if that is given, else so many bits a sample. */
    double noise, bits_per_sample;
    double most_pitch_gain;
    bool predicts_bits; /* whether the caller needs what follows */
    /* What was found: the residual's power in each segment, and the predictor's gain on noise. */
    struct segments segments;
    double noise_gain, side_bits;
    /* Scratch */
    double rest_room[SUBBLOCKS][SIGNAL_ROOM];
};

/* A block and its history as floats, which do for finding pitch and loudness, and take half the time. */
enum { ROUGH_SLACK = 32, ROUGH_START = (MAX_HISTORY + 2 * ROUGH_SLACK) / 8 * 8 };
#define LEAST_ENERGY 1e-15f /* keeps a quotient finite */
struct rough_signal {
    _Alignas(32) float room[ROUGH_START + MAX_BLOCK + ROUGH_SLACK];
};

/* Fill `out` with x times `scale`, which should give the block a power of about 1. */
void splc_scale_roughly(const struct model *model, const double *x, int length, double scale, struct rough_signal *out);

/* What the predictor leaves of the block, and of the history that pitch can reach if `with_history`. */
void splc_whiten_roughly(const struct model *model, const struct predictor *predictor, const struct rough_signal *x,
                         int length, bool with_history, struct rough_signal *out);

/* Set the block's envelope and pitch for the samples x, which have decoded ones before them. */
void splc_analyse(const struct model *model, const struct place *place, const struct memory *memory, const double *x,
                  const struct search_settings *settings, struct analysis *analysis, struct block *block);

/* The highest order worth trying: so many above the usual one, if the block is long enough. */
int splc_highest_order(const struct model *model, const struct place *place, int extra_order);

/* Cut the samples from `start` on into segments of weight 1, no shorter than `shortest` unless sub-blocks are. */
void splc_cut_segments(struct segments *segments, int start, int length, int shortest);

/* Point each sub-block's signal at x less `weight` times its pitch prediction. The two predictors commute, so an
 * envelope of this order can be fitted to that. */
void splc_take_off_pitch(const struct model *model, const struct pitch *pitch, const double *x, int length, int order,
                         double weight, struct analysis *analysis, const double **signals);

/* ---- covariance.c. Each sub-block may have a signal of its own. ---- */

void splc_find_covariance(const struct model *model, const double *const *signals, const struct segments *segments,
                          int order, struct covariance *covariance);

/* ---- envelope_search.c ---- */

/* The power that the best unquantised predictor leaves, when the past holds this noise. */
double splc_rough_predictor(const struct model *model, const struct covariance *covariance, double noise,
                            struct predictor *predictor);

/* The envelope that costs the fewest bits in all; returns its own. */
float splc_search_envelope(const struct model *model, const struct memory *memory, const struct covariance *covariance,
                           double noise, struct refining refining, struct envelope *envelope);

/* ---- pitch_search.c ---- */

/* The signals are those of splc_whiten_roughly(). */
struct pitch_problem {
    const struct pitch_tables *tables;
    const float *residual, *past; /* what is to be predicted, and the excitation that may predict it */
    int start, length;            /* of the residual, and of the block */
    float floor;                  /* power in the residual that nothing predicts */
    double most_gain;
    int last_lag;
};

/* The bits that each lag may save in each sub-block, from the longest lag down. Lags count `factor` samples. */
enum { LAG_MARGIN = 2, LAG_ROOM = MAX_LAG / 2 + 32 };
struct lag_scores {
    int factor, longest, count;
    int block_lag; /* in samples: the lag near which all sub-blocks together gain most */
    float bits[SUBBLOCKS][LAG_ROOM];
};

struct pitch_result {
    float bits, saving; /* its own bits, and those that it saves beyond them */
};

void splc_prepare_pitch_tables(const struct model *model, struct pitch_tables *tables);
void splc_score_lags(const struct model *model, const struct pitch_problem *problem, struct lag_scores *scores);

/* Choose each sub-block's pitch. The scores may be those of another residual of the same samples. */
void splc_choose_pitch(const struct model *model, const struct pitch_problem *problem, const struct lag_scores *scores,
                       struct pitch *pitch, struct pitch_result *result);

#endif
