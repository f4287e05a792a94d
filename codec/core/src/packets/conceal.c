#include "conceal.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_ORDER = 40, SEARCH_RATE = 16000 };
#define TINY 1e-100     /* an energy that keeps a quotient finite */
#define NOISE_PART 0.28 /* of the residual that does not repeat */
#define PI 3.141592653589793

static int samples_in(const struct shape *shape, double seconds)
{
    return MAX(1, (int)nearest(seconds * shape->sample_rate));
}

bool splc_concealer_prepare(struct concealer *c, const struct shape *shape)
{
    c->channels = (size_t)shape->channels;
    c->integer_bits = integer_bits_of(shape->subtype);
    c->order = (int)MIN(shape->sample_rate / 300, MOST_ORDER);
    c->skip = (int)MAX(1, shape->sample_rate / SEARCH_RATE);
    c->shortest_period = samples_in(shape, 0.0025), c->longest_period = samples_in(shape, 0.02);
    c->matched = samples_in(shape, 0.005);
    c->hold = samples_in(shape, 0.01), c->fade = samples_in(shape, 0.29), c->rejoin = samples_in(shape, 0.002);
    c->repeats_decay = samples_in(shape, 0.15);
    c->remembered = c->longest_period + c->matched + c->order;
    c->pasts = calloc(c->channels * (size_t)c->remembered, sizeof(double));
    c->sequels = calloc(c->channels * (size_t)(c->hold + c->fade), sizeof *c->sequels);
    c->scratch = calloc((size_t)MAX(3 * c->remembered + c->hold + c->fade, shape->frame_length), sizeof(double));
    return c->pasts && c->sequels && c->scratch;
}

void splc_concealer_release(struct concealer *c)
{
    free(c->pasts);
    free(c->sequels);
    free(c->scratch);
}

/* ---- One channel's sequel ---- */

static double dot(const double *a, const double *b, int length)
{
    double sum = 0;
    for (int n = 0; n < length; n++)
        sum += a[n] * b[n];
    return sum;
}

static double power_of(const double *x, int length)
{
    return dot(x, x, length) / length;
}

/* The predictor a[1..order], fitted mostly to the latest samples, by Levinson's recursion. */
static void fit_predictor(const double *past, int length, int order, double *windowed, double *a)
{
    for (int n = 0; n < length; n++) {
        const double place = 0.1 + 0.89 * n / MAX(length - 1, 1);
        windowed[n] = past[n] * sin(place * place * place * PI);
    }
    double correlation[MOST_ORDER + 1], error = dot(windowed, windowed, length) * 1.0001;
    for (int m = 1; m <= order; m++) {
        double k = correlation[m] = dot(windowed, windowed + m, length - m);
        for (int j = 1; j < m; j++)
            k -= a[j] * correlation[m - j];
        k /= error;
        for (int i = 1, j = m - 1; i <= j; i++, j--) {
            const double low = a[i], high = a[j];
            a[i] = low - k * high, a[j] = high - k * low;
        }
        a[m] = k;
        error *= 1 - k * k;
    }
}

/* The prediction of x[n], where nothing came before x[0]. */
static double predicted(const double *a, int order, const double *x, int n)
{
    double sum = 0;
    for (int j = MIN(order, n); j >= 1; j--)
        sum += a[j] * x[n - j];
    return sum;
}

/* The lag from `low` to `high`, in steps of `skip`, at which the samples up to `last` best match their own end. */
static int best_lag(const double *last, int skip, int low, int high, int matched)
{
    int best = low;
    double best_fit = -INFINITY;
    for (int lag = low; lag <= high; lag++) {
        double product = 0, energy = TINY;
        for (int n = 0; n < matched; n++) {
            const double earlier = last[-(lag + n) * skip];
            product += earlier * last[-n * skip];
            energy += earlier * earlier;
        }
        if (product / sqrt(energy) > best_fit)
            best_fit = product / sqrt(energy), best = lag;
    }
    return best;
}

static int find_period(const struct concealer *c, const double *a, const double *residual, double *coloured)
{
    /* Most of the way back to the sound's own spectrum, neither a formant nor noise passes for the pitch. */
    double damped[MOST_ORDER + 1], damping = 1;
    for (int j = 1; j <= c->order; j++)
        damped[j] = a[j] * (damping *= 0.85);
    for (int n = 0; n < c->remembered; n++)
        coloured[n] = residual[n] + predicted(damped, c->order, coloured, n);
    const double *last = coloured + c->remembered - 1;
    const int skip = c->skip, shortest = c->shortest_period, longest = c->longest_period;
    const int rough = skip * best_lag(last, skip, (shortest + skip - 1) / skip, longest / skip, c->matched / skip);
    return best_lag(last, 1, MAX(rough - skip, shortest), MIN(rough + skip, longest), c->matched);
}

/* Each repeat is a little duller than the last, or it would buzz. */
static void dull(double *cycle, int period, double gain)
{
    const double first = cycle[0];
    double before = cycle[period - 1];
    for (int n = 0; n < period; n++) {
        const double here = cycle[n], after = n + 1 < period ? cycle[n + 1] : first;
        cycle[n] = gain * (0.94 * here + 0.03 * (before + after));
        before = here;
    }
}

/* White noise of unit power, as a hash of the sample's number. */
static double noise_at(int n)
{
    static const uint32_t multipliers[] = {0x9E3779B1u, 0x85EBCA6Bu, 0xC2B2AE35u};
    uint32_t bits = (uint32_t)n;
    for (int i = 0; i < 3; i++)
        bits = (bits ^ bits >> 15) * multipliers[i];
    return (bits * 0x1p-31 - 1) * sqrt(3);
}

