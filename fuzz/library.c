/* libFuzzer's entry into every function of splc.h. fuzz/run builds it once for each TARGET.
 *
 * The last CHOICE_BYTES of an input steer the calls, and the rest is a stream, packets or samples. Checksums are made
 * right after the mutation, so that the bytes get past them. Beside the sanitizers' findings, a broken promise of the
 * header is one too.
 */
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "splc.h"

enum { CHOICE_BYTES = 32, MOST_SAMPLES = 1 << 16, MOST_CROPS = 5, HEAD_BYTES = 17, CHECK_RECORD = 3 };
static const size_t type_sizes[] = {2, 4, 4, 8};

#define REQUIRE(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), abort()))

static const uint8_t *choices;
static size_t chosen;

static unsigned pick(unsigned count)
{
    const size_t at = chosen++;
    return (choices[at % CHOICE_BYTES] + (unsigned)(at / CHOICE_BYTES) * choices[0]) % count;
}

static size_t little(const uint8_t *p, int size)
{
    return size ? p[0] | little(p + 1, size - 1) << 8 : 0;
}

static uint32_t seal(uint8_t *data, size_t size, uint32_t crc)
{
    crc = ~crc;
    for (size_t i = 0; i < 8 * size; i++)
        crc = crc >> 1 ^ (0xEDB88320u & -((crc ^ data[i / 8] >> i % 8) & 1));
    crc = ~crc;
    memcpy(data + size, &crc, 4);
    return crc;
}

static void mend_checksums(uint8_t *data, size_t size, bool of_the_whole)
{
    size_t at = size < 11 ? SIZE_MAX : little(data + 5, 2);
    if (at < 11 || at > size)
        return;
    const uint32_t seed = seal(data, at - 4, 0);
    uint32_t check = seed;
    for (size_t covered; at + HEAD_BYTES <= size && (covered = HEAD_BYTES + little(data + at + 14, 3)) + 4 <= size - at;
         at += covered + 4) {
        if (of_the_whole && data[at + 2] == CHECK_RECORD && covered >= HEAD_BYTES + 4)
            memcpy(data + at + HEAD_BYTES, &check, 4);
        uint32_t crc[2] = {seal(data + at, covered, seed)};
        check = seal((uint8_t *)crc, 4, check);
    }
}

/* Each buffer has its exact size, so that the sanitizer sees one byte too many. */
static uint8_t *copy_of(const void *data, size_t size)
{
    return memcpy(malloc(size), data, size);
}

static void look_at(const splc_info *info)
{
    REQUIRE(info->page_length * (size_t)info->channels <= 1 << 20 && info->sample_rate <= 768000);
    REQUIRE(strlen(info->mode) && strlen(info->effort) && !strcmp(splc_version(), SPLC_VERSION));
    free(copy_of(info->header, info->header_size));
    for (size_t i = 0; i < info->setting_count; i++)
        REQUIRE(strlen(info->settings[i].name) && !isnan(info->settings[i].number));
}

/* ---- Streams ---- */

struct audio {
    uint8_t samples[MOST_SAMPLES * sizeof(double)];
    uint64_t length;
    splc_type type;
    size_t pages_offset, pages_end; /* of the bytes that hold the samples */
};

