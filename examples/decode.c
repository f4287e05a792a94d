/* A .splc stream on standard input, and 16-bit PCM of this machine's byte order on standard output.
 *
 *     cc examples/decode.c $(pkg-config --cflags --libs splc) -o decode
 *     ./decode <speech.splc >speech.raw
 */
#include <stdio.h>
#include <stdlib.h>

#include <splc.h>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

static void fail(const char *reason)
{
    fprintf(stderr, "error: %s\n", reason);
    exit(EXIT_FAILURE);
}

static void check(splc_status status)
{
    if (status != SPLC_OK)
        fail(splc_status_text(status));
}

int main(void)
{
#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY);
    _setmode(_fileno(stdout), _O_BINARY);
#endif
    splc_decoder *decoder;
    check(splc_decoder_create(&decoder));
    int16_t *samples = NULL;
    unsigned char chunk[4096];
    for (size_t size; (size = fread(chunk, 1, sizeof chunk, stdin)) > 0;) {
        for (size_t done = 0, used; done < size; done += used) {
            splc_event event;
            check(splc_decoder_feed(decoder, chunk + done, size - done, &used, &event));
            const splc_info *info = splc_decoder_info(decoder);
            if (event.kind == SPLC_EVENT_HEADER) {
                fprintf(stderr, "%lu Hz, %d channel(s), %s mode\n", (unsigned long)info->sample_rate, info->channels,
                        info->mode);
                samples = malloc(info->page_length * (size_t)info->channels * sizeof *samples);
                check(samples ? SPLC_OK : SPLC_ERROR_MEMORY);
            } else if (event.kind == SPLC_EVENT_AUDIO) {
                check(splc_decoder_samples(decoder, samples, SPLC_INT16));
                if (fwrite(samples, (size_t)info->channels * sizeof *samples, event.length, stdout) != event.length)
                    fail("the output cannot be written");
            }
        }
    }
    if (ferror(stdin))
        fail("the input cannot be read");
    check(splc_decoder_finish(decoder));
    if (fflush(stdout))
        fail("the output cannot be written");
    splc_decoder_destroy(decoder);
    free(samples);
    return EXIT_SUCCESS;
}
