/* Direct mode's options in the header, and the tables that follow from them. Reference: _modes/direct/mode.py.
 *
 *     bits u8 | segments L u16 | L knots f32 | overload level f32 | L cell counts u16
 */
#include "modes/mode.h"

#include <math.h>

#include "base/bytes.h"
#include "design.h"
#include "direct.h"

enum { DEFAULT_BITS = 7, DEFAULT_SEGMENTS = 16, SEARCH_CODES = 14, CODES_PER_OCTAVE = 5, KNOTS_AT = 3 };
#define MIN_KNOT 0x1p-20
#define MAX_KNOT 0x1p20

static const struct keyword keywords[] = {
    {"bits", WHOLE_NUMBER, DIRECT_MIN_BITS, DIRECT_MAX_BITS, .size_rule = "bits"},
    {"segments", WHOLE_NUMBER, 2, DIRECT_MAX_SEGMENTS, .size_rule = "bits"},
    {"method", WORD, .words = {"formula", "optimized"}, .size_rule = "bits"},
    {"knots", WHOLE_NUMBER, 1, DIRECT_MAX_SEGMENTS / 2, .size_rule = "bits"},
    {"overload", NUMBER, MIN_KNOT, 2 * MAX_KNOT, .size_rule = "bits"},
    {NULL},
};

/* ---- The spline as a header holds it ---- */

static int segments_of(const uint8_t *options)
{
    return (int)load_le(options + 1, 2);
}

/* Knot 0 is at 0, and the overload level stands after the last. */
static double knot(const uint8_t *options, int i)
{
    return i ? load_f32(options + KNOTS_AT + 4 * (i - 1)) : 0;
}

static int cells_of(const uint8_t *options, int segment)
{
    return (int)load_le(options + KNOTS_AT + 4 * (segments_of(options) + 1) + 2 * segment, 2);
}

static double edge(const uint8_t *options, int segment, int cell)
{
    const double start = knot(options, segment), end = knot(options, segment + 1);
    const int cells = cells_of(options, segment);
    return cell == cells ? end : start + cell * ((end - start) / cells);
}

static bool spline_is_valid(const uint8_t *options, size_t size)
{
    if (size < KNOTS_AT || options[0] < DIRECT_MIN_BITS || options[0] > DIRECT_MAX_BITS ||
        size != KNOTS_AT + 4 + 6 * (size_t)segments_of(options))
        return false;
    const int segments = segments_of(options);
    int cells = 0;
    for (int s = 0; s < segments; s++) {
        const double end = knot(options, s + 1);
        if (!(end > knot(options, s) && end >= MIN_KNOT && end <= MAX_KNOT) || !cells_of(options, s))
            return false;
        cells += cells_of(options, s);
    }
    const double overload = knot(options, segments + 1);
    return cells == (1 << (options[0] - 1)) - 1 && overload >= knot(options, segments) && overload <= 2 * MAX_KNOT;
}

static splc_status choose(const struct request *request, struct answer *answer)
{
    const splc_setting *given_bits = splc_requested(request, "bits"), *method = splc_requested(request, "method");
    const splc_setting *both_signs = splc_requested(request, "segments"), *own = splc_requested(request, "knots");
    const splc_setting *overload = splc_requested(request, "overload");
    if (own ? method || both_signs : overload != NULL)
        return SPLC_ERROR_OPTION_CONFLICT;
    const int bits = given_bits ? (int)given_bits->number : DEFAULT_BITS, most = 1 << (bits - 1);
    const int all = own ? 2 * (int)own->number : both_signs ? (int)both_signs->number : MIN(DEFAULT_SEGMENTS, most);
    if (all > most || all & (all - 1))
        return SPLC_ERROR_OPTION_VALUE;
    const int segments = all / 2;
    uint8_t *p = store_le(store_le(answer->options, (uint64_t)bits, 1), (uint64_t)segments, 2);
    double end = 0;
    for (int s = 0; s < segments; s++) {
        end = own ? request->knots[s]
                  : splc_designed_knot(bits, segments, s, !method || !strcmp(method->word, "optimized"));
        if (!(end >= MIN_KNOT && end <= MAX_KNOT))
            return SPLC_ERROR_OPTION_VALUE;
        p = store_f32(p, (float)end);
    }
    p = store_f32(p, (float)(overload ? overload->number : end + TAIL_MEAN)); /* eq. 20 */
    for (int s = 0; s < segments; s++)
        p = store_le(p, (uint64_t)cells_in_segment(bits, segments, s), 2);
    answer->chosen = true;
    answer->size = (size_t)(p - answer->options);
    return spline_is_valid(answer->options, answer->size) ? SPLC_OK : SPLC_ERROR_OPTION_VALUE;
}

