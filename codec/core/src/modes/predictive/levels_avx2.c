/* read_levels() of levels.c for eight pages at once, one in each 32-bit lane.
 *
 * Reading a symbol is a long chain of steps that wait for each other, but pages stand alone. The lanes do only what is
 * usual. One that meets an escape, invalid data or a large number runs on harmlessly to the end of its run of eight
 * levels, and the plain loop then reads that run again.
 */
#include "levels.h"

#if SPLC_X86
#include <immintrin.h>

enum { LANES = PAGES_IN_STEP, MAGNITUDE_BITS = 16 };
_Static_assert(offsetof(struct table, starts) == 0, "a table's address is that of its starts");
_Static_assert((int)LEVELS_IN_RUN == LANES, "a run's levels change places as one square");
/* The shortest lag of any stream is 10, so a run of eight levels needs no echo from itself. */

typedef __m256i lanes;
#define LANEWISE static inline AVX2
#define ALL _mm256_set1_epi32
#define ADD _mm256_add_epi32
#define SUB _mm256_sub_epi32
#define TIMES _mm256_mullo_epi32
#define AND _mm256_and_si256
#define OR _mm256_or_si256
#define XOR _mm256_xor_si256
#define UP _mm256_slli_epi32
#define DOWN _mm256_srli_epi32
#define LEAST _mm256_min_epu32
#define EQUAL _mm256_cmpeq_epi32
#define PICK _mm256_blendv_epi8
#define GATHER(base, offsets) _mm256_i32gather_epi32((const int *)(const void *)(base), offsets, 1)

/* The members of `struct reading`, lane by lane. `data` and `tables` are offsets in bytes. */
struct state {
    lanes data, size, position, raw_bits, range, code;
    lanes fast_rate, slow_rate, fast_weight, slow_weight, echo_weight, fast, slow;
    lanes tables, state, states;
    lanes failed;      /* not 0 where the plain loop must take over */
    lanes coming, raw; /* the next range-coded bits, highest first, and the next raw ones, lowest first */
    lanes later, later_position, later_raw, later_raw_bits; /* 32 more of each, and where those start */
};

LANEWISE lanes reaches(lanes a, lanes b)
{
    return EQUAL(_mm256_max_epu32(a, b), a);
}

LANEWISE lanes big_endian(lanes words)
{
    const __m128i reversed = _mm_setr_epi8(3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12);
    return _mm256_shuffle_epi8(words, _mm256_broadcastsi128_si256(reversed));
}

/* The first and the second 32 bits of each lane's 64. */
LANEWISE void split(const __m128i *each, lanes *first, lanes *second)
{
    const __m256 even = _mm256_castsi256_ps(
        _mm256_setr_m128i(_mm_unpacklo_epi64(each[0], each[1]), _mm_unpacklo_epi64(each[4], each[5])));
    const __m256 odd = _mm256_castsi256_ps(
        _mm256_setr_m128i(_mm_unpacklo_epi64(each[2], each[3]), _mm_unpacklo_epi64(each[6], each[7])));
    *first = _mm256_castps_si256(_mm256_shuffle_ps(even, odd, 0x88));
    *second = _mm256_castps_si256(_mm256_shuffle_ps(even, odd, 0xDD));
}

/* Two big-endian words at each offset. Plain loads are quicker than gathers. */
LANEWISE void load_words(const uint8_t *data, lanes at, lanes *first, lanes *second)
{
    volatile uint32_t offsets[LANES]; /* in memory, from where lanes come quickest */
    _mm256_storeu_si256((lanes *)(void *)offsets, at);
    __m128i bytes[LANES];
    UNROLL_LANES
    for (int lane = 0; lane < LANES; lane++)
        bytes[lane] = _mm_loadl_epi64((const void *)(data + offsets[lane]));
    split(bytes, first, second);
    *first = big_endian(*first), *second = big_endian(*second);
}

