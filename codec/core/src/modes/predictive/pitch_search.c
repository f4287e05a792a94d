/* Finds each sub-block's lag, shape and gain. The correlation at every lag, at about 8 kHz, names a few candidates, and
 * only around those is it found in full. */
#include <math.h>
#include <stdlib.h>

#include "analysis.h"

enum { CANDIDATES = 3, LAGS_AT_ONCE = 16 };
enum { LONGEST_UNHALVED_LAG = 220 }; /* Beyond it, the rough search takes the samples in pairs. */

void splc_prepare_pitch_tables(const struct model *model, struct pitch_tables *tables)
{
    memset(tables, 0, sizeof *tables);
    for (int shape = 0; shape < PITCH_SHAPES; shape++)
        for (int i = 0; i < FINE_LAGS; i++) {
            const double *taps = model->p.pitch_taps[shape][(i + 1) % PITCH_PHASES];
            for (int t = 0; t < PITCH_TAPS; t++)
                tables->taps[shape][(i + 1) / PITCH_PHASES + t][i] = (float)taps[t];
            for (int d = 0; d < OVERLAPS; d++)
                tables->overlap[shape][d][i] = (float)((d ? 2 : 1) * dot_doubles(taps, taps + d, PITCH_TAPS - d));
        }
}

/* out[i] = the sum of x[n] * past[n + i], for LAGS_AT_ONCE values of i: the longest lag comes first. */
INLINE void correlate(const float *x, const float *past, int from, int to, float *out)
{
    octet sum[2][2] = {0};
    int n = from;
    for (; n + 2 <= to; n += 2)
        for (int t = 0; t < 2; t++)
            for (int h = 0; h < 2; h++)
                ADD_SCALED(sum[t][h], past + n + t + 8 * h, x[n + t]);
    for (int h = 0; h < 2 && n < to; h++)
        ADD_SCALED(sum[0][h], past + n + 8 * h, x[n]);
    float sums[2][LAGS_AT_ONCE];
    for (int t = 0; t < 2; t++)
        for (int h = 0; h < 2; h++)
            STORE_LANES(sums[t] + 8 * h, sum[t][h]);
    for (int i = 0; i < LAGS_AT_ONCE; i++)
        out[i] = sums[0][i] + sums[1][i];
}

INLINE float larger(float a, float b)
{
    return a > b ? a : b;
}

/* A score that is not negative ranks as its bits do. The lowest of them make room for a label below `labels`. */
INLINE int32_t labelled(float score, int label, int labels)
{
    int32_t bits;
    memcpy(&bits, &score, sizeof bits);
    return (bits & -labels) | label;
}

INLINE int best_within(const float *score, int low, int high)
{
    int32_t best = low;
    for (int i = low; i <= high; i++)
        best = MAX(best, labelled(score[i], i, 512));
    return best & 511;
}

/* ---- The rough search ---- */

/* The samples from `from` to `to` at the rough search's rate. */
INLINE void decimate(const float *restrict x, int from, int to, int factor, float *restrict out)
{
    if (factor == 1)
        memcpy(out + from, x + from, (size_t)(to - from) * sizeof(float));
    else
        for (int n = from; n < to; n++)
            out[n] = x[2 * n] + x[2 * n + 1];
}

/* About the bits that one tap at each lag would save: -n/2 log2(1 - share of the energy). `before[i]` is the energy
 * from sample i of the past to the block's end. */
INLINE void score_subblock(const float *residual, const float *past, const float *restrict before, int from, int to,
                           float floor, struct lag_scores *scores, float *restrict bits)
{
    const int count = scores->count, longest = scores->longest, n = to - from;
    const float energy = LEAST_ENERGY + dot_floats(residual + from, residual + from, (size_t)n) + floor * (float)n;
    const float least = 0.3f * energy, inverse = 0.25f / energy, weight = 0.72f * (float)(n * scores->factor);
    float product[LAG_ROOM];
    for (int i = 0; i < count; i += LAGS_AT_ONCE)
        correlate(residual, past - longest + i, from, to, product + i);
    for (int i = 0; i < count; i++) {
        const float twice = product[i] + fabsf(product[i]);
        const float past_energy = before[from - longest + i] - before[to - longest + i];
        const float share = twice * inverse * (twice / larger(past_energy, least));
        bits[i] = weight * share * (1 + share);
    }
}

