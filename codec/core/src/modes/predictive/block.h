/* A block: up to 25 ms of one channel, with all that it takes to rebuild it.
 *
 *     kind | cross gain | step | envelope | pitch | class, scale | warm-up | levels | ceiling
 *
 * Each stage has a file with its writer and its reader side by side. docs/format.md is normative,
 * and _predictive_numpy.py is the twin of the readers.
 */
#ifndef SPLC_BLOCK_H
#define SPLC_BLOCK_H

#include "model.h"

enum kind {
    SILENT,
    COPY,    /* of an earlier channel */
    UNIFORM, /* even levels */
    TRELLIS, /* even or odd levels, as the state says */
    EXACT,   /* even levels on a prediction that is rounded to their grid */
    KINDS,
};

enum { CROSS_ONE = 16, MAX_CROSS = 4 * CROSS_ONE, STEPS_PER_CEILING = 16 };

struct envelope {
    int order;
    int index[MAX_ORDER]; /* of each reflection coefficient */
};

struct pitch {
    int lag; /* in PITCH_PHASES of a sample; 0 if the sub-block has no pitch prediction */
    int shape, gain;
};

struct block {
    enum kind kind;
    int original; /* the channel that a COPY repeats */
    int cross;    /* the part of the channel before that is added, in CROSS_ONE */
    int step;
    struct envelope envelope;
    struct pitch pitch[SUBBLOCKS];
    int class, rescale;
    int ceiling;                      /* above the block's RMS, in STEPS_PER_CEILING; only in packets */
    double levels[MAX_BLOCK + SLACK]; /* the residual, in steps */
};

/* Where a block stands. */
struct place {
    int length, channel;
    int stride;     /* steps are multiples of this */
    bool fresh;     /* no samples before it are known, so it opens with a warm-up */
    bool in_packet; /* samples before it may be wrong, so it has a ceiling */
};

/* What a channel's earlier blocks in this page or packet leave for coding the next. */
struct memory {
    bool any_block, any_envelope, any_step;
    enum kind kind;
    int original, cross, step, exact_step, lag;
    struct envelope envelope;
    int64_t fast, slow; /* two running means of the levels' magnitudes, times SCALE_ONE */
};

struct memory memory_start(const struct model *model);

INLINE int warm_up_length(const struct block *block, const struct place *place)
{
    return place->fresh ? MIN(block->envelope.order, place->length) : 0;
}

INLINE int subblock_start(int length, int subblock)
{
    return length * subblock / SUBBLOCKS;
}

/* The next of the trellis's eight states. Odd states use the odd quantiser. */
INLINE int next_state(int state, int parity)
{
    return state >> 1 ^ (state & 1) * 5 ^ parity * 2;
}

/* ---- block.c. `magnitudes` holds those of the last levels before index 0, and gains the block's. ---- */

void put_block(struct writer *w, const struct model *model, const struct place *place, const struct block *block,
               struct memory *memory, int64_t *magnitudes);
void get_block(struct reader *r, const struct model *model, const struct place *place, struct block *block,
               struct memory *memory, int64_t *magnitudes);

/* ---- envelope.c ---- */

void put_envelope(struct writer *w, const struct model *model, const struct envelope *envelope,
                  const struct memory *memory);
void get_envelope(struct reader *r, const struct model *model, struct envelope *envelope, const struct memory *memory);
float order_bits(const struct model *model, int order, const struct memory *memory);

/* What the coding expects of index i. */
struct prior {
    int index;
    uint64_t scale;
};
struct prior index_prior(const struct model *model, const struct memory *memory, int i);

/* A cubic in place of the usual sine: it is as fine near 1, and exact on every machine. */
INLINE double reflection(const struct model *model, int i, int index)
{
    const double u = (double)index / model->p.resolution[i];
    return u * (3 - u * u) / 2;
}

/* Raise the predictor a[1..order - 1] to a[1..order] with one more reflection coefficient. */
INLINE void raise_order(double *a, int order, double k)
{
    for (int i = 1, j = order - 1; i <= j; i++, j--) {
        const double low = a[i], high = a[j];
        a[i] = low - k * high;
        a[j] = high - k * low;
    }
    a[order] = k;
}

/* Sample n is predicted as the sum of a[j] times sample n - j. Zeros follow a[order]. */
struct predictor {
    int order;
    double a[MAX_ORDER + 4];
};
struct predictor predictor_of(const struct model *model, const struct envelope *envelope);

/* ---- pitch.c ---- */

void put_pitch(struct writer *w, const struct model *model, const struct pitch *pitch, struct memory *memory);
void get_pitch(struct reader *r, const struct model *model, struct pitch *pitch, struct memory *memory);

/* The bits that it takes to turn a sub-block on with this lag, after one with the last. */
float pitch_bits(const struct model *model, int lag, int last_lag);

/* The whole samples of the first lag in use, or 0. */
int first_lag(const struct pitch *pitch);

/* The taps reach from this many samples before the lag to the rest of them after it. */
enum { TAPS_AHEAD = 2, TAPS_BEHIND = PITCH_TAPS - 1 - TAPS_AHEAD };

/* The samples before a block that its predictors can reach. */
INLINE int history_length(const struct model *model)
{
    return model->p.longest_lag + TAPS_BEHIND + 1 + MAX_ORDER;
}

/* ---- levels.c ---- */

void put_levels(struct writer *w, const struct model *model, const struct place *place, const struct block *block,
                struct memory *memory, int64_t *magnitudes);
void get_levels(struct reader *r, const struct model *model, const struct place *place, struct block *block,
                struct memory *memory, int64_t *magnitudes);

/* Set the block's class and rescale. Without `thorough`, only the usual class is tried. */
void choose_class(const struct model *model, const struct place *place, struct block *block,
                  const struct memory *memory, int64_t *magnitudes, bool thorough);

#endif
