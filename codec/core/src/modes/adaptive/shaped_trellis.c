#include "shaped_trellis.h"

#include <math.h>

#define HARMONIC_SHAPING 0.35 /* times the pitch predictor */

/* Each survivor's errors from age 1 on, times the taps from `first` on. Odd and even taps are summed apart. */
static void weigh_errors(const struct shaped_trellis *s, const float *taps, int first, float *out)
{
    float sums[2][STATES] = {{0}};
    for (int j = s->order; j >= first; j--)
        for (int state = 0; state < STATES; state++)
            sums[j & 1][state] += taps[j] * s->errors[j + 1 - first][state];
    for (int state = 0; state < STATES; state++)
        out[state] = sums[0][state] + sums[1][state];
}

static void advance(struct trellis *t, struct shaped_trellis *s, int from, int to)
{
    static const int before[2][STATES] = {{FROM_EVEN}, {FROM_ODD}};
    float shape[STATES], beyond[STATES];
    weigh_errors(s, s->shape, 1, shape);
    weigh_errors(s, s->beyond, 1, beyond);
    for (int n = from; n < to; n++) {
        float cost[2][STATES], level[2][STATES], target[STATES], error[STATES];
        for (int i = 0; i < STATES; i++) {
            target[i] = t->residual[n] + beyond[i];
            try_branches(target[i], i, t->cost[i], s->price, cost, level);
        }
        int32_t *came_from = t->came_from[n];
        for (int i = 0; i < STATES; i++) {
            const int parity = cost[1][before[1][i]] < cost[0][before[0][i]], p = came_from[i] = before[parity][i];
            t->cost[i] = cost[parity][p];
            t->level[n][i] = level[parity][p];
            s->filtered[n][i] = (target[p] - level[parity][p]) + s->hidden[n];
            error[i] = s->filtered[n][i] + shape[p];
        }
        float older_shape[STATES], older_beyond[STATES];
        weigh_errors(s, s->shape, 2, older_shape);
        weigh_errors(s, s->beyond, 2, older_beyond);
        for (int j = s->order; j >= 2; j--)
            for (int i = 0; i < STATES; i++)
                s->errors[j][i] = s->errors[j - 1][came_from[i]];
        for (int i = 0; i < STATES; i++) {
            s->errors[1][i] = error[i];
            shape[i] = older_shape[came_from[i]] + s->shape[1] * error[i];
            beyond[i] = older_beyond[came_from[i]] + s->beyond[1] * error[i];
        }
    }
}

/* Give every survivor the errors before `start`. False if they are too many steps large for floats. */
static bool start_search(struct trellis *t, struct shaped_trellis *s, const double *x, const double *y, int start,
                         double inverse)
{
    for (int j = 1; j <= s->order; j++) {
        const double error = (x[start - j] - y[start - j]) * inverse;
        if (!(fabs(error) < MAX_RESIDUAL))
            return false;
        for (int i = 0; i < STATES; i++)
            s->errors[j][i] = (float)error;
    }
    for (int i = 0; i < STATES; i++)
        t->cost[i] = i ? DEAD : 0;
    return true;
}

/* Search samples that lie in one sub-block. */
static bool search_run(const struct model *model, const struct pitch *pitch, const struct filter *filter,
                       const struct predictor *shape, struct trellis *t, struct shaped_trellis *s, double inverse,
                       int from, int to)
{
    for (int j = 1; j <= s->order; j++) {
        s->shape[j] = (float)shape->a[j];
        s->beyond[j] = (float)(filter->predictor.a[j] - shape->a[j]);
    }
    if (pitch->lag)
        splc_predict_pitch(model, pitch, s->filtered_room + MAX_HISTORY, from, to, s->echo);
    else
        memset(s->echo + from, 0, (size_t)(to - from) * sizeof(double));
    int64_t small = 0;
    for (int n = from; n < to; n++) {
        const double hidden = HARMONIC_SHAPING * s->echo[n] * inverse;
        const double residual = (t->open_loop[n] - filter->pitch[n]) * inverse - hidden;
        small += fabs(residual) + fabs(hidden) < MAX_RESIDUAL;
        s->hidden[n] = (float)CLAMP(hidden, -MAX_RESIDUAL, MAX_RESIDUAL);
        t->residual[n] = (float)CLAMP(residual, -MAX_RESIDUAL, MAX_RESIDUAL);
    }
    if (small < to - from)
        return false;
    if (HAS_KERNELS(model->path))
        KERNEL_FOR(model->path, splc_shaped_advance)(t, s, from, to);
    else
        advance(t, s, from, to);
    return true;
}

bool splc_quantize_shaped(const struct model *model, const struct place *place, struct block *block,
                          struct filter *filter, const struct shaping *shaping, struct trellis *t,
                          struct shaped_trellis *s, double *y)
{
    const double *x = s->source_room + MAX_HISTORY, step = splc_step_size(model, block->step);
    const int length = place->length, start = splc_quantize_warm_up(model, place, block, filter, x, y);
    double *excitation = excitation_of(filter), *filtered = s->filtered_room + MAX_HISTORY;
    s->order = MAX(shaping->filter[0].order, filter->predictor.order);
    if (!start_search(t, s, x, y, start, 1 / step))
        return false;
    for (int n = 0; n < start; n++)
        filtered[n] = x[n] - y[n];
    splc_whiten(model, &filter->predictor, x, x, start, length, t->open_loop);

    for (int from = start, settled = start, to; from < length; from = to) {
        to = splc_extend_pitch(model, place, block, filter, from, settled);
        for (int b = 0; b < SUBBLOCKS; b++) {
            const int low = MAX(from, subblock_start(length, b)), high = MIN(to, subblock_start(length, b + 1));
            const struct predictor *shape = &shaping->filter[b * HALVES / SUBBLOCKS];
            if (low < high && !search_run(model, &block->pitch[b], filter, shape, t, s, 1 / step, low, high))
                return false;
        }
        const int until = settled_by(settled, to, length);
        for (int n = until - 1, i = splc_trellis_prune(t, until, to); n >= settled; i = t->came_from[n--][i]) {
            block->levels[n] = t->level[n][i];
            filtered[n] = s->filtered[n][i] * step;
        }
        for (; settled < until; settled++)
            excitation[settled] = filter->pitch[settled] + block->levels[settled] * step;
    }
    splc_synthesize(model, place, block, filter, y);
    return true;
}