/* The power of the part of the latest residual that does not repeat. */
static double unrepeated_power(const double *end, int period, int count)
{
    double sum = 0;
    for (int n = -count; n < 0; n++)
        sum += (end[n] - end[n - period]) * (end[n] - end[n - period]);
    return sum / count / 2;
}

/* It is never louder than what came before. */
static void fade_out(const struct concealer *c, const double *past_end, const double *sound, float *sequel)
{
    const int total = c->hold + c->fade, span = c->longest_period, parts = MAX(1, total / span);
    double loudest = 0;
    for (int part = 0, start = 0, length; part < parts; part++, start += length) {
        length = total / parts + (part < total % parts);
        loudest = fmax(loudest, power_of(sound + start, length));
    }
    const double limit = fmin(1, sqrt(power_of(past_end - span, span) / (loudest + TINY)));
    const int settled = MIN(c->rejoin, c->hold);
    for (int n = 0; n < total; n++) {
        const double gain =
            n < settled ? 1 + (limit - 1) * (n + 1) / (settled + 1) : limit * MIN(total - n, c->fade) / c->fade;
        sequel[n] = isfinite(loudest) && isfinite(sound[n]) ? (float)(sound[n] * gain) : 0;
    }
}

static void carry_on(const struct concealer *c, const double *past, float *sequel)
{
    const int length = c->remembered, total = c->hold + c->fade;
    double *residual = c->scratch, *spare = residual + length, *sound = spare + length, a[MOST_ORDER + 1], peak = 0;
    for (int n = 0; n < length; n++)
        peak = fmax(peak, fabs(past[n]));
    if (peak < 1e-30) {
        memset(sequel, 0, (size_t)total * sizeof *sequel);
        return;
    }
    fit_predictor(past, length, c->order, spare, a);
    for (int n = 0; n < length; n++)
        residual[n] = past[n] - predicted(a, c->order, past, n);
    const int period = find_period(c, a, residual, spare), earlier = MIN(period, length - period);
    /* A dying sound goes on dying. */
    const double *last = past + length - period;
    const double trend = fmin(1, power_of(last, period) / (power_of(last - earlier, earlier) + TINY));
    const double gain = pow(trend, 0.25) * exp(-(double)period / c->repeats_decay);
    const double noise_level = NOISE_PART * sqrt(unrepeated_power(residual + length, period, c->matched));
    double *cycle = residual + length - period;
    memcpy(sound, past, (size_t)length * sizeof *sound);
    for (int n = 0; n < total; n++) {
        if (n % period == 0)
            dull(cycle, period, gain);
        const double noise = noise_level * MIN(n, c->hold) / c->hold * noise_at(n);
        sound[length + n] = cycle[n % period] + noise + predicted(a, c->order, sound, length + n);
    }
    fade_out(c, past + length, sound + length, sequel);
}

/* ---- Frames ---- */

/* What is yet to be played in a channel, n samples on. */
static double sequel_at(const struct concealer *c, size_t channel, size_t n)
{
    const size_t total = (size_t)(c->hold + c->fade), at = (size_t)c->played + n;
    return at < total ? c->sequels[channel * total + at] : 0;
}

static void remember(struct concealer *c, const struct pcm *frame)
{
    const size_t length = (size_t)c->remembered, fresh = MIN(length, frame->length);
    for (size_t channel = 0; channel < c->channels; channel++) {
        double *past = c->pasts + channel * length;
        memmove(past, past + fresh, (length - fresh) * sizeof *past);
        pcm_load_doubles(frame, frame->length - fresh, channel, fresh, past + length - fresh);
    }
}

static void rejoin(struct concealer *c, const struct pcm *frame)
{
    double *x = c->scratch, old_energy = TINY, new_energy = 0;
    size_t count = MIN((size_t)c->rejoin, frame->length);
    for (size_t channel = 0; channel < c->channels; channel++) {
        pcm_load_doubles(frame, 0, channel, frame->length, x);
        new_energy += dot(x, x, (int)frame->length);
        for (size_t n = 0; n < count; n++)
            old_energy += sequel_at(c, channel, n) * sequel_at(c, channel, n);
    }
    /* Where the sound has dropped meanwhile, the stand-in must not linger in the quiet. */
    count = (size_t)nearest((double)count * fmin(fmax(new_energy / old_energy, 0.2), 1));
    for (size_t channel = 0; channel < c->channels; channel++) {
        pcm_load_doubles(frame, 0, channel, count, x);
        for (size_t n = 0; n < count; n++) {
            const double rising = (double)(n + 1) / (double)(count + 1);
            x[n] = rising * x[n] + (1 - rising) * sequel_at(c, channel, n);
        }
        pcm_store_doubles(frame, 0, channel, count, c->integer_bits, x);
    }
}

void splc_concealer_hear(struct concealer *c, const struct pcm *frame)
{
    if (c->in_loss)
        rejoin(c, frame);
    c->in_loss = false;
    remember(c, frame);
}

void splc_concealer_stand_in(struct concealer *c, const struct pcm *frame)
{
    const size_t total = (size_t)(c->hold + c->fade);
    if (!c->in_loss) {
        for (size_t channel = 0; channel < c->channels; channel++)
            carry_on(c, c->pasts + channel * (size_t)c->remembered, c->sequels + channel * total);
        c->in_loss = true;
        c->played = 0;
    }
    for (size_t channel = 0; channel < c->channels; channel++) {
        for (size_t n = 0; n < frame->length; n++)
            c->scratch[n] = sequel_at(c, channel, n);
        pcm_store_doubles(frame, 0, channel, frame->length, c->integer_bits, c->scratch);
    }
    c->played = (int)MIN((size_t)c->played + frame->length, total);
    remember(c, frame);
}