/* Enough for two levels, and after top_up() for two more. */
LANEWISE void refill(struct state *s, const uint8_t *data)
{
    s->later_position = ADD(s->position, ALL(4));
    load_words(data, ADD(s->data, LEAST(s->later_position, s->size)), &s->coming, &s->later);
    const lanes raw_end = SUB(ADD(s->data, s->size), LEAST(DOWN(s->raw_bits, 3), s->size));
    load_words(data - 8, raw_end, &s->later_raw, &s->raw);
    s->raw = _mm256_srlv_epi32(s->raw, AND(s->raw_bits, ALL(7)));
    s->later_raw_bits = ADD(AND(s->raw_bits, ALL(-8)), ALL(32));
}

LANEWISE void top_up(struct state *s)
{
    s->coming = OR(s->coming, _mm256_srlv_epi32(s->later, UP(SUB(s->later_position, s->position), 3)));
    s->raw = OR(s->raw, _mm256_sllv_epi32(s->later_raw, SUB(s->later_raw_bits, s->raw_bits)));
}

/* The first symbol of each lane's slice, and three starts from that symbol's on: two in `first`, and one in the low
 * half of `third`. */
LANEWISE lanes look_up(const char *tables, lanes table, lanes slice, lanes *first, lanes *third)
{
    volatile uint32_t offsets[LANES], slices[LANES];
    _mm256_storeu_si256((lanes *)(void *)offsets, table);
    _mm256_storeu_si256((lanes *)(void *)slices, slice);
    uint64_t symbols = 0;
    __m128i starts[LANES];
    UNROLL_LANES
    for (int lane = 0; lane < LANES; lane++) {
        const struct table *own = (const void *)(tables + offsets[lane]);
        const uint64_t symbol = own->lookup[slices[lane]];
        symbols |= symbol << 8 * lane;
        starts[lane] = _mm_loadl_epi64((const void *)((const char *)own + sizeof(uint16_t) * symbol));
    }
    split(starts, first, third);
    return _mm256_cvtepu8_epi32(_mm_cvtsi64_si128((long long)symbols));
}

/* get_folded() up to the symbol. A quotient in floats, a little low, finds the slice; products decide. */
LANEWISE lanes get_symbols(struct state *s, const char *tables, lanes table)
{
    const lanes unit = DOWN(s->range, SHARE_BITS), low_half = ALL(0xFFFF);
    const __m256 halved = _mm256_cvtepi32_ps(DOWN(s->code, 1));
    const __m256 per_unit = _mm256_div_ps(_mm256_set1_ps(1.99999f / (WHOLE >> LOOKUP_BITS)), _mm256_cvtepi32_ps(unit));
    const lanes slice = LEAST(_mm256_cvttps_epi32(_mm256_mul_ps(halved, per_unit)), ALL((1 << LOOKUP_BITS) - 1));
    lanes first, third, symbol = look_up(tables, table, slice, &first, &third);
    lanes low = TIMES(unit, AND(first, low_half)), high = TIMES(unit, DOWN(first, 16));
    lanes beyond = _mm256_andnot_si256(EQUAL(symbol, ALL(ESCAPE)), reaches(s->code, high));
    lanes next = TIMES(unit, AND(third, low_half));
    for (;;) {
        symbol = SUB(symbol, beyond);
        low = PICK(low, high, beyond);
        high = PICK(high, next, beyond);
        beyond = _mm256_andnot_si256(EQUAL(symbol, ALL(ESCAPE)), reaches(s->code, high));
        if (LIKELY(!_mm256_movemask_epi8(beyond)))
            break;
        next = TIMES(unit, DOWN(GATHER(tables + 2, ADD(table, ADD(symbol, symbol))), 16));
    }
    s->failed = OR(s->failed, EQUAL(symbol, ALL(ESCAPE)));

    const lanes range = SUB(high, low), none = _mm256_setzero_si256();
    const lanes bytes = SUB(SUB(none, EQUAL(DOWN(range, 24), none)), EQUAL(DOWN(range, 16), none)),
                shift = UP(bytes, 3);
    s->code = OR(_mm256_sllv_epi32(SUB(s->code, low), shift), _mm256_srlv_epi32(s->coming, SUB(ALL(32), shift)));
    s->coming = _mm256_sllv_epi32(s->coming, shift);
    s->range = _mm256_sllv_epi32(range, shift);
    s->position = ADD(s->position, bytes);
    return symbol;
}

