/* Floats, split in two. Reference: _modes/archive/low_bits.py.
 *
 * Each frame has a cut, a power of two near the last bit of its largest sample. What lies above the cut is a whole
 * number, which the predictive engine codes exactly. Smaller samples have bits below the cut. Those are far under
 * the error of any prediction, so they go raw, and the part above tells how many there are.
 *
 *     scale | for each channel:  original | precision | finest | for each frame:  has low bits | cut | samples
 */
#include "page.h"

#include <math.h>

enum {
    EXPONENT_BITS = 11,
    MAX_SCALE = 1000, /* the engine gets the samples over 2^scale */
    MIN_CUT = -120,   /* these two count from the scale */
    MAX_CUT = 18,
    /* The encoder's own choices */
    MAX_HIGH_BITS = 32,
    MAX_SPREAD = 6, /* Frames whose peaks are within so many octaves share a cut, since a new one costs bits. */
    QUIETEST_UNSCALED = -24,
    LOUDEST_UNSCALED = 16,
};

/* What writer and reader keep alike through a channel. */
struct split {
    int scale, precision, finest, cut;
    int place;     /* of the top bit of the last sample that lay wholly below the cut */
    bool was_zero; /* whether the last sample without a high part was 0 */
    struct tally has_low_bits, is_zero[2];
    struct tallies cuts, places;
};

static struct split split_start(int scale, int precision, int finest)
{
    return (struct split){scale, precision, finest, .cut = scale};
}

/* How many bits a sample has below the cut, if this is its part above. */
static int bits_below_cut(const struct split *s, uint64_t high)
{
    return MIN(s->precision - 1 - top_bit(high), s->cut - s->finest);
}

/* How many a sample wholly below the cut has after its top bit. */
static int bits_below_top(const struct split *s)
{
    return MIN(s->precision - 1, s->place - s->finest);
}

/* ---- The writer ---- */

/* The magnitude over 2^place, rounded down; that must be less than 2^64. */
static uint64_t above(double x, int place)
{
    const struct parts parts = parts_of(x);
    const int shift = place - parts.exponent;
    return x == 0 || shift > MANTISSA_BITS ? 0 : shift < 0 ? parts.mantissa << -shift : parts.mantissa >> shift;
}

static void put_sample(struct writer *w, struct split *s, double x, uint64_t high)
{
    if (high) {
        const int bits = bits_below_cut(s, high);
        put_wide(w, above(x, s->cut - bits), bits);
        return;
    }
    splc_put_bit(w, &s->is_zero[s->was_zero], x == 0);
    if ((s->was_zero = x == 0))
        return;
    splc_put_integer(w, &s->places, top_place(x) - s->place);
    s->place = top_place(x);
    put_raw(w, x < 0, 1);
    put_wide(w, above(x, s->place - bits_below_top(s)), bits_below_top(s));
}

struct frames {
    const struct audio *audio;
    size_t channel, length;
};

/* The finest cut that wastes no bits of the frame's peak; false in silence. */
static bool ideal_cut(const struct frames *f, const struct split *s, size_t start, int *cut)
{
    double peak = 0;
    for (size_t n = start; n < MIN(start + f->length, f->audio->length); n++)
        peak = MAX(peak, fabs(*sample_at(f->audio, n, f->channel)));
    if (peak != 0)
        *cut = MAX(top_place(peak) + 1 - MIN(s->precision, MAX_HIGH_BITS), MAX(s->finest, s->scale + MIN_CUT));
    return peak != 0;
}

/* Find the cut for as many frames from `start` on as can share it, and return their end. */
static size_t share_cut(const struct frames *f, const struct split *s, size_t start, int *shared)
{
    int lowest = EXPONENT_BIAS, highest = MIN_EXPONENT;
    *shared = s->cut;
    for (int cut; start < f->audio->length; start += f->length)
        if (ideal_cut(f, s, start, &cut)) {
            lowest = MIN(lowest, cut), highest = MAX(highest, cut);
            if (highest - lowest > MAX_SPREAD)
                break;
            *shared = highest;
        }
    return start;
}

