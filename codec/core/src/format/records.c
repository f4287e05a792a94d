#include "records.h"

enum { SYNC = SYNC_BYTE | 0x5C << 8, KIND_AT = 2, POSITION_AT = 3, LENGTH_AT = 11, SIZE_AT = 14 };

void splc_framing_prepare(struct framing *framing, const struct header *header)
{
    const splc_info *info = &header->info;
    framing->header = header;
    splc_crc_prepare(&framing->crc, header->setup.avx2);
    framing->seed = (uint32_t)load_le(info->header + info->header_size - CRC_BYTES, CRC_BYTES);
    framing->max_page_bytes = header->mode->max_page_bytes(&header->setup, info->page_length);
    framing->end_payload_bytes = STREAM_SIZE_BYTES + (info->lossless ? SHA256_BYTES : 0);
}

size_t splc_frame_record(const struct framing *framing, const struct record *record, uint8_t *out)
{
    const size_t covered = HEAD_BYTES + record->size;
    store_le(out, SYNC, 2);
    out[KIND_AT] = (uint8_t)record->kind;
    store_le64(out + POSITION_AT, record->position);
    store_le(out + LENGTH_AT, record->length, 3);
    store_le(out + SIZE_AT, record->size, 3);
    store_le(out + covered, splc_crc32(&framing->crc, framing->seed, out, covered), CRC_BYTES);
    return covered + CRC_BYTES;
}

bool splc_read_head(const struct framing *framing, const uint8_t *bytes, struct record *record)
{
    *record = (struct record){bytes[KIND_AT], load_le64(bytes + POSITION_AT), (size_t)load_le(bytes + LENGTH_AT, 3),
                              bytes + HEAD_BYTES, (size_t)load_le(bytes + SIZE_AT, 3)};
    if (load_le(bytes, 2) != SYNC || record->position > (uint64_t)INT64_MAX - record->length)
        return false;
    if (record->kind == PAGE_RECORD)
        return record->length && record->length <= framing->header->info.page_length &&
               record->size <= framing->max_page_bytes;
    return !record->length && (record->kind != END_RECORD || record->size == framing->end_payload_bytes);
}

bool splc_record_is_intact(const struct framing *framing, const struct record *record)
{
    return splc_crc32(&framing->crc, framing->seed, record->payload - HEAD_BYTES, record->size + FRAMING_BYTES) ==
           CRC_RESIDUE;
}
