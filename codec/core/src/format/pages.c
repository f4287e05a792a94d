#include "pages.h"

splc_status splc_append_page(const struct framing *framing, void *encoder, const struct pcm *in, uint64_t position,
                             struct bytes *out, struct record *record)
{
    const struct header *header = framing->header;
    if (!bytes_reserve(out, FRAMING_BYTES + header->mode->max_page_bytes(&header->setup, in->length) + PAYLOAD_SLACK))
        return SPLC_ERROR_MEMORY;
    uint8_t *head = out->data + out->size;
    *record = (struct record){PAGE_RECORD, position, in->length, head + HEAD_BYTES, 0};
    if (!splc_pcm_all_zero(in, header->mode->takes_any_float)) {
        const splc_status status = header->mode->encode_page(encoder, in, head + HEAD_BYTES, &record->size);
        if (status)
            return status;
    }
    out->size += splc_frame_record(framing, record, head);
    return SPLC_OK;
}

static splc_status decode_one(const struct mode *mode, void *decoder, const struct page *page)
{
    if (page->size)
        return mode->decode_page(decoder, page);
    memset(page->out.data, 0, pcm_bytes(&page->out));
    return SPLC_OK;
}

splc_status splc_decode_pages(const struct mode *mode, void *decoder, const struct page *pages, size_t count)
{
    for (size_t start = 0, end; start < count; start = end) {
        struct page coded[PAGES_IN_STEP];
        int taken = 0;
        for (end = start; end < count && taken < PAGES_IN_STEP && pages[end].out.length == pages[start].out.length;
             end++)
            if (pages[end].size)
                coded[taken++] = pages[end];
        const bool together = taken > 1 && mode->decode_pages && mode->decode_pages(decoder, coded, taken) == SPLC_OK;
        for (size_t i = start; i < end; i++) {
            const splc_status status = together && pages[i].size ? SPLC_OK : decode_one(mode, decoder, &pages[i]);
            if (status)
                return status;
        }
    }
    return SPLC_OK;
}

void splc_hash_samples(const struct header *header, const struct pcm *samples, struct sha256 *hash)
{
    enum { RUN = 512 };
    const struct pcm all = pcm_flat(samples);
    for (size_t start = 0; header->info.lossless && start < all.length; start += RUN) {
        uint8_t bytes[RUN * sizeof(double)];
        const struct pcm run = pcm_part(&all, start, MIN(RUN, all.length - start));
        const uint8_t *end = splc_pcm_pack(&run, header->info.subtype, header->mode->takes_any_float, bytes);
        splc_sha256_add(hash, bytes, (size_t)(end - bytes));
    }
}
