/* read_levels() of levels.c for many pages at once, one in each 32-bit lane, in groups of eight.
 *
 * Reading a symbol is a long chain of steps that wait for each other, but pages stand alone. The lanes do only what is
 * usual. One that meets an escape, invalid data or a large number runs on harmlessly to the end of its run of eight
 * levels, and the plain loop then reads that run again.
 */
#include "levels.h"
#include "vector/vector.h"

#if HAS_VECTOR_TYPES
enum { LANES = 8, GROUPS = PAGES_IN_STEP / LANES, MAGNITUDE_BITS = 16 };
_Static_assert(GROUPS <= 2, "one group is in use, or all");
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
    s->raw = shift_right_short(s->raw, and_bits(s->raw_bits, splat_i32(7)));
    s->later_raw_bits = add_i32(and_bits(s->raw_bits, splat_i32(-8)), splat_i32(32));
}

VECTOR_INLINE void top_up(struct state *s)
{
    s->coming =
        or_bits(s->coming, shift_right_each(s->later, shift_left_i32(sub_i32(s->later_position, s->position), 3)));
    s->raw = or_bits(s->raw, shift_left_each(s->later_raw, sub_i32(s->later_raw_bits, s->raw_bits)));
}

/* A level on its way through three stages. */
struct level {
    i32x8 shift, unit;
    volatile uint32_t tables[LANES], slices[LANES]; /* in memory, from where lanes come quickest */
    /* The first symbol of each lane's slice, and three starts from that symbol's on: two in `first`, and one in the low
     * half of `third`. */
    i32x8 symbol, first, third;
};

/* context_of(), and the slice of the table that holds the code. A float's exponent and its next two bits count quarter
 * octaves. The quotient in floats is a little low; products decide later. */
VECTOR_INLINE void find_slices(struct state *s, i32x8 echo, struct level *level)
{
    const i32x8 sum = add_i32(add_i32(mul_i32(s->fast_weight, s->fast), mul_i32(s->slow_weight, s->slow)),
                              mul_i32(s->echo_weight, echo));
    const i32x8 biased = add_i32(shift_right_u32(sum, 6), splat_i32(SCALE_FLOOR)),
                bits = bits_of_f32(i32_to_f32(biased));
    const i32x8 quarters = sub_i32(shift_right_u32(bits, 21), splat_i32(4 * (127 + 4)));
    const i32x8 index = min_u32(quarters, or_bits(and_bits(quarters, splat_i32(3)), splat_i32(TABLES - 4)));
    const i32x8 number = add_i32(add_i32(index, index), and_bits(s->state, splat_i32(1)));
    store_ints((void *)level->tables, add_i32(s->tables, dot_i16(number, splat_i32(sizeof(struct table)))));
    level->shift = sub_saturating_u16(shift_right_u32(bits, 23), splat_i32(127 + 10));
    s->failed = or_bits(s->failed, shift_right_u32(biased, SCALE_BITS));

    level->unit = shift_right_u32(s->range, SHARE_BITS);
    const f32x8 halved = i32_to_f32(shift_right_u32(s->code, 1));
    const f32x8 per_unit = div_f32(splat_f32(1.99999f / (WHOLE >> LOOKUP_BITS)), i32_to_f32(level->unit));
    store_ints((void *)level->slices,
               min_u32(truncate_f32(mul_f32(halved, per_unit)), splat_i32((1 << LOOKUP_BITS) - 1)));
}

VECTOR_INLINE void look_up(const char *tables, struct level *level)
{
    uint64_t symbols = 0;
    half_i32x8 starts[LANES];
    UNROLLED
    for (int lane = 0; lane < LANES; lane++) {
        const struct table *own = (const void *)(tables + level->tables[lane]);
        const uint64_t symbol = own->lookup[level->slices[lane]];
        symbols |= symbol << 8 * lane;
        starts[lane] = load_64((const char *)own + sizeof(uint16_t) * symbol);
    }
    split_words(starts, &level->first, &level->third);
    level->symbol = widen_bytes(symbols);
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

/* get_folded() up to the symbol. */
VECTOR_INLINE i32x8 get_symbols(struct state *s, const char *tables, const struct level *level)
{
    const i32x8 unit = level->unit, first = level->first, third = level->third, low_half = splat_i32(0xFFFF);
    i32x8 symbol = level->symbol;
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
        next = mul_i32(unit, start_after_next(tables, load_ints((const void *)level->tables), symbol));
    }
    s->failed = or_bits(s->failed, equal_i32(symbol, splat_i32(ESCAPE)));

    const i32x8 range = sub_i32(high, low), none = splat_i32(0);
    const i32x8 bytes = sub_i32(sub_i32(none, equal_i32(shift_right_u32(range, 24), none)),
                                equal_i32(shift_right_u32(range, 16), none)),
                shift = shift_left_i32(bytes, 3);
    s->code = or_bits(shift_left_short(sub_i32(s->code, low), shift),
                      shift_right_u32(shift_left_short(shift_right_u32(s->coming, 16), shift), 16));
    s->coming = shift_left_short(s->coming, shift);
    s->range = shift_left_short(range, shift);
    s->position = add_i32(s->position, bytes);
    return symbol;
}

