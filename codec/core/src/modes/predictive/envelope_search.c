/* Finds the reflection coefficients. A lattice on the covariance gives stable ones, and the order.
 * Gauss-Newton steps then move all indices together, towards the fewest bits of residual and
 * indices. Throughout, `noise` is added to the past's energy: the predictor will see decoded samples. */
#include <math.h>
#include <stdlib.h>

#include "analysis.h"

/* out = the covariance, with the noise, times the taps v. They start at lag 0, and are zero outside first..last. */
INLINE void multiply(const struct covariance *c, double noise, const double *v, int first, int last, double *out)
{
    for (int j = 0; j <= last; j += 8) {
        quad low = {0}, high = {0};
        for (int i = first; i <= last; i++) {
            ADD_SCALED(low, c->sums[i] + j, v[i]);
            ADD_SCALED(high, c->sums[i] + j + 4, v[i]);
        }
        ADD_SCALED(low, v + j, noise);
        ADD_SCALED(high, v + j + 4, noise);
        STORE_LANES(out + j, low);
        STORE_LANES(out + j + 4, high);
    }
}

/* The dot product of two rows, up to the end of the four taps that hold `last`. */
INLINE double dot_taps(const double *a, const double *b, int last)
{
    quad sum = {0};
    for (int j = 0; j <= last; j += 4)
        ADD_PRODUCT(sum, a + j, b + j);
    return (LANE(sum, 0) + LANE(sum, 2)) + (LANE(sum, 1) + LANE(sum, 3));
}

/* Two rows take `k` times each other off. */
INLINE void cross_rows(double *a, double *b, double k, int last)
{
    for (int j = 0; j <= last; j += 4) {
        quad new_a, new_b;
        LOAD_LANES(new_a, a + j);
        LOAD_LANES(new_b, b + j);
        ADD_SCALED(new_a, b + j, -k);
        ADD_SCALED(new_b, a + j, -k);
        STORE_LANES(a + j, new_a);
        STORE_LANES(b + j, new_b);
    }
}

/* ---- The lattice ---- */

/* The filters that leave the forward and the backward residual. The second is delayed by starting ever earlier. */
struct lattice {
    _Alignas(32) double forward[ROW];
    double backward_room[MAX_ORDER + ROW];
};

INLINE void start_lattice(struct lattice *l)
{
    memset(l, 0, sizeof *l);
    l->forward[0] = l->backward_room[MAX_ORDER + 1] = 1;
}

INLINE void add_stage(struct lattice *l, int order, double k)
{
    cross_rows(l->forward, l->backward_room + MAX_ORDER - order, k, order + 1);
}

/* The energies of the two residuals, and their product. */
struct energies {
    double forward, backward, product;
};

INLINE struct energies energies_of(const struct covariance *c, double noise, const struct lattice *l, int order,
                                   double forward)
{
    const double *backward = l->backward_room + MAX_ORDER - order;
    _Alignas(32) double response[ROW];
    multiply(c, noise, backward, 1, order + 1, response);
    return (struct energies){forward, dot_taps(backward, response, order + 1),
                             dot_taps(l->forward, response, order + 1)};
}

INLINE double best_reflection(struct energies e)
{
    const double k = 2 * e.product / (e.forward + e.backward);
    return LIKELY(fabs(k) < 1) ? k : k > 0 ? 1 : k < 0 ? -1 : 0;
}

INLINE double energy_after(struct energies e, double k, double least)
{
    const double energy = e.forward - 2 * k * e.product + k * k * e.backward;
    return MAX(energy, least);
}

/* Noise that keeps the sums positive where rounding would not. */
INLINE double safe_noise(const struct covariance *c, double noise)
{
    return noise + 1e-14 * (c->sums[0][0] + c->sums[c->order][c->order]) + 1e-200;
}

LOCAL_STAGE(run_rough_predictor,
            (const struct model *model, const struct covariance *c, double noise, struct predictor *predictor,
             double *energy),
            (model, c, noise, predictor, energy))
{
    (void)model;
    struct lattice lattice;
    start_lattice(&lattice);
    noise = safe_noise(c, noise);
    double left = c->sums[0][0] + noise;
    for (int m = 0; m < c->order; m++) {
        const struct energies e = energies_of(c, noise, &lattice, m, left);
        const double k = best_reflection(e);
        left = energy_after(e, k, noise);
        add_stage(&lattice, m, k);
    }
    *predictor = (struct predictor){.order = c->order};
    for (int j = 1; j <= c->order; j++)
        predictor->a[j] = -lattice.forward[j];
    *energy = left;
}

