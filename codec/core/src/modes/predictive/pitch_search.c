/* Finds each sub-block's lag, shape and gain, from its correlation with the past at every lag. */
#include <math.h>

#include "analysis.h"

enum { LAG_ROOM = MAX_LAG + PITCH_TAPS + 64, CANDIDATES = 3 };

/* One sub-block's sums, by whole lag. */
struct correlation {
    int from, to;
    float energy; /* of the residual */
    float product[LAG_ROOM], gain_bits[LAG_ROOM];
};

struct search {
    const struct model *model;
    const struct pitch_problem *problem;
    float past_room[64 + SIGNAL_ROOM], *past;
    struct correlation sub[SUBBLOCKS];
};

/* out[lag] = the sum of residual[n] * past[n - lag], for 32 lags at a time */
INLINE void correlate(const float *residual, const float *past, int from, int to, int first, int last, float *out)
{
    for (int top = first + 31; top < last + 32; top += 32) {
        octet sum[4] = {0};
        for (int n = from; n < to; n++)
            for (int h = 0; h < 4; h++)
                OCTET_ADD_SCALED(sum[h], past + n - top + 8 * h, residual[n]);
        float sums[32];
        memcpy(sums, sum, sizeof sums);
        for (int l = 0; l < 32; l++)
            out[top - l] = sums[l];
    }
}

/* About the bits that one tap at each lag would save: -n/2 log2(1 - share of the energy). */
INLINE void rate_lags(struct correlation *restrict c, const float *restrict behind, int first, int last)
{
    const int n = c->to - c->from;
    const float inverse = 1 / c->energy, least = 0.3f * c->energy;
    for (int lag = first; lag <= last; lag++) {
        const float product = c->product[lag] + fabsf(c->product[lag]), energy = behind[lag + n] - behind[lag];
        const float share = 0.25f * product * product * inverse / (energy > least ? energy : least);
        c->gain_bits[lag] = 0.72f * (float)n * share * (1 + share);
    }
}

/* The sums in floats, scaled so that the residual's power is about 1. */
INLINE void prepare(struct search *s, int length)
{
    const struct pitch_problem *problem = s->problem;
    const int first = s->model->p.shortest_lag - TAPS_AHEAD, last = s->model->p.longest_lag + TAPS_BEHIND,
              start = problem->start;
    const double power =
        dot_doubles(problem->residual + start, problem->residual + start, length - start) / (length - start);
    const double scale = 1 / sqrt(power + problem->floor + 1e-200);
    float residual[MAX_BLOCK], *past = s->past = s->past_room + 64 + MAX_HISTORY;
    memset(past - last - 32, 0, 32 * sizeof(float));
    for (int n = -last; n < length; n++) {
        const double value = problem->past[n] * scale;
        past[n] = (float)(fabs(value) < 1e6 ? value : 0);
    }
    for (int n = start; n < length; n++)
        residual[n] = (float)(problem->residual[n] * scale);
    /* behind[i] is the energy of the i samples before the block's end: rising lags read it forwards. */
    float behind[SIGNAL_ROOM + 1], sum = behind[0] = 0;
    for (int i = 0; i < length + last; i++)
        behind[i + 1] = sum += past[length - 1 - i] * past[length - 1 - i];

    for (int b = 0; b < SUBBLOCKS; b++) {
        struct correlation *c = &s->sub[b];
        const int from = c->from = MAX(subblock_start(length, b), start),
                  to = c->to = MAX(subblock_start(length, b + 1), start);
        c->energy = 1e-9f + dot_floats(residual + from, residual + from, (size_t)(to - from)) +
                    (float)(problem->floor * scale * scale * (to - from));
        correlate(residual, past, from, to, first, last, c->product);
        rate_lags(c, behind + length - to, first, last);
    }
}

INLINE float larger(float a, float b)
{
    return a > b ? a : b;
}

/* The scores are not negative, so they rank as their bits do; the lowest bits make room for the lag. */
INLINE int best_lag_within(const float *score, int low, int high)
{
    int32_t best = low;
    for (int lag = low; lag <= high; lag++) {
        int32_t bits;
        memcpy(&bits, score + lag, sizeof bits);
        bits = (bits & ~511) | lag;
        best = MAX(best, bits);
    }
    return best & 511;
}

/* The lag near which all sub-blocks together gain most. */
INLINE int block_lag(const struct search *s)
{
    const int low = s->model->p.shortest_lag, high = s->model->p.longest_lag;
    float score[LAG_ROOM] = {0};
    for (const struct correlation *c = s->sub; c < s->sub + SUBBLOCKS; c++)
        for (int lag = low; lag <= high; lag++) {
            const float *bits = c->gain_bits + lag;
            const float near_by = larger(bits[-1], bits[1]) - 1, further = larger(bits[-2], bits[2]) - 2;
            score[lag] += larger(larger(bits[0], near_by), larger(further, 4));
        }
    return best_lag_within(score, low, high);
}

