/* Counts the library's calls of the allocator, which the linker's --wrap sends here, while packet coders work. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <splc.h>

enum { RATE = 16000, FRAME = 320, CHANNELS = 2, FRAMES = 120 };
static long calls;

#define COUNTED(type, name, parameters, arguments) \
    type __real_##name parameters;                 \
    type __wrap_##name parameters                  \
    {                                              \
        calls++;                                   \
        return __real_##name arguments;            \
    }
COUNTED(void *, malloc, (size_t size), (size))
COUNTED(void *, calloc, (size_t count, size_t size), (count, size))
COUNTED(void *, realloc, (void *memory, size_t size), (memory, size))

static void check(splc_status status)
{
    if (status) {
        fprintf(stderr, "%s\n", splc_status_text(status));
        exit(EXIT_FAILURE);
    }
}

/* Tones, loud noise and near-silence in turn, so that packets take their largest and their smallest sizes. */
static int16_t sample_at(int frame, int n)
{
    const int noise = rand() % 65536 - 32768;
    return (int16_t)(frame < 20   ? 9000 * sin(0.07 * (frame * FRAME + n / CHANNELS))
                     : frame < 30 ? noise
                                  : noise / 9000);
}

static void run(splc_options *options, int adapts)
{
    splc_packet_encoder *sender;
    splc_packet_decoder *receiver;
    splc_meter *meter;
    calls = 0;
    check(splc_packet_encoder_create(&sender, RATE, CHANNELS, SPLC_PCM_16, options));
    const splc_info *info = splc_packet_encoder_info(sender);
    check(splc_packet_decoder_create(&receiver, info->header, info->header_size));
    check(splc_meter_create(&meter, RATE, CHANNELS, SPLC_PCM_16));
    const long at_creation = calls;
    for (int frame = 0; frame < FRAMES; frame++) {
        int16_t spoken[FRAME * CHANNELS];
        float heard[FRAME * CHANNELS];
        const uint8_t *packet;
        size_t size;
        for (int n = 0; n < FRAME * CHANNELS; n++)
            spoken[n] = sample_at(frame, n);
        if (adapts && frame == 5) {
            check(splc_packet_encoder_adapt(sender, "kbps", 320));
            check(splc_packet_encoder_adapt(sender, "expected_loss", 0.2));
            check(splc_packet_encoder_adapt(sender, "dtx", 1));
        }
        check(splc_packet_encoder_encode(sender, spoken, SPLC_INT16, frame % 9 ? FRAME : 100, &packet, &size));
        if (frame % 7 == 3) {
            check(splc_packet_decoder_conceal(receiver, NULL, 0, heard, SPLC_FLOAT32));
            check(splc_packet_decoder_conceal(receiver, packet, size, heard, SPLC_FLOAT32));
        }
        check(splc_packet_decoder_decode(receiver, packet, size, heard, SPLC_FLOAT32));
        check(splc_meter_add(meter, spoken, SPLC_INT16, heard, SPLC_FLOAT32, FRAME));
    }
    printf("%ld %ld\n", at_creation, calls - at_creation);
    splc_meter_destroy(meter);
    splc_packet_decoder_destroy(receiver);
    splc_packet_encoder_destroy(sender);
}

/* The arguments are pairs of an option's name and its value. It prints the calls at creation, and those after. */
int main(int count, char **words)
{
    splc_options *options;
    int adapts = 0;
    check(splc_options_create(&options));
    for (int i = 1; i + 1 < count; i += 2) {
        adapts |= words[i][0] == 'a';
        if (splc_options_set_word(options, words[i], words[i + 1]))
            check(splc_options_set_number(options, words[i], atof(words[i + 1])));
    }
    run(options, adapts);
    splc_options_destroy(options);
    return EXIT_SUCCESS;
}
