/* The recursion of filter.c for several pages at once, one in each lane. Each sample waits for the one before it, so a
 * single page leaves most of a processor idle. A lane of lower order has zeros for its oldest taps, which change no
 * sum. */
#include "filter.h"
#include "vector/vector.h"

#if HAS_VECTOR_TYPES
enum { QUAD = 4, QUADS = VECTOR_REGISTERS / 8, LANES = QUADS * QUAD, RUN = 64 };
_Static_assert(MAX_ORDER % QUAD == 0 && RUN % QUAD == 0, "values change places four by four");

typedef f64x4 row[QUADS]; /* one value of each lane */

struct lanes {
    int order;
    row a[MAX_ORDER + 1], step, magic;
    row pitch[RUN], levels[RUN], y[MAX_ORDER + RUN];
};

/* rows[n] takes arrays[lane][from + n] of each lane. It may read into the slack. */
VECTOR_INLINE void to_rows(double *const *arrays, ptrdiff_t from, ptrdiff_t length, row *rows)
{
    for (int q = 0; q < QUADS; q++, arrays += QUAD) {
        const double *a = arrays[0] + from, *b = arrays[1] + from, *c = arrays[2] + from, *d = arrays[3] + from;
        for (ptrdiff_t n = 0; n < length; n += 2) {
            const i64x4 ac = load_halves(a + n, c + n), bd = load_halves(b + n, d + n);
            rows[n][q] = as_f64(zip_first_i64(ac, bd));
            rows[n + 1][q] = as_f64(zip_last_i64(ac, bd));
        }
    }
}

/* The reverse, which may write into the slack. */
VECTOR_INLINE void from_rows(row *rows, double *const *arrays, ptrdiff_t from, ptrdiff_t length)
{
    for (int q = 0; q < QUADS; q++, arrays += QUAD) {
        double *a = arrays[0] + from, *b = arrays[1] + from, *c = arrays[2] + from, *d = arrays[3] + from;
        for (ptrdiff_t n = 0; n < length; n += 2) {
            const i64x4 first = bits_of_f64(rows[n][q]), second = bits_of_f64(rows[n + 1][q]);
            store_halves(a + n, c + n, zip_first_i64(first, second));
            store_halves(b + n, d + n, zip_last_i64(first, second));
        }
    }
}

/* splc_predictor_of() for each block. A reflection coefficient of 0 leaves a predictor as it is. */
VECTOR_INLINE void find_predictors(const struct model *model, struct lanes *s, const struct synthesis *const *each)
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
                const f64x4 low = s->a[i][q], high = s->a[j][q], k = s->a[order][q];
                s->a[i][q] = sub_f64(low, mul_f64(k, high));
                s->a[j][q] = sub_f64(high, mul_f64(k, low));
            }
    for (int lane = 0; lane < LANES; lane++)
        arrays[lane] = each[lane]->filter->predictor.a;
    from_rows(s->a + 1, arrays, 1, MAX_ORDER);
}

/* Four samples at a time: the taps on older samples together, and then the newest of each. */
VECTOR_INLINE void run(struct lanes *s, ptrdiff_t length)
{
    for (ptrdiff_t n = 0; n < length; n += QUAD) {
        row sums[QUAD], *y = s->y + MAX_ORDER + n;
        UNROLLED
        for (ptrdiff_t h = 0; h < QUAD; h++)
            for (int q = 0; q < QUADS; q++)
                sums[h][q] = s->pitch[n + h][q];
        for (ptrdiff_t tap = s->order; tap >= QUAD; tap--) {
            UNROLLED
            for (ptrdiff_t h = 0; h < QUAD; h++)
                for (int q = 0; q < QUADS; q++)
                    sums[h][q] = add_product_f64(sums[h][q], s->a[tap][q], y[h - tap][q]);
        }
        UNROLLED
        for (ptrdiff_t h = 0; h < QUAD; h++)
            for (int q = 0; q < QUADS; q++) {
                for (ptrdiff_t tap = QUAD - 1; tap >= 1; tap--)
                    sums[h][q] = add_product_f64(sums[h][q], s->a[tap][q], y[h - tap][q]);
                const f64x4 rounded = sub_f64(add_f64(sums[h][q], s->magic[q]), s->magic[q]);
                y[h][q] = add_f64(rounded, mul_f64(s->levels[n + h][q], s->step[q]));
            }
    }
}

VECTOR static void synthesize_group(const struct model *model, int length, const struct synthesis *const *blocks,
                                    int count)
{
    struct lanes s;
    const struct synthesis *each[LANES];
    for (int lane = 0; lane < LANES; lane++)
        each[lane] = blocks[lane < count ? lane : 0]; /* Spare lanes repeat the first block. */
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

/* A group takes as long as its highest order, so like orders go together. */
VECTOR void KERNEL(splc_synthesize_in_step)(const struct model *model, int length, const struct synthesis *blocks,
                                            int count)
{
    const struct synthesis *sorted[PAGES_IN_STEP];
    for (int i = 0; i < count; i++) {
        int place = i;
        for (; place && sorted[place - 1]->block->envelope.order > blocks[i].block->envelope.order; place--)
            sorted[place] = sorted[place - 1];
        sorted[place] = &blocks[i];
    }
    for (int first = 0; first < count; first += LANES)
        if (count - first > 1)
            synthesize_group(model, length, sorted + first, MIN(LANES, count - first));
        else
            splc_synthesize(model, &(struct place){.length = length}, sorted[first]->block, sorted[first]->filter,
                            sorted[first]->y);
}
#endif
