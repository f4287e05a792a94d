#include "records.h"

enum { SYNC = SYNC_BYTE | 0x5C << 8, KIND_AT = 2, POSITION_AT = 3, LENGTH_AT = 11, SIZE_AT = 14 };

void splc_framing_prepare(struct framing *framing, const struct header *header)
{
    const splc_info *info = &header->info;
    framing->header = header;
    framing->seed = (uint32_t)load_le(info->header + info->header_size - CRC_BYTES, CRC_BYTES);
    framing->max_page_bytes = header->mode->max_page_bytes(&header->setup, info->page_length);
    framing->end_payload_bytes = STREAM_SIZE_BYTES + (info->lossless ? SHA256_BYTES : 0);
}

/* Put the head and the CRC around a payload that already stands at out + HEAD_BYTES. Returns the record's bytes. */
static size_t frame_record(const struct framing *framing, const struct record *record, uint8_t *out)
{
    const size_t covered = HEAD_BYTES + record->size;
    store_le(out, SYNC, 2);
    out[KIND_AT] = (uint8_t)record->kind;
    store_le64(out + POSITION_AT, record->position);
    store_le(out + LENGTH_AT, record->length, 3);
    store_le(out + SIZE_AT, record->size, 3);
    store_le(out + covered, splc_crc32(framing->header->setup.path, framing->seed, out, covered), CRC_BYTES);
    return covered + CRC_BYTES;
}

splc_status splc_append_record(const struct framing *framing, enum record_kind kind, uint64_t position,
                               const uint8_t *payload, size_t size, struct bytes *out)
{
    if (!bytes_reserve(out, FRAMING_BYTES + size))
        return SPLC_ERROR_MEMORY;
    uint8_t *head = out->data + out->size;
    memcpy(head + HEAD_BYTES, payload, size);
    out->size += frame_record(framing, &(struct record){kind, position, 0, NULL, size}, head);
    return SPLC_OK;
}

splc_status splc_append_page(const struct framing *framing, void *encoder, const struct pcm *in, uint64_t position,
                             struct bytes *out)
{
    const struct header *header = framing->header;
    if (!bytes_reserve(out, FRAMING_BYTES + header->mode->max_page_bytes(&header->setup, in->length) + PAYLOAD_SLACK))
        return SPLC_ERROR_MEMORY;
    uint8_t *head = out->data + out->size;
    struct record record = {PAGE_RECORD, position, in->length};
    if (!splc_pcm_all_zero(in, header->mode->takes_any_float)) {
        const splc_status status = header->mode->encode_page(encoder, in, head + HEAD_BYTES, &record.size);
        if (status)
            return status;
    }
    out->size += frame_record(framing, &record, head);
    return SPLC_OK;
}

INLINE struct record head_at(const uint8_t *bytes)
{
    return (struct record){bytes[KIND_AT], load_le64(bytes + POSITION_AT), (size_t)load_le(bytes + LENGTH_AT, 3),
                           bytes + HEAD_BYTES, (size_t)load_le(bytes + SIZE_AT, 3)};
}

bool splc_read_head(const struct framing *framing, const uint8_t *bytes, struct record *record)
{
    *record = head_at(bytes);
    if (load_le(bytes, 2) != SYNC || record->position > (uint64_t)INT64_MAX - record->length)
        return false;
    if (record->kind == PAGE_RECORD)
        return record->length && record->length <= framing->header->info.page_length &&
               record->size <= framing->max_page_bytes;
    return !record->length && (record->kind != END_RECORD || record->size == framing->end_payload_bytes);
}

bool splc_record_is_intact(const struct framing *framing, const struct record *record)
{
    return splc_crc32(framing->header->setup.path, framing->seed, record->payload - HEAD_BYTES,
                      record->size + FRAMING_BYTES) == CRC_RESIDUE;
}

bool splc_record_at(const uint8_t *records, size_t size, size_t at, struct record *record)
{
    if (size - at < FRAMING_BYTES)
        return false;
    *record = head_at(records + at);
    return record->size <= size - at - FRAMING_BYTES;
}

uint32_t splc_add_to_check(uint32_t check, const uint8_t *records, size_t size)
{
    struct record record;
    for (size_t at = 0; splc_record_at(records, size, at, &record); at += FRAMING_BYTES + record.size)
        check = splc_crc32(PLAIN_PATH, check, record.payload + record.size, CRC_BYTES);
    return check;
}
