/* read_levels() of levels.c for eight pages at once, one in each 32-bit lane.
 *
 * Reading a symbol is a long chain of steps that wait for each other, but pages stand alone. The lanes do only what is
 * usual. One that meets an escape, invalid data or a large number runs on harmlessly to the end of its run of eight
 * levels, and the plain loop then reads that run again.
 */
#include "levels.h"
#include "vector/vector.h"

#if HAS_VECTOR_TYPES
enum { LANES = PAGES_IN_STEP, MAGNITUDE_BITS = 16 };
_Static_assert(offsetof(struct table, starts) == 0, "a table's address is that of its starts");
_Static_assert((int)LEVELS_IN_RUN == LANES, "a run's levels change places as one square");
/* The shortest lag of any stream is 10, so a run of eight levels needs no echo from itself. */

/* The members of `struct reading`, lane by lane. `data` and `tables` are offsets in bytes. */
struct state {
    i32x8 data, size, position, raw_bits, range, code;
    i32x8 fast_rate, slow_rate, fast_weight, slow_weight, echo_weight, fast, slow;
    i32x8 tables, state, states;
    i32x8 failed;      /* not 0 where the plain loop must take over */
    i32x8 coming, raw; /* the next range-coded bits, highest first, and the next raw ones, lowest first */
    i32x8 later, later_position, later_raw, later_raw_bits; /* 32 more of each, and where those start */
};

VECTOR_INLINE i32x8 big_endian(i32x8 words)
{
    static const uint8_t reversed[16] = {3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12};
    return pick_bytes(words, load_twice(reversed));
}

/* Two big-endian words at each offset. Plain loads are quicker than gathers. */
VECTOR_INLINE void load_words(const uint8_t *data, i32x8 at, i32x8 *first, i32x8 *second)
{
    volatile uint32_t offsets[LANES]; /* in memory, from where lanes come quickest */
    store_ints((void *)offsets, at);
    half_i32x8 bytes[LANES];
    UNROLLED
    for (int lane = 0; lane < LANES; lane++)
        bytes[lane] = load_64(data + offsets[lane]);
    split_words(bytes, first, second);
    *first = big_endian(*first), *second = big_endian(*second);
}

/* Enough for two levels, and after top_up() for two more. */
VECTOR_INLINE void refill(struct state *s, const uint8_t *data)
{
    s->later_position = add_i32(s->position, splat_i32(4));
    load_words(data, add_i32(s->data, min_u32(s->later_position, s->size)), &s->coming, &s->later);
    const i32x8 raw_end = sub_i32(add_i32(s->data, s->size), min_u32(shift_right_u32(s->raw_bits, 3), s->size));
    load_words(data - 8, raw_end, &s->later_raw, &s->raw);
    s->raw = shift_right_each(s->raw, and_bits(s->raw_bits, splat_i32(7)));
    s->later_raw_bits = add_i32(and_bits(s->raw_bits, splat_i32(-8)), splat_i32(32));
}

VECTOR_INLINE void top_up(struct state *s)
{
    s->coming =
        or_bits(s->coming, shift_right_each(s->later, shift_left_i32(sub_i32(s->later_position, s->position), 3)));
    s->raw = or_bits(s->raw, shift_left_each(s->later_raw, sub_i32(s->later_raw_bits, s->raw_bits)));
}

/* The first symbol of each lane's slice, and three starts from that symbol's on: two in `first`, and one in the low
 * half of `third`. */
VECTOR_INLINE i32x8 look_up(const char *tables, i32x8 table, i32x8 slice, i32x8 *first, i32x8 *third)
{
    volatile uint32_t offsets[LANES], slices[LANES];
    store_ints((void *)offsets, table);
    store_ints((void *)slices, slice);
    uint64_t symbols = 0;
    half_i32x8 starts[LANES];
    UNROLLED
    for (int lane = 0; lane < LANES; lane++) {
        const struct table *own = (const void *)(tables + offsets[lane]);
        const uint64_t symbol = own->lookup[slices[lane]];
        symbols |= symbol << 8 * lane;
        starts[lane] = load_64((const char *)own + sizeof(uint16_t) * symbol);
    }
    split_words(starts, first, third);
    return widen_bytes(symbols);
}

