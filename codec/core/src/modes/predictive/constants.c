/* The numbers that docs/format.md fixes for the predictive modes. Reference: _modes/predictive/constants.py and
 * trained.py. They come from integers and basic floating-point operations alone, so that every machine gets the same.
 */
#include "model.h"

#include <math.h>

#if !defined(__STDC_NO_ATOMICS__) && !defined(_MSC_VER)
#include <stdatomic.h>
#define HAS_ATOMICS 1
#endif

enum { BANDS = 3, ENVELOPE_ROWS = 12, SHORTEST_LONGEST_BLOCK = 128, SHORTEST_USUAL_BLOCK = 40 };

/* floor(2^(16 + step / 48)) */
static const int32_t octave[STEPS_PER_OCTAVE] = {
    65536,  66489,  67456,  68437,  69432,  70442,  71467,  72507,  73561,  74631,  75717,  76818,
    77935,  79069,  80219,  81386,  82570,  83771,  84989,  86225,  87480,  88752,  90043,  91353,
    92681,  94029,  95397,  96785,  98193,  99621,  101070, 102540, 104031, 105545, 107080, 108637,
    110217, 111821, 113447, 115097, 116771, 118470, 120193, 121941, 123715, 125514, 127340, 129192,
};
/* In 64ths */
static const int8_t pitch_gains[PITCH_GAINS] = {34, 46, 55, 61};
static const int8_t pitch_taps[PITCH_SHAPES][PITCH_PHASES][PITCH_TAPS] = {
    {{0, 1, 62, 1, 0, 0}, {2, -8, 56, 18, -5, 1}, {2, -8, 38, 38, -8, 2}, {1, -5, 18, 56, -8, 2}},
    {{-3, 12, 46, 12, -3, 0}, {-2, 4, 44, 23, -4, -1}, {-2, -1, 35, 35, -1, -2}, {-1, -4, 23, 44, 4, -2}},
    {{2, 17, 26, 17, 2, 0}, {1, 13, 25, 20, 5, 0}, {0, 9, 23, 23, 9, 0}, {0, 5, 20, 25, 13, 1}},
};

/* ---- What tools/train_model.py fitted to speech ---- */

static const struct tracking tracking[CLASSES] = {
    {8, 3, 4, 56, 4},
    {36, 5, 18, 38, 8},
    {76, 10, 32, 30, 2},
    {48, 10, 18, 20, 26},
};
static const struct level_shape {
    int power, slope, offset, even_zero, odd_zero, odd_one;
} shapes[CLASSES + 1] = {
    {21, 482, 112, 63, 50, 51}, {8, 289, 86, 73, 60, 53}, {3, 145, 43, 60, 48, 50},
    {6, 236, 60, 62, 48, 51},   {2, 95, 41, 85, 64, 64},
};
static const struct envelope_row {
    int16_t mean, keep, alone, after;
} envelope[BANDS][ENVELOPE_ROWS] = {
    {{139, 64, 64, 28},
     {-48, 54, 57, 32},
     {15, 64, 46, 25},
     {-35, 64, 44, 22},
     {-7, 64, 40, 20},
     {-44, 64, 37, 19},
     {7, 64, 37, 20},
     {-18, 64, 35, 16},
     {10, 64, 34, 15},
     {-8, 64, 31, 11},
     {6, 64, 24, 10},
     {-13, 64, 24, 6}},
    {{174, 64, 61, 22},
     {-63, 64, 80, 30},
     {36, 64, 54, 26},
     {-11, 64, 39, 21},
     {25, 64, 35, 19},
     {-10, 64, 31, 17},
     {6, 64, 34, 15},
     {-8, 64, 27, 15},
     {8, 64, 29, 13},
     {-9, 64, 24, 13},
     {-1, 64, 25, 13},
     {0, 64, 23, 13}},
    {{203, 64, 56, 10},
     {-98, 64, 89, 24},
     {33, 64, 67, 22},
     {-47, 64, 41, 20},
     {20, 64, 46, 18},
     {-19, 64, 34, 18},
     {15, 64, 31, 17},
     {-7, 64, 28, 15},
     {12, 64, 24, 13},
     {-2, 64, 23, 13},
     {4, 64, 21, 13},
     {-2, 64, 18, 10}},
};

