/* One channel's integers to and from their lanes. Reference: _modes/fastest/lanes.py.
 *
 *     blocks u8 | resolution u8 | LANES states u32 | words u16 ...
 *
 * With 0 blocks the integers are all 0, and nothing follows.
 */
#ifndef SPLC_FASTEST_LANES_H
#define SPLC_FASTEST_LANES_H

#include "rows.h"

enum {
    MAX_BLOCKS = 255,
    LANES_HEADER_BYTES = 2 + 4 * LANES,
    STILL = -1,           /* in place of a block's pairs of reflections: it repeats the sample before it */
    FINE_REFLECTIONS = 2, /* so many have FINE_FACTOR times the resolution, since the rest depend on them */
    FINE_FACTOR = 3,
    USUAL_START = 6, /* a lane's residuals start with about so many plain bits */
    MAX_START = 26,
    /* The scales of the numbers that are not residuals. */
    START_SCALE = 64,
    PAIRS_SCALE = 32,
    SCALE_PER_RESOLUTION = 3,
};

/* What a block's predictor is made from, in every lane. */
struct envelope {
    int_row pairs;
    int_row index[MAX_TAPS]; /* 0 from twice `pairs` on */
};

/* Working memory for pages up to one length. */
struct lanes {
    const struct row_loops *loops;
    int_row *rows;     /* a block */
    float_row *floats; /* the same, after MAX_TAPS rows of history */
    /* An encoder's alone: */
    size_t block_length; /* that it aims at */
    int order;
    float_row *slopes;
    float *window;
    size_t window_length;
    struct code_row *codes;
};

/* `x` has room for padded_length(length) integers. Writing gives the end, or NULL if that would pass `end`. */
uint8_t *splc_fastest_write_lanes(struct lanes *lanes, int32_t *x, size_t length, uint8_t *out, const uint8_t *end);
/* Gives the end, or NULL if the bytes are invalid. */
const uint8_t *splc_fastest_read_lanes(const struct lanes *lanes, const uint8_t *in, const uint8_t *end, size_t length,
                                       int32_t *x);

/* fit.c: the envelope for the n rows of `floats`, of which a window covers the first `window_length`. */
void splc_fastest_fit(const struct lanes *lanes, int resolution, struct envelope *envelope);
void splc_fastest_lay_out_window(struct lanes *lanes, size_t length);

INLINE size_t stretch_of(size_t length)
{
    return (length + LANES - 1) / LANES;
}

INLINE size_t padded_length(size_t length)
{
    return stretch_of(length) * LANES;
}

/* The blocks that an encoder cuts a stretch into. */
INLINE size_t blocks_of(const struct lanes *lanes, size_t stretch)
{
    return CLAMP((stretch + lanes->block_length / 2) / lanes->block_length, 1, MAX_BLOCKS);
}

INLINE int resolution_of(int resolution, int i)
{
    return i < FINE_REFLECTIONS ? FINE_FACTOR * resolution : resolution;
}

/* The first block's numbers are no changes from earlier ones, and so are larger. */
INLINE uint32_t pairs_scale(bool first_block)
{
    return first_block ? 4 * PAIRS_SCALE : PAIRS_SCALE;
}

INLINE uint32_t index_scale(int resolution, int i, bool first_block)
{
    return (uint32_t)(SCALE_PER_RESOLUTION * resolution_of(resolution, i)) << first_block;
}

INLINE uint32_t first_sample_scale(int start)
{
    return 1u << (SCALE_BITS + MIN(start + 5, MAX_START));
}

INLINE uint32_t first_residual_scale(int start)
{
    return 3u << (SCALE_BITS - 1 + start);
}

/* The most indices that any lane stores. */
INLINE int stored_order(const struct envelope *envelope)
{
    int pairs = 0;
    EACH_LANE (l)
        pairs = MAX(pairs, envelope->pairs[l]);
    return 2 * pairs;
}

/* Sets the indices that are not stored, and the lanes that store residuals. */
INLINE void complete(struct envelope *envelope, int resolution, struct tracker *tracker)
{
    for (int i = 0; i < MAX_TAPS; i++)
        EACH_LANE (l)
            envelope->index[i][l] = i < 2 * envelope->pairs[l] ? envelope->index[i][l] : 0;
    EACH_LANE (l) {
        tracker->coded[l] = envelope->pairs[l] == STILL ? 0 : UINT32_MAX;
        envelope->index[0][l] = envelope->pairs[l] == STILL ? resolution_of(resolution, 0) : envelope->index[0][l];
    }
}

/* Rows of a block that share a predictor. In a first block, row 0 has none, and row i has only i rows to go by. */
struct run {
    size_t start, length;
    int order;
    struct predictor predictor;
};

/* predictor.c: goes on to the next run of a block of n rows, from a `run` of zeros. False after the last. */
bool splc_fastest_next_run(struct run *run, const struct envelope *envelope, int resolution, bool first_block,
                           size_t n);

/* Moves the last rows of a block of n to where the next block finds its history. */
INLINE void keep_history(const struct lanes *lanes, size_t n)
{
    memmove(lanes->floats - MAX_TAPS, lanes->floats + n - MAX_TAPS, MAX_TAPS * sizeof *lanes->floats);
}

#endif
