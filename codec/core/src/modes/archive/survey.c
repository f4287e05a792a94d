/* The encoder's first look at a page. */
#include "page.h"

#include <math.h>

#define MAX_REGULAR 0x1p1000 /* Larger doubles are left to the patches, so that no stage can overflow. */

/* A lone stand-in repeats the sample before, which spares the predictor a click. A run of them is silence. */
static bool replace_irregular(const struct sheet *sheet, size_t channel)
{
    bool regular = true;
    double stand_in = 0;
    for (size_t n = 0; n < sheet->length; n++) {
        double *x = sample_at(sheet, n, channel);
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

static struct traits traits_of(const struct sheet *sheet, size_t channel)
{
    double lowest = *sample_at(sheet, 0, channel), highest = lowest;
    double magic =
        HUGE_VAL; /* Adding this and taking it off again changes a magnitude that is no multiple of 2^finest. */
    int finest = EXPONENT_BIAS;
    uint64_t bits = 0;
    for (size_t n = 0; n < sheet->length; n++) {
        const double x = *sample_at(sheet, n, channel);
        bits |= bits_of_double(x);
        if (LIKELY(x >= lowest && x <= highest && (fabs(x) + magic) - magic == fabs(x)))
            continue;
        lowest = MIN(lowest, x), highest = MAX(highest, x);
        finest = x == 0 ? finest : MIN(finest, bottom_place(x));
        magic = 0x1.8p52 * two_to(finest);
    }
    if (!bits)
        return (struct traits){.original = channel};
    const uint64_t mantissas = bits | (uint64_t)1 << MANTISSA_BITS;
    return (struct traits){channel, lowest, highest, finest, DOUBLE_PRECISION - top_bit(mantissas & (0 - mantissas))};
}

bool splc_fill_sheet(const struct pcm *in, const struct sheet *sheet)
{
    const struct pcm all = {in->data, in->type, in->length * in->channels, 1};
    pcm_load_doubles(&all, 0, 0, all.length, sheet->x);
    bool regular = true;
    for (size_t c = 0; in->type >= SPLC_FLOAT32 && c < sheet->channels; c++)
        regular &= replace_irregular(sheet, c);
    return regular;
}

void splc_find_traits(const struct sheet *sheet, struct traits *traits)
{
    const struct pcm doubles = pcm_of(sheet);
    for (size_t c = 0; c < sheet->channels; c++) {
        struct traits *own = &traits[c];
        *own = traits_of(sheet, c);
        for (size_t earlier = 0; earlier < c && own->original == c; earlier++)
            if (traits[earlier].lowest == own->lowest && traits[earlier].highest == own->highest &&
                pcm_channels_match(&doubles, 0, earlier, c, sheet->length))
                own->original = earlier;
    }
}
