/* Only the first row takes sums over the samples. Each other entry is the one diagonally above it,
 * corrected by what enters and leaves at the edges, where the weight changes. */
#include "analysis.h"

/* changes[i][j] += weight * x[-1 - i] * x[-1 - j], for j >= i at least */
INLINE void add_edge(double (*changes)[ROW], const double *x, double weight, int order)
{
    double before[ROW] = {0};
    for (int i = 0; i < order; i++)
        before[i] = x[-1 - i];
    for (int i = 0; i < order; i++) {
        const double factor = weight * before[i];
        for (int j = i & ~3; j < order; j += 4) {
            quad sum;
            memcpy(&sum, changes[i] + j, sizeof sum);
            QUAD_ADD_SCALED(sum, before + j, factor);
            memcpy(changes[i] + j, &sum, sizeof sum);
        }
    }
}

/* row[j] += the sum of weighted[n] * x[n - j], sixteen lags at a time */
INLINE void add_first_row(double *row, const double *weighted, const double *x, int from, int to, int order)
{
    row[0] += dot_doubles(weighted + from, x + from, to - from);
    for (int last = 16; last < order + 16; last += 16) {
        quad sum[4] = {0};
        for (int n = from; n < to; n++)
            for (int h = 0; h < 4; h++)
                QUAD_ADD_SCALED(sum[h], x + n - last + 4 * h, weighted[n]);
        double sums[16];
        memcpy(sums, sum, sizeof sums);
        for (int l = 0; l < 16; l++)
            row[last - l] += sums[l];
    }
}

STAGE(splc_find_covariance,
      (const struct model *model, const double *const *signals, const struct segments *segments, int order,
       struct covariance *covariance),
      (model, signals, segments, order, covariance))
{
    (void)model;
    const int each = segments->count / SUBBLOCKS, *edge = segments->edge;
    double changes[MAX_ORDER][ROW], weighted[MAX_BLOCK], (*sums)[ROW] = covariance->sums, weight = 0;
    memset(changes, 0, (size_t)order * sizeof changes[0]);
    memset(sums, 0, (size_t)(order + 1) * sizeof sums[0]);
    for (int sub = 0; sub < SUBBLOCKS; sub++) {
        const double *x = signals[sub];
        for (int s = sub * each; s < (sub + 1) * each; s++) {
            if (segments->weight[s] != weight)
                add_edge(changes, x + edge[s], segments->weight[s] - weight, order);
            weight = segments->weight[s];
            for (int n = edge[s]; n < edge[s + 1]; n++)
                weighted[n] = weight * x[n];
        }
        add_first_row(sums[0], weighted, x, edge[sub * each], edge[(sub + 1) * each], order);
        if (sub == SUBBLOCKS - 1 || signals[sub + 1] != x) {
            add_edge(changes, x + edge[(sub + 1) * each], -weight, order);
            weight = 0;
        }
    }
    for (int i = 0; i < order; i++)
        for (int j = i; j < order; j++)
            sums[i + 1][j + 1] = sums[i][j] + changes[i][j];
    for (int i = 0; i <= order; i++)
        for (int j = 0; j < i; j++)
            sums[i][j] = sums[j][i];
    covariance->order = order;
    covariance->count = edge[segments->count] - edge[0];
}
