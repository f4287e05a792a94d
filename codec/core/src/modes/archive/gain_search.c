#include "gain_search.h"

enum { OFTEN = 8, MANY_POINTS = 200 };

/* A grid, the line that gives its indices, and how many of the points it gets wrong. */
struct fit {
    struct grid grid;
    struct line line;
    int wrong, count;
};

static struct grid plain_grid(double unit)
{
    return (struct grid){.divisor = 1, .unit = unit, .gain = unit, .lowest = -MAX_REAL, .highest = MAX_REAL};
}

static double largest_of(const struct points *p)
{
    return MAX(fabs(p->v[0]), fabs(p->v[p->count - 1]));
}

static bool are_single(const struct points *p)
{
    return p->relative > DBL_EPSILON;
}

/* Take the grid if it gets fewer points wrong than the best so far, and at most `most`. */
static bool consider(const struct points *p, const double *indices, double origin, const struct grid *grid, int most,
                     struct fit *best)
{
    int wrong = 0;
    most = MIN(most, best->wrong - 1);
    for (int i = 0; i < p->count && wrong <= most; i++)
        wrong += plain_level(grid, indices[i] - origin) != p->v[i];
    const bool better = wrong <= most && fabs(grid->gain) <= MAX_REAL && fabs(grid->offset) <= MAX_REAL;
    if (better)
        best->grid = *grid, best->wrong = wrong;
    return better;
}

/* The double that is so many after a positive one. */
static double beside(double x, int places)
{
    return double_of_bits(bits_of_double(x) + (uint64_t)places);
}

/* The gain that fits best if the line passes through `base`. */
static double gain_through(const struct points *p, const double *indices, double gain, double base)
{
    double products = 0, squares = 0;
    for (int i = 0; i < p->count; i++) {
        const double k = indices[i] / grain_at(p, p->v[i]);
        products += k * (p->v[i] - base - gain * indices[i]) / grain_at(p, p->v[i]);
        squares += k * k;
    }
    return squares > 0 ? gain + products / squares : gain;
}

/* An estimate misses the values that were rounded at a tie, or next to one. The very gain that was used does not, and
 * is most often a short decimal or a float. */
static void consider_gains(const struct points *p, const double *indices, struct grid grid, double gain,
                           struct fit *best)
{
    const double rough = rint(gain * INDEX_SCALE * 1e2) / 1e2 / INDEX_SCALE;
    const double fine = rint(gain * INDEX_SCALE * 1e4) / 1e4 / INDEX_SCALE;
    const double in_units = rint(gain / p->unit * 1e2) / 1e2 * p->unit;
    const double guesses[] = {rough, fine, in_units, (float)rough, (float)gain, beside(gain, 1), beside(gain, -1)};
    for (int single = 0; single <= (are_single(p) && largest_of(p) > 0x1p16 * p->unit); single++) {
        grid.floats = single ? THE_RESULT : NOTHING;
        for (size_t i = 0; i < sizeof guesses / sizeof guesses[0]; i++) {
            grid.gain = guesses[i];
            consider(p, indices, 0, &grid, p->count / 64, best);
        }
        grid.gain = gain;
        consider(p, indices, 0, &grid, p->count, best);
    }
}

static struct grid float_grid(const struct points *p)
{
    struct grid grid = plain_grid(p->unit);
    grid.floats = are_single(p) ? EACH_STEP : NOTHING;
    return grid;
}

/* Floats that were scaled and divided by 32767, or by their peak, have been rounded twice. */
static void consider_divisors(const struct points *p, const double *indices, double gain, struct fit *best)
{
    struct grid grid = float_grid(p);
    const int reach = are_single(p) ? 0 : 2, least = best->wrong > p->count / 16 ? 3 : MAX_DIVISOR - 1;
    for (grid.divisor = MAX_DIVISOR - 1; grid.divisor >= least && best->wrong; grid.divisor -= 2)
        for (int places = -reach; places <= reach; places++)
            for (int last = 0; last < 2; last++) {
                grid.gain = rounded_if(grid.floats, beside(gain * grid.divisor, places)), grid.divides_last = last;
                consider(p, indices, 0, &grid, 0, best);
            }
}

/* So have those that got an offset after their gain. If 0 was among the indices, that offset is among the points. */
static void consider_offsets(const struct points *p, const double *indices, struct line line, struct fit *best)
{
    struct grid grid = float_grid(p);
    const int reach = are_single(p) ? 0 : 1;
    for (int i = 0; i < p->count && best->wrong > p->count / 16; i++)
        for (int places = -reach; places <= reach; places++) {
            grid.gain = rounded_if(grid.floats, beside(line.step, places)), grid.offset = p->v[i];
            if (consider(p, indices, indices[i], &grid, 0, best))
                best->line = (struct line){line.step, line.base + indices[i] * line.step};
        }
}

static void list_indices(const struct points *p, const struct line *line, double *indices)
{
    for (int i = 0; i < p->count; i++)
        indices[i] = index_on(line, p->v[i]);
}

