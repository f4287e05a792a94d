#include "pauses.h"

#include <math.h>
#include <stdlib.h>

#include "tones.h"

#define TWO_PI 6.283185307179586
/* In seconds */
#define MOMENT 0.005
#define QUICK 0.012
#define SLOW 0.08
#define SETTLING 0.06 /* before it, no floor is trusted */
#define FLOOR_PERIOD 0.8
#define BACKGROUND_MEMORY 0.4
#define SHORTEST_PERIOD 0.004
/* A band is sound when its power is so many times its floor. Narrow bands waver more. */
static const double RISE[BANDS] = {7.0, 4.5, 3.5, 3.2};
static const double EDGE_HZ[BANDS + 1] = {150, 500, 1300, 3000, 8000};
#define SINKING 2.5
#define TONE_PERIODICITY 0.85
/* A chord has no period, but next to nothing beside its tones. */
#define CHORD_TONES 8
#define CHORD_IMPURITY 2e-3
/* A rich chord has too many tones for that. But it matches itself at the same lags time after time, as noise does not.
 * This is the least part of the matches that must stay. */
#define CHORD_STEADINESS 0.15
#define LEAST_CHORD_POWER 1e-5
enum { MOST_LOOKS = 30 };
/* A tone is background only if it is a soft hum, or all but inaudible. */
#define HUM_HZ 250.0
#define LOUDEST_HUM_POWER 1e-4
#define LEAST_TONE_POWER 1e-7
#define OFFSET_HZ 5.0
/* A quiet counts at once if it is soft, or so many times below the recent sound. Otherwise it must last. */
#define SOFT_POWER 3e-6
#define PAUSE_DEPTH 50.0
#define LASTING_SECONDS 1.0
#define LOUD_POWER 2e-4 /* Few backgrounds are louder, so such a quiet must last longer. */
#define LOUD_LASTING_SECONDS 4.0
#define LEVEL_MEMORY_SECONDS 8.0

static double smoothing(double seconds, double time_constant)
{
    return seconds / (time_constant + seconds / 2 + seconds * seconds / (2 * time_constant + seconds));
}

void splc_reset_detector(struct pause_detector *d)
{
    d->age = d->period_age = d->quiet = d->loudest = d->proven = d->unheard = 0;
    d->is_background = false;
    memset(d->memory, 0, (size_t)d->channels * (size_t)d->span * sizeof(double));
    for (int c = 0; c < d->channels; c++)
        d->each[c] = (struct watch){.recent = d->memory + (size_t)c * (size_t)d->span};
}

bool splc_prepare_detector(struct pause_detector *d, const struct model *model, const struct shape *shape)
{
    const int bits = integer_bits_of(shape->subtype);
    d->channels = shape->channels;
    d->span = model->p.longest_block;
    d->order = model->p.usual_order;
    d->rate = shape->sample_rate;
    d->least_power = bits ? ldexp(1, -2 * MIN(bits, 20) - 2) : 1e-13;
    for (int b = 0; b <= BANDS; b++)
        d->edges[b] = 1 - exp(-TWO_PI * EDGE_HZ[b] / MAX(d->rate, 8000));
    d->each = calloc((size_t)d->channels, sizeof *d->each);
    d->memory = calloc((size_t)d->channels * (size_t)d->span, sizeof(double));
    if (!d->each || !d->memory)
        return false;
    splc_reset_detector(d);
    return true;
}

void splc_release_detector(struct pause_detector *d)
{
    free(d->each);
    free(d->memory);
}

/* Move a moment into `recent`, less the offset, and return where it is. */
static const double *take_in(const struct pause_detector *d, struct watch *watch, int length)
{
    const double rate = smoothing(1 / d->rate, 1 / (TWO_PI * OFFSET_HZ));
    double *x = watch->recent + d->span - length;
    memmove(watch->recent, watch->recent + length, (size_t)(d->span - length) * sizeof(double));
    if (!d->age)
        watch->offset = d->scratch[0];
    /* In digital silence nothing may linger. Left to decay, the offset would also end in denormals. */
    const bool is_silent = length >= 8 && !dot_doubles(d->scratch, d->scratch, length);
    for (struct band *band = watch->bands; is_silent && band < watch->bands + BANDS; band++)
        band->filter[0] = band->filter[1] = band->filter[2] = band->filter[3] = band->last = 0;
    if (is_silent || fabs(watch->offset) < 1e-20)
        watch->offset = 0;
    for (int n = 0; n < length; n++) {
        x[n] = d->scratch[n] - watch->offset;
        watch->offset += rate * x[n];
    }
    return x;
}

static double band_power(struct band *band, double low, double high, const double *x, int length)
{
    double a = band->filter[0], b = band->filter[1], c = band->filter[2], e = band->filter[3], energy = 0;
    for (int n = 0; n < length; n++) {
        a += high * (x[n] + 1e-20 - a);
        b += high * (a - b);
        c += low * (b - c);
        e += low * (b - c - e);
        energy += (b - c - e) * (b - c - e);
    }
    band->filter[0] = a, band->filter[1] = b, band->filter[2] = c, band->filter[3] = e + 1e-30;
    return energy / length;
}

