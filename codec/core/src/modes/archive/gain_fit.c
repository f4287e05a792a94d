#include "gain_fit.h"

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
    const double guesses[] = {rough,           fine, in_units, as_single(rough), as_single(gain), beside(gain, 1),
                              beside(gain, -1)};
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

bool splc_fit_points(const struct points *p, bool mirrored, double *indices, struct fit *best)
{
    struct line line;
    if (!splc_find_line(p, &line) || !(fabs(line.base) < line.step * (MAX_INDEX / 2)))
        return false;
    const struct line from_zero = {line.step, line.base + line.step * index_on(&line, 0)};
    if (mirrored && (index_on(&from_zero, p->v[0]) < 1 || fabs(from_zero.base) > 0.495 * line.step))
        return false;
    *best = (struct fit){plain_grid(p->unit), from_zero, p->count + 1, p->count, 0};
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