struct choice {
    struct pitch pitch;
    float saving; /* in bits, after the pitch's own */
};

/* Try every phase, shape and gain within a sample of `whole`. `credit` is taken off the lag's bits. */
INLINE void refine(const struct search *s, const struct correlation *c, int whole, int last_lag, float credit,
                   struct choice *best)
{
    const struct parameters *p = &s->model->p;
    const int n = c->to - c->from;
    /* A shape's energy follows from the past's autocorrelation, which hardly changes over its taps. */
    float near_by[4];
    const float *past = s->past + c->from - whole;
    for (int d = 0; d < 4; d++)
        near_by[d] = dot_floats(past, past - d, (size_t)n);
    for (int lag = PITCH_PHASES * whole - PITCH_PHASES + 1; lag < PITCH_PHASES * (whole + 1); lag++) {
        if (lag < PITCH_PHASES * p->shortest_lag)
            continue;
        float least = c->energy;
        struct pitch found = {0};
        for (int shape = 0; shape < PITCH_SHAPES; shape++) {
            const float *taps = s->model->pitch_taps[shape][lag % PITCH_PHASES];
            const float *overlap = s->model->pitch_overlap[shape][lag % PITCH_PHASES];
            float product = 0, energy = 1e-9f;
            for (int t = 0; t < PITCH_TAPS; t++)
                product += taps[t] * c->product[lag / PITCH_PHASES - TAPS_AHEAD + t];
            for (int d = 0; d < 4; d++)
                energy += overlap[d] * near_by[d];
            for (int g = 0; g < PITCH_GAINS && p->pitch_gains[g] <= s->problem->most_gain; g++) {
                const float gain = (float)p->pitch_gains[g], left = c->energy - gain * (2 * product - gain * energy);
                if (left < least)
                    least = left, found = (struct pitch){lag, shape, g};
            }
        }
        const float gained = 0.5f * (float)n * quick_log2(c->energy / MAX(least, 0.01f * c->energy));
        const float saving = gained + credit - splc_pitch_bits(s->model, lag, last_lag);
        if (found.lag && saving > best->saving)
            *best = (struct choice){found, saving};
    }
}

LOCAL_STAGE(run_pitch_search,
            (const struct model *model, const struct place *place, const struct pitch_problem *problem,
             struct pitch *pitch, float *bits),
            (model, place, problem, pitch, bits))
{
    struct search s;
    s.model = model, s.problem = problem;
    prepare(&s, place->length);
    const int low = model->p.shortest_lag, high = model->p.longest_lag, centre = block_lag(&s);
    float total = -9; /* what four "off" flags cost */
    int last_lag = problem->last_lag;
    for (int b = 0; b < SUBBLOCKS; b++) {
        const struct correlation *c = &s.sub[b];
        const int around[CANDIDATES] = {centre, last_lag ? last_lag / PITCH_PHASES : centre, centre};
        struct choice best = {{0}, 0};
        int tried[CANDIDATES];
        float credit = 0;
        for (int t = 0; t < CANDIDATES; t++) {
            const int reach = t == CANDIDATES - 1 ? MAX_LAG : 2 + around[t] / 16;
            const int whole = tried[t] =
                best_lag_within(c->gain_bits, MAX(around[t] - reach, low), MIN(around[t] + reach, high));
            if ((t > 0 && whole == tried[0]) || (t > 1 && whole == tried[1]) || c->gain_bits[whole] < (t == 2 ? 8 : 2))
                continue;
            /* A leap to the block's lag is paid once, and serves the later sub-blocks too. */
            const float leap = splc_pitch_bits(model, PITCH_PHASES * whole, last_lag) -
                               splc_pitch_bits(model, PITCH_PHASES * whole + 3, PITCH_PHASES * whole);
            const float share = t ? 0 : MAX(leap, 0.0f) * (float)(SUBBLOCKS - 1 - b) / SUBBLOCKS, before = best.saving;
            refine(&s, c, whole, last_lag, share, &best);
            credit = best.saving > before ? share : credit;
        }
        pitch[b] = best.pitch;
        if (best.pitch.lag) {
            total += best.saving - credit;
            *bits += splc_pitch_bits(model, best.pitch.lag, last_lag);
            last_lag = best.pitch.lag;
        }
    }
    *bits = total > 0 ? *bits + 8 : 1;
    if (total <= 0)
        memset(pitch, 0, SUBBLOCKS * sizeof *pitch);
}

float splc_search_pitch(const struct model *model, const struct place *place, const struct pitch_problem *problem,
                        struct pitch *pitch)
{
    float bits = 0;
    run_pitch_search(model, place, problem, pitch, &bits);
    return bits;
}
