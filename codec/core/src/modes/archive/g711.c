#include "g711.h"

#include "forecast.h"

enum {
    MAX_CELLS = 256,
    CELL_BITS = 16,
    CELL_SHARES = 1 << CELL_BITS,
    BELL_STEPS = 512,
    STEPS_PER_SPREAD = 16,
    BELL_WIDTH = 8704,
    LAW_EXPONENT_BITS = 7,
    MIN_LAW_EXPONENT = -64,
    USUAL_EXPONENT = -15,
    JOINT_CHANCE = 32, /* in 64 */
};

/* ---- The cells ---- */

struct cells {
    int count;
    double values[MAX_CELLS], edges[MAX_CELLS]; /* both rise; edge i is the lower one of value i */
};

static void cells_of(enum law law, struct cells *cells)
{
    enum { HALF = MAX_CELLS / 2 };
    cells->count = law == MU_LAW ? MAX_CELLS - 1 : MAX_CELLS; /* mu-law's two zeros are one value */
    for (int i = 0; i < HALF; i++) {
        const int segment = i / 16, odd = 2 * (i % 16) + 1;
        const int magnitude = law == MU_LAW ? 4 * (((odd + 32) << segment) - 33)
                              : segment     ? 4 * ((odd + 32) << segment)
                                            : 8 * odd;
        cells->values[HALF - 1 - i] = -magnitude;
        cells->values[cells->count - HALF + i] = magnitude;
    }
    for (int i = 0; i < MAX_CELLS; i++)
        cells->edges[i] = i && i < cells->count ? (cells->values[i - 1] + cells->values[i]) / 2 : HUGE_VAL;
}

static int nearest_cell(const struct cells *cells, double x)
{
    int cell = 0;
    for (int step = MAX_CELLS / 2; step; step /= 2)
        cell += x >= cells->edges[cell + step] ? step : 0;
    return cell;
}

/* ---- Their probabilities ---- */

struct bell {
    uint16_t below[BELL_STEPS + 2]; /* the shares below each step */
};

static int64_t bell_height(int step)
{
    const double distance = 2 * step - (BELL_STEPS - 1), base = 1 / (1 + distance * distance / BELL_WIDTH);
    return (int64_t)((base * base) * (base * base) * 0x1p24);
}

static void bell_start(struct bell *bell)
{
    int64_t total = 0, sum = 0;
    for (int step = 0; step < BELL_STEPS; step++)
        total += bell_height(step);
    for (int step = 0; step <= BELL_STEPS; sum += bell_height(step++))
        bell->below[step] = (uint16_t)(sum * (CELL_SHARES - MAX_CELLS) / total);
    bell->below[BELL_STEPS + 1] = bell->below[BELL_STEPS];
}

struct coder {
    struct cells cells;
    struct bell bell;
    struct forecast forecast;
};

/* The shares below a cell, from the first up to one past the last. Each cell has at least one. */
INLINE uint32_t start_of(const struct coder *coder, int cell, double steps_per_unit)
{
    if (!LIKELY(cell > 0 && cell < coder->cells.count))
        return cell ? CELL_SHARES : 0;
    const double steps = (coder->cells.edges[cell] - coder->forecast.prediction) * steps_per_unit + BELL_STEPS / 2;
    const double above_first = MAX(steps, 0), position = MIN(above_first, BELL_STEPS);
    const int32_t fine = (int32_t)(position * 256);
    const uint16_t *below = coder->bell.below + fine / 256;
    return (uint32_t)(cell + below[0] + (below[1] - below[0]) * (fine % 256) / 256);
}

static void put_cell(struct writer *w, const struct coder *coder, int cell)
{
    const double steps_per_unit = STEPS_PER_SPREAD / coder->forecast.spread;
    const uint32_t start = start_of(coder, cell, steps_per_unit);
    put_share(w, w->range >> CELL_BITS, start, start_of(coder, cell + 1, steps_per_unit) - start);
}

static int get_cell(struct reader *r, const struct coder *coder)
{
    const double steps_per_unit = STEPS_PER_SPREAD / coder->forecast.spread;
    const uint32_t unit = r->range >> CELL_BITS, point = r->code / unit;
    if (!require(r, point < CELL_SHARES))
        return 0;
    /* Three looks at a time do not wait for each other, and so take little longer than one. */
    int cell = 0;
    for (int step = MAX_CELLS / 4; step; step /= 4)
        cell += step * ((start_of(coder, cell + step, steps_per_unit) <= point) +
                        (start_of(coder, cell + 2 * step, steps_per_unit) <= point) +
                        (start_of(coder, cell + 3 * step, steps_per_unit) <= point));
    const uint32_t start = start_of(coder, cell, steps_per_unit);
    take_share(r, unit, start, start_of(coder, cell + 1, steps_per_unit) - start);
    return cell;
}

/* ---- The writer ---- */

/* Quicker than making the cells, which ordinary audio would pay for. */
static bool is_value_of(enum law law, double x)
{
    const double biased = law == MU_LAW ? fabs(x) / 4 + 33 : fabs(x) / 8;
    if (!(biased >= 1 && biased < (law == MU_LAW ? 8192 : 4096)))
        return false;
    const int segment = MAX(top_place(biased) - 5, 0);
    return bottom_place(biased) == segment;
}

