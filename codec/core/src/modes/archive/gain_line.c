/* A line is guessed where the points are densest, and then followed outwards: each fit is good enough to tell the
 * indices of the points a little farther out, which make the next fit better. */
#include "gain_line.h"

enum {
    SEED_POINTS = 200,
    COARSE_STEP = 16,    /* in grains. From here on a step shows in the gap between two points. */
    MAX_SKIPPED = 12,    /* steps that the smallest gap may span */
    MAX_SCANNED = 1024,  /* grains that the seed may span, if the step is finer */
    FEWEST_SCANNED = 24, /* points */
    SCATTER = 211,       /* a prime above SEED_POINTS */
    PHASES = 64,
    LOOSE_ARC = 10,      /* the least that points leave which were rounded twice */
    ENOUGH_POINTS = 512, /* for a fit that only leads to the next */
    MAX_TRIES = 6,
    GROUP = 4, /* frequencies that one test of the seed's middle can rule out */
};
#define MIN_STEP_GRAINS 1.1
#define MIN_LOOSE_STEP_GRAINS 2.1
#define BLUR 0x1p-40 /* A fit is not trusted with more of a value's digits than these. */

/* The points from `first` up to `end`. */
struct window {
    int first, end;
};

static double width_of_window(const struct points *p, struct window w)
{
    return p->v[w.end - 1] - p->v[w.first];
}

static struct window densest(const struct points *p)
{
    struct window best = {0, MIN(p->count, SEED_POINTS)};
    for (struct window w = best; w.end <= p->count; w.first++, w.end++)
        if (width_of_window(p, w) < width_of_window(p, best))
            best = w;
    return best;
}

/* Improve the line by least squares on the points within `tolerance` grains of it. False if too many are not. */
static bool refit(const struct points *p, struct window w, double tolerance, int most_points, struct line *line)
{
    double total = 0, k_sum = 0, kk_sum = 0, error_sum = 0, product_sum = 0;
    const int stride = 1 + (w.end - w.first) / most_points;
    int misses = 0;
    for (int i = w.first; i < w.end; i += stride) {
        const double v = p->v[i], k = index_on(line, v), error = v - (line->step * k + line->base);
        const double grain = MAX(grain_at(p, v), BLUR * (fabs(v) + fabs(line->base)));
        /* Floats' errors come from larger values too. A step of many grains leaves room to allow for that. */
        if (!(fabs(error) <= CLAMP(line->step / 16, tolerance * grain, 8 * tolerance * grain))) {
            if (++misses > (w.end - w.first) / stride / 16)
                return false;
            continue;
        }
        const double weight = 1 / (grain * grain);
        total += weight, k_sum += weight * k, kk_sum += weight * k * k;
        error_sum += weight * error, product_sum += weight * k * error;
    }
    const double mean = k_sum / total, variation = kk_sum - mean * k_sum;
    if (!(variation > 0))
        return false;
    const double slope = (product_sum - mean * error_sum) / variation;
    line->step += slope;
    line->base += error_sum / total - slope * mean;
    return line->step > p->unit;
}

/* Half as wide again on each side; or if no point lies there, as far as the nearest. */
static struct window widened(const struct points *p, struct window w)
{
    const double low = p->v[w.first], high = p->v[w.end - 1];
    const double below = w.first ? low - p->v[w.first - 1] : HUGE_VAL;
    const double beyond = w.end < p->count ? p->v[w.end] - high : HUGE_VAL;
    const double reach = MAX((high - low) / 2, MIN(below, beyond));
    while (w.first && low - p->v[w.first - 1] <= reach)
        w.first--;
    while (w.end < p->count && p->v[w.end] - high <= reach)
        w.end++;
    return w;
}

static bool follow(const struct points *p, struct window w, struct line *line)
{
    const double anchor = line->base;
    for (double tolerance = 4; refit(p, w, tolerance, ENOUGH_POINTS, line);) {
        if (w.end - w.first == p->count)
            return MAX(p->v[w.end - 1] - anchor, anchor - p->v[0]) < line->step * (MAX_INDEX / 4) &&
                   refit(p, w, 4, MAX_EXAMINED, line);
        const struct window wider = widened(p, w);
        tolerance = 2 + width_of_window(p, wider) / width_of_window(p, w);
        w = wider;
    }
    return false;
}

/* Any point is near a line whose step is only a few grains. On the right one no two have one index, and they lie as
 * rounding leaves them: once rounded, within half a grain and mostly nearer; twice rounded, a little farther. */
static bool suits(const struct points *p, struct window w, const struct line *line)
{
    const double spare = MIN((line->step / p->unit - 1) / 4, 0.25);
    double last = HUGE_VAL, squares = 0;
    int shared = 0, distant = 0;
    for (int i = w.first; i < w.end; i++) {
        const double v = p->v[i], k = index_on(line, v), error = (v - (line->step * k + line->base)) / grain_at(p, v);
        shared += k == last, distant += fabs(error) > 0.5 + spare;
        squares += error * error;
        last = k;
    }
    const int count = w.end - w.first;
    const bool once = distant <= count * spare / 4 && squares <= count / 7.0;
    const bool twice = line->step >= MIN_LOOSE_STEP_GRAINS * p->unit && squares <= 0.4 * count;
    return shared <= count / 512 && (once || twice);
}

/* A gain leaves the points at nearly one phase of its period, give or take their rounding, and so an arc empty. */
struct period {
    double step, middle;
    int arc;         /* the longest, in PHASES */
    uint64_t starts; /* a bit for each arc that long, or nearly. A gain with ties, such as 1.5, leaves several. */
};

