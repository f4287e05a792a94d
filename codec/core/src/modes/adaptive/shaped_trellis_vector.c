/* advance() of shaped_trellis.c with the eight states in one vector. It makes the same decisions. */
#include "shaped_trellis.h"
#include "vector/vector.h"

#if HAS_VECTOR_TYPES
#include "modes/predictive/trellis_vector.h"

VECTOR_INLINE f32x8 add_tap(f32x8 sum, float tap, f32x8 errors)
{
    return add_product_f32(sum, splat_f32(tap), errors);
}

VECTOR void KERNEL(splc_shaped_advance)(struct trellis *t, struct shaped_trellis *s, int from, int to)
{
    const f32x8 zero = splat_f32(0), price = splat_f32(s->price);
    f32x8 cost = load_f32x8(t->cost), shapes[2] = {zero, zero}, beyonds[2] = {zero, zero};
    for (int j = s->order; j >= 1; j--) {
        shapes[j & 1] = add_tap(shapes[j & 1], s->shape[j], load_f32x8(s->errors[j]));
        beyonds[j & 1] = add_tap(beyonds[j & 1], s->beyond[j], load_f32x8(s->errors[j]));
    }
    f32x8 shape = add_f32(shapes[0], shapes[1]), beyond = add_f32(beyonds[0], beyonds[1]);

    for (int n = from; n < to; n++) {
        const struct survivors next = choose_branches(add_f32(splat_f32(t->residual[n]), beyond), cost, price);
        const f32x8 filtered = add_f32(next.miss, splat_f32(s->hidden[n]));
        const f32x8 error = add_f32(filtered, permute_f32(shape, next.came_from));
        cost = next.cost;
        store_ints(t->came_from[n], next.came_from);
        store_f32x8(t->level[n], next.level);
        store_f32x8(s->filtered[n], filtered);

        /* The sums over the older errors do not wait for this sample's decisions. The order is even. */
        f32x8 even_shape = zero, odd_shape = zero, even_beyond = zero, odd_beyond = zero;
        for (int j = s->order;; j -= 2) {
            const f32x8 even = load_f32x8(s->errors[j - 1]);
            even_shape = add_tap(even_shape, s->shape[j], even);
            even_beyond = add_tap(even_beyond, s->beyond[j], even);
            store_f32x8(s->errors[j], permute_f32(even, next.came_from));
            if (j == 2)
                break;
            const f32x8 odd = load_f32x8(s->errors[j - 2]);
            odd_shape = add_tap(odd_shape, s->shape[j - 1], odd);
            odd_beyond = add_tap(odd_beyond, s->beyond[j - 1], odd);
            store_f32x8(s->errors[j - 1], permute_f32(odd, next.came_from));
        }
        store_f32x8(s->errors[1], error);
        shape = permute_f32(add_f32(even_shape, odd_shape), next.came_from);
        beyond = permute_f32(add_f32(even_beyond, odd_beyond), next.came_from);
        shape = add_tap(shape, s->shape[1], error);
        beyond = add_tap(beyond, s->beyond[1], error);
    }
    store_f32x8(t->cost, cost);
}
#endif