STAGE(splc_score_lags, (const struct model *model, const struct pitch_problem *problem, struct lag_scores *scores),
      (model, problem, scores))
{
    const int factor = scores->factor = model->p.longest_lag > LONGEST_UNHALVED_LAG ? 2 : 1;
    const int longest = scores->longest = model->p.longest_lag / factor, length = problem->length / factor;
    const int count = scores->count = longest + 1 - (model->p.shortest_lag + factor - 1) / factor;
    const int start = (problem->start + factor - 1) / factor;
    float residual[MAX_BLOCK], past_room[SIGNAL_ROOM], *past = past_room + MAX_HISTORY;
    decimate(problem->residual, start, length, factor, residual);
    decimate(problem->past, -longest, length, factor, past);
    memset(past + length, 0, LAGS_AT_ONCE * sizeof(float));
    float before_room[SIGNAL_ROOM], *before = before_room + MAX_HISTORY, sum = before[length] = 0;
    for (int n = length - 1; n >= -longest; n--)
        before[n] = sum += past[n] * past[n];

    float together[LAG_ROOM] = {0};
    for (int b = 0; b < SUBBLOCKS; b++) {
        float *bits = scores->bits[b] + LAG_MARGIN;
        score_subblock(residual, past, before, MAX(subblock_start(length, b), start),
                       MAX(subblock_start(length, b + 1), start), problem->floor * (float)factor, scores, bits);
        bits[-2] = bits[-1] = bits[count] = bits[count + 1] = 0;
        for (int i = 0; i < count; i++) {
            const float near_by = larger(bits[i - 1], bits[i + 1]) - 1, further = larger(bits[i - 2], bits[i + 2]) - 2;
            together[i] += larger(larger(bits[i], near_by), larger(further, 4));
        }
    }
    scores->block_lag = factor * (longest - best_within(together, 0, count - 1));
}

/* The place in a sub-block's scores of the best lag within `reach` of this one. */
INLINE int best_near(const struct lag_scores *scores, const float *bits, int lag, int reach)
{
    const int place = scores->longest - (lag >> (scores->factor - 1)), places = reach >> (scores->factor - 1);
    return best_within(bits, CLAMP(place - places, 0, scores->count - 1), CLAMP(place + places, 0, scores->count - 1));
}

/* ---- The fine search ---- */

struct subblock {
    int from, to;
    float energy; /* of the residual */
    int last_lag;
};

struct choice {
    struct pitch pitch;
    float saving; /* in bits, before the pitch's own */
};

/* For each of the FINE_LAGS about a whole lag, the energy that its best shape and gain remove, labelled with them.
 * `product` starts with the shortest lag that the taps reach, and goes down. */
INLINE void try_shapes(const struct model *model, const struct pitch_problem *problem, const float *product,
                       const float *autocorrelation, int32_t *best)
{
    memset(best, 0, FINE_LAGS * sizeof *best);
    for (int shape = 0; shape < PITCH_SHAPES; shape++) {
        octet sums[2] = {0};
        for (int t = 0; t < FINE_TAPS; t++)
            ADD_SCALED(sums[0], problem->tables->taps[shape][t], product[-t]);
        for (int d = 0; d < OVERLAPS; d++)
            ADD_SCALED(sums[1], problem->tables->overlap[shape][d], autocorrelation[d]);
        float match[FINE_LAGS], energy[FINE_LAGS];
        STORE_LANES(match, sums[0]);
        STORE_LANES(energy, sums[1]);
        for (int g = 0; g < PITCH_GAINS && model->p.pitch_gains[g] <= problem->most_gain; g++) {
            const float gain = (float)model->p.pitch_gains[g];
            AS_VECTOR
            for (int i = 0; i < FINE_LAGS; i++) {
                const float removed = gain * (2 * match[i] - gain * energy[i]);
                best[i] = MAX(best[i], labelled(removed, shape * PITCH_GAINS + g, 16));
            }
        }
    }
}

