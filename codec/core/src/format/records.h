/* The records that follow a stream's header. Reference: _format/records.py.
 *
 *     sync D5 5C | kind u8 | position u64 | length u24 | payload size u24 | payload | CRC-32 u32
 */
#ifndef SPLC_RECORDS_H
#define SPLC_RECORDS_H

#include "base/bytes.h"
#include "base/crc.h"
#include "source_hash.h"

enum record_kind { PAGE_RECORD, END_RECORD, METADATA_RECORD, CHECK_RECORD, SEEK_POINTS_RECORD, SEEK_INDEX_RECORD };
enum {
    HEAD_BYTES = 17,
    FRAMING_BYTES = HEAD_BYTES + CRC_BYTES,
    STREAM_SIZE_BYTES = 8,
    METADATA_NAME_BYTES = 4,
    CHECK_PAYLOAD_BYTES = CRC_BYTES + FINGERPRINT_BYTES,
    SYNC_BYTE = 0xD5
};

struct record {
    int kind;
    uint64_t position;
    size_t length;
    const uint8_t *payload;
    size_t size; /* of the payload */
};

/* What the records of one stream have in common. */
struct framing {
    const struct header *header;
    uint32_t seed; /* the header's CRC, so that a record of a stream with other settings never passes */
    size_t max_page_bytes, end_payload_bytes;
};

void splc_framing_prepare(struct framing *framing, const struct header *header);

/* Append a record that is no page. */
splc_status splc_append_record(const struct framing *framing, enum record_kind kind, uint64_t position,
                               const uint8_t *payload, size_t size, struct bytes *out);

/* Code a page of checked samples with the mode's encoder, and append its record. */
splc_status splc_append_page(const struct framing *framing, void *encoder, const struct pcm *in, uint64_t position,
                             struct bytes *out);

/* Read HEAD_BYTES; false if no record can start like this. */
bool splc_read_head(const struct framing *framing, const uint8_t *bytes, struct record *record);

/* Whether the CRC of a whole record, whose head has been read, is right. */
bool splc_record_is_intact(const struct framing *framing, const struct record *record);

/* Steps through records that were checked before: the one at byte `at`, or false if that does not lie within `size`. */
bool splc_record_at(const uint8_t *records, size_t size, size_t at, struct record *record);

/* The check of the whole stream, once these records follow those that gave `check`. It starts as the seed. It is a CRC
 * of their CRCs, since one of their bytes would be the same for any intact record of the same size. */
uint32_t splc_add_to_check(uint32_t check, const uint8_t *records, size_t size);

#endif