static size_t max_page_bytes(const struct setup *setup, size_t length)
{
    return direct_payload_bytes(setup->options[0], (size_t)setup->shape.channels, (size_t)setup->shape.frame_length,
                                length);
}

static double theoretical_sqnr_db(const uint8_t *options)
{
    const int segments = segments_of(options);
    double noise = splc_error_beyond(knot(options, segments), knot(options, segments + 1));
    for (int s = 0; s < segments; s++)
        for (int cell = 0; cell < cells_of(options, s); cell++) {
            const double low = edge(options, s, cell), high = edge(options, s, cell + 1), level = (low + high) / 2;
            noise += splc_error_beyond(low, level) - splc_error_beyond(high, level);
        }
    return -10 * log10(noise);
}

static bool describe(const struct setup *setup, struct description *description)
{
    if (!spline_is_valid(setup->options, setup->options_size))
        return false;
    description->max_packet_bytes = max_page_bytes(setup, (size_t)setup->shape.frame_length);
    description->theoretical_sqnr_db = theoretical_sqnr_db(setup->options);
    describe_setting(description, "bits", setup->options[0], NULL);
    describe_setting(description, "segments", 2 * segments_of(setup->options), NULL);
    return true;
}

/* ---- The coder, which serves both directions ---- */

static void lay_out_spline(struct direct *d, const uint8_t *options)
{
    const int half = 1 << (d->bits - 1);
    float *positive = d->levels + half;
    for (int s = 0, below = 0; s < d->segments; s++) {
        const int cells = cells_of(options, s);
        d->knots[s] = (float)knot(options, s);
        d->slopes[s] = (float)(cells / (knot(options, s + 1) - knot(options, s)));
        d->cells_below[s] = (float)below;
        for (int cell = 0; cell < cells; cell++)
            positive[below++] = (float)((edge(options, s, cell) + edge(options, s, cell + 1)) / 2);
    }
    positive[half - 1] = (float)knot(options, d->segments + 1);
    for (int i = 0; i < half; i++)
        positive[-1 - i] = -positive[i];
    for (int s = d->segments; s < DIRECT_MAX_SEGMENTS; s++)
        d->knots[s] = INFINITY;
}

static void lay_out_gains(struct direct *d)
{
    static const double octave[CODES_PER_OCTAVE] = {65536, 75281, 86475, 99334, 114105};
    double below = ldexp(octave[0], -51);
    for (int code = 1; code < GAIN_CODES; code++) {
        const double gain = ldexp(octave[code % CODES_PER_OCTAVE], code / CODES_PER_OCTAVE - 51);
        d->gains[code] = (float)gain;
        d->gain_bounds[code - 1] = below * gain;
        below = gain;
    }
}

static void *create(const struct setup *setup)
{
    struct direct *d = splc_direct_allocate((size_t)setup->shape.frame_length);
    if (!d)
        return NULL;
    d->path = setup->path;
    d->channels = (size_t)setup->shape.channels;
    d->integer_bits = integer_bits_of(setup->shape.subtype);
    d->search_codes = setup->effort == BEST ? SEARCH_CODES : 0;
    d->bits = setup->options[0];
    d->segments = segments_of(setup->options);
    lay_out_spline(d, setup->options);
    lay_out_gains(d);
    return d;
}

static splc_status encode_packet(void *coder, const struct pcm *in, size_t real_length, uint8_t *out, size_t *size)
{
    struct direct *d = coder;
    splc_direct_encode(d, in, real_length, out);
    *size = direct_payload_bytes(d->bits, d->channels, d->frame_length, in->length);
    return SPLC_OK;
}

static splc_status encode_page(void *coder, const struct pcm *in, uint8_t *out, size_t *size)
{
    return encode_packet(coder, in, in->length, out, size);
}

static splc_status decode_packet(void *coder, const uint8_t *packet, size_t size, const struct pcm *out)
{
    struct direct *d = coder;
    if (size != direct_payload_bytes(d->bits, d->channels, d->frame_length, out->length))
        return SPLC_ERROR_PAYLOAD;
    splc_direct_decode(d, packet, out);
    return SPLC_OK;
}

static splc_status decode_page(void *coder, const struct page *page)
{
    return decode_packet(coder, page->payload, page->size, &page->out);
}

const struct mode splc_direct_mode = {
    .number = 0,
    .name = "direct",
    .keywords = keywords,
    .choose = choose,
    .describe = describe,
    .max_page_bytes = max_page_bytes,
    .create_encoder = create,
    .destroy_encoder = free,
    .encode_page = encode_page,
    .encode_packet = encode_packet,
    .create_decoder = create,
    .destroy_decoder = free,
    .decode_page = decode_page,
    .decode_packet = decode_packet,
};