double splc_rough_predictor(const struct model *model, const struct covariance *covariance, double noise,
                            struct predictor *predictor)
{
    double energy;
    run_rough_predictor(model, covariance, noise * covariance->count, predictor, &energy);
    return energy / covariance->count;
}

/* ---- Quantising ---- */

/* How one reflection coefficient is coded. */
struct coefficient {
    struct prior prior;
    const struct table *table;
    int shift, resolution;
    double per_index; /* 1 / resolution */
};

struct search {
    const struct model *model;
    const struct covariance *covariance;
    const struct envelope *last;
    double noise;
    float bits_per_octave; /* of the residual's energy */
    struct coefficient each[MAX_ORDER];
};

INLINE struct coefficient coefficient_of(const struct search *s, int i)
{
    const struct prior prior = splc_index_prior(s->model, s->last, i);
    const struct context context = context_of(prior.scale);
    const int resolution = s->model->p.resolution[i];
    return (struct coefficient){prior, &s->model->tables[SIDE_CLASS][context.table][0], context.shift, resolution,
                                1.0 / resolution};
}

INLINE float index_bits(const struct coefficient *c, int index)
{
    const int offset = index - c->prior.index;
    return folded_bits(c->table, c->shift, (uint64_t)(2 * abs(offset) - (offset > 0)));
}

/* As reflection(), to within rounding, and without its division. */
INLINE double reflection_at(const struct coefficient *c, int index)
{
    const double u = index * c->per_index;
    return u * (1.5 - 0.5 * u * u);
}

/* The index below reflection coefficient k: reflection(), backwards. A cubic in the root of 1 - |k| comes within
 * 0.002 of it. */
INLINE int index_below(const struct coefficient *c, double k)
{
    const float rest = (float)(1 - fabs(k));
    const float u = copysignf(1 - 0.0457f * rest - sqrtf(rest) * (0.8294f + 0.123f * rest), (float)k);
    return CLAMP((int)((u + 1) * (float)c->resolution) - c->resolution, 1 - c->resolution, c->resolution - 2);
}

/* Which of three costs is the least, with no branch to mispredict. */
INLINE int cheapest(const double *cost)
{
    const int of_two = cost[1] < cost[0];
    return of_two + (cost[2] < MIN(cost[0], cost[1])) * (2 - of_two);
}

/* Quantise stage by stage, so that later stages make up for earlier ones; then pick the order. */
INLINE void quantize_lattice(struct search *s, struct envelope *envelope)
{
    const struct covariance *covariance = s->covariance;
    struct lattice lattice;
    start_lattice(&lattice);
    double energy = covariance->sums[0][0] + s->noise;
    float side_bits = 0, least = s->bits_per_octave * quick_log2(energy) + splc_order_bits(s->model, 0, s->last);
    envelope->order = 0;
    for (int m = 0; m < covariance->order; m++) {
        const struct coefficient c = s->each[m] = coefficient_of(s, m);
        const struct energies e = energies_of(covariance, s->noise, &lattice, m, energy);
        const double ideal = best_reflection(e);
        const double energy_per_bit = energy_after(e, ideal, s->noise) * (LN_2 / s->bits_per_octave);
        const int below = index_below(&c, ideal), candidates[] = {below, below + 1, c.prior.index};
        double k[3], after[3], cost[3];
        float bits[3];
        for (int t = 0; t < 3; t++) {
            after[t] = energy_after(e, k[t] = reflection_at(&c, candidates[t]), s->noise);
            cost[t] = after[t] + energy_per_bit * (bits[t] = index_bits(&c, candidates[t]));
        }
        const int best = cheapest(cost);
        add_stage(&lattice, m, k[best]);
        envelope->index[m] = candidates[best], energy = after[best], side_bits += bits[best];
        if (m % 2) {
            const float total =
                s->bits_per_octave * quick_log2(energy) + side_bits + splc_order_bits(s->model, m + 1, s->last);
            envelope->order = total < least ? m + 1 : envelope->order;
            least = MIN(total, least);
        }
    }
}