/* The start of the second symbol after each lane's. Past the escape, that is of no meaning. */
VECTOR_INLINE i32x8 start_after_next(const char *tables, i32x8 table, i32x8 symbol)
{
    uint32_t values[LANES];
    store_ints(values, add_i32(table, add_i32(symbol, symbol)));
    for (int lane = 0; lane < LANES; lane++) {
        uint16_t start;
        memcpy(&start, tables + values[lane] + 2 * sizeof start, sizeof start);
        values[lane] = start;
    }
    return load_ints(values);
}

/* get_folded() up to the symbol. A quotient in floats, a little low, finds the slice; products decide. */
VECTOR_INLINE i32x8 get_symbols(struct state *s, const char *tables, i32x8 table)
{
    const i32x8 unit = shift_right_u32(s->range, SHARE_BITS), low_half = splat_i32(0xFFFF);
    const f32x8 halved = i32_to_f32(shift_right_u32(s->code, 1));
    const f32x8 per_unit = div_f32(splat_f32(1.99999f / (WHOLE >> LOOKUP_BITS)), i32_to_f32(unit));
    const i32x8 slice = min_u32(truncate_f32(mul_f32(halved, per_unit)), splat_i32((1 << LOOKUP_BITS) - 1));
    i32x8 first, third, symbol = look_up(tables, table, slice, &first, &third);
    i32x8 low = mul_i32(unit, and_bits(first, low_half)), high = mul_i32(unit, shift_right_u32(first, 16));
    i32x8 beyond = clear_bits(at_least_u32(s->code, high), equal_i32(symbol, splat_i32(ESCAPE)));
    i32x8 next = mul_i32(unit, and_bits(third, low_half));
    for (;;) {
        symbol = sub_i32(symbol, beyond);
        low = select_ints(beyond, high, low);
        high = select_ints(beyond, next, high);
        beyond = clear_bits(at_least_u32(s->code, high), equal_i32(symbol, splat_i32(ESCAPE)));
        if (LIKELY(!any_lane(beyond)))
            break;
        next = mul_i32(unit, start_after_next(tables, table, symbol));
    }
    s->failed = or_bits(s->failed, equal_i32(symbol, splat_i32(ESCAPE)));

    const i32x8 range = sub_i32(high, low), none = splat_i32(0);
    const i32x8 bytes = sub_i32(sub_i32(none, equal_i32(shift_right_u32(range, 24), none)),
                                equal_i32(shift_right_u32(range, 16), none)),
                shift = shift_left_i32(bytes, 3);
    s->code = or_bits(shift_left_each(sub_i32(s->code, low), shift),
                      shift_right_each(s->coming, sub_i32(splat_i32(32), shift)));
    s->coming = shift_left_each(s->coming, shift);
    s->range = shift_left_each(range, shift);
    s->position = add_i32(s->position, bytes);
    return symbol;
}

/* mean * (256 - rate) // 256 + magnitude * rate, in a form that needs fewer bits. */
VECTOR_INLINE i32x8 tracked(i32x8 mean, i32x8 rate, i32x8 magnitude)
{
    return add_i32(sub_i32(mean, shift_right_u32(add_i32(mul_i32(mean, rate), splat_i32(255)), 8)),
                   mul_i32(magnitude, rate));
}

