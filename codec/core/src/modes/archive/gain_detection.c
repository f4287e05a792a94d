#include "gain_detection.h"

#include "modes/predictive/estimate.h"

enum { FEW_VALUES = 8, PASSES = 16, MAX_MARKED = 1 << 16 };

#define MAX_NEIGHBOUR_SHARE 0.89 /* A smaller gain costs less than a sixth of a bit. */

static size_t stride_for(const struct audio *audio)
{
    return (audio->length + MAX_EXAMINED - 1) / MAX_EXAMINED;
}

/* Values that are neighbours get slots that are. Each SLOTS values start at a slot of their own, so that a large
 * gain does not fold into a small one. */
static uint32_t slot_of(uint32_t units)
{
    const uint32_t shifted = units + SLOTS / 2;
    return (shifted + (shifted / SLOTS * 0x9E3779B1u >> 17)) % SLOTS;
}

/* In ordinary audio a sample's value is as likely to have been seen before as each of its two neighbours. After a gain
 * of g, the neighbours are only 2 - g times as likely. Each pass takes a few samples from all over the page, and
 * ordinary audio shows itself after the first few. */
bool splc_may_have_gain(struct gain_search *search, const struct audio *audio, size_t channel,
                        const struct channel_stats *stats)
{
    const double per_unit = two_to(-stats->finest);
    if (peak_of(stats) * per_unit > (stats->precision > SINGLE_PRECISION ? INT32_MAX : 1 << SINGLE_PRECISION))
        return true;
    uint8_t *seen = search->seen + 1;
    memset(search->seen, 0, sizeof search->seen);
    const size_t stride = stride_for(audio);
    int equals = 0, neighbours = 0, different = 0;
    for (size_t pass = 0; pass < PASSES; pass++) {
        double last = HUGE_VAL;
        for (size_t n = pass * 7 % PASSES * stride; n < audio->length; n += PASSES * stride) {
            const double x = *sample_at(audio, n, channel);
            if (x == last) /* Silence would outweigh all else. */
                continue;
            uint8_t *slot = seen + slot_of((uint32_t)(int32_t)((last = x) * per_unit));
            equals += slot[0], different += !slot[0], neighbours += slot[-1] + slot[1];
            slot[0] = 1;
        }
        if (neighbours > 2 * MAX_NEIGHBOUR_SHARE * equals + 2 * sqrt(equals) + 20)
            return false;
    }
    const bool has_gaps = different < (stats->highest - stats->lowest) * per_unit;
    return has_gaps && neighbours <= MAX(2 * MAX_NEIGHBOUR_SHARE * equals - 5 * sqrt(equals), equals / 2);
}

/* A radix sort by bytes, which skips those that all keys share. Returns the array that they end up in. */
static const uint64_t *sorted(uint64_t *from, uint64_t *to, int count, uint64_t differing)
{
    for (int shift = 0; shift < 64; shift += 8) {
        if (!(differing >> shift & 0xFF))
            continue;
        int starts[256 + 1] = {0};
        for (int i = 0; i < count; i++)
            starts[(from[i] >> shift & 0xFF) + 1]++;
        for (int byte = 0; byte < 256; byte++)
            starts[byte + 1] += starts[byte];
        for (int i = 0; i < count; i++)
            to[starts[from[i] >> shift & 0xFF]++] = from[i];
        uint64_t *done = to;
        to = from, from = done;
    }
    return from;
}

/* Fill `values` with the different values, rising, and return their count. */
static int list_by_sorting(struct gain_search *search, const struct audio *audio, size_t channel)
{
    const uint64_t sign = (uint64_t)1 << 63;
    uint64_t *keys = search->keys[0], differing = 0;
    int count = 0, different = 0;
    for (size_t n = 0, stride = stride_for(audio); n < audio->length; n += stride, count++) {
        const uint64_t bits = bits_of_double(*sample_at(audio, n, channel));
        keys[count] = bits & sign ? 0 - bits : bits | sign; /* They rise as the values do, and keep their low zeros. */
        differing |= keys[count] ^ keys[0];
    }
    const uint64_t *rising = sorted(keys, search->keys[1], count, differing);
    for (int i = 0; i < count; i++)
        if (!i || rising[i] != rising[i - 1])
            search->values[different++] = double_of_bits(rising[i] & sign ? rising[i] ^ sign : 0 - rising[i]);
    return different;
}

