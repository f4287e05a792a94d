/* The numbers that encoder and decoder agree on, and the coding of one integer at a known scale.
 * constants.c holds the numbers. */
#ifndef SPLC_MODEL_H
#define SPLC_MODEL_H

#include "modes/mode.h"
#include "range.h"
#include "vector/sums.h"

enum {
    MAX_BLOCK = 1024,
    MAX_ORDER = 32,
    MIN_LAG = 8,
    MAX_LAG = 448,
    SUBBLOCKS = 4,
    PITCH_TAPS = 6,
    PITCH_PHASES = 4, /* a lag counts quarters of a sample */
    PITCH_SHAPES = 3,
    PITCH_GAINS = 4,
    STEPS_PER_OCTAVE = 48,
    MIN_STEP = -160 * STEPS_PER_OCTAVE,
    MAX_STEP = 18 * STEPS_PER_OCTAVE,
    CLASSES = 4,          /* of residuals */
    SIDE_CLASS = CLASSES, /* one more for side information */
    TABLES = 40,          /* by scale, in quarter octaves */
    SYMBOLS = 64,
    ESCAPE = SYMBOLS - 1,
    ESCAPE_LENGTHS = 44,
    SCALE_ONE = 256,
    SCALE_FLOOR = 16,
    LOOKUP_BITS = 8,
    SLACK = 16, /* values past the end of a block that loops may touch */
};
#define MAX_MAGNITUDE ((int64_t)1 << 40) /* of a level, as far as the scale follows it */

/* How a class of residuals tracks its scale. Rates are in 256ths, and weights in 64ths. */
struct tracking {
    int32_t fast_rate, slow_rate, fast_weight, slow_weight, echo_weight;
};

/* What follows from a stream's sample rate and frame length. */
struct parameters {
    double octave[STEPS_PER_OCTAVE];
    double pitch_taps[PITCH_SHAPES][PITCH_PHASES][PITCH_TAPS];
    double pitch_gains[PITCH_GAINS];
    int32_t longest_block, shortest_lag, longest_lag; /* lags in samples; 0 without pitch */
    int32_t usual_order;
    /* For each reflection coefficient: its index for 1.0, its mean index, the part in 64ths of its
     * last departure from the mean that it is expected to keep, and the scales of the surprise. */
    int32_t resolution[MAX_ORDER], mean[MAX_ORDER], keep[MAX_ORDER], scale_alone[MAX_ORDER], scale_after[MAX_ORDER];
    struct tracking tracking[CLASSES];
};

/* constants.c */
void splc_set_parameters(struct parameters *p, uint32_t sample_rate, int frame_length);
void splc_symbol_starts(int level_class, int table, int odd, uint16_t *starts);

struct table {
    uint16_t starts[SYMBOLS + 1];
    union {
        uint8_t lookup[1 << LOOKUP_BITS]; /* a decoder's: the first symbol in each slice of the shares */
        float bits[SYMBOLS];              /* an encoder's */
    };
};

struct model {
    struct parameters p;
    enum path path;
    struct table tables[CLASSES + 1][TABLES][2]; /* the last index: whether the odd quantiser is in use */
};

/* ALSO_FOR_AVX2 for a function that has a parameter `model`. */
#define STAGE(name, parameters, arguments) ALSO_FOR_AVX2(model->path, , name, parameters, arguments)
#define LOCAL_STAGE(name, parameters, arguments) ALSO_FOR_AVX2(model->path, static, name, parameters, arguments)

/* Fill the tables of a model whose parameters are set. */
void splc_model_prepare(struct model *model, bool for_encoder);

double splc_step_size(const struct model *model, int step);

/* A scale is a mean magnitude, times SCALE_ONE. It picks a table, and how many low bits go raw. */
struct context {
    int table, shift;
};

INLINE struct context context_of(uint64_t scale)
{
    const int top = top_bit(scale + SCALE_FLOOR), index = 4 * (top - 5) + (int)((scale + SCALE_FLOOR) >> (top - 2));
    if (LIKELY(top <= 10))
        return (struct context){index, 0};
    return (struct context){MIN(index, TABLES - 4 + index % 4), top - 10};
}

/* 0, 1, -1, 2, -2, ... as 0, 1, 2, 3, 4, ... */
INLINE uint64_t fold(int64_t k)
{
    return (uint64_t)(k > 0 ? 2 * k - 1 : -2 * k);
}

/* All of a folded number but its `shift` raw bits. */
INLINE void put_symbol(struct writer *w, const struct table *table, int shift, uint64_t folded)
{
    const uint64_t high = folded >> shift, symbol = MIN(high, ESCAPE);
    put_share(w, w->range >> SHARE_BITS, table->starts[symbol],
              (uint32_t)(table->starts[symbol + 1] - table->starts[symbol]));
    if (!LIKELY(symbol < ESCAPE)) {
        const int length = top_bit(high - ESCAPE + 1);
        put_choice(w, length, ESCAPE_LENGTHS - shift);
        put_raw(w, high - ESCAPE + 1, length);
    }
}

INLINE void put_folded(struct writer *w, const struct table *table, int shift, uint64_t folded)
{
    put_symbol(w, table, shift, folded);
    if (shift)
        put_raw(w, folded, shift);
}

INLINE uint64_t get_folded(struct reader *r, const struct table *table, int shift)
{
    const uint32_t unit = r->range >> SHARE_BITS, value = r->code / unit;
    if (!LIKELY(value < WHOLE))
        return r->invalid = 1;
    uint64_t symbol = table->lookup[value >> (SHARE_BITS - LOOKUP_BITS)];
    while (!LIKELY(value < table->starts[symbol + 1]))
        symbol++;
    take_share(r, unit, table->starts[symbol], (uint32_t)(table->starts[symbol + 1] - table->starts[symbol]));
    if (!LIKELY(symbol < ESCAPE)) {
        const int length = get_choice(r, ESCAPE_LENGTHS - shift);
        symbol += ((uint64_t)1 << length) + get_raw(r, length) - 1;
    }
    return shift ? symbol << shift | get_raw(r, shift) : symbol;
}

INLINE float folded_bits(const struct table *table, int shift, uint64_t folded)
{
    const uint64_t high = folded >> shift;
    if (high >= ESCAPE)
        return table->bits[ESCAPE] + (float)(5 + top_bit(high - ESCAPE + 1) + shift);
    return table->bits[high] + (float)shift;
}

/* Side information: an integer whose magnitude is about scale / (2 SCALE_ONE). */
void splc_put_number(struct writer *w, const struct model *model, int64_t number, uint64_t scale);
int64_t splc_get_number(struct reader *r, const struct model *model, uint64_t scale);

INLINE float number_bits(const struct model *model, int64_t number, uint64_t scale)
{
    const struct context context = context_of(scale);
    return folded_bits(&model->tables[SIDE_CLASS][context.table][0], context.shift, fold(number));
}

/* `value` if it lies from `low` to `high`. Otherwise the data is invalid, and `low` stands in. */
int splc_checked(struct reader *r, int64_t value, int low, int high);

#endif
