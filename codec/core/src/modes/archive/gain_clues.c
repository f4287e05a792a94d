#include "gain_search.h"

enum { FEW_VALUES = 8, SURE_COUNT = 8 };

static size_t stride_for(const struct sheet *sheet)
{
    return (sheet->length + MAX_CLUES - 1) / MAX_CLUES;
}

/* Values that are neighbours get slots that are. Each SLOTS values start at a slot of their own, so that a large
 * gain does not fold into a small one. */
static uint32_t slot_of(uint32_t units)
{
    const uint32_t shifted = units + SLOTS / 2;
    return (shifted + (shifted / SLOTS * 0x9E3779B1u >> 17)) % SLOTS;
}

/* A gain leaves values that never occur. Where samples are many, that shows as empty slots between full ones. Where
 * they are few, it shows as fewer pairs of neighbours than there are of equals. */
bool splc_may_have_gain(struct gain_search *search, const struct sheet *sheet, size_t channel,
                        const struct traits *traits)
{
    const double per_unit = two_to(-traits->finest), peak = peak_of(traits) * per_unit;
    if (peak > (traits->precision > SINGLE_PRECISION ? INT32_MAX : 1 << SINGLE_PRECISION))
        return true;
    uint16_t *counts = search->counts;
    memset(search->counts, 0, sizeof search->counts);
    double last = 0;
    for (size_t n = 0, stride = stride_for(sheet); n < sheet->length; n += stride) {
        const double x = *sample_at(sheet, n, channel);
        counts[slot_of((uint32_t)(int32_t)(x * per_unit))] += x != last; /* Runs would outweigh all else. */
        last = x;
    }
    const int reach = (int)MIN(peak + 1, SLOTS / 2 - 1);
    uint32_t equals = 0, neighbours = 0, holes = 0, filled = 0;
    for (int s = SLOTS / 2 - reach; s < SLOTS / 2 + reach - 1; s++) {
        const uint16_t before = counts[s], here = counts[s + 1], after = counts[s + 2];
        equals += (uint32_t)here * (uint16_t)(here - 1);
        neighbours += (uint32_t)here * before;
        holes += (here == 0) & (before >= SURE_COUNT) & (after >= SURE_COUNT);
        filled += here != 0;
    }
    const bool has_gaps = filled < (traits->highest - traits->lowest) * per_unit;
    const double by_chance = 4 * sqrt(equals);
    return holes >= 2 || (has_gaps && neighbours <= MAX(0.92 * equals - by_chance, equals / 4));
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

struct points splc_list_values(struct gain_search *search, const struct sheet *sheet, size_t channel,
                               const struct traits *traits)
{
    const uint64_t sign = (uint64_t)1 << 63, mantissa = ((uint64_t)1 << MANTISSA_BITS) - 1;
    uint64_t *keys = search->keys[0], differing = 0, used = 0;
    int count = 0, different = 0;
    for (size_t n = 0, stride = stride_for(sheet); n < sheet->length; n += stride, count++) {
        const uint64_t bits = bits_of_double(*sample_at(sheet, n, channel));
        keys[count] = bits & sign ? 0 - bits : bits | sign; /* They rise as the values do, and keep their low zeros. */
        differing |= keys[count] ^ keys[0];
    }
    const uint64_t *rising = sorted(keys, search->keys[1], count, differing);
    for (int i = 0; i < count; i++)
        if (!i || rising[i] != rising[i - 1])
            search->values[different++] = double_of_bits(rising[i] & sign ? rising[i] ^ sign : 0 - rising[i]);
    const int skipped = different > FEW_VALUES;
    struct points points = {search->values + skipped, different - 2 * skipped, two_to(traits->finest), 0x1p-52};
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
    return (struct points){search->magnitudes, count, values->unit, values->relative};
}