/* The same for a channel that spans few units, as 16-bit audio does. */
static int list_by_marking(struct gain_search *search, const struct audio *audio, size_t channel,
                           const struct channel_stats *stats)
{
    const double unit = two_to(stats->finest), per_unit = two_to(-stats->finest);
    const int span = (int)((stats->highest - stats->lowest) * per_unit);
    uint8_t *occurs = memset(search->keys, 0, (size_t)span + 8);
    for (size_t n = 0, stride = stride_for(audio); n < audio->length; n += stride)
        occurs[(int)((*sample_at(audio, n, channel) - stats->lowest) * per_unit)] = 1;
    int different = 0;
    for (int first = 0; first <= span; first += 64) {
        uint64_t marks = 0; /* The product brings the lowest bits of eight bytes together. */
        for (int i = 0; i < 64 && first + i <= span; i += 8)
            marks |= load_le64(occurs + first + i) * 0x0102040810204080u >> 56 << i;
        for (; marks; marks &= marks - 1)
            search->values[different++] = stats->lowest + (first + top_bit(marks & (0 - marks))) * unit;
    }
    return different;
}

struct points splc_list_values(struct gain_search *search, const struct audio *audio, size_t channel,
                               const struct channel_stats *stats)
{
    const uint64_t mantissa = ((uint64_t)1 << MANTISSA_BITS) - 1;
    uint64_t used = 0;
    const int different = stats->highest - stats->lowest <= MAX_MARKED * two_to(stats->finest)
                              ? list_by_marking(search, audio, channel, stats)
                              : list_by_sorting(search, audio, channel);
    const int skipped = different > FEW_VALUES;
    struct points points = {search->values + skipped, different - 2 * skipped, two_to(stats->finest), 0x1p-52, 0};
    for (int i = 0; i < points.count; i++)
        used |= bits_of_double(points.v[i]) & mantissa;
    if (!(used & mantissa >> (SINGLE_PRECISION - 1)))
        points.relative = 0x1p-23;
    return points;
}

struct points splc_list_magnitudes(struct gain_search *search, const struct points *values)
{
    const double *v = values->v;
    int up = 0, count = 0;
    while (up < values->count && v[up] < 0)
        up++;
    for (int down = up - 1; down >= 0 || up < values->count;) {
        const double next = down < 0 || (up < values->count && v[up] < -v[down]) ? v[up++] : -v[down--];
        if (next != (count ? search->magnitudes[count - 1] : 0))
            search->magnitudes[count++] = next;
    }
    return (struct points){search->magnitudes, count, values->unit, values->relative, 0};
}

/* A gain saves on each sample that changes. It saves less where the predictive engine would find a power of two in the
 * samples, or predict them all but exactly; and channels may be more alike before their gains come off than after. */
bool splc_gain_has_paid(const struct audio *audio, const struct channel_stats *stats, const struct grid *grids,
                        size_t size, size_t side_size)
{
    enum { GROUP = 16 };
    double step = 0, saved_bits = 0, changes = 0;
    for (size_t c = 0; c < audio->channels; c++) {
        if (stats[c].original != c || !stats[c].precision)
            continue;
        const double unit = grids[c].unit, own_step = grids[c].gain / grids[c].divisor;
        if (own_step < 1.12 * unit || (step > 0 && fabs(own_step - step) > 0.01 * step))
            return false;
        step = own_step;
        const bool fits_the_engine = peak_of(&stats[c]) < unit * 0x1p31;
        for (size_t start = 1; start < audio->length; start += GROUP) {
            uint32_t used = fits_the_engine ? 0x80000000u : 1;
            int changed = 0;
            for (size_t n = start; n < MIN(start + GROUP, audio->length); n++) {
                const double x = *sample_at(audio, n, c);
                changed += x != *sample_at(audio, n - 1, c);
                used |= fits_the_engine ? (uint32_t)(int32_t)(x * (1 / unit)) : 0;
            }
            changes += changed;
            saved_bits += changed * ((double)quick_log2(step / unit) - top_bit(used & (0 - used)));
        }
    }
    return saved_bits > 0.12 * changes + 16.0 * (double)side_size && 8.0 * (double)size > 2 * changes;
}
