#include "gain.h"

enum { UNKNOWN = INT8_MIN, REAL_BYTES = 8, DIVISOR_BITS = 15, USUAL = 56 /* in 64 */ };

/* What writer and reader keep alike through a channel. */
struct corrector {
    int8_t *known; /* by index */
    struct tallies by_opposite[4];
};

static struct corrector corrector_start(const struct grid *grid, struct known_levels *room)
{
    if (grid->corrected)
        memset(room->corrections, UNKNOWN, sizeof room->corrections);
    return (struct corrector){.known = room->corrections + MAX_CORRECTED_INDEX};
}

/* Most arithmetic treats both signs alike, so the opposite index's correction gives this one away. */
static struct tallies *odds_for(struct corrector *corrector, int index)
{
    const int opposite = corrector->known[-index];
    return &corrector->by_opposite[opposite == UNKNOWN ? 0 : opposite == 0 ? 1 : opposite > 0 ? 2 : 3];
}

/* A channel is coded in runs. A small index's sample is worked out once, where the index first occurs. */
enum { RUN = 512 };
struct run {
    int32_t indices[RUN], largest; /* in magnitude */
    uint16_t new_ones[RUN];        /* where the small indices stand that have not occurred before */
    size_t new_count;
};

static void load_run(const struct audio *indices, size_t start, size_t channel, struct known_levels *room,
                     struct run *run)
{
    const struct pcm all = pcm_of(indices), *pcm = &all;
    const size_t n = MIN(RUN, indices->length - start);
    int32_t *restrict index = run->indices, largest = 0;
    PCM_LOOP(double, const double above = MAX(*sample * INDEX_SCALE, -2.0 * MAX_INDEX);
             index[i] = (int32_t)nearest(MIN(above, 2.0 * MAX_INDEX)));
    for (size_t i = 0; i < n; i++)
        largest = MAX(largest, abs(index[i]));
    if (!start)
        memset(room->occurred, 0, sizeof room->occurred);
    bool *restrict occurred = room->occurred + MAX_CORRECTED_INDEX;
    size_t found = 0;
    for (size_t i = 0; i < n; i++) /* There is no branch to mispredict. */
        if (LIKELY(abs(index[i]) <= MAX_CORRECTED_INDEX)) {
            run->new_ones[found] = (uint16_t)i;
            found += !occurred[index[i]];
            occurred[index[i]] = true;
        }
    run->largest = largest, run->new_count = found;
}

static void learn_level(const struct grid *grid, int index, int correction, struct known_levels *room)
{
    room->corrections[MAX_CORRECTED_INDEX + index] = (int8_t)correction;
    room->levels[MAX_CORRECTED_INDEX + index] = level_of(grid, index, correction);
}

static void store_run(const struct run *run, const struct grid *grid, const struct known_levels *room,
                      const struct audio *audio, size_t start, size_t channel)
{
    const double *levels = room->levels + MAX_CORRECTED_INDEX;
    for (size_t i = 0; i < MIN(RUN, audio->length - start); i++) {
        const int index = run->indices[i];
        *sample_at(audio, start + i, channel) =
            LIKELY(abs(index) <= MAX_CORRECTED_INDEX) ? levels[index] : level_of(grid, index, 0);
    }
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
                    const struct grid *grids, struct known_levels *room, const struct audio *indices)
{
    for (size_t c = 0; c < audio->channels && has_room(side); c++) {
        if (splc_put_original(&side->w, c, stats[c].original) != c) {
            copy_channel(indices, stats[c].original, c);
            continue;
        }
        const struct grid grid = grids[c];
        put_grid(&side->w, &grid);
        struct corrector corrector = corrector_start(&grid, room);
        for (size_t start = 0; start < audio->length && has_room(side); start += RUN) {
            struct run run;
            load_run(indices, start, c, room, &run);
            if (run.largest > MAX_INDEX)
                side->most_bits = 0; /* A reader would refuse it. */
            for (size_t i = 0; i < run.new_count; i++) {
                const int index = run.indices[run.new_ones[i]];
                const double x = *sample_at(audio, start + run.new_ones[i], c);
                const int correction = grid.corrected ? correction_for(&grid, index, x) : 0;
                if (grid.corrected && has_room(side))
                    splc_put_integer(&side->w, odds_for(&corrector, index), correction);
                learn_level(&grid, index, correction, room);
            }
            store_run(&run, &grid, room, indices, start, c);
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

static void get_channel(struct reader *r, struct known_levels *room, const struct audio *audio, size_t c)
{
    const struct grid grid = get_grid(r);
    struct corrector corrector = corrector_start(&grid, room);
    for (size_t start = 0; start < audio->length && !r->invalid; start += RUN) {
        struct run run;
        load_run(audio, start, c, room, &run);
        require(r, run.largest <= MAX_INDEX);
        for (size_t i = 0; i < run.new_count; i++) {
            const int index = run.indices[run.new_ones[i]];
            const int read = grid.corrected ? splc_get_integer(r, odds_for(&corrector, index)) : 0;
            learn_level(&grid, index, require(r, abs(read) <= MAX_CORRECTION) ? read : 0, room);
        }
        store_run(&run, &grid, room, audio, start, c);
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
