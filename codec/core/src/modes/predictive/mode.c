/* The two predictive modes: their options in the header, and their coders. Reference: _modes/predictive/mode.py.
 *
 *     fixed rate:     packet bytes u32
 *     fixed quality:  sqnr_db f64 | noise_floor_db f64, each NaN if not given; lossless if both are
 */
#include "mode.h"

#include <math.h>

#include "decoder.h"
#include "encoder.h"

enum { LOSSLESS_BITS = 24, FRAME_OVERHEAD_BYTES = 64, QUALITY_BYTES = 16 };
#define NOT_PROMISED 0x7FF8000000000000u
/* A promise of quality holds again, after a loss, from the next packet that leans on none before it. */
#define FRESH_PACKET_SECONDS 0.4

/* ---- Fixed rate ---- */

static const struct keyword rate_keywords[] = {{"kbps", NUMBER, 0, 1e9, .size_rule = "kbps"}, {NULL}};

size_t splc_bytes_at_rate(const struct shape *shape, double kbps, double least_bits)
{
    const double per_bit = (double)shape->sample_rate * shape->channels / 1000, per_byte = kbps_of(1, shape);
    const double least = MAX(least_bits * per_bit, MIN_CHANNEL_BYTES * shape->channels * per_byte);
    const double most = MAX_BITS_PER_SAMPLE * per_bit;
    /* The limits as they are printed must pass. */
    if (least > most || !(kbps >= least * (1 - 1e-5) && kbps <= most * (1 + 1e-5)))
        return 0;
    return (size_t)(CLAMP(kbps, least, most) / per_byte + 1e-9);
}

static splc_status choose_rate(const struct request *request, struct answer *answer)
{
    const splc_setting *kbps = splc_requested(request, "kbps");
    if (!kbps)
        return SPLC_OK;
    const size_t size = splc_bytes_at_rate(&request->shape, kbps->number, MIN_BITS_PER_SAMPLE);
    if (!size)
        return SPLC_ERROR_KBPS;
    store_le(answer->options, size, RATE_BYTES);
    answer->chosen = true;
    answer->size = RATE_BYTES;
    return SPLC_OK;
}

static size_t rate_page_bytes(const struct setup *setup, size_t length)
{
    return frames_in(&setup->shape, length) * (size_t)load_le(setup->options, RATE_BYTES);
}

static bool describe_rate(const struct setup *setup, struct description *description)
{
    if (setup->options_size != RATE_BYTES)
        return false;
    const size_t size = description->max_packet_bytes = (size_t)load_le(setup->options, RATE_BYTES);
    describe_setting(description, "kbps", kbps_of(size, &setup->shape), NULL);
    return rate_bytes_are_valid(size, &setup->shape);
}

/* ---- Fixed quality ---- */

enum { SQNR, NOISE_FLOOR, PROMISES };
static const struct keyword quality_keywords[] = {
    [SQNR] = {"sqnr_db", NUMBER, 0, 400, .size_rule = "quality"},
    [NOISE_FLOOR] = {"noise_floor_db", NUMBER, -400, 100, .size_rule = "quality"},
    {"lossless", SWITCH, .size_rule = "lossless"},
    {NULL},
};

static bool is_promised(const struct setup *setup, int promise)
{
    return load_le64(setup->options + 8 * promise) != NOT_PROMISED;
}

static splc_status choose_quality(const struct request *request, struct answer *answer)
{
    answer->chosen = splc_requested(request, "lossless");
    answer->size = QUALITY_BYTES;
    for (int promise = 0; promise < PROMISES; promise++) {
        const splc_setting *given = splc_requested(request, quality_keywords[promise].name);
        store_le64(answer->options + 8 * promise, NOT_PROMISED);
        if (given) {
            store_f64(answer->options + 8 * promise, given->number);
            answer->chosen = true;
        }
    }
    return SPLC_OK;
}

