/* advance() of trellis.c with the eight states in one vector. It makes the same decisions. */
#include "trellis.h"
#include "vector/vector.h"

#if HAS_VECTOR_TYPES
#include "trellis_vector.h"

VECTOR void KERNEL(splc_trellis_advance)(struct trellis *t, int from, int to)
{
    const int order = t->order;
    f32x8 cost = load_f32x8(t->cost), mean = load_f32x8(t->mean), response = load_f32x8(t->response[0]);

    for (int n = from; n < to; n++) {
        const f32x8 target = add_f32(splat_f32(t->residual[n]), response);
        const f32x8 price = div_f32(splat_f32(RATE_WEIGHT), add_f32(mean, splat_f32(MEAN_FLOOR)));
        const struct survivors next = choose_branches(target, cost, price);
        const i32x8 came_from = next.came_from;
        const f32x8 chosen = next.level, miss = next.miss;
        cost = next.cost;
        mean = add_f32(mul_f32(permute_f32(mean, came_from), splat_f32(1 - MEAN_RATE)),
                       mul_f32(abs_f32(chosen), splat_f32(MEAN_RATE)));
        store_ints(t->came_from[n], came_from);
        store_f32x8(t->level[n], chosen);

#define RESPONSE(j) \
    add_f32(permute_f32(load_f32x8(t->response[j + 1]), came_from), mul_f32(splat_f32(t->a[j + 1]), miss))
        if (order)
            response = RESPONSE(0);
        for (int j = 1; j < order; j++)
            store_f32x8(t->response[j], RESPONSE(j));
    }
    store_f32x8(t->cost, cost);
    store_f32x8(t->mean, mean);
    store_f32x8(t->response[0], response);
}
#endif