static void set_envelope_priors(struct parameters *p, int band, int frame_length)
{
    static const int fineness[] = {160, 96, 48, 24}; /* The residual is most sensitive to the first few. */
    const int block = frame_length / ((frame_length + p->longest_block - 1) / p->longest_block);
    for (int i = 0; i < MAX_ORDER; i++) {
        const struct envelope_row *row = &envelope[band][MIN(i, ENVELOPE_ROWS - 1)];
        const int square = MAX(block, SHORTEST_USUAL_BLOCK) * fineness[MIN(i, 3)] / 64;
        const int top = p->resolution[i] = (int)sqrt(square);
        p->mean[i] = floor_divide(top * row->mean + 128, 256);
        p->keep[i] = row->keep;
        p->scale_alone[i] = 2 * top * row->alone;
        p->scale_after[i] = 2 * top * row->after;
    }
}

void splc_set_parameters(struct parameters *p, uint32_t sample_rate, int frame_length)
{
    static const int usual_orders[BANDS] = {10, 16, 24};
    const int rate = (int)sample_rate, band = (rate > 12000) + (rate > 24000);
    const bool has_pitch = rate >= 4000 && rate <= 24000;
    for (int step = 0; step < STEPS_PER_OCTAVE; step++)
        p->octave[step] = octave[step] * 0x1p-16;
    for (int shape = 0; shape < PITCH_SHAPES; shape++)
        for (int phase = 0; phase < PITCH_PHASES; phase++)
            for (int t = 0; t < PITCH_TAPS; t++)
                p->pitch_taps[shape][phase][t] = pitch_taps[shape][phase][t] / 64.0;
    for (int gain = 0; gain < PITCH_GAINS; gain++)
        p->pitch_gains[gain] = pitch_gains[gain] / 64.0;
    p->longest_block = CLAMP(rate / 40, SHORTEST_LONGEST_BLOCK, MAX_BLOCK);
    p->shortest_lag = has_pitch ? rate / 400 : 0;
    p->longest_lag = has_pitch ? rate * 37 / 2000 : 0;
    p->usual_order = usual_orders[band];
    set_envelope_priors(p, band, frame_length);
    memcpy(p->tracking, tracking, sizeof tracking);
}

/* ---- The tables of `number`. Levels follow Student's t, with a width that follows the scale. ---- */

static int64_t level_weight(const struct level_shape *shape, double width, int odd, int folded)
{
    const int level = MAX((folded + 1) / 2 * 2 - odd, 0);
    const double ratio = level / width, base = 1 / (1 + ratio * ratio);
    double weight = (level == 0 ? (odd ? shape->odd_zero : shape->even_zero) : level == 1 ? shape->odd_one : 64) / 64.0;
    for (int i = 0; i < shape->power; i++)
        weight *= base;
    return (int64_t)(weight * 0x1p24);
}

static void compute_starts(const struct level_shape *shape, int table, int odd, uint16_t *starts)
{
    const double scale = (9 + 2 * (table % 4)) * (1 << table / 4) / 128.0;
    const double width = (shape->slope * scale + shape->offset) / 64;
    const int shift = MAX(table / 4 - 6, 0);
    int64_t weights[SYMBOLS] = {0}, sum = 0;
    for (int symbol = 0; symbol < SYMBOLS; symbol++) {
        for (int low_bits = 0; low_bits < 1 << shift; low_bits++)
            weights[symbol] += level_weight(shape, width, odd, (symbol << shift) + low_bits) << (3 - shift);
        sum += weights[symbol];
    }
    /* From the top down, so that symbol 0 gets what is left over. */
    starts[0] = 0, starts[SYMBOLS] = WHOLE;
    for (int symbol = SYMBOLS - 1; symbol > 0; symbol--)
        starts[symbol] = (uint16_t)(starts[symbol + 1] - 1 - weights[symbol] * (WHOLE - SYMBOLS) / sum);
}

/* They take as long as decoding seconds of audio, so the first coder keeps each for the later ones. Nobody waits:
 * while one thread stores a table, another computes its own. */
void splc_symbol_starts(int level_class, int table, int odd, uint16_t *starts)
{
#ifdef HAS_ATOMICS
    enum { EMPTY, CLAIMED, READY };
    static struct kept {
        atomic_int state;
        uint16_t starts[SYMBOLS + 1];
    } all[CLASSES + 1][TABLES][2];
    struct kept *kept = &all[level_class][table][odd];
    if (atomic_load(&kept->state) == READY) {
        memcpy(starts, kept->starts, sizeof kept->starts);
        return;
    }
#endif
    compute_starts(&shapes[level_class], table, odd, starts);
#ifdef HAS_ATOMICS
    int expected = EMPTY;
    if (atomic_compare_exchange_strong(&kept->state, &expected, CLAIMED)) {
        memcpy(kept->starts, starts, sizeof kept->starts);
        atomic_store(&kept->state, READY);
    }
#endif
}