/* Whether a band rises over its floor; or the floor sinks, so that what seemed to be background is a sound's end. */
static bool stirs(const struct pause_detector *d, struct watch *watch, const double *x, int length)
{
    const double seconds = length / d->rate, span = MIN(seconds / MOMENT, 1);
    bool any = d->age < SETTLING;
    for (int b = 0; b < BANDS; b++) {
        struct band *band = &watch->bands[b];
        const double power = band_power(band, d->edges[b], d->edges[b + 1], x, length) + d->least_power;
        /* At first the smoothed powers are plain means. Later, they follow a steep fall at once. */
        band->quick += MAX(smoothing(seconds, QUICK), seconds / (d->age + seconds)) * (power - band->quick);
        band->slow += MAX(smoothing(seconds, SLOW), seconds / (d->age + seconds)) * (power - band->slow);
        band->last = MAX(power, band->last * (1 - 0.85 * span));
        band->quick = MIN(band->quick, 5 * band->last);
        band->slow = MIN(band->slow, 2.5 * band->quick);
        if (d->age < SETTLING)
            band->floor[0] = band->floor[1] = band->slow;
        band->floor[0] = MIN(band->floor[0], band->slow);
        const double floor = MIN(band->floor[0], band->floor[1]);
        if (!d->quiet)
            band->floor_at_sound = floor;
        any |= band->quick > RISE[b] * floor || floor * SINKING < band->floor_at_sound;
    }
    if (any) /* What was learnt before a sound counts for little after it. */
        watch->periodicity = 1, watch->looks = 0, watch->learnt = MIN(watch->learnt, 0.02);
    return any;
}

/* From 0 to 1: how well the late half of these samples matches those of a period ago, at best. */
static double match_a_period_ago(const struct pause_detector *d, struct watch *watch, const double *late, int half)
{
    const int shortest = (int)CLAMP(SHORTEST_PERIOD * d->rate, 2, half / 3);
    const double own = dot_doubles(late, late, half);
    double other = dot_doubles(late - shortest, late - shortest, half), best = 0, squares = 0;
    watch->looks = MIN(watch->looks + 1, MOST_LOOKS);
    for (int lag = shortest; lag < half; lag++) {
        const double match = 2 * dot_doubles(late, late - lag, half) / (own + fabs(other) + 1e-200);
        best = MAX(best, fabs(match)); /* Half a period will do for a low hum. */
        squares += match * match;
        watch->matches[lag] += (match - watch->matches[lag]) / watch->looks;
        other += late[-lag - 1] * late[-lag - 1] - late[half - lag - 1] * late[half - lag - 1];
    }
    watch->squared_matches += (squares - watch->squared_matches) / watch->looks;
    return best;
}

/* In noise, the part that stays by chance falls with the number of looks. */
static bool has_steady_matches(const struct watch *watch, int half)
{
    const double steady = dot_doubles(watch->matches, watch->matches, half);
    return steady > (CHORD_STEADINESS + 2.0 / watch->looks) * watch->squared_matches;
}

/* Slopes stand in for the samples, or any rumble would pass for a tone. */
static double find_periodicity(struct pause_detector *d, const struct model *model, struct watch *watch)
{
    const double *recent = watch->recent;
    const int half = (d->span - 1) / 2;
    double *slopes = d->scratch, *late = slopes + half;
    for (int n = 0; n < 2 * half; n++)
        slopes[n] = recent[d->span - 2 * half + n] - recent[d->span - 2 * half + n - 1];
    const double power = dot_doubles(recent, recent, d->span) / d->span, hum_slope = TWO_PI * HUM_HZ / d->rate;
    const bool is_low = dot_doubles(late, late, half) < hum_slope * hum_slope * power * half;
    if (power < (is_low ? LOUDEST_HUM_POWER : LEAST_TONE_POWER))
        return 0;
    const bool is_chord = splc_beside_tones(model, slopes, 2 * half, CHORD_TONES, &d->covariance) < CHORD_IMPURITY;
    const double match = match_a_period_ago(d, watch, late, half);
    return is_chord || (power > LEAST_CHORD_POWER && has_steady_matches(watch, half)) ? 1 : match;
}

static void learn_background(struct pause_detector *d, struct watch *watch, double seconds)
{
    double *windowed = d->scratch, r[MAX_ORDER + 1];
    for (int n = 0; n < d->span; n++) {
        const double u = (n + 0.5) / d->span, arch = 4 * u * (1 - u);
        windowed[n] = watch->recent[n] * arch * arch;
    }
    for (int j = 0; j <= d->order; j++) /* The window's mean power is 128 / 315. */
        r[j] = dot_doubles(windowed, windowed + j, d->span - j) * (315.0 / 128) / d->span;
    if (r[0] < watch->correlation[0] / 8) /* The background has fallen, and its mean would linger. */
        watch->learnt = 0;
    watch->learnt = MIN(watch->learnt + seconds, MAX(BACKGROUND_MEMORY, seconds));
    for (int j = 0; j <= d->order; j++)
        watch->correlation[j] += seconds / watch->learnt * (r[j] - watch->correlation[j]);
}