/* A-law has no zero, but padding and edits bring runs of them, which patches make cheap. */
static bool follows(const struct audio *audio, size_t channel, struct companding companding, bool exact)
{
    if (companding.exponent < MIN_LAW_EXPONENT || companding.exponent >= MIN_LAW_EXPONENT + (1 << LAW_EXPONENT_BITS))
        return false;
    size_t hits = 0, misses = 0;
    for (size_t n = 0; n < audio->length; n++) {
        const double x = *sample_at(audio, n, channel) * two_to(-companding.exponent);
        if (x == 0 && !exact)
            continue;
        const bool hit = is_value_of(companding.law, x);
        hits += hit, misses += !hit;
        if (exact ? misses : misses > 16 + hits)
            return false;
    }
    return 16 * misses <= hits;
}

bool splc_find_g711(const struct audio *audio, const struct channel_stats *stats, bool exact, struct companding *each)
{
    /* Up to here mu-law's values are evenly spaced, as those of any faint sound are. */
    enum { LAST_EVEN_VALUE = 120, MU_LAW_LOW_ZEROS = 2, A_LAW_LOW_ZEROS = 3, GUESSES = 4 };
    bool telling = false;
    for (size_t c = 0; c < audio->channels; c++) {
        each[c] = (struct companding){NO_SOUND, 0};
        if (!stats[c].precision || stats[c].original != c)
            continue;
        const struct companding guesses[GUESSES] = {
            {MU_LAW, USUAL_EXPONENT},
            {A_LAW, USUAL_EXPONENT},
            {MU_LAW, stats[c].finest - MU_LAW_LOW_ZEROS},
            {A_LAW, stats[c].finest - A_LAW_LOW_ZEROS},
        };
        int guess = 0;
        while (!follows(audio, c, guesses[guess], exact))
            if (++guess == GUESSES)
                return false;
        each[c] = guesses[guess];
        telling |= each[c].law == A_LAW || peak_of(&stats[c]) > LAST_EVEN_VALUE * two_to(each[c].exponent);
    }
    return telling;
}

/* Whether a channel's changes go with those of the one before. The two sides of a call do not. */
static bool moves_with_neighbour(const struct audio *audio, size_t channel)
{
    double product = 0, own_energy = 0, other_energy = 0;
    for (size_t n = 1; n < audio->length; n++) {
        const double *now = sample_at(audio, n, channel), *before = sample_at(audio, n - 1, channel);
        const double own = now[0] - before[0], other = now[-1] - before[-1];
        product += own * other, own_energy += own * own, other_energy += other * other;
    }
    return product * product > 0.05 * own_energy * other_energy;
}

static void clear_channel(const struct audio *audio, size_t channel)
{
    for (size_t n = 0; n < audio->length; n++)
        *sample_at(audio, n, channel) = 0;
}

void splc_put_g711(struct side_writer *side, const struct audio *audio, const struct channel_stats *stats,
                   const struct companding *each, enum path path, const struct audio *rebuilt)
{
    struct coder coder;
    bell_start(&coder.bell);
    for (size_t c = 0; c < audio->channels && has_room(side); c++) {
        if (splc_put_original(&side->w, c, stats[c].original) != c) {
            copy_channel(rebuilt, stats[c].original, c);
            continue;
        }
        put_choice(&side->w, (int)each[c].law, LAWS);
        if (each[c].law == NO_SOUND) {
            clear_channel(rebuilt, c);
            continue;
        }
        put_raw(&side->w, (uint64_t)(each[c].exponent - MIN_LAW_EXPONENT), LAW_EXPONENT_BITS);
        const bool is_joint = c && moves_with_neighbour(audio, c);
        if (c)
            put_flag(&side->w, is_joint, JOINT_CHANCE);
        cells_of(each[c].law, &coder.cells);
        splc_forecast_start(&coder.forecast, is_joint, path);
        const double size = two_to(each[c].exponent), inverse = 1 / size;
        for (size_t n = 0; n < audio->length && has_room(side); n++) {
            forecast_next(&coder.forecast, is_joint ? *sample_at(rebuilt, n, c - 1) * inverse : 0);
            const int cell = nearest_cell(&coder.cells, *sample_at(audio, n, c) * inverse);
            put_cell(&side->w, &coder, cell);
            forecast_learn(&coder.forecast, coder.cells.values[cell]);
            *sample_at(rebuilt, n, c) = coder.cells.values[cell] * size;
        }
    }
}

/* ---- The reader ---- */

void splc_get_g711(struct reader *r, const struct audio *audio, enum path path)
{
    struct coder coder;
    bell_start(&coder.bell);
    for (size_t c = 0; c < audio->channels && require(r, read_is_valid(r)); c++) {
        const size_t original = splc_get_original(r, c);
        if (original != c) {
            copy_channel(audio, original, c);
            continue;
        }
        const enum law law = (enum law)get_choice(r, LAWS);
        if (law == NO_SOUND) {
            clear_channel(audio, c);
            continue;
        }
        const double size = two_to((int)get_raw(r, LAW_EXPONENT_BITS) + MIN_LAW_EXPONENT), inverse = 1 / size;
        const bool is_joint = c && get_flag(r, JOINT_CHANCE);
        cells_of(law, &coder.cells);
        splc_forecast_start(&coder.forecast, is_joint, path);
        for (size_t n = 0; n < audio->length && require(r, read_is_valid(r)); n++) {
            forecast_next(&coder.forecast, is_joint ? *sample_at(audio, n, c - 1) * inverse : 0);
            const double value = coder.cells.values[get_cell(r, &coder)];
            forecast_learn(&coder.forecast, value);
            *sample_at(audio, n, c) = value * size;
        }
    }
}