/* Feed from `offset` on, and keep the samples in `audio`; after a seek, require that they are those. */
static splc_status play(splc_decoder *d, const uint8_t *data, size_t size, uint64_t offset, struct audio *audio,
                        const uint64_t *sought, bool recovers)
{
    uint64_t next = sought ? *sought : 0;
    for (int jumps = 0; offset < size;) {
        const size_t wish = pick(2) ? size : 1 + pick(255), given = wish < size - offset ? wish : size - offset;
        uint8_t *chunk = copy_of(data + offset, given);
        size_t used;
        splc_event event;
        const splc_status status = splc_decoder_feed(d, chunk, given, &used, &event);
        free(chunk);
        if (status) {
            REQUIRE(splc_decoder_finish(d) == status && strlen(splc_status_text(status)));
            return status;
        }
        REQUIRE(used <= given && (used == given || event.kind != SPLC_EVENT_NONE));
        offset = event.kind == SPLC_EVENT_JUMP ? event.offset : offset + used;
        REQUIRE(offset <= size && (jumps += event.kind == SPLC_EVENT_JUMP) < 200);
        if (event.kind == SPLC_EVENT_HEADER)
            look_at(splc_decoder_info(d));
        if (event.kind == SPLC_EVENT_METADATA)
            free(copy_of(event.data, event.size));
        if (event.kind != SPLC_EVENT_AUDIO)
            continue;
        const size_t channels = (size_t)splc_decoder_info(d)->channels, each = channels * type_sizes[audio->type];
        uint8_t *samples = malloc(event.length * each);
        if (recovers && next == *sought && event.position > next) /* The page that was sought is lost. */
            next = event.position;
        if (!sought && !next)
            audio->pages_offset = (size_t)event.offset;
        if (!sought && next + event.length <= MOST_SAMPLES / channels)
            audio->pages_end = (size_t)offset;
        REQUIRE(event.position == next && splc_decoder_samples(d, samples, audio->type) == SPLC_OK);
        const bool fits = (next += event.length) <= MOST_SAMPLES / channels;
        if (fits && !sought) {
            memcpy(audio->samples + event.position * each, samples, event.length * each);
            audio->length = next;
        } else if (fits && audio->length >= next) {
            REQUIRE(!memcmp(audio->samples + event.position * each, samples, event.length * each));
        }
        free(samples);
        if (!fits)
            return SPLC_ERROR_MEMORY;
    }
    return splc_decoder_finish(d);
}

/* Crops of the first run of pages, decoded in one call, must be the samples that the stream gave in order. */
static void decode_crops(const splc_info *info, const uint8_t *data, const struct audio *audio)
{
    splc_page_decoder *d;
    REQUIRE(splc_page_decoder_create(&d, info->header, info->header_size) == SPLC_OK);
    const size_t each = (size_t)info->channels * type_sizes[audio->type], count = pick(MOST_CROPS + 1);
    uint64_t length;
    const size_t size = splc_page_decoder_find(d, data + audio->pages_offset, audio->pages_end - audio->pages_offset, 0,
                                               UINT64_MAX, &length);
    REQUIRE(length && length <= audio->length);
    uint8_t *records = copy_of(data + audio->pages_offset, size);
    splc_part parts[MOST_CROPS];
    for (size_t i = 0; i < count; i++) {
        const size_t skip = length * pick(256) / 256, taken = (length - skip) * pick(256) / 255;
        parts[i] = (splc_part){records, size, skip, taken, malloc(taken * each), audio->type};
    }
    if (count) { /* A part that asks for too much is refused, and does no harm. */
        splc_part greedy = parts[0];
        greedy.skip = length - greedy.length + 1;
        REQUIRE(!greedy.length || splc_page_decoder_decode(d, &greedy, 1) == SPLC_ERROR_MISUSE);
    }
    REQUIRE(splc_page_decoder_decode(d, parts, count) == SPLC_OK);
    for (size_t i = 0; i < count; i++) {
        REQUIRE(!memcmp(parts[i].samples, audio->samples + parts[i].skip * each, parts[i].length * each));
        free(parts[i].samples);
    }
    free(records);
    splc_page_decoder_destroy(d);
}

static splc_status decode_and_seek(const uint8_t *data, size_t size, struct audio *audio, bool is_genuine)
{
    splc_decoder *d;
    uint64_t length, offset;
    audio->length = 0;
    REQUIRE(splc_decoder_create(&d) == SPLC_OK);
    const unsigned pages = pick(2) ? SPLC_PAGES_AT_ONCE : pick(70);
    REQUIRE((splc_decoder_set_max_pages(d, pages) == SPLC_OK) == (pages >= 1 && pages <= 64));
    const uint64_t limit = is_genuine || pick(4) ? SPLC_USUAL_LIMIT : 64 * pick(256);
    splc_decoder_set_max_samples(d, limit);
    const splc_status status = play(d, data, size, 0, audio, NULL, false);
    if (audio->length) {
        REQUIRE(audio->length * (size_t)splc_decoder_info(d)->channels <= limit);
        decode_crops(splc_decoder_info(d), data, audio);
    }
    const size_t tail_size = size < SPLC_TAIL_SIZE ? size : SPLC_TAIL_SIZE;
    uint8_t *tail = copy_of(data + size - tail_size, tail_size);
    const bool has_length = splc_decoder_read_tail(d, tail, tail_size, size, &length) == SPLC_OK;
    REQUIRE(status || (has_length && length == audio->length));
    if (!is_genuine) /* A forged record inside another's payload may hold other audio. */
        audio->length = 0;
    for (unsigned seeks = has_length ? pick(3) : 0; seeks--;) {
        const uint64_t position = length / 255 * pick(256) + length % 255 * pick(2);
        REQUIRE(splc_decoder_seek(d, position, &offset) == SPLC_OK);
        REQUIRE(play(d, data, size, offset, audio, &position, false) == SPLC_OK || !is_genuine);
    }
    if (splc_decoder_info(d) && pick(2)) {
        const uint64_t position = pick(2) ? audio->length * pick(256) / 256 : (uint64_t)pick(256) << pick(57);
        if (splc_decoder_recover(d, size, position, &offset) == SPLC_OK)
            play(d, data, size, offset, audio, &position, true);
    }
    free(tail);
    splc_decoder_destroy(d);
    return status;
}