struct setup splc_lossless_setup(const struct setup *setup)
{
    static const uint8_t no_promises[QUALITY_BYTES] = {[6] = 0xF8, 0x7F, [14] = 0xF8, 0x7F};
    return (struct setup){setup->shape, setup->effort, no_promises, QUALITY_BYTES, .path = setup->path};
}

static size_t quality_bytes(const struct shape *shape, size_t length)
{
    const size_t per_sample = integer_bits_of(shape->subtype) ? width_of(shape->subtype) + 2 : 7;
    const uint64_t each = length * per_sample + (uint64_t)frames_in(shape, length) * FRAME_OVERHEAD_BYTES;
    return (size_t)MIN((uint64_t)shape->channels * each, MAX_PAYLOAD_BYTES);
}

static size_t quality_page_bytes(const struct setup *setup, size_t length)
{
    return quality_bytes(&setup->shape, length);
}

static bool describe_quality(const struct setup *setup, struct description *description)
{
    if (setup->options_size != QUALITY_BYTES)
        return false;
    for (int promise = 0; promise < PROMISES; promise++) {
        const struct keyword *keyword = &quality_keywords[promise];
        const double db = load_f64(setup->options + 8 * promise);
        if (!is_promised(setup, promise))
            continue;
        if (!(db >= keyword->low && db <= keyword->high))
            return false;
        describe_setting(description, keyword->name, db, NULL);
    }
    description->lossless = !description->setting_count;
    if (description->lossless)
        describe_setting(description, "lossless", 1, NULL);
    description->max_packet_bytes = quality_bytes(&setup->shape, (size_t)setup->shape.frame_length);
    return true;
}

/* A promise as a ratio of powers, less a margin for the rounding of whoever checks it, even in float32. */
static double just_under(const struct setup *setup, int promise, int sign)
{
    return is_promised(setup, promise) ? pow(10, sign * load_f64(setup->options + 8 * promise) / 10) * (1 - 1e-5) : 0;
}

/* ---- The encoder ---- */

struct mode_encoder {
    struct encoder engine;
    struct shape shape;
    size_t packet_bytes; /* 0 unless the rate is fixed */
};

static void destroy_encoder(void *encoder)
{
    splc_release_encoder(&((struct mode_encoder *)encoder)->engine);
    free(encoder);
}

static size_t capacity_for(const struct mode_encoder *e, size_t length)
{
    return e->packet_bytes ? frames_in(&e->shape, length) * e->packet_bytes : quality_bytes(&e->shape, length);
}

static void *create_encoder(const struct setup *setup, struct goal goal, size_t packet_bytes)
{
    struct mode_encoder *e = calloc(1, sizeof *e);
    if (!e)
        return NULL;
    e->shape = setup->shape;
    e->packet_bytes = packet_bytes;
    if (splc_prepare_encoder(&e->engine, setup, goal, capacity_for(e, (size_t)e->shape.frame_length)))
        return e;
    destroy_encoder(e);
    return NULL;
}

static void *create_rate_encoder(const struct setup *setup)
{
    const struct goal goal = {
        .fixed_rate = true,
        .decay_per_sample = DECAY_DB_PER_SECOND / setup->shape.sample_rate,
        .effort = setup->effort,
    };
    return create_encoder(setup, goal, rate_page_bytes(setup, 1));
}

static void *create_quality_encoder(const struct setup *setup)
{
    const struct goal goal = {
        .noise_ratio = just_under(setup, SQNR, -1),
        .noise_floor = just_under(setup, NOISE_FLOOR, 1),
        .fresh_interval = MAX(1, (int)(FRESH_PACKET_SECONDS * setup->shape.sample_rate / setup->shape.frame_length)),
        .effort = setup->effort,
    };
    return create_encoder(setup, goal, 0);
}

static splc_status encode(struct mode_encoder *e, const struct pcm *in, bool is_packet, uint8_t *out, size_t *size)
{
    const struct goal *goal = &e->engine.goal;
    if (!goal->fixed_rate && !goal->noise_ratio && !goal->noise_floor) {
        const int bits = integer_bits_of(e->shape.subtype);
        *size = splc_pcm_whole_length(in, bits ? MIN(bits, LOSSLESS_BITS) : LOSSLESS_BITS);
        if (*size < in->length)
            return SPLC_ERROR_INEXACT;
    }
    return splc_encode_payload(&e->engine, in, is_packet, out, capacity_for(e, in->length), size);
}