static bool fit_points(const struct points *p, bool mirrored, double *indices, struct fit *best)
{
    struct line line;
    if (!splc_find_line(p, &line) || !(fabs(line.base) < line.step * (MAX_INDEX / 2)))
        return false;
    const struct line from_zero = {line.step, line.base + line.step * index_on(&line, 0)};
    if (mirrored && (index_on(&from_zero, p->v[0]) < 1 || fabs(from_zero.base) > 0.495 * line.step))
        return false;
    *best = (struct fit){plain_grid(p->unit), from_zero, p->count + 1, p->count};
    struct grid grid = best->grid;
    grid.mirrored = mirrored;
    list_indices(p, &from_zero, indices);
    /* To the nearest with ties to even, down, to the nearest with ties up, and up. */
    static const struct {
        bool floors;
        double offset, base; /* in units */
    } rules[] = {{false, 0, 0}, {true, 0, -0.5}, {true, 0.5, 0}, {true, 1 - 0x1p-20, 0.5}};
    const double largest = largest_of(p);
    const bool is_float = grain_at(p, largest) > 2 * p->unit;
    const bool through_zero = fabs(from_zero.base) <= MAX(grain_at(p, largest), largest * 0x1p-40);
    for (size_t i = 0; through_zero && i < (is_float ? 1 : sizeof rules / sizeof rules[0]); i++) {
        if (!is_float && fabs(from_zero.base / p->unit - rules[i].base) > 0.3)
            continue;
        grid.floors = rules[i].floors, grid.offset = rules[i].offset * p->unit;
        const double gain = gain_through(p, indices, line.step, rules[i].base * p->unit);
        consider_gains(p, indices, grid, gain, best);
        if (is_float)
            consider_divisors(p, indices, gain, best);
    }
    /* With an offset. Indices that start amid the samples spare the predictor that, but would cost floats near zero
     * their last digits. */
    const int wrong = best->wrong;
    if (mirrored || (is_float && p->v[0] < 0 && p->v[p->count - 1] > 0) || fabs(line.base) < 100 * line.step)
        line = from_zero;
    list_indices(p, &line, indices);
    grid.floors = false, grid.offset = line.base;
    consider_gains(p, indices, grid, line.step, best);
    if (best->wrong < wrong)
        best->line = line;
    if (is_float && !mirrored)
        consider_offsets(p, indices, line, best);
    return best->wrong <= p->count;
}

/* Roughly the bits that a fit saves for each of its points. */
static double worth(const struct fit *fit)
{
    return fit->line.step / (1 + 2.0 * fit->wrong / fit->count);
}

static double index_for(const struct fit *fit, double x)
{
    const double index = !fit->grid.mirrored ? index_on(&fit->line, x)
                         : x == 0            ? 0
                                             : copysign(index_on(&fit->line, fabs(x)), x);
    return CLAMP(index, 1 - MAX_INDEX, MAX_INDEX - 1) + 0.0;
}

/* A line with too fine a step can pass through all points too, but then no long run of its indices occurs. */
static bool is_beyond_doubt(const struct points *p, const struct fit *fit)
{
    enum { LONG_RUN = 24 };
    int run = 0;
    for (int i = 1; i < p->count && run < LONG_RUN; i++)
        run = index_for(fit, p->v[i]) - index_for(fit, p->v[i - 1]) == 1 ? run + 1 : 0;
    return fit->wrong <= fit->count / 32 && run == LONG_RUN;
}

/* An extreme that the grid lacks was clipped. It becomes a limit, and its index the first that passes that. */
static double index_of_extreme(struct fit *fit, double extreme, int direction, double *limit)
{
    const double index = index_for(fit, extreme), level = level_of(&fit->grid, index, 0);
    if (level != extreme)
        *limit = extreme;
    return index + ((extreme - level) * direction > 0 ? direction : 0);
}

static bool is_in_range(const struct traits *traits)
{
    return traits->finest >= MIN_UNIT_EXPONENT && peak_of(traits) < MAX_REAL;
}

bool splc_find_grid(struct gain_search *search, const struct sheet *sheet, size_t channel, const struct traits *traits,
                    struct grid *grid, const struct sheet *indices)
{
    if (!traits->precision || !is_in_range(traits) || !splc_may_have_gain(search, sheet, channel, traits))
        return false;
    const struct points values = splc_list_values(search, sheet, channel, traits);
    struct fit fit, other;
    bool found = false;
    /* Only rounding to a fixed unit can pull both signs towards zero. Most such rules treat them alike. */
    if (grain_at(&values, peak_of(traits)) <= 256 * values.unit) {
        const struct points magnitudes = splc_list_magnitudes(search, &values);
        found = fit_points(&magnitudes, true, search->indices, &fit);
    }
    if (!(found && is_beyond_doubt(&values, &fit)) && fit_points(&values, false, search->indices, &other) &&
        (!found || worth(&other) >= worth(&fit)))
        fit = other, found = true;
    if (!found)
        return false;
    const double bottom = index_of_extreme(&fit, traits->lowest, -1, &fit.grid.lowest);
    const double top = index_of_extreme(&fit, traits->highest, 1, &fit.grid.highest);
    size_t at_bottom = 0, at_top = 0;
    for (size_t n = 0; n < sheet->length; n++) {
        const double x = *sample_at(sheet, n, channel);
        const double index = x == traits->lowest ? bottom : x == traits->highest ? top : index_for(&fit, x);
        at_bottom += x == traits->lowest, at_top += x == traits->highest;
        *sample_at(indices, n, channel) = index / INDEX_SCALE;
    }
    /* A limit may lie on the grid too. Then it shows by how often it is met. */
    *grid = fit.grid;
    if (at_bottom >= OFTEN && fit.count >= MANY_POINTS)
        grid->lowest = traits->lowest;
    if (at_top >= OFTEN && fit.count >= MANY_POINTS)
        grid->highest = traits->highest;
    grid->corrected = fit.wrong || sheet->length > MAX_CLUES;
    return true;
}

bool splc_unit_grid(const struct sheet *sheet, size_t channel, const struct traits *traits, struct grid *grid,
                    const struct sheet *indices)
{
    if (!is_in_range(traits) || peak_of(traits) > MAX_INDEX * two_to(traits->finest))
        return false;
    *grid = plain_grid(two_to(traits->finest));
    for (size_t n = 0; n < sheet->length; n++)
        *sample_at(indices, n, channel) = *sample_at(sheet, n, channel) / (grid->unit * INDEX_SCALE);
    return true;
}
