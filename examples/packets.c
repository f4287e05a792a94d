/* Both ends of a link that loses every twentieth packet. Standard input and standard output are mono 16-bit PCM at
 * 16 kHz, and the measured SQNR goes to standard error.
 *
 *     cc examples/packets.c $(pkg-config --cflags --libs splc) -o packets
 *     sox speech.wav -r 16000 -c 1 -t s16 - | ./packets >heard.raw
 */
#include <stdio.h>
#include <stdlib.h>

#include <splc.h>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

enum { SAMPLE_RATE = 16000, FRAME_LENGTH = 320, KBPS = 48, LOSS_INTERVAL = 20 };

static void check(splc_status status)
{
    if (status != SPLC_OK) {
        fprintf(stderr, "error: %s\n", splc_status_text(status));
        exit(EXIT_FAILURE);
    }
}

int main(void)
{
#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY);
    _setmode(_fileno(stdout), _O_BINARY);
#endif
    splc_options *options;
    splc_packet_encoder *sender;
    check(splc_options_create(&options));
    check(splc_options_set_number(options, "kbps", KBPS));
    check(splc_packet_encoder_create(&sender, SAMPLE_RATE, 1, SPLC_PCM_16, options));
    splc_options_destroy(options);

    /* The header follows from the options, so a receiver that knows them can make it for itself in the same way. */
    const splc_info *info = splc_packet_encoder_info(sender);
    splc_packet_decoder *receiver;
    splc_meter *meter;
    check(splc_packet_decoder_create(&receiver, info->header, info->header_size));
    check(splc_meter_create(&meter, SAMPLE_RATE, 1, SPLC_PCM_16));

    /* Nothing of the library's in this loop allocates, so it could be an audio callback. */
    int16_t spoken[FRAME_LENGTH], heard[FRAME_LENGTH];
    unsigned long count = 0;
    for (size_t length; (length = fread(spoken, sizeof *spoken, FRAME_LENGTH, stdin)) > 0;) {
        const uint8_t *packet;
        size_t size;
        check(splc_packet_encoder_encode(sender, spoken, SPLC_INT16, length, &packet, &size));
        if (++count % LOSS_INTERVAL == 0)
            check(splc_packet_decoder_conceal(receiver, NULL, 0, heard, SPLC_INT16));
        else
            check(splc_packet_decoder_decode(receiver, packet, size, heard, SPLC_INT16));
        check(splc_meter_add(meter, spoken, SPLC_INT16, heard, SPLC_INT16, length));
        fwrite(heard, sizeof *heard, length, stdout);
    }
    fprintf(stderr, "%lu packets of %lu bytes, %lu lost; SQNR %.2f dB, segmental %.2f dB\n", count,
            (unsigned long)info->max_packet_size, count / LOSS_INTERVAL, splc_meter_sqnr_db(meter),
            splc_meter_segmental_sqnr_db(meter));

    splc_meter_destroy(meter);
    splc_packet_decoder_destroy(receiver);
    splc_packet_encoder_destroy(sender);
    return fflush(stdout) || ferror(stdout) || ferror(stdin) ? EXIT_FAILURE : EXIT_SUCCESS;
}
