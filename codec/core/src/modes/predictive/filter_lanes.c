/* The recursion of filter.c for several pages at once, one in each lane. Each sample waits for the one before it, so a
 * single page leaves most of a processor idle. A lane of lower order has zeros for its oldest taps, which change no
 * sum. */
#include "filter.h"

enum { LANES = PAGES_IN_STEP, QUADS = LANES / 4, RUN = 64, GROUP = 4 };

struct lanes {
    int order;
    quad a[MAX_ORDER + 1][QUADS], magic[QUADS];
    quad pitch[RUN][QUADS], residual[RUN][QUADS], y[MAX_ORDER + RUN][QUADS];
};

#define AT(quads, lane) ((double *)(quads))[lane]

/* A group of samples at a time: the taps on older samples together, and then the newest of each. */
INLINE void run(struct lanes *s, ptrdiff_t length)
{
    for (ptrdiff_t n = 0; n < length; n += GROUP) {
        quad sums[GROUP][QUADS], (*y)[QUADS] = s->y + MAX_ORDER + n;
        UNROLL_LANES
        for (ptrdiff_t h = 0; h < GROUP; h++)
            for (int q = 0; q < QUADS; q++)
                sums[h][q] = s->pitch[n + h][q];
        for (ptrdiff_t tap = s->order; tap >= GROUP; tap--) {
            UNROLL_LANES
            for (ptrdiff_t h = 0; h < GROUP; h++)
                for (int q = 0; q < QUADS; q++)
                    QUAD_ADD_PRODUCT(sums[h][q], s->a[tap][q], y[h - tap][q]);
        }
        UNROLL_LANES
        for (ptrdiff_t h = 0; h < GROUP; h++)
            for (int q = 0; q < QUADS; q++) {
                for (ptrdiff_t tap = GROUP - 1; tap >= 1; tap--)
                    QUAD_ADD_PRODUCT(sums[h][q], s->a[tap][q], y[h - tap][q]);
                for (int l = 0; l < 4; l++) {
                    const double magic = LANE(s->magic[q], l);
                    LANE(y[h][q], l) = ((LANE(sums[h][q], l) + magic) - magic) + LANE(s->residual[n + h][q], l);
                }
            }
    }
}

STAGE(splc_synthesize_in_step, (const struct model *model, int length, const struct synthesis *blocks, int count),
      (model, length, blocks, count))
{
    struct lanes s;
    const struct place place = {.length = length};
    const double *pitch[LANES], *levels[LANES];
    double step[LANES];
    s.order = 0;
    for (int lane = 0; lane < LANES; lane++) {
        const struct synthesis *b = &blocks[lane < count ? lane : 0]; /* Spare lanes repeat the first block. */
        if (lane < count)
            splc_predict_all_pitch(model, &place, b->block, b->filter, b->y);
        pitch[lane] = b->filter->pitch, levels[lane] = b->block->levels;
        step[lane] = splc_step_size(model, b->block->step);
        AT(s.magic, lane) = b->block->kind == EXACT ? ROUNDING_MAGIC * step[lane] : 0;
        s.order = MAX(s.order, b->filter->predictor.order);
        for (int j = 1; j <= MAX_ORDER; j++) {
            AT(s.a[j], lane) = b->filter->predictor.a[j];
            AT(s.y[MAX_ORDER - j], lane) = b->y[-j];
        }
    }
    for (ptrdiff_t from = 0; from < length; from += RUN) {
        const ptrdiff_t run_length = MIN(RUN, length - from);
        for (ptrdiff_t n = 0; n < (run_length + GROUP - 1) / GROUP * GROUP; n++)
            for (int lane = 0; lane < LANES; lane++) {
                AT(s.pitch[n], lane) = pitch[lane][from + n];
                AT(s.residual[n], lane) = levels[lane][from + n] * step[lane];
            }
        run(&s, run_length);
        for (int lane = 0; lane < count; lane++) {
            double *restrict y = blocks[lane].y + from;
            for (ptrdiff_t n = 0; n < run_length; n += GROUP) /* It may write into the slack. */
                for (ptrdiff_t h = 0; h < GROUP; h++)
                    y[n + h] = AT(s.y[MAX_ORDER + n + h], lane);
        }
        memmove(s.y, s.y + run_length, MAX_ORDER * sizeof s.y[0]);
    }
    for (int lane = 0; lane < count; lane++)
        keep_if_bounded(blocks[lane].y, length);
}