static struct audio audio;

void fuzz_streams(uint8_t *data, size_t size)
{
    if (pick(16) < 15)
        mend_checksums(data, size, pick(4));
    audio.type = (splc_type)pick(4);
    decode_and_seek(data, size, &audio, false);
}

/* ---- Packets, laid out as in tests/vectors ---- */

static uint8_t *next_part(const uint8_t **data, size_t *left, size_t *size)
{
    if (*left < 4 || (*size = little(*data, 2)) > *left - 4)
        return NULL;
    *data += 4 + *size, *left -= 4 + *size;
    return copy_of(*data - *size, *size);
}

void fuzz_packets(const uint8_t *data, size_t left)
{
    size_t size = 0;
    uint8_t *part = next_part(&data, &left, &size);
    splc_packet_decoder *d = NULL;
    if (part) {
        mend_checksums(part, size, false);
        splc_packet_decoder_create(&d, part, size);
    }
    free(part);
    if (!d)
        return;
    const splc_info *info = splc_packet_decoder_info(d);
    const splc_type type = (splc_type)pick(4);
    /* Concealment costs as much as a tenth of a second of samples. */
    const size_t samples = info->frame_length * (size_t)info->channels,
                 cost = info->sample_rate / 10 * (size_t)info->channels;
    void *frame = malloc(samples * type_sizes[type]);
    look_at(info);
    for (size_t done = 0; done < MOST_SAMPLES && (part = next_part(&data, &left, &size)); done += samples) {
        for (unsigned lost = pick(8); lost > 5 && (done += cost) < 2 * MOST_SAMPLES; lost--)
            REQUIRE(splc_packet_decoder_conceal(d, lost == 6 ? part : NULL, size, frame, type) == SPLC_OK);
        const splc_status status = splc_packet_decoder_decode(d, part, size, frame, type);
        REQUIRE(status == SPLC_OK || status == SPLC_ERROR_PAYLOAD);
        splc_packet_decoder_is_paused(d);
        free(part);
    }
    free(frame);
    splc_packet_decoder_destroy(d);
}

/* ---- Encoders. What they accept must decode. ---- */

static splc_options *some_options(double samples_a_millisecond)
{
    static const char *const efforts[] = {"fastest", "fast", "normal", "best"};
    splc_options *o;
    REQUIRE(splc_options_create(&o) == SPLC_OK);
    splc_options_set_word(o, "effort", efforts[pick(4)]);
    splc_options_set_number(o, "frame_ms", pick(2) ? 20 : pick(256) * 0.8);
    const unsigned size = pick(8), amount = pick(256);
    if (size < 2) {
        const double knots[] = {amount / 64.0, 1 + pick(8), ldexp(3, (int)pick(24)), 1e6};
        splc_options_set_number(o, "bits", 2 + pick(12));
        if (size && splc_options_set_knots(o, knots, 1 + pick(4)) == SPLC_OK && pick(2))
            splc_options_set_number(o, "overload", amount * 8e3);
        if (!size && splc_options_set_number(o, "segments", 1 << amount % 12) == SPLC_OK)
            splc_options_set_word(o, "method", pick(2) ? "formula" : "optimized");
    } else if (size < 5) {
        splc_options_set_number(o, "kbps", amount / 24.0 * samples_a_millisecond);
        splc_options_set_word(o, "tune", pick(2) ? "waveform" : "listening");
        splc_options_set_number(o, "adaptive", size == 4);
    } else if (size == 5) {
        splc_options_set_number(o, pick(2) ? "sqnr_db" : "noise_floor_db", (double)amount - 128);
    } else {
        splc_options_set_number(o, "lossless", 1);
    }
    return o;
}

