/* What a block is made of, and what its coding depends on. block.h has its layout. */
#ifndef SPLC_BLOCK_FIELDS_H
#define SPLC_BLOCK_FIELDS_H

#include "envelope.h"

enum kind {
    SILENT,
    COPY,    /* of an earlier channel */
    UNIFORM, /* even levels */
    TRELLIS, /* even or odd levels, as the state says */
    EXACT,   /* even levels on a prediction that is rounded to their grid */
    KINDS,
};

/* These modes move the gain on another channel in sixteenths, by up to MAX_CROSS of them. */
enum { CROSS_ONE = 1 << 15, CROSS_UNIT = CROSS_ONE / 16, MAX_CROSS = 64, STEPS_PER_CEILING = 16 };

struct pitch {
    int lag; /* in PITCH_PHASES of a sample; 0 if the sub-block has no pitch prediction */
    int shape, gain;
};

struct block {
    enum kind kind;
    int original; /* the earlier channel that a COPY repeats, or that any other block adds a part of */
    int cross;    /* that part, in CROSS_ONE */
    int step;
    struct envelope envelope;
    struct pitch pitch[SUBBLOCKS];
    int level_class, rescale;
    int ceiling;                      /* above the block's RMS, in STEPS_PER_CEILING; only in packets */
    double levels[MAX_BLOCK + SLACK]; /* the residual, in steps */
};

/* Where a block stands. */
struct place {
    int length, channel;
    int stride;     /* steps are multiples of this */
    bool fresh;     /* no samples before it are known, so it opens with a warm-up */
    bool in_packet; /* samples before it may be wrong, so it has a ceiling */
    const struct dialect *dialect;
};

/* What a channel's earlier blocks in this page or packet leave for coding the next. */
struct memory {
    bool any_block, any_envelope, any_step;
    enum kind kind;
    int original, cross, step, exact_step, lag;
    struct envelope envelope;
    int64_t fast, slow; /* two running means of the levels' magnitudes, times SCALE_ONE */
};

/* How another mode's blocks differ; NULL stands for none. Each after channel 0 opens with a link, which sets `original`
 * and `cross` in the block and in the memory. It replaces the COPY and the cross gain. */
struct dialect {
    void (*put_link)(struct writer *w, const struct model *model, const struct place *place, const struct block *block,
                     struct memory *memory);
    void (*get_link)(struct reader *r, const struct model *model, const struct place *place, struct block *block,
                     struct memory *memory);
    /* What a ceiling is expected to be, over the step, once the block's levels are in the memory; and the scale. */
    struct prior (*ceiling_prior)(const struct model *model, const struct block *block, const struct memory *memory);
    int first_mean; /* where `fast` and `slow` start */
};

INLINE const struct envelope *last_envelope(const struct memory *memory)
{
    return memory->any_envelope ? &memory->envelope : NULL;
}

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

/* The arguments of splc_get_block(), for one of up to PAGES_IN_STEP blocks that are read in step. They stand at the
 * same place of different pages, whose payloads lie in one array. */
struct slot {
    struct reader *reader;
    const struct place *place;
    struct block *block;
    struct memory *memory;
    int64_t *magnitudes;
};

#endif