static void measure_arcs(uint64_t empty, struct period *period)
{
    uint64_t longest = empty, starts = empty;
    for (period->arc = 0; empty; period->arc++, empty &= empty >> 1 | empty << (PHASES - 1))
        starts = longest, longest = empty;
    period->starts = starts & ~(starts << 1 | starts >> (PHASES - 1));
}

/* Whether the points leave an arc of at least this length. Most periods fail at the first few. */
static bool leaves_arc(const int32_t *grains, int count, double frequency, int least, struct period *period)
{
    const uint32_t turn = (uint32_t)(frequency * 0x1p32);
    uint64_t empty = UINT64_MAX;
    for (int i = 0, end = 12; i < count; end *= 2) {
        for (; i < MIN(end, count); i++)
            empty &= ~((uint64_t)1 << (turn * (uint32_t)grains[i] >> 26));
        uint64_t starts = empty;
        for (int length = 1, more; length < least; length += more) {
            more = MIN(length, least - length);
            starts &= starts >> more | starts << (PHASES - more);
        }
        if (!starts)
            return false;
    }
    measure_arcs(empty, period);
    return true;
}

/* Whether a line of this period suits the seed, and so deserves to be followed. */
static bool suits_seed(const struct points *p, struct window w, const struct period *period, struct line *line)
{
    for (int start = 0; start < PHASES; start++) {
        const double phase = (start + 0.5 * period->arc) / PHASES - 0.5;
        *line = (struct line){period->step, period->middle + (phase - nearest(phase)) * period->step};
        if (period->starts >> start & 1 && refit(p, w, 4, MAX_EXAMINED, line) && suits(p, w, line))
            return true;
    }
    return false;
}

/* The arc that a gain of this frequency leaves at least. */
static int least_arc(double frequency)
{
    return frequency * MIN_LOOSE_STEP_GRAINS < 1 ? MAX((int)((1 - 3 * frequency) * PHASES), LOOSE_ARC)
                                                 : MAX((int)((1 - frequency) * PHASES) - 3, 2);
}

/* For steps so fine that rounding hides them: try every period, from the longest that the smallest gap allows. */
static bool scan(const struct points *p, struct window w, double grain, double gap, struct line *line)
{
    while (width_of_window(p, w) > MAX_SCANNED * grain && w.end - w.first > FEWEST_SCANNED)
        w.first++, w.end--;
    const int count = w.end - w.first;
    const double middle = p->v[w.first + count / 2], width = width_of_window(p, w) / grain;
    if (width > 4 * MAX_SCANNED || width < 1)
        return false;
    int32_t grains[SEED_POINTS], central[SEED_POINTS];
    int central_count = 0;
    for (int i = 0; i < count; i++) { /* from all over the seed, to fill the phases soon */
        grains[i] = (int32_t)nearest((p->v[w.first + i * SCATTER % count] - middle) / grain);
        if (abs(grains[i]) * 2 * GROUP <= width)
            central[central_count++] = grains[i];
    }
    const double lowest = 1 / (gap / grain + 2), stride = 1 / (32 * width);
    const double highest = MIN(1 / MAX(MIN_STEP_GRAINS, 0.98 * p->least_step / grain), lowest * (MAX_SKIPPED + 1));
    const double density = (count - 1) / (width + 4); /* Each point needs an index of its own. */
    struct period last = {0};
    bool growing = false;
    double failed = 0; /* One period may leave its longest arc several times over. */
    for (int i = (int)(MAX(density - lowest, 0) / stride), tries = 0; tries < MAX_TRIES; i++) {
        const double frequency = lowest + i * stride;
        if (frequency >= highest)
            break;
        const int least = least_arc(frequency);
        struct period period = {.middle = middle};
        /* Within a group, the central points hardly turn, so their arc shrinks by two phases at most. */
        if (i % GROUP == 0 && !last.arc && least > LOOSE_ARC - 2 &&
            !leaves_arc(central, central_count, frequency + (GROUP - 1) * stride / 2, least - 2, &(struct period){0})) {
            i += GROUP - 1;
            continue;
        }
        if (leaves_arc(grains, count, frequency, least, &period))
            period.step = grain / frequency;
        if (growing && period.arc < last.arc && suits_seed(p, w, &last, line)) {
            if (follow(p, w, line) && suits(p, (struct window){0, p->count}, line))
                return true;
            tries += fabs(last.step - failed) > failed / 16;
            failed = last.step;
        }
        if (period.arc != last.arc)
            growing = period.arc > last.arc;
        last = period;
    }
    return false;
}

bool splc_find_line(const struct points *p, struct line *line)
{
    if (p->count < 2)
        return false;
    const struct window seed = densest(p);
    int closest = seed.first;
    for (int i = seed.first; i + 1 < seed.end; i++)
        if (p->v[i + 1] - p->v[i] < p->v[closest + 1] - p->v[closest])
            closest = i;
    const double gap = p->v[closest + 1] - p->v[closest];
    const double grain = grain_at(p, MAX(fabs(p->v[closest]), fabs(p->v[closest + 1])));
    for (int steps = 1; steps <= MAX_SKIPPED && gap / steps >= COARSE_STEP * grain; steps++) {
        *line = (struct line){gap / steps, p->v[closest]};
        if (follow(p, (struct window){closest, closest + 2}, line))
            return true;
    }
    return scan(p, seed, grain, gap, line);
}
