/* Finds the reflection coefficients. A lattice on the covariance gives stable ones, and the order.
 * Gauss-Newton steps then move all indices together, towards the fewest bits of residual and
 * indices. Throughout, `noise` is added to the past's energy: the predictor will see decoded samples. */
#include <math.h>

#include "analysis.h"

/* out = the covariance, with the noise, times v. Both are taps from lag 0; v is zero outside first..last. */
INLINE void multiply(const struct covariance *c, double noise, const double *v, int first, int last, double *out)
{
    for (int j = 0; j <= last; j += 4) {
        quad sum = {0};
        for (int i = first; i <= last; i++)
            QUAD_ADD_SCALED(sum, c->sums[i] + j, v[i]);
        memcpy(out + j, &sum, sizeof sum);
    }
    for (int i = first; i <= last; i++)
        out[i] += noise * v[i];
}

INLINE void error_filter(const double *a, int order, double *taps)
{
    taps[0] = 1;
    for (int i = 1; i <= order; i++)
        taps[i] = -a[i];
}

/* The energies of the forward and the backward residual of a[1..m], and their product. */
struct lattice {
    double forward, backward, product;
};

INLINE struct lattice lattice_stage(const struct covariance *c, double noise, const double *a, int m, double forward)
{
    double taps[ROW], reversed[ROW], response[ROW];
    error_filter(a, m, taps);
    for (int i = 0; i <= m; i++)
        reversed[m + 1 - i] = taps[i];
    multiply(c, noise, reversed, 1, m + 1, response);
    return (struct lattice){forward, dot_doubles(reversed + 1, response + 1, m + 1),
                            dot_doubles(taps, response, m + 1)};
}

INLINE double best_reflection(struct lattice l)
{
    const double k = 2 * l.product / (l.forward + l.backward);
    return fabs(k) < 1 ? k : k > 0 ? 1 : k < 0 ? -1 : 0;
}

INLINE double energy_after(struct lattice l, double k, double least)
{
    const double energy = l.forward - 2 * k * l.product + k * k * l.backward;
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
    noise = safe_noise(c, noise);
    *predictor = (struct predictor){.order = c->order};
    *energy = c->sums[0][0] + noise;
    for (int m = 0; m < c->order; m++) {
        const struct lattice l = lattice_stage(c, noise, predictor->a, m, *energy);
        const double k = best_reflection(l);
        *energy = energy_after(l, k, noise);
        raise_order(predictor->a, m + 1, k);
    }
}

double splc_rough_predictor(const struct model *model, const struct covariance *covariance, double noise,
                            struct predictor *predictor)
{
    double energy;
    run_rough_predictor(model, covariance, noise * covariance->count, predictor, &energy);
    return energy / covariance->count;
}

struct search {
    const struct model *model;
    const struct covariance *covariance;
    double noise;
    float bits_per_octave; /* of the residual's energy */
    struct prior prior[MAX_ORDER];
};

INLINE float index_bits(const struct search *s, int i, int index)
{
    return number_bits(s->model, index - s->prior[i].index, s->prior[i].scale);
}

/* The index below reflection coefficient k: reflection(), backwards. With v = 1 - |u|, it gives
 * 1 - |k| = v^2 (3 - v) / 2, which one round of iteration from a fair guess solves well enough. */
INLINE int index_below(const struct model *model, int i, double k)
{
    const float rest = (float)(1 - fabs(k)), guess = sqrtf(rest) * (0.8165f + 0.1835f * rest);
    const float u = copysignf(1 - sqrtf(2 * rest / (3 - guess)), (float)k);
    const int resolution = model->p.resolution[i];
    return CLAMP((int)((u + 1) * (float)resolution) - resolution, 1 - resolution, resolution - 2);
}

