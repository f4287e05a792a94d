/* The spectral envelope: an even order, and the index of each reflection coefficient. */
#include "block.h"

enum { ORDER_SCALE = 768 };

struct prior index_prior(const struct model *model, const struct memory *memory, int i)
{
    const struct parameters *p = &model->p;
    if (!memory->any_envelope || i >= memory->envelope.order)
        return (struct prior){p->mean[i], (uint64_t)p->scale_alone[i]};
    const int kept = floor_divide(p->keep[i] * (memory->envelope.index[i] - p->mean[i]) + 32, 64);
    return (struct prior){p->mean[i] + kept, (uint64_t)p->scale_after[i]};
}

float order_bits(const struct model *model, int order, const struct memory *memory)
{
    return number_bits(model, (order - memory->envelope.order) / 2, ORDER_SCALE);
}

void put_envelope(struct writer *w, const struct model *model, const struct envelope *envelope,
                  const struct memory *memory)
{
    put_number(w, model, (envelope->order - memory->envelope.order) / 2, ORDER_SCALE);
    for (int i = 0; i < envelope->order; i++) {
        const struct prior prior = index_prior(model, memory, i);
        put_number(w, model, envelope->index[i] - prior.index, prior.scale);
    }
}

void get_envelope(struct reader *r, const struct model *model, struct envelope *envelope, const struct memory *memory)
{
    envelope->order = checked(r, memory->envelope.order + 2 * get_number(r, model, ORDER_SCALE), 0, MAX_ORDER);
    for (int i = 0; i < envelope->order; i++) {
        const struct prior prior = index_prior(model, memory, i);
        const int most = model->p.resolution[i] - 1; /* which keeps the filter stable */
        envelope->index[i] = checked(r, prior.index + get_number(r, model, prior.scale), -most, most);
    }
}

struct predictor predictor_of(const struct model *model, const struct envelope *envelope)
{
    struct predictor predictor = {.order = envelope->order};
    for (int i = 0; i < envelope->order; i++)
        raise_order(predictor.a, i + 1, reflection(model, i, envelope->index[i]));
    return predictor;
}