/* Decide whether the quiet is a background, rather than music between two notes. */
static void weigh_level(struct pause_detector *d, double seconds)
{
    double quick = 0, slow = 0;
    for (const struct watch *watch = d->each; watch < d->each + d->channels; watch++)
        for (int b = 0; b < BANDS; b++)
            quick += watch->bands[b].quick / d->channels, slow += watch->bands[b].slow / d->channels;
    const double kept = 1 - smoothing(seconds, LEVEL_MEMORY_SECONDS);
    d->loudest = MAX(kept * d->loudest, d->quiet || d->age < 2 * SETTLING ? SOFT_POWER : quick);
    const bool has_lasted = d->quiet > (slow < LOUD_POWER ? LASTING_SECONDS : LOUD_LASTING_SECONDS);
    d->proven = MAX(kept * d->proven, has_lasted ? 2 * slow : SOFT_POWER);
    const bool has_no_sound = d->loudest <= SOFT_POWER;
    d->is_background =
        d->quiet && (d->is_background || has_no_sound || slow < MAX(d->proven, d->loudest / PAUSE_DEPTH));
}

static void listen_to_moment(struct pause_detector *d, const struct pcm *frame, size_t start, int length)
{
    const double seconds = length / d->rate;
    const bool new_period = d->period_age >= FLOOR_PERIOD;
    bool sound = false;
    for (int c = 0; c < d->channels; c++) {
        struct watch *watch = &d->each[c];
        for (struct band *band = watch->bands; new_period && band < watch->bands + BANDS; band++)
            band->floor[1] = band->floor[0], band->floor[0] = band->slow;
        pcm_load_doubles(frame, start, (size_t)c, (size_t)length, d->scratch);
        sound |= stirs(d, watch, take_in(d, watch, length), length);
    }
    d->age += seconds;
    d->period_age = new_period ? 0 : d->period_age + seconds;
    d->quiet = sound ? 0 : d->quiet + seconds;
    weigh_level(d, seconds);
}

/* What only matters while all is quiet, and is worth doing only every few moments. */
static void listen_closely(struct pause_detector *d, const struct model *model, double seconds)
{
    bool tone = false;
    for (struct watch *watch = d->each; watch < d->each + d->channels; watch++) {
        const double periodicity = find_periodicity(d, model, watch);
        watch->periodicity += smoothing(seconds, SLOW / 2) * (periodicity - watch->periodicity);
        tone |= watch->periodicity > TONE_PERIODICITY;
    }
    if (tone)
        d->quiet = 0;
    for (struct watch *watch = d->each; watch < d->each + d->channels; watch++) {
        if (d->quiet > MIN(d->span / d->rate, 0.04))
            learn_background(d, watch, seconds);
    }
}

double splc_detect_pause(struct pause_detector *d, const struct model *model, const struct pcm *frame)
{
    const size_t moment = (size_t)CLAMP(MOMENT * d->rate, 1, d->span);
    for (size_t start = 0; start < frame->length; start += moment) {
        const int length = (int)MIN(moment, frame->length - start);
        listen_to_moment(d, frame, start, length);
        d->unheard += length;
        if (d->unheard < 3 * (int)moment)
            continue;
        if (d->quiet)
            listen_closely(d, model, d->unheard / d->rate);
        d->unheard = 0;
    }
    return d->is_background ? d->quiet : 0;
}

void splc_describe_background(struct pause_detector *d, const struct model *model, int channel, int order,
                              struct background *background)
{
    const double *r = d->each[channel].correlation;
    background->audible = r[0] > 1e-3 * d->least_power;
    if (!background->audible)
        return;
    d->covariance.order = order;
    d->covariance.count = 4 * d->span; /* An envelope serves for many frames. */
    for (int i = 0; i <= order; i++)
        for (int j = 0; j <= order; j++)
            d->covariance.sums[i][j] = r[abs(i - j)];
    const struct memory nothing_before = {0};
    splc_search_envelope(model, &nothing_before, &d->covariance, 0, (struct refining){3, 1}, &background->envelope);

    /* The power that gives the noise its level; but where the envelope falls short of a rumble, the rest must not be
     * raised to make up for it. */
    struct predictor predictor = splc_predictor_of(model, &background->envelope);
    const double power = r[0] * unexplained(model, &background->envelope, 0);
    double left = 0;
    predictor.a[0] = -1;
    for (int j = 0; j <= predictor.order; j++)
        left += (j ? 2 : 1) * r[j] * dot_doubles(predictor.a, predictor.a + j, predictor.order + 1 - j);
    const double step = STEPS_PER_OCTAVE / 2 * quick_log2(MAX(MIN(power, 1.5 * left), 1e-200) / NOISE_LEVEL_POWER);
    background->step = NOISE_STRIDE * (int)nearest(CLAMP(step, (double)MIN_STEP, (double)MAX_STEP) / NOISE_STRIDE);
}