VECTOR_INLINE i32x8 get_level(struct state *s, const char *tables, i32x8 echo)
{
    /* context_of(): a float's exponent and its next two bits count quarter octaves. */
    const i32x8 sum = add_i32(add_i32(mul_i32(s->fast_weight, s->fast), mul_i32(s->slow_weight, s->slow)),
                              mul_i32(s->echo_weight, echo));
    const i32x8 biased = add_i32(shift_right_u32(sum, 6), splat_i32(16)), bits = bits_of_f32(i32_to_f32(biased));
    const i32x8 quarters = sub_i32(shift_right_u32(bits, 21), splat_i32(4 * (127 + 4))),
                odd = and_bits(s->state, splat_i32(1));
    const i32x8 index = min_u32(quarters, or_bits(and_bits(quarters, splat_i32(3)), splat_i32(TABLES - 4)));
    const i32x8 shift = sub_saturating_u16(shift_right_u32(bits, 23), splat_i32(127 + 10));
    const i32x8 table =
        add_i32(s->tables, dot_i16(add_i32(add_i32(index, index), odd), splat_i32(sizeof(struct table))));

    const i32x8 symbol = get_symbols(s, tables, table), rest = shift_right_each(s->raw, shift);
    const i32x8 folded = add_i32(shift_left_each(sub_i32(symbol, rest), shift), s->raw);
    s->raw = rest;
    s->raw_bits = add_i32(s->raw_bits, shift);

    const i32x8 size = shift_right_u32(add_i32(folded, splat_i32(1)), 1),
                magnitude = sub_i32(add_i32(size, size), min_u32(odd, folded));
    s->failed =
        or_bits(s->failed, or_bits(shift_right_u32(magnitude, MAGNITUDE_BITS), shift_right_u32(biased, SCALE_BITS)));
    s->fast = tracked(s->fast, s->fast_rate, magnitude);
    s->slow = tracked(s->slow, s->slow_rate, magnitude);
    const i32x8 moved = xor_bits(xor_bits(shift_right_u32(s->state, 1), or_bits(odd, shift_left_i32(odd, 2))),
                                 shift_left_i32(and_bits(size, splat_i32(1)), 1));
    s->state = and_bits(moved, s->states);
    const i32x8 negative = sub_i32(and_bits(folded, splat_i32(1)), splat_i32(1));
    return sub_i32(xor_bits(magnitude, negative), negative);
}

/* Eight magnitudes in 32 bits each. One that needs more gets its highest bit set. */
VECTOR_INLINE i32x8 narrowed(const int64_t *magnitudes)
{
    const f32x8 a = as_f32(load_halves(magnitudes, magnitudes + 4)),
                b = as_f32(load_halves(magnitudes + 2, magnitudes + 6));
    return or_bits(bits_of_f32(even_lanes_f32(a, b)), greater_i32(bits_of_f32(odd_lanes_f32(a, b)), splat_i32(0)));
}

VECTOR_INLINE void store_levels(const struct reading *b, int i, i32x8 levels)
{
    for (int h = 0; h < 2; h++) {
        store_f64x4(b->levels + i + 4 * h, i32_to_f64(levels, h));
        store_ints(b->k.magnitudes + i + 4 * h, u32_to_i64(abs_i32(levels), h));
    }
}

/* Spare lanes repeat the first block. */
#define OF_EACH(expression)                                                                                 \
    load_ints((const int32_t[]){AT(0, expression), AT(1, expression), AT(2, expression), AT(3, expression), \
                                AT(4, expression), AT(5, expression), AT(6, expression), AT(7, expression)})
#define AT(lane, expression) ((int)(each[lane]->expression))

/* What a run changes. */
struct progress {
    uint32_t position[LANES], raw_bits[LANES], range[LANES], code[LANES], fast[LANES], slow[LANES], state[LANES];
};

VECTOR_INLINE void note_progress(const struct state *s, struct progress *p)
{
#define NOTE(member) store_ints(p->member, s->member)
    NOTE(position), NOTE(raw_bits), NOTE(range), NOTE(code), NOTE(fast), NOTE(slow), NOTE(state);
}

VECTOR_INLINE void hand_back(const struct progress *p, int lane, struct reading *b, int done)
{
    b->r.position = p->position[lane], b->r.raw_bits = p->raw_bits[lane];
    b->r.range = p->range[lane], b->r.code = p->code[lane];
    b->k.fast = p->fast[lane], b->k.slow = p->slow[lane];
    b->state = (int)p->state[lane];
    b->done = done;
    b->k.echo = b->k.past[done - 2] + b->k.past[done - 1] + b->k.past[done] + b->k.past[done + 1];
}