/* mean * (256 - rate) // 256 + magnitude * rate, in a form that needs fewer bits. */
LANEWISE lanes tracked(lanes mean, lanes rate, lanes magnitude)
{
    return ADD(SUB(mean, DOWN(ADD(TIMES(mean, rate), ALL(255)), 8)), TIMES(magnitude, rate));
}

LANEWISE lanes get_level(struct state *s, const char *tables, lanes echo)
{
    /* context_of(): a float's exponent and its next two bits count quarter octaves. */
    const lanes sum =
        ADD(ADD(TIMES(s->fast_weight, s->fast), TIMES(s->slow_weight, s->slow)), TIMES(s->echo_weight, echo));
    const lanes biased = ADD(DOWN(sum, 6), ALL(16)), bits = _mm256_castps_si256(_mm256_cvtepi32_ps(biased));
    const lanes quarters = SUB(DOWN(bits, 21), ALL(4 * (127 + 4))), odd = AND(s->state, ALL(1));
    const lanes index = LEAST(quarters, OR(AND(quarters, ALL(3)), ALL(TABLES - 4)));
    const lanes shift = _mm256_subs_epu16(DOWN(bits, 23), ALL(127 + 10));
    const lanes table = ADD(s->tables, _mm256_madd_epi16(ADD(ADD(index, index), odd), ALL(sizeof(struct table))));

    const lanes symbol = get_symbols(s, tables, table), rest = _mm256_srlv_epi32(s->raw, shift);
    const lanes folded = ADD(_mm256_sllv_epi32(SUB(symbol, rest), shift), s->raw);
    s->raw = rest;
    s->raw_bits = ADD(s->raw_bits, shift);

    const lanes size = DOWN(ADD(folded, ALL(1)), 1), magnitude = SUB(ADD(size, size), LEAST(odd, folded));
    s->failed = OR(s->failed, OR(DOWN(magnitude, MAGNITUDE_BITS), DOWN(biased, SCALE_BITS)));
    s->fast = tracked(s->fast, s->fast_rate, magnitude);
    s->slow = tracked(s->slow, s->slow_rate, magnitude);
    const lanes moved = XOR(XOR(DOWN(s->state, 1), OR(odd, UP(odd, 2))), UP(AND(size, ALL(1)), 1));
    s->state = AND(moved, s->states);
    return _mm256_sign_epi32(magnitude, SUB(UP(AND(folded, ALL(1)), 1), ALL(1)));
}

LANEWISE void transpose(lanes *rows)
{
    lanes pairs[LANES], fours[LANES];
    for (int i = 0; i < LANES; i += 2) {
        pairs[i] = _mm256_unpacklo_epi32(rows[i], rows[i + 1]);
        pairs[i + 1] = _mm256_unpackhi_epi32(rows[i], rows[i + 1]);
    }
    for (int i = 0; i < LANES; i += 4)
        for (int j = 0; j < 2; j++) {
            fours[i + 2 * j] = _mm256_unpacklo_epi64(pairs[i + j], pairs[i + j + 2]);
            fours[i + 2 * j + 1] = _mm256_unpackhi_epi64(pairs[i + j], pairs[i + j + 2]);
        }
    for (int i = 0; i < 4; i++) {
        rows[i] = _mm256_permute2x128_si256(fours[i], fours[i + 4], 0x20);
        rows[i + 4] = _mm256_permute2x128_si256(fours[i], fours[i + 4], 0x31);
    }
}

/* Eight magnitudes in 32 bits each. One that needs more gets its highest bit set. */
LANEWISE lanes narrowed(const int64_t *magnitudes)
{
    const __m256 first = _mm256_loadu_ps((const float *)(const void *)magnitudes);
    const __m256 second = _mm256_loadu_ps((const float *)(const void *)(magnitudes + 4));
    const lanes low = _mm256_castps_si256(_mm256_shuffle_ps(first, second, 0x88));
    const lanes high = _mm256_castps_si256(_mm256_shuffle_ps(first, second, 0xDD));
    return _mm256_permute4x64_epi64(OR(low, _mm256_cmpgt_epi32(high, _mm256_setzero_si256())), 0xD8);
}

