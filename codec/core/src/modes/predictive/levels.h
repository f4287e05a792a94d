/* The coding of a block's levels, and the tracking of their scale, which levels_vector.c and the encoder share. */
#ifndef SPLC_LEVELS_H
#define SPLC_LEVELS_H

#include "pitch.h"

#include <math.h>

enum { FIRST_RESCALE_SCALE = 768, RESCALE_SCALE = 384, MAX_RESCALE = 96 };
enum { ECHO_UNIT = SCALE_ONE / 5 }; /* The echo is a sum of five magnitudes. */
#define HALF_OCTAVE 1.40625
#define MAX_SCALE (MAX_MAGNITUDE * SCALE_ONE)

/* Lanes hold scales below this limit, and pay from so many blocks on. */
enum { SCALE_BITS = 23, LANE_SCALE_LIMIT = 1 << SCALE_BITS, LEAST_LANES = 3, LEVELS_IN_RUN = 8 };

/* The running estimate of the levels' mean magnitude. */
struct tracker {
    struct tracking t;
    int64_t fast, slow, echo; /* `echo` is the sum of five magnitudes */
    int64_t *magnitudes;
    const int64_t *past; /* one lag before them */
};

/* Times 2^(half_octaves / 2). */
INLINE int64_t rescaled(int64_t mean, int half_octaves)
{
    const double factor = ldexp(half_octaves & 1 ? HALF_OCTAVE : 1, floor_divide(half_octaves, 2));
    return half_octaves ? (int64_t)MIN((double)(mean + SCALE_FLOOR) * factor, (double)MAX_SCALE) : mean;
}

INLINE struct tracker tracker_start(const struct model *model, const struct block *block, const struct memory *memory,
                                    int64_t *magnitudes, int start)
{
    const int lag = splc_first_lag(block->pitch);
    struct tracker k = {model->p.tracking[block->level_class],
                        rescaled(memory->fast, block->rescale),
                        rescaled(memory->slow, block->rescale),
                        0,
                        magnitudes,
                        magnitudes - (lag ? lag : 3)};
    for (int i = memory->any_envelope ? 0 : -model->p.longest_lag - 3; i < start; i++)
        magnitudes[i] = k.slow / SCALE_ONE;
    if (!lag) {
        k.t.slow_weight += k.t.echo_weight;
        k.t.echo_weight = 0;
    }
    k.t.echo_weight *= ECHO_UNIT;
    for (int i = start - 2; i < start + 2; i++)
        k.echo += k.past[i];
    return k;
}

INLINE uint64_t rescale_scale(const struct memory *memory)
{
    return memory->any_envelope ? RESCALE_SCALE : FIRST_RESCALE_SCALE;
}

void splc_put_levels(struct writer *w, const struct model *model, const struct place *place, const struct block *block,
                     struct memory *memory, int64_t *magnitudes);
void splc_get_levels(struct reader *r, const struct model *model, const struct place *place, struct block *block,
                     struct memory *memory, int64_t *magnitudes);
void splc_get_levels_in_step(const struct model *model, const struct slot *slots, int count);

/* A block whose levels are being read. */
struct reading {
    struct reader r;
    struct tracker k;
    int level_class;
    double *levels;
    int done, state, states; /* `states` masks the trellis's state */
};

/* Read on in up to PAGES_IN_STEP blocks of this length, which have come equally far, and whose data lie in one array.
 * It returns how far the lanes came. A block that they could not read so far stays behind, with its later levels and
 * magnitudes spoiled. */
DECLARE_KERNEL(int, splc_read_levels, (const struct model *model, struct reading *readings, int count, int length));

#endif
