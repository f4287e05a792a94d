/* The archive mode's encoder and decoder, as `struct mode` takes them. */
#ifndef SPLC_ARCHIVE_CODERS_H
#define SPLC_ARCHIVE_CODERS_H

#include "page.h"

void *splc_archive_create_encoder(const struct setup *setup);
void splc_archive_destroy_encoder(void *encoder);
splc_status splc_archive_encode_page(void *encoder, const struct pcm *in, uint8_t *out, size_t *size);

void *splc_archive_create_decoder(const struct setup *setup);
void splc_archive_destroy_decoder(void *decoder);
splc_status splc_archive_decode_page(void *decoder, const struct page *page);
splc_status splc_archive_decode_pages(void *decoder, const struct page *pages, int count);
splc_status splc_archive_decode_residual(void *decoder, const struct page *page);

/* The setup of an inner page, whose samples are not rounded. */
INLINE struct setup unrounded(const struct setup *setup)
{
    struct setup inner = *setup;
    inner.shape.subtype = SPLC_DOUBLE;
    return inner;
}

/* Give `out`, an array of the subtype's type, the samples of `audio`. */
INLINE void round_audio(const struct audio *audio, splc_subtype subtype, const struct pcm *out)
{
    const struct pcm all = {out->data, out->type, out->length * out->channels, 1};
    pcm_store_doubles(&all, 0, 0, all.length, integer_bits_of(subtype), audio->x);
}

#endif