/* ---- Refining ---- */

/* The bits of residual and indices. `response` gets the covariance times the error filter. */
INLINE float total_bits(const struct search *s, const struct envelope *envelope, double *response, double *energy)
{
    _Alignas(32) double taps[ROW] = {1};
    float bits = 0;
    for (int m = 0; m < envelope->order; m++) {
        const double k = reflection_at(&s->each[m], envelope->index[m]);
        raise_order(taps, m + 1, k);
        taps[m + 1] = -k;
        bits += index_bits(&s->each[m], envelope->index[m]);
    }
    multiply(s->covariance, s->noise, taps, 0, envelope->order, response);
    *energy = MAX(dot_taps(taps, response, envelope->order), s->noise);
    return bits + s->bits_per_octave * quick_log2(*energy);
}

/* A move d of the indices changes the bits by about 2 slope.d + d.curve.d. The curve takes the most time to find, and
 * changes little, so it may serve several steps. */
struct quadratic {
    _Alignas(32) double change[MAX_ORDER + 1][MAX_ORDER]; /* how tap j of the predictor moves with index i */
    double curve[MAX_ORDER][MAX_ORDER];                   /* the lower triangle */
    /* Until its turn comes, an index's bits count as a parabola about its prior, with this curvature. */
    double pull[MAX_ORDER], inverse_pivot[MAX_ORDER];
};

/* Raising the order acts on the changes as it does on the taps. */
INLINE void find_changes(const struct search *s, const struct envelope *envelope, struct quadratic *q)
{
    double a[MAX_ORDER + 1];
    memset(q->change, 0, (size_t)(envelope->order + 1) * sizeof q->change[0]);
    for (int m = 0; m < envelope->order; m++) {
        const struct coefficient *c = &s->each[m];
        const double k = reflection_at(c, envelope->index[m]), u = envelope->index[m] * c->per_index;
        const double per_index = 1.5 * (1 - u * u) * c->per_index;
        for (int h = 0; h < m; h += 4)
            for (int i = 1, j = m; i <= j; i++, j--)
                cross_rows(q->change[i] + h, q->change[j] + h, k, 0);
        for (int j = 1; j <= m; j++)
            q->change[j][m] = -a[m + 1 - j] * per_index;
        q->change[m + 1][m] = per_index;
        raise_order(a, m + 1, k);
    }
}

/* curve = scale * change' * covariance * change, four columns and four rows at a time */
INLINE void find_curve(const struct search *s, int order, double scale, struct quadratic *q)
{
    for (int h = 0; h < order; h += 4) {
        _Alignas(32) double through[MAX_ORDER + 1][4]; /* the covariance times these columns of `change` */
        for (int j = 1; j <= order; j += 4) {
            quad sum[4] = {0};
            for (int i = 1; i <= order; i++)
                for (int t = 0; t < 4; t++)
                    ADD_SCALED(sum[t], q->change[i] + h, s->covariance->sums[i][j + t]);
            for (int t = 0; t < 4; t++)
                STORE_LANES(through[j + t], sum[t]);
        }
        for (int j = 1; j <= order; j++) {
            quad scaled = {0};
            ADD_SCALED(scaled, through[j], scale);
            ADD_SCALED(scaled, q->change[j] + h, scale * s->noise);
            STORE_LANES(through[j], scaled);
        }
        for (int i = h; i < order; i += 4) {
            quad sum[4] = {0};
            for (int j = 1; j <= order; j++)
                for (int t = 0; t < 4; t++)
                    ADD_SCALED(sum[t], through[j], q->change[j][i + t]);
            for (int t = 0; t < 4; t++)
                STORE_LANES(q->curve[i + t] + h, sum[t]);
        }
    }
}

/* row[0..last] += factor * other[0..last], and up to three more */
INLINE void add_row(double *row, const double *other, double factor, int last)
{
    for (int h = 0; h <= last; h += 4) {
        quad sum;
        LOAD_LANES(sum, row + h);
        ADD_SCALED(sum, other + h, factor);
        STORE_LANES(row + h, sum);
    }
}

