/* Only the first row takes sums over the samples. Each other entry is the one diagonally above it,
 * corrected by what enters and leaves at the edges, where the weight changes. */
#include "analysis.h"

/* For each edge: the samples before it, latest first, and by how much the weight rises there. */
struct edges {
    _Alignas(32) double before[MAX_SEGMENTS + SUBBLOCKS][MAX_ORDER];
    double rise[MAX_SEGMENTS + SUBBLOCKS];
    int count;
};

INLINE void add_edge(struct edges *edges, const double *x, double rise, int order)
{
    double *before = edges->before[edges->count];
    memset(before, 0, sizeof edges->before[0]);
    for (int i = 0; i < order; i++)
        before[i] = x[-1 - i];
    edges->rise[edges->count++] = rise;
}

/* row[j] += the sum of weighted[n] * x[n - j], for the 4 * `quads` lags up to `last`. With fewer quads, several samples
 * go at once, so that there are always four sums under way. */
INLINE void add_lags(double *row, const double *weighted, const double *x, int from, int to, int last, int quads)
{
    quad sum[4] = {0};
    int n = from;
    for (; n + 4 / quads <= to; n += 4 / quads)
        for (int h = 0; h < 4; h++)
            ADD_SCALED(sum[h], x + n + h / quads - last + 4 * (h % quads), weighted[n + h / quads]);
    for (; n < to; n++)
        for (int h = 0; h < quads; h++)
            ADD_SCALED(sum[h], x + n - last + 4 * h, weighted[n]);
    double sums[4][4];
    for (int h = 0; h < 4; h++)
        STORE_LANES(sums[h], sum[h]);
    for (int h = 0; h < 4; h++)
        for (int l = 0; l < 4; l++)
            row[last - 4 * (h % quads) - l] += sums[h][l];
}

INLINE void add_first_row(double *row, const double *weighted, const double *x, int from, int to, int order)
{
    row[0] += dot_doubles(weighted + from, x + from, to - from);
    for (int done = 0; done < order;)
        if (order - done > 12)
            add_lags(row, weighted, x, from, to, done += 16, 4);
        else if (order - done > 4)
            add_lags(row, weighted, x, from, to, done += 8, 2);
        else
            add_lags(row, weighted, x, from, to, done += 4, 1);
}

/* Fill row i + 1 from row i. */
INLINE void add_next_row(double (*sums)[ROW], const struct edges *edges, int i, int order)
{
    sums[i + 1][0] = sums[0][i + 1];
    for (int j = 0; j < order; j += 8) {
        quad low = {0}, high = {0};
        for (int e = 0; e < edges->count; e++) {
            const double factor = edges->rise[e] * edges->before[e][i];
            ADD_SCALED(low, edges->before[e] + j, factor);
            ADD_SCALED(high, edges->before[e] + j + 4, factor);
        }
        ADD_SCALED(low, sums[i] + j, 1.0);
        ADD_SCALED(high, sums[i] + j + 4, 1.0);
        STORE_LANES(sums[i + 1] + j + 1, low);
        STORE_LANES(sums[i + 1] + j + 5, high);
    }
}

STAGE(splc_find_covariance,
      (const struct model *model, const double *const *signals, const struct segments *segments, int order,
       struct covariance *covariance),
      (model, signals, segments, order, covariance))
{
    (void)model;
    const int each = segments->count / SUBBLOCKS, *edge = segments->edge;
    double weighted[MAX_BLOCK], weight = 0;
    struct edges edges;
    edges.count = 0;
    memset(covariance->sums, 0, (size_t)(order + 1) * sizeof covariance->sums[0]);
    for (int sub = 0, from = edge[0]; sub < SUBBLOCKS; sub++) {
        const double *x = signals[sub];
        for (int s = sub * each; s < (sub + 1) * each; s++) {
            if (segments->weight[s] != weight)
                add_edge(&edges, x + edge[s], segments->weight[s] - weight, order);
            weight = segments->weight[s];
            for (int n = edge[s]; n < edge[s + 1]; n++)
                weighted[n] = weight * x[n];
        }
        if (sub == SUBBLOCKS - 1 || signals[sub + 1] != x) {
            const int to = edge[(sub + 1) * each];
            add_first_row(covariance->sums[0], weighted, x, from, to, order);
            add_edge(&edges, x + to, -weight, order);
            from = to, weight = 0;
        }
    }
    for (int i = 0; i < order; i++)
        add_next_row(covariance->sums, &edges, i, order);
    covariance->order = order;
    covariance->count = edge[segments->count] - edge[0];
}
