/* One step of the trellis with the eight states in one vector. It decides as try_branches() and its callers do. */
#ifndef SPLC_TRELLIS_VECTOR_H
#define SPLC_TRELLIS_VECTOR_H

#include "trellis.h"
#include "vector/vector.h"

/* By state: the state before it on its best branch, that branch's level, what it misses of its target, and its cost. */
struct survivors {
    i32x8 came_from;
    f32x8 level, miss, cost;
};

VECTOR_INLINE f32x8 from_states_before(f32x8 values, int parity)
{
    return parity ? PERMUTE_F32(values, FROM_ODD) : PERMUTE_F32(values, FROM_EVEN);
}

VECTOR_INLINE struct survivors choose_branches(f32x8 target, f32x8 cost, f32x8 price)
{
    static const int32_t before[2][STATES] = {{FROM_EVEN}, {FROM_ODD}};
    static const float odd_states[STATES] = {0, 1, 0, 1, 0, 1, 0, 1};
    const f32x8 odd = load_f32x8(odd_states), size = min_f32(abs_f32(target), splat_f32(0x1p22f));
    const i32x8 sign = and_bits(bits_of_f32(target), splat_i32(INT32_MIN));
    const i32x8 below = truncate_f32(mul_f32(add_f32(size, odd), splat_f32(0.5f)));
    const f32x8 base = sub_f32(i32_to_f32(add_i32(below, below)), odd);
    const f32x8 lower = max_f32(base, splat_f32(0)), upper = add_f32(base, splat_f32(2));
    const i32x8 below_is_odd = shift_right_i32(shift_left_i32(below, 31), 31);
    const f32x8 magnitude[2] = {select_f32(below_is_odd, upper, lower), select_f32(below_is_odd, lower, upper)};

    f32x8 branch[2], level[2], error[2];
    UNROLLED
    for (int parity = 0; parity < 2; parity++) {
        const f32x8 miss = sub_f32(size, magnitude[parity]);
        const f32x8 total = add_f32(mul_f32(miss, miss), add_product_f32(cost, price, magnitude[parity]));
        const f32x8 value = as_f32(or_bits(bits_of_f32(magnitude[parity]), sign));
        branch[parity] = from_states_before(total, parity);
        level[parity] = from_states_before(value, parity);
        error[parity] = from_states_before(sub_f32(target, value), parity);
    }
    const i32x8 take_odd = less_f32(branch[1], branch[0]);
    return (struct survivors){select_ints(take_odd, load_ints(before[1]), load_ints(before[0])),
                              select_f32(take_odd, level[1], level[0]), select_f32(take_odd, error[1], error[0]),
                              select_f32(take_odd, branch[1], branch[0])};
}

#endif
