/* The records that follow a stream's header. Reference: _format/records.py.
 *
 *     sync D5 5C | kind u8 | position u64 | length u24 | payload size u24 | payload | CRC-32 u32
 */
#ifndef SPLC_RECORDS_H
#define SPLC_RECORDS_H

#include "base/bytes.h"
#include "base/crc.h"
#include "base/sha256.h"
#include "header.h"

enum record_kind { PAGE_RECORD, END_RECORD, METADATA_RECORD };
enum {
    HEAD_BYTES = 17,
    FRAMING_BYTES = HEAD_BYTES + CRC_BYTES,
    STREAM_SIZE_BYTES = 8,
    METADATA_NAME_BYTES = 4,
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
    struct crc crc;
    uint32_t seed; /* the header's CRC, so that a record of a stream with other settings never passes */
    size_t max_page_bytes, end_payload_bytes;
};

void splc_framing_prepare(struct framing *framing, const struct header *header);

/* Put the head and the CRC around a payload that already stands at out + HEAD_BYTES. Returns the record's bytes. */
size_t splc_frame_record(const struct framing *framing, const struct record *record, uint8_t *out);

/* Read HEAD_BYTES; false if no record can start like this. */
bool splc_read_head(const struct framing *framing, const uint8_t *bytes, struct record *record);

/* Whether the CRC of a whole record, whose head has been read, is right. */
bool splc_record_is_intact(const struct framing *framing, const struct record *record);

#endif