static splc_status encode_page(void *encoder, const struct pcm *in, uint8_t *out, size_t *size)
{
    return encode(encoder, in, false, out, size);
}

static splc_status encode_packet(void *encoder, const struct pcm *in, size_t real_length, uint8_t *out, size_t *size)
{
    (void)real_length;
    return encode(encoder, in, true, out, size);
}

/* ---- The decoder ---- */

struct mode_decoder {
    struct decoder engine;
    size_t least_packet_bytes, most_packet_bytes;
};

static void destroy_decoder(void *decoder)
{
    splc_release_decoder(&((struct mode_decoder *)decoder)->engine);
    free(decoder);
}

static void *create_decoder(const struct setup *setup, size_t least_packet_bytes, size_t most_packet_bytes)
{
    struct mode_decoder *d = calloc(1, sizeof *d);
    if (!d)
        return NULL;
    d->least_packet_bytes = least_packet_bytes;
    d->most_packet_bytes = most_packet_bytes;
    if (splc_prepare_decoder(&d->engine, setup, most_packet_bytes))
        return d;
    destroy_decoder(d);
    return NULL;
}

static void *create_rate_decoder(const struct setup *setup)
{
    return create_decoder(setup, rate_page_bytes(setup, 1), rate_page_bytes(setup, 1));
}

static void *create_quality_decoder(const struct setup *setup)
{
    return create_decoder(setup, 0, quality_bytes(&setup->shape, (size_t)setup->shape.frame_length));
}

static splc_status decode_page(void *decoder, const struct page *page)
{
    return splc_decode_pages_in_step(&((struct mode_decoder *)decoder)->engine, page, 1);
}

static splc_status decode_pages(void *decoder, const struct page *pages, int count)
{
    return splc_decode_pages_in_step(&((struct mode_decoder *)decoder)->engine, pages, count);
}

static splc_status decode_residual(void *decoder, const struct page *page)
{
    return splc_decode_residual(&((struct mode_decoder *)decoder)->engine, page);
}

static splc_status decode_packet(void *decoder, const uint8_t *packet, size_t size, const struct pcm *out)
{
    struct mode_decoder *d = decoder;
    if (size < d->least_packet_bytes || size > d->most_packet_bytes)
        return SPLC_ERROR_PAYLOAD;
    return splc_decode_payload(&d->engine, packet, size, true, out);
}

static void skip_packet(void *decoder, const struct pcm *stand_in)
{
    splc_skip_frame(&((struct mode_decoder *)decoder)->engine, stand_in);
}

#define SHARED_BY_BOTH                                                                              \
    .destroy_encoder = destroy_encoder, .encode_page = encode_page, .encode_packet = encode_packet, \
    .destroy_decoder = destroy_decoder, .decode_page = decode_page, .decode_packet = decode_packet, \
    .decode_pages = decode_pages, .decode_residual = decode_residual, .skip_packet = skip_packet

const struct mode splc_fixed_rate_mode = {
    .number = 1,
    .name = "fixed-rate",
    .keywords = rate_keywords,
    .choose = choose_rate,
    .describe = describe_rate,
    .max_page_bytes = rate_page_bytes,
    .create_encoder = create_rate_encoder,
    .create_decoder = create_rate_decoder,
    SHARED_BY_BOTH,
};

const struct mode splc_fixed_quality_mode = {
    .number = 2,
    .name = "fixed-quality",
    .keywords = quality_keywords,
    .choose = choose_quality,
    .describe = describe_quality,
    .max_page_bytes = quality_page_bytes,
    .create_encoder = create_quality_encoder,
    .create_decoder = create_quality_decoder,
    SHARED_BY_BOTH,
};
