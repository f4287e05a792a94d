#include "trellis.h"

#include <math.h>
#include <string.h>

static void advance(struct trellis *t, int from, int to)
{
    static const int before[2][STATES] = {{FROM_EVEN}, {FROM_ODD}};
    for (int n = from; n < to; n++) {
        float cost[2][STATES], level[2][STATES], target[STATES];
        for (int s = 0; s < STATES; s++) {
            target[s] = t->residual[n] + t->response[0][s];
            try_branches(target[s], s, t->cost[s], RATE_WEIGHT / (t->mean[s] + MEAN_FLOOR), cost, level);
        }
        float error[STATES], mean[STATES];
        int32_t *came_from = t->came_from[n];
        for (int s = 0; s < STATES; s++) {
            const int parity = cost[1][before[1][s]] < cost[0][before[0][s]], p = came_from[s] = before[parity][s];
            t->cost[s] = cost[parity][p];
            t->level[n][s] = level[parity][p];
            error[s] = target[p] - level[parity][p];
            mean[s] = t->mean[p] * (1 - MEAN_RATE) + fabsf(level[parity][p]) * MEAN_RATE;
        }
        memcpy(t->mean, mean, sizeof mean);
        for (int j = 0; j < t->order; j++)
            for (int s = 0; s < STATES; s++)
                t->response[j][s] = t->response[j + 1][came_from[s]] + t->a[j + 1] * error[s];
    }
}

int splc_trellis_prune(struct trellis *t, int until, int end)
{
    int best = 0, ancestor[STATES];
    for (int s = 0; s < STATES; s++) {
        best = t->cost[s] < t->cost[best] ? s : best;
        ancestor[s] = s;
    }
    for (int n = end - 1; n >= until; n--)
        for (int s = 0; s < STATES; s++)
            ancestor[s] = t->came_from[n][ancestor[s]];
    for (int s = 0; s < STATES; s++)
        t->cost[s] = ancestor[s] == ancestor[best] ? t->cost[s] : DEAD;
    return ancestor[best];
}

static void start_search(struct trellis *t, const struct predictor *predictor, const double *error, int start,
                         float mean)
{
    t->order = predictor->order;
    for (int j = 0; j <= t->order; j++) {
        double response = 0;
        for (int i = 1; i <= MIN(start, t->order - j); i++)
            response += predictor->a[i + j] * error[start - i];
        t->a[j] = (float)predictor->a[j];
        for (int s = 0; s < STATES; s++)
            t->response[j][s] = (float)response;
    }
    for (int s = 0; s < STATES; s++) {
        t->cost[s] = s ? DEAD : 0;
        t->mean[s] = mean;
    }
}

bool splc_quantize_by_trellis(const struct model *model, const struct place *place, struct block *block,
                              struct filter *filter, struct trellis *t, const double *x, double *y)
{
    const int length = place->length, start = splc_quantize_warm_up(model, place, block, filter, x, y);
    const double step = splc_step_size(model, block->step), inverse = 1 / step;
    double *excitation = excitation_of(filter), warm_up_error[MAX_ORDER];
    for (int n = 0; n < start; n++)
        warm_up_error[n] = (x[n] - y[n]) * inverse;
    splc_whiten(model, &filter->predictor, x, x, start, length, t->open_loop);

    for (int from = start, settled = start, to; from < length; from = to) {
        to = splc_extend_pitch(model, place, block, filter, from, settled);
        int64_t small = 0;
        for (int n = from; n < to; n++) {
            const double residual = (t->open_loop[n] - filter->pitch[n]) * inverse;
            small += fabs(residual) < MAX_RESIDUAL;
            t->residual[n] = (float)CLAMP(residual, -MAX_RESIDUAL, MAX_RESIDUAL);
        }
        if (small < to - from)
            return false;
        if (from == start && to > from) {
            const int count = MIN(to - from, 16);
            float sum = 0;
            for (int n = from; n < from + count; n++)
                sum += fabsf(t->residual[n]);
            start_search(t, &filter->predictor, warm_up_error, start, sum / (float)count);
        }
        if (HAS_KERNELS(model->path))
            KERNEL_FOR(model->path, splc_trellis_advance)(t, from, to);
        else
            advance(t, from, to);
        const int until = settled_by(settled, to, length);
        for (int n = until - 1, s = splc_trellis_prune(t, until, to); n >= settled; s = t->came_from[n--][s])
            block->levels[n] = t->level[n][s];
        for (; settled < until; settled++)
            excitation[settled] = filter->pitch[settled] + block->levels[settled] * step;
    }
    splc_synthesize(model, place, block, filter, y);
    return true;
}