/* Add the pulls, and eliminate the later indices from each row. False if the quadratic has no minimum. */
INLINE bool eliminate(const struct search *s, const struct envelope *envelope, struct quadratic *q)
{
    for (int i = 0; i < envelope->order; i++) {
        const struct prior *prior = &s->each[i].prior;
        const double spread = (double)prior->scale / (2 * SCALE_ONE) + 0.3;
        q->curve[i][i] += q->pull[i] = 1.2 / (spread * (abs(envelope->index[i] - prior->index) + spread));
    }
    for (int m = envelope->order - 1; m >= 0; m--) {
        if (!(q->curve[m][m] > q->pull[m]))
            return false;
        const double inverse = q->inverse_pivot[m] = 1 / q->curve[m][m];
        for (int i = m - 1; i >= 0; i--)
            add_row(q->curve[i], q->curve[m], -q->curve[m][i] * inverse, i);
    }
    return true;
}

/* Round the quadratic's minimum one index at a time, each time solving for the others anew. False if none moves. */
INLINE bool round_minimum(const struct search *s, const struct quadratic *q, const double *response, double scale,
                          struct envelope *envelope)
{
    const int order = envelope->order;
    _Alignas(32) double slope[MAX_ORDER];
    for (int h = 0; h < order; h += 4) {
        quad sum = {0};
        for (int j = 1; j <= order; j++)
            ADD_SCALED(sum, q->change[j] + h, response[j]);
        STORE_LANES(slope + h, sum);
    }
    for (int i = 0; i < order; i++)
        slope[i] = q->pull[i] * (envelope->index[i] - s->each[i].prior.index) - scale * slope[i];
    double reduced[MAX_ORDER];
    for (int m = order - 1; m >= 0; m--)
        add_row(slope, q->curve[m], -(reduced[m] = slope[m]) * q->inverse_pivot[m], m - 1);
    bool any = false;
    for (int m = 0; m < order; m++) {
        const struct coefficient *c = &s->each[m];
        const int index = envelope->index[m];
        const double own_slope = reduced[m] - q->pull[m] * (index - c->prior.index),
                     own_curve = q->curve[m][m] - q->pull[m], ideal = index - reduced[m] * q->inverse_pivot[m];
        const int lowest = (int)nearest(CLAMP(ideal, 2.0 - c->resolution, c->resolution - 2.0)) - 1;
        double cost[3];
        for (int t = 0; t < 3; t++) {
            const double move = lowest + t - index;
            cost[t] = move * (2 * own_slope + move * own_curve) + index_bits(c, lowest + t);
        }
        const int move = (envelope->index[m] = lowest + cheapest(cost)) - index;
        for (int later = m + 1; move && later < order; later++)
            reduced[later] += q->curve[later][m] * move;
        any |= move != 0;
    }
    return any;
}

INLINE void refine(const struct search *s, struct refining refining, struct envelope *envelope)
{
    struct envelope trial = *envelope;
    struct quadratic q;
    _Alignas(32) double response[ROW];
    double energy;
    float least = total_bits(s, &trial, response, &energy);
    for (int step = 0; step < refining.steps; step++) {
        const double scale = s->bits_per_octave / (LN_2 * energy);
        if (step % refining.steps_per_curve == 0) {
            find_changes(s, &trial, &q);
            find_curve(s, trial.order, scale, &q);
            if (!eliminate(s, &trial, &q))
                return;
        }
        if (!round_minimum(s, &q, response, scale, &trial))
            return;
        const float bits = total_bits(s, &trial, response, &energy);
        if (bits < least)
            least = bits, *envelope = trial;
    }
}

LOCAL_STAGE(run_search,
            (const struct model *model, struct search *s, struct refining refining, struct envelope *envelope),
            (model, s, refining, envelope))
{
    (void)model;
    quantize_lattice(s, envelope);
    if (refining.steps && envelope->order)
        refine(s, refining, envelope);
}

float splc_search_envelope(const struct model *model, const struct memory *memory, const struct covariance *covariance,
                           double noise, struct refining refining, struct envelope *envelope)
{
    struct search s;
    s.model = model, s.covariance = covariance, s.last = last_envelope(memory);
    s.noise = safe_noise(covariance, noise * covariance->count);
    s.bits_per_octave = 0.5f * (float)covariance->count;
    run_search(model, &s, refining, envelope);
    float bits = splc_order_bits(model, envelope->order, s.last);
    for (int i = 0; i < envelope->order; i++)
        bits += index_bits(&s.each[i], envelope->index[i]);
    return bits;
}
