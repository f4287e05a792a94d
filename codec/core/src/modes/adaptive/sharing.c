/* Shares the bits among the channels. What a channel saves by leaning on an earlier one is spread evenly over all, so
 * that each gains the same in SQNR, and unrelated channels keep equal parts whatever their levels. */
#include "coder.h"

#include <math.h>

enum { NEIGHBOURS = 4 }; /* the earlier channels that are tried, beside channel 0 */
/* In bits a sample */
/* What is left of a channel is harder to predict than the channel, so it saves this much less than it seems to. If it
 * is the louder one, a mistake costs more. */
#define DOUBT 0.7
#define LOUDER_DOUBT 1.7
#define CLOSE_KIN 1.0  /* the least saving of a channel that may go without bits */
#define LEAST_PART 0.7 /* for such a channel: with less, its original makes better use of the bits */
#define MOST_SAVING 20.0
#define CHANCE_SAVING 0.02 /* what a link seems to save by chance */

/* The sums that say how well `other` predicts `own`. */
struct fit {
    double own, product, other;
};

static struct fit plain_fit(const double *own, const double *other, int length)
{
    return (struct fit){dot_doubles(own, own, length) + 1e-300, dot_doubles(own, other, length),
                        dot_doubles(other, other, length) + 1e-300};
}

/* The same for their second differences, which are more like the residuals that take the bits. */
static struct fit whitened_fit(const double *own, const double *other, int length)
{
    struct fit fit = {1e-300, 0, 1e-300};
    for (int n = 2; n < length; n++) {
        const double a = own[n] - 1.8 * own[n - 1] + 0.85 * own[n - 2];
        const double b = other[n] - 1.8 * other[n - 1] + 0.85 * other[n - 2];
        fit.own += a * a, fit.product += a * b, fit.other += b * b;
    }
    return fit;
}

static double best_gain(struct fit fit)
{
    return CLAMP(fit.product / fit.other, -(double)MAX_LINK_GAIN / CROSS_ONE, (double)MAX_LINK_GAIN / CROSS_ONE);
}

/* In bits a sample. */
static double saving_with(struct fit fit, double gain)
{
    const double left = 1 - gain * (2 * fit.product - gain * fit.other) / fit.own;
    return MIN(-0.5 * quick_log2(CLAMP(left, 1e-15, 1e15)), MOST_SAVING);
}

static struct kinship find_kinship(struct coder *coder, const struct pcm *in, size_t start, int channel,
                                   const struct survey *survey)
{
    const int length = coder->engine.place.length;
    double *own = coder->pair[0], *other = coder->pair[1], most = 0;
    struct kinship kinship = {-1, 0};
    pcm_load_doubles(in, start, (size_t)channel, (size_t)length, own);
    for (int c = 0; c < channel && length >= 8; c = MAX(c + 1, channel - NEIGHBOURS)) {
        if (survey->original[c] != OWN)
            continue;
        pcm_load_doubles(in, start, (size_t)c, (size_t)length, other);
        const struct fit fit = whitened_fit(own, other, length);
        const double gain = best_gain(fit), saving = saving_with(fit, gain);
        /* A channel that gives its bits away must be served at all frequencies. */
        if (saving > 1.05 * most) {
            const double sure = MIN(saving, saving_with(plain_fit(own, other, length), gain));
            kinship = (struct kinship){c, MAX(sure - (fabs(gain) > 1 ? LOUDER_DOUBT : DOUBT), 0)};
            most = saving;
        }
    }
    return kinship;
}

void splc_share_bits(struct encoder *e, const struct pcm *in, size_t start, struct survey *survey)
{
    struct coder *coder = (struct coder *)e;
    const int channels = e->channels.count;
    struct kinship *kinship = coder->kinship;
    int coded = 0;
    for (int c = 0; c < channels; c++) {
        const bool is_own = survey->original[c] == OWN;
        kinship[c] = (struct kinship){is_own ? -1 : survey->original[c], 0};
        if (is_own && c)
            kinship[c] = find_kinship(coder, in, start, c, survey);
        coded += is_own;
    }
    /* Each channel gets `level` less its saving. Those that this leaves too little drop out, one by one. */
    const double bits = survey->bits_per_sample * channels;
    for (int sharers = coded; sharers; sharers--) {
        double savings = 0;
        int closest = -1;
        for (int c = 0; c < channels; c++)
            if (survey->part[c]) {
                savings += kinship[c].saving;
                closest = closest < 0 || kinship[c].saving > kinship[closest].saving ? c : closest;
            }
        const double level = (bits + savings) / sharers, saving = kinship[closest].saving;
        if (saving && level - saving < (saving < CLOSE_KIN ? 0.1 : LEAST_PART)) {
            survey->part[closest] = 0;
            continue;
        }
        for (int c = 0; c < channels; c++)
            survey->part[c] *= (level - kinship[c].saving) * coded / bits;
        return;
    }
}

void splc_choose_link(struct coder *coder, bool alone, double limit)
{
    struct encoder *e = &coder->engine;
    const struct memory *memory = &e->channel->memory;
    const int original = coder->kinship[e->place.channel].original, length = e->place.length;
    e->plan.cross = 0;
    if (original < 0)
        return;
    e->plan.original = original;
    const struct fit fit = (alone ? plain_fit : whitened_fit)(e->source, e->channels.each[original].y, length);
    double least = splc_link_bits(&e->channels.model, &e->place, original, 0, memory) - CHANCE_SAVING * length;
    for (int precision = 0; precision <= LINK_PRECISIONS; precision++) { /* 0 stands for the last gain. */
        const int unit = precision ? link_unit(precision) : 0;
        const int gain = precision ? unit * (int)nearest(best_gain(fit) * CROSS_ONE / unit) : memory->cross;
        const double bits = splc_link_bits(&e->channels.model, &e->place, original, gain, memory);
        const double cost = bits - length * saving_with(fit, (double)gain / CROSS_ONE);
        if (cost < least && bits <= limit)
            least = cost, e->plan.cross = gain;
    }
}
