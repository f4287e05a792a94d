#include "gain.h"

enum { UNKNOWN = INT8_MIN, REAL_BYTES = 8, DIVISOR_BITS = 15, USUAL = 56 /* in 64 */ };

/* What writer and reader keep alike through a channel. */
struct corrector {
    int8_t *known; /* by index */
    struct tallies by_opposite[4];
};

static struct corrector corrector_start(const struct grid *grid, struct corrections *corrections)
{
    if (grid->corrected)
        memset(corrections->by_index, UNKNOWN, sizeof corrections->by_index);
    return (struct corrector){.known = corrections->by_index + MAX_CORRECTED_INDEX};
}

/* Most arithmetic treats both signs alike, so the opposite index's correction gives this one away. */
static struct tallies *odds_for(struct corrector *corrector, int index)
{
    const int opposite = corrector->known[-index];
    return &corrector->by_opposite[opposite == UNKNOWN ? 0 : opposite == 0 ? 1 : opposite > 0 ? 2 : 3];
}

static bool takes_correction(const struct grid *grid, double index)
{
    return grid->corrected && fabs(index) <= MAX_CORRECTED_INDEX;
}

/* ---- The writer ---- */

/* The usual value costs next to nothing, and others only their bytes up to the last that is not 0. */
static void put_real(struct writer *w, double value, double usual)
{
    put_flag(w, value == usual, USUAL);
    if (value == usual)
        return;
    uint64_t bits = bits_of_double(value);
    int bytes = REAL_BYTES;
    for (; bytes > 1 && !(bits & 0xFF); bytes--)
        bits >>= 8;
    put_choice(w, bytes - 1, REAL_BYTES);
    put_wide(w, bits, 8 * bytes);
}

static void put_grid(struct writer *w, const struct grid *grid)
{
    put_choice(w, (int)grid->floats, FLOAT_RULES);
    put_raw(w, grid->mirrored, 1);
    put_raw(w, grid->divides_last, 1);
    put_raw(w, grid->floors, 1);
    put_raw(w, grid->corrected, 1);
    put_raw(w, (uint64_t)(top_place(grid->unit) - MIN_UNIT_EXPONENT), UNIT_EXPONENT_BITS);
    put_flag(w, grid->divisor == 1, USUAL);
    if (grid->divisor != 1)
        put_raw(w, (uint64_t)grid->divisor - 1, DIVISOR_BITS);
    put_real(w, grid->gain, grid->unit);
    put_real(w, grid->offset, 0);
    put_real(w, grid->lowest, -MAX_REAL);
    put_real(w, grid->highest, MAX_REAL);
}

/* 0 if no correction gives the sample, which is then left to the patches. */
static int correction_for(const struct grid *grid, double index, double x)
{
    if (level_of(grid, index, 0) == x)
        return 0;
    const double level = plain_level(grid, index);
    const double steps = rint(((grid->mirrored ? fabs(x) : x) - level) / correction_step(grid, level));
    return fabs(steps) <= MAX_CORRECTION && level_of(grid, index, (int)steps) == x ? (int)steps : 0;
}

void splc_put_gains(struct side_writer *side, const struct audio *audio, const struct channel_stats *stats,
                    const struct grid *grids, struct corrections *corrections, const struct audio *indices)
{
    for (size_t c = 0; c < audio->channels && has_room(side); c++) {
        if (splc_put_original(&side->w, c, stats[c].original) != c) {
            copy_channel(indices, stats[c].original, c);
            continue;
        }
        const struct grid grid = grids[c];
        put_grid(&side->w, &grid);
        struct corrector corrector = corrector_start(&grid, corrections);
        for (size_t n = 0; n < audio->length && has_room(side); n++) {
            double *x = sample_at(indices, n, c);
            const double index = whole_near(*x * INDEX_SCALE);
            if (fabs(index) > MAX_INDEX)
                side->most_bits = 0; /* A reader would refuse it. */
            int8_t none = 0, *correction = takes_correction(&grid, index) ? corrector.known + (int)index : &none;
            if (*correction == UNKNOWN) {
                const int found = correction_for(&grid, index, *sample_at(audio, n, c));
                splc_put_integer(&side->w, odds_for(&corrector, (int)index), found);
                *correction = (int8_t)found;
            }
            *x = level_of(&grid, index, *correction);
        }
    }
}