/* A bit for each lane that is not 0. */
VECTOR_INLINE int lanes_set(i32x8 flags)
{
    return (int)mask_bits(equal_i32(flags, splat_i32(0))) ^ 0xFF;
}

VECTOR int KERNEL(splc_read_levels)(const struct model *model, struct reading *readings, int count, int length)
{
    const uint8_t *data = readings->r.data;
    const struct reading *each[LANES];
    int32_t offsets[LANES], too_large[LANES];
    bool any_echo = false;
    for (int lane = 0; lane < LANES; lane++) {
        const struct reading *b = each[lane] = &readings[lane < count ? lane : 0];
        offsets[lane] = (int32_t)(b->r.data - data);
        too_large[lane] = (b->k.fast | b->k.slow) >> SCALE_BITS || (b->k.t.echo_weight && b->k.echo >> MAGNITUDE_BITS);
        any_echo |= b->k.t.echo_weight != 0;
    }
    struct state s = {
        .data = load_ints(offsets),
        .size = OF_EACH(r.size),
        .position = OF_EACH(r.position),
        .raw_bits = OF_EACH(r.raw_bits),
        .range = OF_EACH(r.range),
        .code = OF_EACH(r.code),
        .fast_rate = OF_EACH(k.t.fast_rate),
        .slow_rate = OF_EACH(k.t.slow_rate),
        .fast_weight = OF_EACH(k.t.fast_weight),
        .slow_weight = OF_EACH(k.t.slow_weight),
        .echo_weight = OF_EACH(k.t.echo_weight),
        .fast = OF_EACH(k.fast),
        .slow = OF_EACH(k.slow),
        .tables = mul_i32(OF_EACH(level_class), splat_i32(sizeof model->tables[0])),
        .state = OF_EACH(state),
        .states = OF_EACH(states),
        .failed = load_ints(too_large),
    };
    const i32x8 has_echo = greater_i32(s.echo_weight, splat_i32(0));
    /* The magnitudes around one lag ago: four from before the run, and one more for each of its levels. */
    int i = readings->done;
    i32x8 past[4 + LANES] = {OF_EACH(k.past[i - 2]), OF_EACH(k.past[i - 1]), OF_EACH(k.past[i]),
                             OF_EACH(k.past[i + 1])};
    i32x8 echo = OF_EACH(k.echo), levels[LANES];
    const int unfit = lanes_set(s.failed);
    struct progress before, after;
    for (; i + LANES <= length && lanes_set(s.failed) == unfit; i += LANES) {
        note_progress(&s, &before);
        if (any_echo) {
            for (int lane = 0; lane < LANES; lane++)
                past[4 + lane] = narrowed(each[lane]->k.past + i + 2);
            transpose_i32(past + 4);
            for (int j = 0; j < LANES; j++)
                s.failed = or_bits(s.failed, and_bits(shift_right_u32(past[4 + j], MAGNITUDE_BITS), has_echo));
        }
        for (int j = 0; j < LANES; j++) {
            if (j % 4 == 0)
                refill(&s, data);
            else if (j % 4 == 2)
                top_up(&s);
            echo = add_i32(echo, past[j + 4]);
            levels[j] = get_level(&s, (const char *)model->tables, echo);
            echo = sub_i32(echo, past[j]);
        }
        memcpy(past, past + LANES, 4 * sizeof *past);
        transpose_i32(levels);
        for (int lane = 0; lane < count; lane++)
            store_levels(each[lane], i, levels[lane]);
    }
    note_progress(&s, &after);
    for (int lane = 0, failed = lanes_set(s.failed); lane < count; lane++)
        if (!(failed >> lane & 1))
            hand_back(&after, lane, &readings[lane], i);
        else if (!(unfit >> lane & 1))
            hand_back(&before, lane, &readings[lane], i - LANES);
    return i;
}
#endif
