/* Chooses among the ways to fit a channel, and gives each sample its index. */
#include "gain_search.h"

#include "gain_fit.h"

enum { OFTEN = 8, MANY_POINTS = 200 };

/* Audio that was rounded towards zero after one gain, and down after another, is on neither kind of line. Its positive
 * side is, and corrections can make up for the other's small difference. */
static bool fit_one_side(const struct points *p, double *indices, struct fit *fit)
{
    int negatives = 0;
    while (negatives < p->count && p->v[negatives] <= 0)
        negatives++;
    const struct points positives = {p->v + negatives, p->count - negatives, p->unit, p->relative, 2 * p->unit};
    if (!splc_fit_points(&positives, true, indices, fit))
        return false;
    double least = HUGE_VAL;
    for (int halves = -2; halves <= 2; halves++) {
        double squares = 0;
        for (int i = 0; i < negatives; i++) {
            const double magnitude = -p->v[i] - halves * p->unit / 2;
            const double error = magnitude - (fit->line.step * index_on(&fit->line, magnitude) + fit->line.base);
            squares += error * error;
        }
        if (squares < least)
            least = squares, fit->skew = halves * p->unit / 2;
    }
    fit->wrong = fit->count - fit->count / 2;
    return least <= 0.4 * negatives * p->unit * p->unit && fit->line.step > positives.least_step;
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
                                             : copysign(index_on(&fit->line, x < 0 ? -x - fit->skew : x), x);
    return CLAMP(index, 1 - MAX_INDEX, MAX_INDEX - 1) + 0.0;
}

/* A line with too fine a step can pass through all points too, but then no long run of its indices occurs. */
static bool is_beyond_doubt(const struct points *p, const struct fit *fit)
{
    enum { LONG_RUN = 24 };
    int run = 0;
    double last = HUGE_VAL;
    for (int i = 0; i < p->count && run < LONG_RUN && fit->wrong <= fit->count / 32; i++) {
        const double index = index_for(fit, p->v[i]);
        run = (run + 1) * (index - last == 1);
        last = index;
    }
    return run == LONG_RUN;
}

/* An extreme that the grid lacks was clipped. It becomes a limit, and its index the first that passes that. */
static double index_of_extreme(struct fit *fit, double extreme, int direction, double *limit)
{
    const double index = index_for(fit, extreme), level = level_of(&fit->grid, index, 0);
    if (level != extreme)
        *limit = extreme;
    return index + ((extreme - level) * direction > 0 ? direction : 0);
}

static bool is_in_range(const struct channel_stats *stats)
{
    return stats->finest >= MIN_UNIT_EXPONENT && peak_of(stats) < MAX_REAL;
}

bool splc_find_grid(struct gain_search *search, const struct audio *audio, size_t channel,
                    const struct channel_stats *stats, struct grid *grid, const struct audio *indices)
{
    if (!stats->precision || !is_in_range(stats) || !splc_may_have_gain(search, audio, channel, stats))
        return false;
    const struct points values = splc_list_values(search, audio, channel, stats);
    struct fit fit, other;
    bool found = false;
    /* Only rounding to a fixed unit can pull both signs towards zero. Most such rules treat them alike. */
    const bool is_whole = grain_at(&values, peak_of(stats)) <= 256 * values.unit;
    if (is_whole) {
        const struct points magnitudes = splc_list_magnitudes(search, &values);
        found = splc_fit_points(&magnitudes, true, search->indices, &fit);
    }
    const bool is_sure = found && is_beyond_doubt(&values, &fit);
    if (!is_sure && splc_fit_points(&values, false, search->indices, &other) &&
        (!found || worth(&other) >= worth(&fit)))
        fit = other, found = true;
    if (is_whole && !is_sure && fit_one_side(&values, search->indices, &other) &&
        (!found || (worth(&other) > worth(&fit) && !is_beyond_doubt(&values, &fit))))
        fit = other, found = true;
    if (!found)
        return false;
    const double bottom = index_of_extreme(&fit, stats->lowest, -1, &fit.grid.lowest);
    const double top = index_of_extreme(&fit, stats->highest, 1, &fit.grid.highest);
    size_t at_bottom = 0, at_top = 0;
    for (size_t n = 0; n < audio->length; n++) {
        const double x = *sample_at(audio, n, channel);
        const double index = x == stats->lowest ? bottom : x == stats->highest ? top : index_for(&fit, x);
        at_bottom += x == stats->lowest, at_top += x == stats->highest;
        *sample_at(indices, n, channel) = index / INDEX_SCALE;
    }
    /* A limit may lie on the grid too. Then it shows by how often it is met. */
    *grid = fit.grid;
    if (at_bottom >= OFTEN && fit.count >= MANY_POINTS)
        grid->lowest = stats->lowest;
    if (at_top >= OFTEN && fit.count >= MANY_POINTS)
        grid->highest = stats->highest;
    grid->corrected = fit.wrong || audio->length > MAX_EXAMINED;
    return true;
}

bool splc_unit_grid(const struct audio *audio, size_t channel, const struct channel_stats *stats, struct grid *grid,
                    const struct audio *indices)
{
    if (!is_in_range(stats) || peak_of(stats) > MAX_INDEX * two_to(stats->finest))
        return false;
    *grid = plain_grid(two_to(stats->finest));
    for (size_t n = 0; n < audio->length; n++)
        *sample_at(indices, n, channel) = *sample_at(audio, n, channel) / (grid->unit * INDEX_SCALE);
    return true;
}