/* ---- The reader ---- */

static double get_real(struct reader *r, double usual)
{
    if (get_flag(r, USUAL))
        return usual;
    const int bits = 8 * (1 + get_choice(r, REAL_BYTES));
    const double value = double_of_bits(get_wide(r, bits) << (8 * REAL_BYTES - bits));
    return require(r, fabs(value) <= MAX_REAL) ? value : usual;
}

static struct grid get_grid(struct reader *r)
{
    struct grid grid;
    grid.floats = (enum floats)get_choice(r, FLOAT_RULES);
    grid.mirrored = get_raw(r, 1);
    grid.divides_last = get_raw(r, 1);
    grid.floors = get_raw(r, 1);
    grid.corrected = get_raw(r, 1);
    grid.unit = two_to((int)get_raw(r, UNIT_EXPONENT_BITS) + MIN_UNIT_EXPONENT);
    grid.divisor = get_flag(r, USUAL) ? 1 : 1 + (int)get_raw(r, DIVISOR_BITS);
    grid.gain = get_real(r, grid.unit);
    grid.offset = get_real(r, 0);
    grid.lowest = get_real(r, -MAX_REAL);
    grid.highest = get_real(r, MAX_REAL);
    return grid;
}

/* Note the small indices that have not occurred before, in order, with no branch to mispredict. Returns their count. */
static size_t find_new(const int32_t *indices, size_t count, bool *restrict occurred, int32_t *restrict new_ones)
{
    size_t found = 0;
    for (size_t n = 0; n < count; n++) {
        const bool is_small = abs(indices[n]) <= MAX_CORRECTED_INDEX;
        if (!LIKELY(is_small))
            continue;
        new_ones[found] = indices[n];
        found += !occurred[indices[n]];
        occurred[indices[n]] = true;
    }
    return found;
}

/* A small index's sample is worked out once, where the index first occurs. */
static void get_channel(struct reader *r, struct known_levels *room, const struct audio *audio, size_t c)
{
    enum { RUN = 512 };
    const struct grid grid = get_grid(r);
    struct corrector corrector = corrector_start(&grid, &room->corrections);
    bool *occurred = (bool *)memset(room->occurred, 0, sizeof room->occurred) + MAX_CORRECTED_INDEX;
    double *levels = room->levels + MAX_CORRECTED_INDEX;
    for (size_t start = 0; start < audio->length && !r->invalid; start += RUN) {
        const size_t count = MIN(RUN, audio->length - start), stride = audio->channels;
        double *x = sample_at(audio, start, c);
        int32_t indices[RUN], new_ones[RUN], largest = 0;
        for (size_t n = 0; n < count; n++) {
            const double index = x[n * stride] * INDEX_SCALE;
            indices[n] = (int32_t)nearest(CLAMP(index, -2.0 * MAX_INDEX, 2.0 * MAX_INDEX));
            largest = MAX(largest, abs(indices[n]));
        }
        require(r, largest <= MAX_INDEX);
        for (size_t i = 0, found = find_new(indices, count, occurred, new_ones); i < found; i++) {
            const int index = new_ones[i], read = grid.corrected ? splc_get_integer(r, odds_for(&corrector, index)) : 0;
            corrector.known[index] = (int8_t)(require(r, abs(read) <= MAX_CORRECTION) ? read : 0);
            levels[index] = level_of(&grid, index, corrector.known[index]);
        }
        for (size_t n = 0; n < count; n++)
            x[n * stride] =
                abs(indices[n]) <= MAX_CORRECTED_INDEX ? levels[indices[n]] : level_of(&grid, indices[n], 0);
    }
}

void splc_get_gains(struct reader *r, struct known_levels *room, const struct audio *indices)
{
    for (size_t c = 0; c < indices->channels && !r->invalid; c++) {
        const size_t original = splc_get_original(r, c);
        if (original != c)
            copy_channel(indices, original, c);
        else
            get_channel(r, room, indices, c);
    }
}
