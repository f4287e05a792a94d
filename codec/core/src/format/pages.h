/* Between pages and samples: digital silence and the lossless hash, around a mode's coders.
 * Twins: _format/page_encoder.py and page_decoder.py. */
#ifndef SPLC_PAGES_H
#define SPLC_PAGES_H

#include "records.h"

/* The bytes of a full page of samples. */
INLINE size_t page_bytes(const splc_info *info, splc_type type)
{
    return info->page_length * (size_t)info->channels * size_of(type);
}

/* Append the record of a page of checked samples. After SPLC_ERROR_QUALITY or SPLC_ERROR_INEXACT, record->size is a
 * position near the cause; after success, `record` is the one in `out`. */
splc_status splc_append_page(const struct framing *framing, void *encoder, const struct pcm *in, uint64_t position,
                             struct bytes *out, struct record *record);

/* Decode any number of pages, side by side where the mode can. An empty payload is digital silence. */
splc_status splc_decode_pages(const struct mode *mode, void *decoder, const struct page *pages, size_t count);

/* Add samples to the hash of a lossless stream. */
void splc_hash_samples(const struct header *header, const struct pcm *samples, struct sha256 *hash);

#endif