/* mean * (256 - rate) // 256 + magnitude * rate, in a form that needs fewer bits. */
VECTOR_INLINE i32x8 tracked(i32x8 mean, i32x8 rate, i32x8 magnitude)
{
    return add_i32(sub_i32(mean, shift_right_u32(add_i32(mul_i32(mean, rate), splat_i32(255)), 8)),
                   mul_i32(magnitude, rate));
}

VECTOR_INLINE i32x8 get_level(struct state *s, const char *tables, const struct level *level)
{
    const i32x8 shift = level->shift, odd = and_bits(s->state, splat_i32(1));
    const i32x8 symbol = get_symbols(s, tables, level), rest = shift_right_short(s->raw, shift);
    const i32x8 folded = add_i32(shift_left_short(sub_i32(symbol, rest), shift), s->raw);
    s->raw = rest;
    s->raw_bits = add_i32(s->raw_bits, shift);

    const i32x8 size = shift_right_u32(add_i32(folded, splat_i32(1)), 1),
                magnitude = sub_i32(add_i32(size, size), min_u32(odd, folded));
    s->failed = or_bits(s->failed, shift_right_u32(magnitude, MAGNITUDE_BITS));
    s->fast = tracked(s->fast, s->fast_rate, magnitude);
    s->slow = tracked(s->slow, s->slow_rate, magnitude);
    static const uint8_t next_states[16] = {0, 5, 1, 4, 2, 7, 3, 6, 2, 7, 3, 6, 0, 5, 1, 4}; /* by 8 * parity + state */
    const i32x8 branch = or_bits(s->state, and_bits(shift_left_i32(size, 3), splat_i32(8)));
    s->state = and_bits(pick_bytes(load_twice(next_states), branch), s->states);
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

/* Up to eight blocks. */
struct group {
    struct state s;
    /* The magnitudes around one lag ago: four from before the run, and one more for each of its levels. */
    i32x8 past[4 + LEVELS_IN_RUN], echo;
    struct level level;
    i32x8 levels[LEVELS_IN_RUN];
    struct progress before;
    struct reading *readings;
    const struct reading *each[LANES];
    int count, unfit; /* `unfit` has a bit for each lane that failed from the start */
    bool any_echo;
};

VECTOR_INLINE void start_group(struct group *g, struct reading *readings, int count, const uint8_t *data)
{
    const struct reading **each = g->each;
    int32_t offsets[LANES], too_large[LANES];
    g->readings = readings, g->count = count, g->any_echo = false;
    for (int lane = 0; lane < LANES; lane++) {
        const struct reading *b = each[lane] = &readings[lane < count ? lane : 0];
        offsets[lane] = (int32_t)(b->r.data - data);
        too_large[lane] = (b->k.fast | b->k.slow) >> SCALE_BITS || (b->k.t.echo_weight && b->k.echo >> MAGNITUDE_BITS);
        g->any_echo |= b->k.t.echo_weight != 0;
    }
    struct state *s = &g->s;
    s->data = load_ints(offsets), s->size = OF_EACH(r.size);
    s->position = OF_EACH(r.position), s->raw_bits = OF_EACH(r.raw_bits);
    s->range = OF_EACH(r.range), s->code = OF_EACH(r.code);
    s->fast_rate = OF_EACH(k.t.fast_rate), s->slow_rate = OF_EACH(k.t.slow_rate);
    s->fast_weight = OF_EACH(k.t.fast_weight), s->slow_weight = OF_EACH(k.t.slow_weight);
    s->echo_weight = OF_EACH(k.t.echo_weight);
    s->fast = OF_EACH(k.fast), s->slow = OF_EACH(k.slow);
    s->tables = mul_i32(OF_EACH(level_class), splat_i32(sizeof(struct table[TABLES][2])));
    s->state = OF_EACH(state), s->states = OF_EACH(states);
    s->failed = load_ints(too_large);
    g->unfit = lanes_set(s->failed);
    g->echo = OF_EACH(k.echo);
    memset(g->past + 4, 0, LEVELS_IN_RUN * sizeof *g->past);
    for (int j = 0; j < 4; j++)
        g->past[j] = OF_EACH(k.past[readings->done - 2 + j]);
}

VECTOR_INLINE void start_run(struct group *g, int i)
{
    note_progress(&g->s, &g->before);
    if (!g->any_echo)
        return;
    i32x8 past[LANES], all = splat_i32(0);
    UNROLLED
    for (int lane = 0; lane < LANES; lane++)
        past[lane] = narrowed(g->each[lane]->k.past + i + 2);
    transpose_i32(past);
    UNROLLED
    for (int j = 0; j < LEVELS_IN_RUN; j++)
        all = or_bits(all, g->past[4 + j] = past[j]);
    const i32x8 has_echo = greater_i32(g->s.echo_weight, splat_i32(0));
    g->s.failed = or_bits(g->s.failed, and_bits(shift_right_u32(all, MAGNITUDE_BITS), has_echo));
}

/* Whether all lanes that started the run came through it. */
VECTOR_INLINE bool end_run(struct group *g, int i)
{
    for (int j = 0; j < 4; j++)
        g->past[j] = g->past[LEVELS_IN_RUN + j];
    transpose_i32(g->levels);
    for (int lane = 0; lane < g->count; lane++)
        store_levels(g->each[lane], i, g->levels[lane]);
    return lanes_set(g->s.failed) == g->unfit;
}

VECTOR_INLINE void end_group(const struct group *g, int done)
{
    struct progress after;
    note_progress(&g->s, &after);
    for (int lane = 0, failed = lanes_set(g->s.failed); lane < g->count; lane++)
        if (!(failed >> lane & 1))
            hand_back(&after, lane, &g->readings[lane], done);
        else if (!(g->unfit >> lane & 1))
            hand_back(&g->before, lane, &g->readings[lane], done - LEVELS_IN_RUN);
}

#define EACH_GROUP(g) \
    UNROLLED          \
    for (struct group *g = groups; g < groups + count; g++)

/* Returns how far the lanes came. Each group works while the other waits for its last stage. */
VECTOR_INLINE int read_runs(const char *tables, const uint8_t *data, struct group *restrict groups, const int count,
                            int i, int length)
{
    for (bool all_well = true; all_well && i + LEVELS_IN_RUN <= length; i += LEVELS_IN_RUN) {
        for (int g = 0; g < count; g++)
            start_run(&groups[g], i);
        for (int j = 0; j < LEVELS_IN_RUN; j++) {
            EACH_GROUP (g) {
                const i32x8 echo = add_i32(g->echo, g->past[j + 4]);
                g->echo = sub_i32(echo, g->past[j]);
                find_slices(&g->s, echo, &g->level);
            }
            EACH_GROUP (g) {
                if (j % 4 == 0)
                    refill(&g->s, data);
                else if (j % 4 == 2)
                    top_up(&g->s);
                look_up(tables, &g->level);
            }
            EACH_GROUP (g)
                g->levels[j] = get_level(&g->s, tables, &g->level);
        }
        for (int g = 0; g < count; g++)
            all_well &= end_run(&groups[g], i);
    }
    return i;
}

VECTOR int KERNEL(splc_read_levels)(const struct model *model, struct reading *readings, int count, int length)
{
    const char *tables = (const char *)model->tables;
    const uint8_t *data = readings->r.data; /* the lowest, so that no offset is negative */
    for (int i = 1; i < count; i++)
        data = MIN(data, readings[i].r.data);
    struct group groups[GROUPS];
    const int used = (count + LANES - 1) / LANES;
    for (int g = 0; g < used; g++)
        start_group(&groups[g], readings + g * LANES, MIN(LANES, count - g * LANES), data);
    const int done = used == 1 ? read_runs(tables, data, groups, 1, readings->done, length)
                               : read_runs(tables, data, groups, GROUPS, readings->done, length);
    for (int g = 0; g < used; g++)
        end_group(&groups[g], done);
    return done;
}
#endif