/* Quantise stage by stage, so that later stages make up for earlier ones; then pick the order. */
INLINE void quantize_lattice(const struct search *s, const struct memory *memory, struct envelope *envelope)
{
    const struct covariance *c = s->covariance;
    double a[ROW], energy = c->sums[0][0] + s->noise;
    float side_bits = 0,
          least = s->bits_per_octave * quick_log2(energy) + splc_order_bits(s->model, 0, last_envelope(memory));
    envelope->order = 0;
    for (int m = 0; m < c->order; m++) {
        const struct lattice l = lattice_stage(c, s->noise, a, m, energy);
        const int below = index_below(s->model, m, best_reflection(l)),
                  candidates[] = {below, below + 1, s->prior[m].index};
        float best = INFINITY;
        for (int t = 0; t < 3; t++) {
            const double after = energy_after(l, reflection(s->model, m, candidates[t]), s->noise);
            const float bits = s->bits_per_octave * quick_log2(after) + index_bits(s, m, candidates[t]);
            if (bits < best)
                best = bits, energy = after, envelope->index[m] = candidates[t];
        }
        raise_order(a, m + 1, reflection(s->model, m, envelope->index[m]));
        const float total = best + side_bits + splc_order_bits(s->model, m + 1, last_envelope(memory));
        side_bits += index_bits(s, m, envelope->index[m]);
        if (m % 2 && total < least)
            least = total, envelope->order = m + 1;
    }
}

/* The bits of residual and indices. `response` gets the covariance times the error filter. */
INLINE float total_bits(const struct search *s, const struct envelope *envelope, double *response, double *energy)
{
    const struct predictor predictor = splc_predictor_of(s->model, envelope);
    double taps[ROW];
    error_filter(predictor.a, envelope->order, taps);
    multiply(s->covariance, s->noise, taps, 0, envelope->order, response);
    *energy = MAX(dot_doubles(taps, response, envelope->order + 1), s->noise);
    float bits = s->bits_per_octave * quick_log2(*energy);
    for (int i = 0; i < envelope->order; i++)
        bits += index_bits(s, i, envelope->index[i]);
    return bits;
}

/* A move d of the indices changes the residual's bits by about 2 slope.d + d.curve.d. */
struct quadratic {
    double slope[ROW], curve[MAX_ORDER][ROW];
};

INLINE void linearise(const struct search *s, const struct envelope *envelope, const double *response, double energy,
                      struct quadratic *q)
{
    const int order = envelope->order;
    /* change[j][i] is how a[j] moves with index i. Raising the order acts on it as on a. */
    double a[ROW], change[MAX_ORDER + 1][ROW];
    memset(change, 0, (size_t)(order + 1) * sizeof change[0]);
    for (int m = 0; m < order; m++) {
        const double k = reflection(s->model, m, envelope->index[m]), resolution = s->model->p.resolution[m];
        const double u = envelope->index[m] / resolution, per_index = 1.5 * (1 - u * u) / resolution;
        for (int i = 1, j = m; i <= j; i++, j--)
            for (int h = 0; h < m; h += 4) {
                quad low, high;
                memcpy(&low, change[i] + h, sizeof low);
                memcpy(&high, change[j] + h, sizeof high);
                QUAD_ADD_SCALED(low, change[j] + h, -k);
                QUAD_ADD_SCALED(high, change[i] + h, -k);
                memcpy(change[i] + h, &low, sizeof low);
                memcpy(change[j] + h, &high, sizeof high);
            }
        for (int j = 1; j <= m; j++)
            change[j][m] = -a[m + 1 - j] * per_index;
        change[m + 1][m] = per_index;
        raise_order(a, m + 1, k);
    }
    const double scale = s->bits_per_octave * 1.4427 / energy;
    double through[MAX_ORDER + 1][ROW]; /* the covariance times `change` */
    for (int h = 0; h < order; h += 4) {
        quad slope = {0};
        for (int j = 1; j <= order; j += 2) {
            quad sum[2] = {0};
            for (int t = 0; t < 2; t++) {
                QUAD_ADD_SCALED(sum[t], change[j + t] + h, s->noise);
                QUAD_ADD_SCALED(slope, change[j + t] + h, -scale * response[j + t]);
            }
            for (int i = 1; i <= order; i++)
                for (int t = 0; t < 2; t++)
                    QUAD_ADD_SCALED(sum[t], change[i] + h, s->covariance->sums[j + t][i]);
            for (int t = 0; t < 2; t++)
                memcpy(through[j + t] + h, &sum[t], sizeof sum[t]);
        }
        memcpy(q->slope + h, &slope, sizeof slope);
        for (int i = h; i < order; i += 2) {
            quad sum[2] = {0};
            for (int j = 1; j <= order; j++)
                for (int t = 0; t < 2; t++)
                    QUAD_ADD_SCALED(sum[t], through[j] + h, change[j][i + t]);
            for (int t = 0; t < 2; t++)
                for (int l = 0; l < 4; l++)
                    q->curve[i + t][h + l] = scale * LANE(sum[t], l); /* the lower triangle */
        }
    }
}

