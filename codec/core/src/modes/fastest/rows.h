/* The loops that touch every sample of the fastest mode. docs/format.md has its layout.
 *
 * A channel's page is cut into LANES stretches, which are coded side by side. A row holds one value of
 * each, and so fills one vector. rows.c and rows_vector.c have the same loops, with the same results bit for bit.
 */
#ifndef SPLC_FASTEST_ROWS_H
#define SPLC_FASTEST_ROWS_H

#include "base/common.h"

#include <string.h>

enum {
    LANES = 8,
    MAX_TAPS = 32,
    PHASES = 4,     /* a prediction is this many running sums, so that none waits long for another */
    LAG_GROUP = 8,  /* lags that `correlate` takes in one pass */
    SUM_RUN = 64,   /* rows whose products it sums as floats, before it goes on in doubles */
    WORD_BITS = 16, /* what a lane takes from the payload at a time */
    STATE_LOW = 1 << WORD_BITS,
    ESCAPE_BITS = 48,                    /* the longest code: a word of zeros, and the value in full */
    ROW_REACH = LANES * ESCAPE_BITS / 8, /* the bytes that the reading of one row may look at */
    SCALE_BITS = 4,                      /* a scale is the running mean of the values times 2^SCALE_BITS */
    MAX_TRACKED = (1 << 27) - 1,
};

/* Predictions are held within these, the ends of the floats that fit an int32. */
#define LOWEST_PREDICTION (-0x1p31f)
#define HIGHEST_PREDICTION 0x1.fffffep30f

#define EACH_LANE(l) \
    AS_VECTOR        \
    for (size_t l = 0; l < LANES; l++)

typedef int32_t int_row[LANES];
typedef uint32_t uint_row[LANES];
typedef float float_row[LANES];
typedef double double_row[LANES];

/* Numbers that wait to be written, each with the scale that picks its code. Scale 0 stores nothing. */
struct code_row {
    uint_row value, scale;
};

struct predictor {
    float_row taps[MAX_TAPS]; /* taps[t] weighs the sample t + 1 rows back */
    int length;               /* a multiple of PHASES, at least one; the taps from there on are 0 */
};

/* Where the coding of a block's residuals stands. */
struct tracker {
    uint_row scale;
    uint_row coded; /* all ones in the lanes that store residuals in this block, else 0 */
};

/* Past `size`, a reader gets zeros, and its `position` goes on to tell of it. */
struct lane_reader {
    uint_row state;
    const uint8_t *bytes;
    size_t position, size;
};

struct row_loops {
    /* Lane l of rows[i] is x[l * stride + i]. `floats` gets the same numbers. */
    void (*gather)(const int32_t *x, size_t stride, size_t n, int_row *rows, float_row *floats);
    void (*scatter)(int_row *rows, size_t n, size_t stride, int32_t *x);

    /* Windows n rows, and gives their energy in sums[0], and in sums[1 + lag] the autocorrelation of their
     * slopes. `lags` is a multiple of LAG_GROUP, and `slopes` has room for n + LAG_GROUP + lags rows. */
    void (*correlate)(float_row *x, const float *window, size_t n, int lags, float_row *slopes, double_row *sums);

    /* Both of these read MAX_TAPS rows of history before `floats`. */
    void (*analyse)(const struct predictor *predictor, struct tracker *tracker, int_row *rows, float_row *floats,
                    size_t n, struct code_row *codes);
    void (*synthesise)(const struct predictor *predictor, struct tracker *tracker, struct lane_reader *reader, size_t n,
                       int_row *rows, float_row *floats);

    /* Writes the words of n rows backwards from the rows' own end, and returns their start. Words never
     * overtake rows that are still to be read, since a row's codes are shorter than the row. */
    uint8_t *(*write)(struct code_row *codes, size_t n, uint32_t *state);
    void (*read)(struct lane_reader *reader, const uint32_t *scale, int32_t *numbers);
};

extern const struct row_loops splc_fastest_plain_loops;
extern const struct row_loops splc_fastest_loops_vector, splc_fastest_loops_avx2;

/* 0, -1, 1, -2 ... as 0, 1, 2, 3 ... Signed numbers are held modulo 2^32, where nothing overflows. */
INLINE uint32_t folded(uint32_t number)
{
    return number << 1 ^ (0 - (number >> 31));
}

INLINE uint32_t unfolded(uint32_t value)
{
    return value >> 1 ^ (0 - (value & 1));
}

/* `count` bytes from `position` on: the reader's own, or near its end a copy in `spare`. */
INLINE const uint8_t *readable(const struct lane_reader *reader, size_t position, uint8_t *spare, size_t count)
{
    if (LIKELY(position + count <= reader->size))
        return reader->bytes + position;
    memset(spare, 0, count);
    if (position < reader->size)
        memcpy(spare, reader->bytes + position, reader->size - position);
    return spare;
}

#endif
