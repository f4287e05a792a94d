/* The peer of bench.mjs: libsplc on this machine's own processor, without AVX2.
 *
 *     plain-decode FILE.splc COUNT     prints the processor seconds that decoding its COUNT samples to int16 takes
 */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "splc.h"

static splc_status decode(const uint8_t *bytes, size_t size, int16_t *samples)
{
    splc_decoder *decoder;
    splc_status status = splc_decoder_create(&decoder);
    for (size_t at = 0, used = 0; !status && at < size; at += used) {
        splc_event event;
        status = splc_decoder_feed(decoder, bytes + at, size - at, &used, &event);
        if (!status && event.kind == SPLC_EVENT_AUDIO) {
            int16_t *place = samples + event.position * (size_t)splc_decoder_info(decoder)->channels;
            status = splc_decoder_samples(decoder, place, SPLC_INT16);
        }
    }
    if (!status)
        status = splc_decoder_finish(decoder);
    splc_decoder_destroy(decoder);
    return status;
}

int main(int count, char **words)
{
    static uint8_t bytes[1 << 26];
    FILE *file = count == 3 ? fopen(words[1], "rb") : NULL;
    if (!file)
        return 2;
    size_t size = fread(bytes, 1, sizeof bytes, file);
    clock_t start = clock();
    int16_t *samples = calloc(strtoul(words[2], NULL, 10), sizeof *samples);
    splc_status status = samples ? decode(bytes, size, samples) : SPLC_ERROR_MEMORY;
    if (status)
        return fprintf(stderr, "%s\n", splc_status_text(status)), 1;
    printf("%f\n", (double)(clock() - start) / CLOCKS_PER_SEC);
}
