/* The spectral envelope: an even order, and the index of each reflection coefficient. */
#ifndef SPLC_ENVELOPE_H
#define SPLC_ENVELOPE_H

#include "model.h"

struct envelope {
    int order;
    int index[MAX_ORDER]; /* of each reflection coefficient */
};

/* `last` is the envelope of the channel's block before, or NULL if there was none in this payload. */
void splc_put_envelope(struct writer *w, const struct model *model, const struct envelope *envelope,
                       const struct envelope *last);
void splc_get_envelope(struct reader *r, const struct model *model, struct envelope *envelope,
                       const struct envelope *last);
float splc_order_bits(const struct model *model, int order, const struct envelope *last);

/* What the coding expects of index i. */
struct prior {
    int index;
    uint64_t scale;
};
struct prior splc_index_prior(const struct model *model, const struct envelope *last, int i);

/* A cubic in place of the usual sine: it is as fine near 1, and exact on every machine. */
INLINE double reflection(const struct model *model, int i, int index)
{
    const double u = (double)index / model->p.resolution[i];
    return u * (3 - u * u) / 2;
}

/* The part of the power that the reflection coefficients from `first` on leave unexplained. */
INLINE double unexplained(const struct model *model, const struct envelope *envelope, int first)
{
    double part = 1;
    for (int i = first; i < envelope->order; i++) {
        const double k = reflection(model, i, envelope->index[i]);
        part *= 1 - k * k;
    }
    return part;
}

/* Raise the predictor a[1..order - 1] to a[1..order] with one more reflection coefficient. */
INLINE void raise_order(double *a, int order, double k)
{
    for (int i = 1, j = order - 1; i <= j; i++, j--) {
        const double low = a[i], high = a[j];
        a[i] = low - k * high;
        a[j] = high - k * low;
    }
    a[order] = k;
}

/* Sample n is predicted as the sum of a[j] times sample n - j. Zeros follow a[order]. */
struct predictor {
    int order;
    double a[MAX_ORDER + 4];
};
struct predictor splc_predictor_of(const struct model *model, const struct envelope *envelope);

#endif