static void encode_stream(splc_encoder *e, splc_meter *meter, const uint8_t *samples, splc_type type, size_t length)
{
    const splc_info *info = splc_encoder_info(e);
    const size_t each = (size_t)info->channels * type_sizes[type];
    splc_status status = splc_encoder_set_meter(e, meter);
    for (size_t done = 0, part; !status && done < length; done += part) {
        part = pick(2) ? length - done : 1 + (length - done - 1) * pick(256) / 256;
        status = pick(8) ? SPLC_OK : splc_encoder_add_metadata(e, "note", samples, each);
        status = status ? status : splc_encoder_write(e, samples + done * each, type, part);
    }
    status = status ? status : splc_encoder_finish(e);
    REQUIRE(!status || (status >= SPLC_ERROR_SAMPLE_RANGE && status <= SPLC_ERROR_QUALITY));
    size_t size;
    const uint8_t *stream = splc_encoder_take(e, &size);
    audio.type = type;
    REQUIRE(status || (decode_and_seek(stream, size, &audio, true) == SPLC_OK && audio.length == length));
    if (!status && info->lossless && type == info->type)
        REQUIRE(!memcmp(audio.samples, samples, length * each) && !isfinite(splc_meter_sqnr_db(meter)));
}

static void encode_packets(splc_packet_encoder *e, splc_meter *meter, const uint8_t *samples, splc_type type,
                           size_t length)
{
    static const char *const names[] = {"kbps", "expected_loss", "dtx", "bits"};
    const splc_info *info = splc_packet_encoder_info(e);
    const size_t each = (size_t)info->channels * type_sizes[type];
    void *frame = malloc(info->frame_length * each);
    splc_packet_decoder *d;
    REQUIRE(splc_packet_decoder_create(&d, info->header, info->header_size) == SPLC_OK);
    for (size_t done = 0, part, size; done < length; done += part) {
        const uint8_t *packet;
        const unsigned name = pick(4);
        part = length - done < info->frame_length ? length - done : info->frame_length;
        splc_packet_encoder_adapt(e, names[name],
                                  name == 2 ? pick(2) : pick(256) / 250.0 * (name ? 1 : info->sample_rate / 100.0));
        if (splc_packet_encoder_encode(e, samples + done * each, type, part, &packet, &size))
            continue;
        REQUIRE(size <= info->max_packet_size && splc_packet_decoder_decode(d, packet, size, frame, type) == SPLC_OK);
        REQUIRE(splc_meter_add(meter, samples + done * each, type, frame, type, part) == SPLC_OK);
    }
    free(frame);
    splc_packet_decoder_destroy(d);
}

void fuzz_encoders(const uint8_t *data, size_t size)
{
    static const uint32_t rates[] = {16000, 8000, 1000, 4000, 11025, 24000, 48000, 192000, 1, 300, 768001};
    const uint32_t rate = rates[pick(11)];
    const unsigned has_more = pick(2);
    const int channels = 1 + (int)(has_more * pick(5));
    const splc_type type = (splc_type)pick(4);
    const splc_subtype subtype = (splc_subtype)pick(6);
    const size_t length = size / type_sizes[type] / (size_t)channels;
    splc_options *options = some_options(rate / 1000.0 * channels);
    splc_encoder *encoder = NULL;
    splc_packet_encoder *sender = NULL;
    splc_meter *meter;
    if (splc_meter_create(&meter, rate, channels, subtype) == SPLC_OK) {
        if (pick(2) && splc_encoder_create(&encoder, rate, channels, subtype, options) == SPLC_OK)
            encode_stream(encoder, meter, data, type, length);
        else if (splc_packet_encoder_create(&sender, rate, channels, subtype, options) == SPLC_OK)
            encode_packets(sender, meter, data, type, length);
        splc_meter_segmental_sqnr_db(meter);
        splc_meter_reset(meter);
        REQUIRE(isnan(splc_meter_sqnr_db(meter)));
    }
    splc_encoder_destroy(encoder);
    splc_packet_encoder_destroy(sender);
    splc_meter_destroy(meter);
    splc_options_destroy(options);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < CHOICE_BYTES)
        return 0;
    size -= CHOICE_BYTES;
    choices = data + size, chosen = 0;
    uint8_t *own = copy_of(data, size);
    TARGET(own, size);
    free(own);
    return 0;
}
