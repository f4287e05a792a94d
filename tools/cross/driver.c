/* Does jobs with libsplc on the system under test. An emulator is slow to start, so one run does them all.
 *
 * Each line of standard input is a job. Samples in files are interleaved f64.
 *
 *     decode STREAM SAMPLES POSITION                 from that position on, found by seeking; from 0, many pages at
 * once packets PACKETS SAMPLES                        in the layout of tests/vectors/README.md encode SAMPLES STREAM
 * RATE CHANNELS SUBTYPE [OPTION VALUE]...    the meter's SQNR follows the stream, as f64
 */
#include <splc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_FILE_BYTES = 1 << 24, MAX_EVENT_SAMPLES = 1 << 20, FEED_BYTES = 1000, SIZE_BYTES = 4 };

static union {
    uint8_t bytes[MAX_FILE_BYTES];
    double samples[MAX_FILE_BYTES / sizeof(double)];
} in;
static double samples[MAX_EVENT_SAMPLES];
static int16_t shorts[MAX_FILE_BYTES / sizeof(double)];
static const char *job = "";

static void require(int holds, const char *problem)
{
    if (!holds) {
        fprintf(stderr, "%s: %s\n", job, problem);
        exit(EXIT_FAILURE);
    }
}

static void check(splc_status status)
{
    require(status == SPLC_OK, splc_status_text(status));
}

static const char *next_word(void)
{
    const char *word = strtok(NULL, " \r\n");
    return word ? word : "";
}

static void put(FILE *out, const void *data, size_t size)
{
    require(fwrite(data, 1, size, out) == size, "cannot write");
}

static void decode(size_t size, FILE *out)
{
    const uint64_t first = strtoull(next_word(), NULL, 10);
    splc_decoder *decoder;
    check(splc_decoder_create(&decoder));
    check(splc_decoder_set_max_pages(decoder, SPLC_PAGES_AT_ONCE));
    const size_t most = first ? FEED_BYTES : size;
    for (uint64_t offset = 0, length; offset < size;) {
        size_t used, left = size - (size_t)offset;
        splc_event event;
        check(splc_decoder_feed(decoder, in.bytes + offset, left < most ? left : most, &used, &event));
        offset = event.kind == SPLC_EVENT_JUMP ? event.offset : offset + used;
        if (event.kind == SPLC_EVENT_HEADER && first) {
            check(splc_decoder_read_tail(decoder, in.bytes, size, size, &length));
            check(splc_decoder_seek(decoder, first, &offset));
        } else if (event.kind == SPLC_EVENT_AUDIO) {
            const size_t count = event.length * (size_t)splc_decoder_info(decoder)->channels;
            require(count <= MAX_EVENT_SAMPLES, "too many samples at once");
            check(splc_decoder_samples(decoder, samples, SPLC_FLOAT64));
            put(out, samples, count * sizeof *samples);
        }
    }
    check(splc_decoder_finish(decoder));
    splc_decoder_destroy(decoder);
}

static void decode_packets(size_t size, FILE *out)
{
    splc_packet_decoder *decoder = NULL;
    for (size_t at = 0, part; at < size; at += SIZE_BYTES + part) {
        const uint8_t *p = in.bytes + at;
        part = p[0] | (size_t)p[1] << 8 | (size_t)p[2] << 16 | (size_t)p[3] << 24;
        require(size - at >= SIZE_BYTES && part <= size - at - SIZE_BYTES, "a packet is cut short");
        if (!decoder) {
            check(splc_packet_decoder_create(&decoder, p + SIZE_BYTES, part));
            continue;
        }
        const splc_info *info = splc_packet_decoder_info(decoder);
        check(splc_packet_decoder_decode(decoder, p + SIZE_BYTES, part, samples, SPLC_FLOAT64));
        put(out, samples, info->frame_length * (size_t)info->channels * sizeof *samples);
    }
    splc_packet_decoder_destroy(decoder);
}

static void encode(size_t size, FILE *out)
{
    const int rate = atoi(next_word()), channels = atoi(next_word()), subtype = atoi(next_word());
    splc_options *options;
    check(splc_options_create(&options));
    for (const char *name; *(name = next_word());) {
        const char *value = next_word();
        char *end;
        const double number = strtod(value, &end);
        check(*end ? splc_options_set_word(options, name, value) : splc_options_set_number(options, name, number));
    }
    splc_encoder *encoder;
    splc_meter *meter;
    check(splc_meter_create(&meter, (uint32_t)rate, channels, (splc_subtype)subtype));
    check(splc_encoder_create(&encoder, (uint32_t)rate, channels, (splc_subtype)subtype, options));
    check(splc_encoder_set_meter(encoder, meter));
    const size_t count = size / sizeof(double), length = count / (size_t)channels;
    if (subtype == SPLC_PCM_16) { /* This type has loops of its own. */
        for (size_t i = 0; i < count; i++)
            shorts[i] = (int16_t)(in.samples[i] * 32768);
        check(splc_encoder_write(encoder, shorts, SPLC_INT16, length));
    } else {
        check(splc_encoder_write(encoder, in.samples, SPLC_FLOAT64, length));
    }
    check(splc_encoder_finish(encoder));
    const uint8_t *bytes = splc_encoder_take(encoder, &size);
    put(out, bytes, size);
    const double sqnr_db = splc_meter_sqnr_db(meter);
    put(out, &sqnr_db, sizeof sqnr_db);
    splc_encoder_destroy(encoder);
    splc_meter_destroy(meter);
    splc_options_destroy(options);
}

int main(void)
{
    for (char line[1024]; fgets(line, sizeof line, stdin);) {
        const char *verb = strtok(line, " ");
        FILE *source = fopen(job = next_word(), "rb"), *out = fopen(next_word(), "wb");
        require(source && out, "cannot open its files");
        const size_t size = fread(in.bytes, 1, sizeof in, source);
        require(feof(source), "cannot read it whole");
        (!strcmp(verb, "encode") ? encode : !strcmp(verb, "packets") ? decode_packets : decode)(size, out);
        require(!fclose(source) && !fclose(out), "cannot close its files");
    }
    return EXIT_SUCCESS;
}