LANEWISE void store_levels(const struct reading *b, int i, lanes levels)
{
    const lanes magnitudes = _mm256_abs_epi32(levels);
    const __m128i halves[] = {_mm256_castsi256_si128(levels), _mm256_extracti128_si256(levels, 1)};
    const __m128i sizes[] = {_mm256_castsi256_si128(magnitudes), _mm256_extracti128_si256(magnitudes, 1)};
    for (int h = 0; h < 2; h++) {
        _mm256_storeu_pd(b->levels + i + 4 * h, _mm256_cvtepi32_pd(halves[h]));
        _mm256_storeu_si256((lanes *)(void *)(b->k.magnitudes + i + 4 * h), _mm256_cvtepu32_epi64(sizes[h]));
    }
}

/* Spare lanes repeat the first block. */
#define OF_EACH(expression)                                                                                          \
    _mm256_setr_epi32(AT(0, expression), AT(1, expression), AT(2, expression), AT(3, expression), AT(4, expression), \
                      AT(5, expression), AT(6, expression), AT(7, expression))
#define AT(lane, expression) ((int)(each[lane]->expression))

/* What a run changes. */
struct progress {
    uint32_t position[LANES], raw_bits[LANES], range[LANES], code[LANES], fast[LANES], slow[LANES], state[LANES];
};

LANEWISE void note_progress(const struct state *s, struct progress *p)
{
#define NOTE(member) _mm256_storeu_si256((lanes *)(void *)p->member, s->member)
    NOTE(position), NOTE(raw_bits), NOTE(range), NOTE(code), NOTE(fast), NOTE(slow), NOTE(state);
}

LANEWISE void hand_back(const struct progress *p, int lane, struct reading *b, int done)
{
    b->r.position = p->position[lane], b->r.raw_bits = p->raw_bits[lane];
    b->r.range = p->range[lane], b->r.code = p->code[lane];
    b->k.fast = p->fast[lane], b->k.slow = p->slow[lane];
    b->state = (int)p->state[lane];
    b->done = done;
    b->k.echo = b->k.past[done - 2] + b->k.past[done - 1] + b->k.past[done] + b->k.past[done + 1];
}

/* A bit for each lane that is not 0. */
LANEWISE int lanes_set(lanes flags)
{
    return ~_mm256_movemask_ps(_mm256_castsi256_ps(EQUAL(flags, _mm256_setzero_si256()))) & 0xFF;
}

AVX2 int splc_read_levels_avx2(const struct model *model, struct reading *readings, int count, int length)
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
        .data = _mm256_loadu_si256((const lanes *)(const void *)offsets),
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
        .tables = TIMES(OF_EACH(level_class), ALL(sizeof model->tables[0])),
        .state = OF_EACH(state),
        .states = OF_EACH(states),
        .failed = _mm256_loadu_si256((const lanes *)(const void *)too_large),
    };
    const lanes has_echo = _mm256_cmpgt_epi32(s.echo_weight, _mm256_setzero_si256());
    /* The magnitudes around one lag ago: four from before the run, and one more for each of its levels. */
    int i = readings->done;
    lanes past[4 + LANES] = {OF_EACH(k.past[i - 2]), OF_EACH(k.past[i - 1]), OF_EACH(k.past[i]),
                             OF_EACH(k.past[i + 1])};
    lanes echo = OF_EACH(k.echo), levels[LANES];
    const int unfit = lanes_set(s.failed);
    struct progress before, after;
    for (; i + LANES <= length && lanes_set(s.failed) == unfit; i += LANES) {
        note_progress(&s, &before);
        if (any_echo) {
            for (int lane = 0; lane < LANES; lane++)
                past[4 + lane] = narrowed(each[lane]->k.past + i + 2);
            transpose(past + 4);
            for (int j = 0; j < LANES; j++)
                s.failed = OR(s.failed, AND(DOWN(past[4 + j], MAGNITUDE_BITS), has_echo));
        }
        for (int j = 0; j < LANES; j++) {
            if (j % 4 == 0)
                refill(&s, data);
            else if (j % 4 == 2)
                top_up(&s);
            echo = ADD(echo, past[j + 4]);
            levels[j] = get_level(&s, (const char *)model->tables, echo);
            echo = SUB(echo, past[j]);
        }
        memcpy(past, past + LANES, 4 * sizeof *past);
        transpose(levels);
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
