/* The encoder's first pass over a page: its samples as doubles, and each channel's range and precision. */
#include "page.h"

#include <math.h>

enum { RUN = 32 };
#define MAX_REGULAR 0x1p1000 /* Larger doubles are left to the patches, so that no stage can overflow. */

/* A lone stand-in repeats the sample before, which spares the predictor a click. A run of them is silence. */
static bool replace_irregular(const struct audio *audio, size_t channel)
{
    bool regular = true;
    double stand_in = 0;
    for (size_t n = 0; n < audio->length; n++) {
        double *x = sample_at(audio, n, channel);
        if (LIKELY(fabs(*x) < MAX_REGULAR && bits_of_double(*x) != bits_of_double(-0.0))) {
            stand_in = *x;
        } else {
            *x = *x == 0 ? 0 : stand_in;
            stand_in = 0;
            regular = false;
        }
    }
    return regular;
}

/* Whether all of a mono run lies within these limits, and on this grid. This vectorises, which MIN and MAX do not. */
static bool has_nothing_new(const double *x, double lowest, double highest, double magic, uint64_t *bits)
{
    uint64_t used = 0, differences = 0;
    for (size_t i = 0; i < RUN; i++) {
        const double above = MAX(x[i], lowest), size = fabs(x[i]);
        used |= bits_of_double(x[i]);
        differences |= bits_of_double(MIN(above, highest) - x[i]) | bits_of_double((size + magic) - magic - size);
    }
    *bits |= used;
    return !differences;
}

static struct channel_stats stats_of(const struct audio *audio, size_t channel)
{
    double lowest = *sample_at(audio, 0, channel), highest = lowest;
    /* Adding this and taking it off again changes a magnitude that is no multiple of 2^finest. */
    double magic = HUGE_VAL;
    int finest = EXPONENT_BIAS;
    uint64_t bits = 0;
    for (size_t n = 0; n < audio->length; n++) {
        while (n % RUN == 0 && audio->channels == 1 && n + RUN < audio->length &&
               has_nothing_new(audio->x + n, lowest, highest, magic, &bits))
            n += RUN;
        const double x = *sample_at(audio, n, channel);
        bits |= bits_of_double(x);
        if (LIKELY(x >= lowest && x <= highest && (fabs(x) + magic) - magic == fabs(x)))
            continue;
        lowest = MIN(lowest, x), highest = MAX(highest, x);
        finest = x == 0 ? finest : MIN(finest, bottom_place(x));
        magic = 0x1.8p52 * two_to(finest);
    }
    if (!bits)
        return (struct channel_stats){.original = channel};
    const uint64_t mantissas = bits | (uint64_t)1 << MANTISSA_BITS;
    return (struct channel_stats){channel, lowest, highest, finest,
                                  DOUBLE_PRECISION - top_bit(mantissas & (0 - mantissas))};
}

bool splc_load_audio(const struct pcm *in, const struct audio *audio)
{
    const struct pcm all = {in->data, in->type, in->length * in->channels, 1};
    pcm_load_doubles(&all, 0, 0, all.length, audio->x);
    bool regular = true;
    for (size_t c = 0; in->type >= SPLC_FLOAT32 && c < audio->channels; c++)
        regular &= replace_irregular(audio, c);
    return regular;
}

void splc_find_stats(const struct audio *audio, struct channel_stats *stats)
{
    const struct pcm doubles = pcm_of(audio);
    for (size_t c = 0; c < audio->channels; c++) {
        struct channel_stats *own = &stats[c];
        *own = stats_of(audio, c);
        for (size_t earlier = 0; earlier < c && own->original == c; earlier++)
            if (stats[earlier].lowest == own->lowest && stats[earlier].highest == own->highest &&
                pcm_channels_match(&doubles, 0, earlier, c, audio->length))
                own->original = earlier;
    }
}
