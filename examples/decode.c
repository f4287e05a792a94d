/* A .splc stream on standard input, and 16-bit PCM of this machine's byte order on standard output.
 *
 *     cc examples/decode.c $(pkg-config --cflags --libs splc) -o decode
 *     ./decode [max-samples] <speech.splc >speech.raw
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

int main(int argc, char **argv)
{
#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY);
    _setmode(_fileno(stdout), _O_BINARY);
#endif
    splc_decoder *decoder;
    check(splc_decoder_create(&decoder));
    splc_decoder_set_max_samples(decoder, argc > 1 ? strtoull(argv[1], NULL, 10) : SPLC_USUAL_LIMIT);
    /* Several pages decode much faster together, so each chunk should hold many. */
    check(splc_decoder_set_max_pages(decoder, SPLC_PAGES_AT_ONCE));
    static unsigned char chunk[1 << 20];
    int16_t *samples = NULL;
    for (size_t size; (size = fread(chunk, 1, sizeof chunk, stdin)) > 0;) {
        for (size_t done = 0, used; done < size; done += used) {
            splc_event event;
            check(splc_decoder_feed(decoder, chunk + done, size - done, &used, &event));
            const splc_info *info = splc_decoder_info(decoder);
            if (event.kind == SPLC_EVENT_HEADER) {
                fprintf(stderr, "%lu Hz, %d channel(s), %s mode%s\n", (unsigned long)info->sample_rate, info->channels,
                        info->mode, info->type == SPLC_INT16 ? "" : ", rounded and clipped to 16 bits");
                samples = malloc(SPLC_PAGES_AT_ONCE * info->page_length * (size_t)info->channels * sizeof *samples);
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
