/* The pages of the archive mode. docs/format.md is normative, and _modes/archive/ has the reference decoder.
 *
 *     ordinary:         a predictive page, whose first byte is below VERBATIM
 *     VERBATIM:         kind u8 | PCM
 *     G711:             kind u8 |                            G.711 |            patches
 *     GAIN:             kind u8 | size u24 | predictive page |       gains    | patches
 *     GAIN_OF_G711:     kind u8 |                            G.711 | gains    | patches
 *     SPLIT:            kind u8 | size u24 | predictive page |       low bits | patches
 *
 * The stages after the predictive page share one range coder. Each has a file with its writer and its reader side
 * by side. A reader works on the page in place, and the patches at the end put right whatever the others got wrong.
 */
#ifndef SPLC_ARCHIVE_PAGE_H
#define SPLC_ARCHIVE_PAGE_H

#include "modes/mode.h"
#include "side.h"

enum page_kind { ORDINARY, VERBATIM = 0xF0, G711, GAIN, GAIN_OF_G711, SPLIT };
enum { SIZE_BYTES = 3 };

INLINE bool has_inner_page(int kind)
{
    return kind == GAIN || kind == SPLIT;
}

INLINE size_t verbatim_bytes(const struct shape *shape, size_t length)
{
    return 1 + length * (size_t)shape->channels * width_of(shape->subtype);
}

/* A page's samples as interleaved doubles. All are finite, and none is -0.0. */
struct audio {
    double *x;
    size_t length, channels;
};

INLINE double *sample_at(const struct audio *audio, size_t n, size_t channel)
{
    return audio->x + n * audio->channels + channel;
}

INLINE struct pcm pcm_of(const struct audio *audio)
{
    return (struct pcm){audio->x, SPLC_FLOAT64, audio->length, audio->channels};
}

INLINE void copy_channel(const struct audio *audio, size_t from, size_t to)
{
    for (size_t n = 0; n < audio->length; n++)
        *sample_at(audio, n, to) = *sample_at(audio, n, from);
}

/* ---- Sample i of an array as the bits of its `width` bytes, which are the high ones of its type ---- */

INLINE uint64_t load_word(const struct pcm *pcm, size_t i, size_t width)
{
    const size_t size = size_of(pcm->type);
    const char *at = (const char *)pcm->data + i * size;
    uint16_t two;
    uint32_t four;
    uint64_t eight;
    switch (size) {
    case 2: memcpy(&two, at, 2), eight = two; break;
    case 4: memcpy(&four, at, 4), eight = four; break;
    default: memcpy(&eight, at, 8);
    }
    return eight >> 8 * (size - width);
}

INLINE void store_word(const struct pcm *pcm, size_t i, size_t width, uint64_t word)
{
    const size_t size = size_of(pcm->type);
    char *at = (char *)pcm->data + i * size;
    const uint64_t eight = word << 8 * (size - width);
    const uint32_t four = (uint32_t)eight;
    const uint16_t two = (uint16_t)eight;
    switch (size) {
    case 2: memcpy(at, &two, 2); break;
    case 4: memcpy(at, &four, 4); break;
    default: memcpy(at, &eight, 8);
    }
}

/* ---- What an encoder knows of a channel ---- */

struct channel_stats {
    size_t original; /* the first channel with the same samples; most often itself */
    double lowest, highest;
    int finest;    /* all samples are multiples of 2^finest */
    int precision; /* and have at most so many significant bits; 0 in silence */
};

INLINE double peak_of(const struct channel_stats *stats)
{
    return MAX(stats->highest, -stats->lowest);
}

/* ---- channel_stats.c ---- */

/* False if some samples had to be replaced, and so need patches. */
bool splc_load_audio(const struct pcm *in, const struct audio *audio);
void splc_find_stats(const struct audio *audio, struct channel_stats *stats);

/* ---- low_bits.c. `high` is for the predictive engine; the reader finds it in `audio`. ---- */

void splc_put_low_bits(struct side_writer *side, const struct audio *audio, const struct channel_stats *stats,
                       size_t frame_length, const struct audio *high);
void splc_get_low_bits(struct reader *r, const struct audio *audio, size_t frame_length);

/* ---- patches.c. `rebuilt` is what the stages before give, rounded to the subtype. ---- */

void splc_put_patches(struct side_writer *side, const struct pcm *in, const struct pcm *rebuilt, size_t width);
void splc_get_patches(struct reader *r, const struct pcm *rebuilt, size_t width);

#endif
