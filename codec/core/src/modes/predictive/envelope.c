#include "envelope.h"

enum { ORDER_SCALE = 768 };

static int last_order(const struct model *model, const struct envelope *last)
{
    return last ? last->order : model->p.usual_order;
}

struct prior splc_index_prior(const struct model *model, const struct envelope *last, int i)
{
    const struct parameters *p = &model->p;
    if (!last || i >= last->order)
        return (struct prior){p->mean[i], (uint64_t)p->scale_alone[i]};
    const int kept = floor_divide(p->keep[i] * (last->index[i] - p->mean[i]) + 32, 64);
    return (struct prior){p->mean[i] + kept, (uint64_t)p->scale_after[i]};
}

float splc_order_bits(const struct model *model, int order, const struct envelope *last)
{
    return number_bits(model, (order - last_order(model, last)) / 2, ORDER_SCALE);
}

void splc_put_envelope(struct writer *w, const struct model *model, const struct envelope *envelope,
                       const struct envelope *last)
{
    splc_put_number(w, model, (envelope->order - last_order(model, last)) / 2, ORDER_SCALE);
    for (int i = 0; i < envelope->order; i++) {
        const struct prior prior = splc_index_prior(model, last, i);
        splc_put_number(w, model, envelope->index[i] - prior.index, prior.scale);
    }
}

void splc_get_envelope(struct reader *r, const struct model *model, struct envelope *envelope,
                       const struct envelope *last)
{
    envelope->order =
        splc_checked(r, last_order(model, last) + 2 * splc_get_number(r, model, ORDER_SCALE), 0, MAX_ORDER);
    for (int i = 0; i < envelope->order; i++) {
        const struct prior prior = splc_index_prior(model, last, i);
        const int most = model->p.resolution[i] - 1; /* which keeps the filter stable */
        envelope->index[i] = splc_checked(r, prior.index + splc_get_number(r, model, prior.scale), -most, most);
    }
}

struct predictor splc_predictor_of(const struct model *model, const struct envelope *envelope)
{
    struct predictor predictor = {.order = envelope->order};
    for (int i = 0; i < envelope->order; i++)
        raise_order(predictor.a, i + 1, reflection(model, i, envelope->index[i]));
    return predictor;
}
