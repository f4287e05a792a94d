/* The archive mode's encoder and decoder, as `struct mode` takes them. */
#ifndef SPLC_ARCHIVE_CODERS_H
#define SPLC_ARCHIVE_CODERS_H

#include "page.h"

void *splc_create_archiver(const struct setup *setup);
void splc_destroy_archiver(void *archiver);
splc_status splc_archive_page(void *archiver, const struct pcm *in, uint8_t *out, size_t *size);

void *splc_create_extractor(const struct setup *setup);
void splc_destroy_extractor(void *extractor);
splc_status splc_extract_page(void *extractor, const struct page *page);
splc_status splc_extract_pages(void *extractor, const struct page *pages, int count);
splc_status splc_extract_residual(void *extractor, const struct page *page);

/* The setup of an inner page, whose samples are not rounded. */
INLINE struct setup unrounded(const struct setup *setup)
{
    struct setup inner = *setup;
    inner.shape.subtype = SPLC_DOUBLE;
    return inner;
}

/* Give `out`, an array of the subtype's type, the sheet's samples. */
INLINE void round_sheet(const struct sheet *sheet, splc_subtype subtype, const struct pcm *out)
{
    const struct pcm all = {out->data, out->type, out->length * out->channels, 1};
    pcm_store_doubles(&all, 0, 0, all.length, integer_bits_of(subtype), sheet->x);
}

#endif