/* Try every phase, shape and gain about the whole lag within `reach` of `rough` that matches best. */
INLINE struct choice refine(const struct model *model, const struct pitch_problem *problem, const struct subblock *sub,
                            int rough, int reach)
{
    const int n = sub->to - sub->from, longest = rough + LAGS_AT_ONCE / 2;
    float product[LAGS_AT_ONCE];
    correlate(problem->residual, problem->past - longest, sub->from, sub->to, product);
    const int whole = longest - best_within(product, longest - MIN(rough + reach, model->p.longest_lag),
                                            longest - MAX(rough - reach, model->p.shortest_lag));
    /* A shape's energy follows from the past's autocorrelation, which hardly changes over its taps. */
    float autocorrelation[OVERLAPS];
    const float *past = problem->past + sub->from - whole;
    for (int d = 0; d < OVERLAPS; d++)
        autocorrelation[d] = dot_floats(past, past - d, (size_t)n);
    int32_t best[FINE_LAGS], winner = 0;
    try_shapes(model, problem, product + (longest - whole + 1 + TAPS_AHEAD), autocorrelation, best);

    const int first = PITCH_PHASES * (whole - 1) + 1, last_lag = sub->last_lag;
    const int lowest = PITCH_PHASES * model->p.shortest_lag - first,
              highest = PITCH_PHASES * (model->p.longest_lag + 1) - 1 - first;
    const float inverse = 1 / sub->energy, bits_per_phase = abs(first - last_lag) < 40 ? 0.2f : 0;
    float saving[FINE_LAGS];
    AS_VECTOR
    for (int i = 0; i < FINE_LAGS; i++) {
        float removed;
        memcpy(&removed, &best[i], sizeof removed);
        saving[i] = -0.5f * (float)n * quick_log2f(larger(1 - removed * inverse, 0.01f));
        const float score = saving[i] + 16 - bits_per_phase * (float)abs(first + i - last_lag);
        winner = MAX(winner, labelled(score, i, FINE_LAGS) & -((i >= lowest) & (i <= highest)));
    }
    const int i = CLAMP(winner % FINE_LAGS, lowest, highest), label = best[i] % 16;
    return (struct choice){{first + i, label / PITCH_GAINS, label % PITCH_GAINS}, saving[i]};
}

/* The best of three candidates: near the block's lag, near the last one, and anywhere. Its saving is what is left after
 * its own bits. */
INLINE struct choice choose_for_subblock(const struct model *model, const struct pitch_problem *problem,
                                         const struct lag_scores *scores, int b, int last_lag)
{
    const int from = MAX(subblock_start(problem->length, b), problem->start),
              to = MAX(subblock_start(problem->length, b + 1), problem->start);
    const float energy = dot_floats(problem->residual + from, problem->residual + from, (size_t)(to - from));
    const struct subblock sub = {from, to, LEAST_ENERGY + energy + problem->floor * (float)(to - from), last_lag};
    const float *bits = scores->bits[b] + LAG_MARGIN;
    const int around[CANDIDATES] = {scores->block_lag, last_lag ? last_lag / PITCH_PHASES : scores->block_lag, 0};
    struct choice best = {{0}, 0};
    int tried[CANDIDATES];
    float most = 0;
    for (int t = 0; t < CANDIDATES; t++) {
        const int place = tried[t] = best_near(scores, bits, around[t], around[t] ? 2 + around[t] / 16 : MAX_LAG);
        if ((t > 0 && place == tried[0]) || (t > 1 && place == tried[1]) || bits[place] < (around[t] ? 2 : 8))
            continue;
        struct choice choice =
            refine(model, problem, &sub, scores->factor * (scores->longest - place), 2 * (scores->factor - 1));
        const float own_bits = splc_pitch_bits(model, choice.pitch.lag, last_lag);
        /* A leap to the block's lag is paid once, and serves the later sub-blocks too. */
        const float leap = t ? 0 : own_bits - splc_pitch_bits(model, choice.pitch.lag + 3, choice.pitch.lag);
        const float credit = larger(leap, 0) * (float)(SUBBLOCKS - 1 - b) / SUBBLOCKS;
        choice.saving -= own_bits;
        if (choice.saving + credit > most)
            most = choice.saving + credit, best = choice;
    }
    return best;
}

STAGE(splc_choose_pitch,
      (const struct model *model, const struct pitch_problem *problem, const struct lag_scores *scores,
       struct pitch *pitch, struct pitch_result *result),
      (model, problem, scores, pitch, result))
{
    *result = (struct pitch_result){8, -9}; /* The four flags cost about that. */
    for (int b = 0, last_lag = problem->last_lag; b < SUBBLOCKS; b++) {
        const struct choice choice = choose_for_subblock(model, problem, scores, b, last_lag);
        pitch[b] = choice.pitch;
        if (choice.pitch.lag) {
            result->saving += choice.saving;
            result->bits += splc_pitch_bits(model, choice.pitch.lag, last_lag);
            last_lag = choice.pitch.lag;
        }
    }
    if (result->saving <= 0) {
        *result = (struct pitch_result){1, 0};
        memset(pitch, 0, SUBBLOCKS * sizeof *pitch);
    }
}