static void put_channel(struct side_writer *side, struct split *s, const struct frames *f, const struct audio *highs)
{
    int cut = 0;
    for (size_t start = 0, shared_end = 0; start < f->audio->length; start += f->length) {
        if (start == shared_end)
            shared_end = share_cut(f, s, start, &cut);
        const size_t end = MIN(start + f->length, f->audio->length);
        bool has_low_bits = false;
        for (size_t n = start; n < end && !has_low_bits; n++) {
            const double x = *sample_at(f->audio, n, f->channel);
            has_low_bits = x != 0 && bottom_place(x) < cut;
        }
        if (!has_room(side))
            return;
        splc_put_bit(&side->w, &s->has_low_bits, has_low_bits);
        if (has_low_bits) {
            splc_put_integer(&side->w, &s->cuts, cut - s->cut);
            s->place = s->cut = cut;
        }
        for (size_t n = start; n < end && has_room(side); n++) {
            const double x = *sample_at(f->audio, n, f->channel);
            const uint64_t high = above(x, cut);
            *sample_at(highs, n, f->channel) = copysign((double)(int64_t)high, x) * two_to(cut - s->scale) + 0.0;
            if (has_low_bits)
                put_sample(&side->w, s, x, high);
        }
    }
}

void splc_put_low_bits(struct side_writer *side, const struct audio *audio, const struct channel_stats *stats,
                       size_t frame_length, const struct audio *high)
{
    double peak = 0;
    for (size_t c = 0; c < audio->channels; c++)
        peak = MAX(peak, peak_of(&stats[c]));
    const int top = peak != 0 ? top_place(peak) : 0;
    const int scale = top >= QUIETEST_UNSCALED && top <= LOUDEST_UNSCALED ? 0 : MAX(top, -MAX_SCALE);
    put_raw(&side->w, (uint64_t)(scale + MAX_SCALE), EXPONENT_BITS);
    for (size_t c = 0; c < audio->channels && has_room(side); c++) {
        if (splc_put_original(&side->w, c, stats[c].original) != c) {
            copy_channel(high, stats[c].original, c);
            continue;
        }
        struct split s = split_start(scale, MAX(stats[c].precision, 1), stats[c].finest);
        put_choice(&side->w, s.precision - 1, DOUBLE_PRECISION);
        put_raw(&side->w, (uint64_t)(s.finest - MIN_EXPONENT), EXPONENT_BITS + 1);
        put_channel(side, &s, &(struct frames){audio, c, frame_length}, high);
    }
}

/* ---- The reader ---- */

static double get_sample(struct reader *r, struct split *s, double y)
{
    const double units = fabs(y) * two_to(s->scale - s->cut);
    if (!require(r, units < two_to(s->precision)))
        return 0;
    const uint64_t high = (uint64_t)(int64_t)units;
    if (high) {
        const int bits = bits_below_cut(s, high);
        return copysign((double)(int64_t)(high << bits | get_wide(r, bits)), y) * two_to(s->cut - bits);
    }
    if ((s->was_zero = splc_get_bit(r, &s->is_zero[s->was_zero])))
        return 0;
    s->place += splc_get_integer(r, &s->places);
    if (!require(r, s->place >= s->finest && s->place < s->cut))
        return 0;
    const double sign = get_raw(r, 1) ? -1 : 1;
    const int bits = bits_below_top(s);
    return sign * (double)(int64_t)((uint64_t)1 << bits | get_wide(r, bits)) * two_to(s->place - bits);
}

static void get_channel(struct reader *r, struct split *s, const struct frames *f)
{
    for (size_t start = 0; start < f->audio->length && !r->invalid; start += f->length) {
        const bool has_low_bits = splc_get_bit(r, &s->has_low_bits);
        if (has_low_bits) {
            s->place = s->cut += splc_get_integer(r, &s->cuts);
            require(r, s->cut >= MAX(s->finest, s->scale + MIN_CUT) && s->cut <= s->scale + MAX_CUT);
        }
        for (size_t n = start; n < MIN(start + f->length, f->audio->length) && !r->invalid; n++) {
            double *x = sample_at(f->audio, n, f->channel);
            *x = has_low_bits ? get_sample(r, s, *x) : *x * two_to(s->scale) + 0.0;
        }
    }
}

void splc_get_low_bits(struct reader *r, const struct audio *audio, size_t frame_length)
{
    const int scale = (int)get_raw(r, EXPONENT_BITS) - MAX_SCALE;
    require(r, scale <= MAX_SCALE);
    for (size_t c = 0; c < audio->channels && !r->invalid; c++) {
        const size_t original = splc_get_original(r, c);
        if (original != c) {
            copy_channel(audio, original, c);
            continue;
        }
        const int precision = 1 + get_choice(r, DOUBLE_PRECISION);
        struct split s = split_start(scale, precision, (int)get_raw(r, EXPONENT_BITS + 1) + MIN_EXPONENT);
        get_channel(r, &s, &(struct frames){audio, c, frame_length});
    }
}
