/* The recursion of filter.c for several pages at once, one in each lane. Each sample waits for the one before it, so a
 * single page leaves most of a processor idle. A lane of lower order has zeros for its oldest taps, which change no
 * sum. */
#include "filter.h"

#if SPLC_X86
#include <immintrin.h>

enum { QUAD = 4, LANES = PAGES_IN_STEP, QUADS = LANES / QUAD, RUN = 64 };
_Static_assert(MAX_ORDER % QUAD == 0 && RUN % QUAD == 0, "values change places four by four");

typedef __m256d row[QUADS]; /* one value of each lane */
#define LANEWISE static inline AVX2
#define ADD _mm256_add_pd
#define SUB _mm256_sub_pd
#define TIMES _mm256_mul_pd

struct lanes {
    int order;
    row a[MAX_ORDER + 1], step, magic;
    row pitch[RUN], levels[RUN], y[MAX_ORDER + RUN];
};

/* rows[n] takes arrays[lane][from + n] of each lane. It may read into the slack. */
LANEWISE void to_rows(double *const *arrays, ptrdiff_t from, ptrdiff_t length, row *rows)
{
    for (int q = 0; q < QUADS; q++, arrays += QUAD) {
        const double *a = arrays[0] + from, *b = arrays[1] + from, *c = arrays[2] + from, *d = arrays[3] + from;
        for (ptrdiff_t n = 0; n < length; n += 2) {
            const __m256d ac = _mm256_loadu2_m128d(c + n, a + n), bd = _mm256_loadu2_m128d(d + n, b + n);
            rows[n][q] = _mm256_unpacklo_pd(ac, bd);
            rows[n + 1][q] = _mm256_unpackhi_pd(ac, bd);
        }
    }
}

/* The reverse, which may write into the slack. */
LANEWISE void from_rows(row *rows, double *const *arrays, ptrdiff_t from, ptrdiff_t length)
{
    for (int q = 0; q < QUADS; q++, arrays += QUAD) {
        double *a = arrays[0] + from, *b = arrays[1] + from, *c = arrays[2] + from, *d = arrays[3] + from;
        for (ptrdiff_t n = 0; n < length; n += 2) {
            _mm256_storeu2_m128d(c + n, a + n, _mm256_unpacklo_pd(rows[n][q], rows[n + 1][q]));
            _mm256_storeu2_m128d(d + n, b + n, _mm256_unpackhi_pd(rows[n][q], rows[n + 1][q]));
        }
    }
}

/* splc_predictor_of() for each block. A reflection coefficient of 0 leaves a predictor as it is. */
LANEWISE void find_predictors(const struct model *model, struct lanes *s, const struct synthesis *const *each)
{
    double reflections[LANES][MAX_ORDER], *arrays[LANES];
    s->order = 0;
    for (int lane = 0; lane < LANES; lane++) {
        const struct envelope *envelope = &each[lane]->block->envelope;
        s->order = MAX(s->order, each[lane]->filter->predictor.order = envelope->order);
        for (int i = 0; i < MAX_ORDER; i++)
            reflections[lane][i] = reflection(model, i, i < envelope->order ? envelope->index[i] : 0);
        arrays[lane] = reflections[lane];
    }
    to_rows(arrays, 0, MAX_ORDER, s->a + 1);
    for (int order = 2; order <= s->order; order++)
        for (int i = 1, j = order - 1; i <= j; i++, j--)
            for (int q = 0; q < QUADS; q++) {
                const __m256d low = s->a[i][q], high = s->a[j][q], k = s->a[order][q];
                s->a[i][q] = SUB(low, TIMES(k, high));
                s->a[j][q] = SUB(high, TIMES(k, low));
            }
    for (int lane = 0; lane < LANES; lane++)
        arrays[lane] = each[lane]->filter->predictor.a;
    from_rows(s->a + 1, arrays, 1, MAX_ORDER);
}

/* Four samples at a time: the taps on older samples together, and then the newest of each. */
LANEWISE void run(struct lanes *s, ptrdiff_t length)
{
    for (ptrdiff_t n = 0; n < length; n += QUAD) {
        row sums[QUAD], *y = s->y + MAX_ORDER + n;
        UNROLL_LANES
        for (ptrdiff_t h = 0; h < QUAD; h++)
            for (int q = 0; q < QUADS; q++)
                sums[h][q] = s->pitch[n + h][q];
        for (ptrdiff_t tap = s->order; tap >= QUAD; tap--) {
            UNROLL_LANES
            for (ptrdiff_t h = 0; h < QUAD; h++)
                for (int q = 0; q < QUADS; q++)
                    sums[h][q] = ADD(sums[h][q], TIMES(s->a[tap][q], y[h - tap][q]));
        }
        UNROLL_LANES
        for (ptrdiff_t h = 0; h < QUAD; h++)
            for (int q = 0; q < QUADS; q++) {
                for (ptrdiff_t tap = QUAD - 1; tap >= 1; tap--)
                    sums[h][q] = ADD(sums[h][q], TIMES(s->a[tap][q], y[h - tap][q]));
                const __m256d rounded = SUB(ADD(sums[h][q], s->magic[q]), s->magic[q]);
                y[h][q] = ADD(rounded, TIMES(s->levels[n + h][q], s->step[q]));
            }
    }
}

AVX2 void splc_synthesize_in_step(const struct model *model, int length, const struct synthesis *blocks, int count)
{
    struct lanes s;
    const struct synthesis *each[LANES];
    for (int lane = 0; lane < LANES; lane++)
        each[lane] = &blocks[lane < count ? lane : 0]; /* Spare lanes repeat the first block. */
    find_predictors(model, &s, each);

    const struct place place = {.length = length};
    double *pitch[LANES], *levels[LANES], *y[LANES], step[LANES], magic[LANES];
    for (int lane = 0; lane < LANES; lane++) {
        const struct synthesis *b = each[lane];
        if (lane < count)
            splc_predict_all_pitch(model, &place, b->block, b->filter, b->y);
        pitch[lane] = b->filter->pitch, levels[lane] = (double *)b->block->levels, y[lane] = b->y;
        step[lane] = splc_step_size(model, b->block->step);
        magic[lane] = b->block->kind == EXACT ? ROUNDING_MAGIC * step[lane] : 0;
    }
    memcpy(s.step, step, sizeof step);
    memcpy(s.magic, magic, sizeof magic);
    to_rows(y, -MAX_ORDER, MAX_ORDER, s.y);
    for (ptrdiff_t from = 0; from < length; from += RUN) {
        const ptrdiff_t run_length = MIN(RUN, (length - from + QUAD - 1) / QUAD * QUAD);
        to_rows(pitch, from, run_length, s.pitch);
        to_rows(levels, from, run_length, s.levels);
        run(&s, run_length);
        from_rows(s.y + MAX_ORDER, y, from, run_length);
        memmove(s.y, s.y + run_length, MAX_ORDER * sizeof s.y[0]);
    }
    for (int lane = 0; lane < count; lane++)
        keep_if_bounded(y[lane], length);
}
#endif