/* Round the quadratic's minimum one index at a time, each time solving for the others anew. */
INLINE bool round_minimum(const struct search *s, struct quadratic *q, struct envelope *envelope)
{
    const int order = envelope->order;
    /* Until its turn comes, an index's bits count as a parabola about its prior. */
    double pull[MAX_ORDER];
    for (int i = 0; i < order; i++) {
        const double spread = (double)s->prior[i].scale / (2 * SCALE_ONE),
                     offset = envelope->index[i] - s->prior[i].index;
        pull[i] = 0.9 / ((spread + 0.3) * (fabs(offset) + spread + 0.3));
        q->curve[i][i] += pull[i];
        q->slope[i] += pull[i] * offset;
    }
    for (int m = order - 1; m >= 0; m--) {
        if (!(q->curve[m][m] > pull[m]))
            return false;
        for (int i = 0; i < m; i++) {
            const double factor = q->curve[m][i] / q->curve[m][m];
            q->slope[i] -= factor * q->slope[m];
            for (int h = 0; h <= i; h += 4) {
                quad row;
                memcpy(&row, q->curve[i] + h, sizeof row);
                QUAD_ADD_SCALED(row, q->curve[m] + h, -factor);
                memcpy(q->curve[i] + h, &row, sizeof row);
            }
        }
    }
    double moves[ROW];
    for (int m = 0; m < order; m++) {
        const int index = envelope->index[m], most = s->model->p.resolution[m] - 1;
        const double slope = q->slope[m] + dot_doubles(q->curve[m], moves, m), ideal = index - slope / q->curve[m][m];
        const double own_slope = slope - pull[m] * (index - s->prior[m].index), own_curve = q->curve[m][m] - pull[m];
        const int centre = (int)nearest(CLAMP(ideal, 1.0 - most, most - 1.0));
        double least = INFINITY;
        for (int candidate = centre - 1; candidate <= centre + 1; candidate++) {
            const double move = candidate - index,
                         bits = move * (2 * own_slope + move * own_curve) + index_bits(s, m, candidate);
            if (bits < least)
                least = bits, envelope->index[m] = candidate;
        }
        moves[m] = envelope->index[m] - index;
    }
    return true;
}

LOCAL_STAGE(run_search,
            (const struct model *model, const struct search *s, const struct memory *memory, int refinements,
             struct envelope *envelope),
            (model, s, memory, refinements, envelope))
{
    (void)model;
    quantize_lattice(s, memory, envelope);
    if (!refinements || !envelope->order)
        return;
    struct envelope trial = *envelope;
    struct quadratic q;
    double response[ROW], energy;
    float least = total_bits(s, &trial, response, &energy);
    while (refinements--) {
        linearise(s, &trial, response, energy, &q);
        if (!round_minimum(s, &q, &trial))
            return;
        const float bits = total_bits(s, &trial, response, &energy);
        if (bits == least)
            return;
        if (bits < least)
            least = bits, *envelope = trial;
    }
}

float splc_search_envelope(const struct model *model, const struct memory *memory, const struct covariance *covariance,
                           double noise, int refinements, struct envelope *envelope)
{
    struct search s = {
        model, covariance, safe_noise(covariance, noise * covariance->count), 0.5f * (float)covariance->count, {{0}}};
    for (int i = 0; i < covariance->order; i++)
        s.prior[i] = splc_index_prior(model, last_envelope(memory), i);
    run_search(model, &s, memory, refinements, envelope);
    float bits = splc_order_bits(model, envelope->order, last_envelope(memory));
    for (int i = 0; i < envelope->order; i++)
        bits += index_bits(&s, i, envelope->index[i]);
    return bits;
}
