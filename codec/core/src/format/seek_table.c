#include "seek_table.h"

enum { POINT_BYTES = 16, POINTS_PER_RECORD = 256, POINT_SPACING = 1 << 15, SPACING_SHIFT = 14, SHORT_STREAM = 1 << 18 };

static bool append_point(struct bytes *points, uint64_t position, uint64_t offset)
{
    uint8_t point[POINT_BYTES];
    store_le64(point, position);
    store_le64(point + 8, offset);
    return bytes_append(points, point, sizeof point);
}

bool splc_note_pages(struct seek_table *table, const uint8_t *records, size_t size, uint64_t offset)
{
    struct record record;
    for (size_t at = 0; splc_record_at(records, size, at, &record); at += FRAMING_BYTES + record.size) {
        if (record.kind != PAGE_RECORD || offset + at < table->next_offset)
            continue;
        if (!append_point(&table->points, record.position, offset + at))
            return false;
        table->next_offset = offset + at + MAX(POINT_SPACING, (offset + at) >> SPACING_SHIFT);
    }
    return true;
}

splc_status splc_append_seek_points(const struct seek_table *table, const struct framing *framing, uint64_t position,
                                    uint64_t offset, struct bytes *out, struct bytes *index)
{
    const struct bytes *points = &table->points;
    if (offset < SHORT_STREAM || !points->size)
        return SPLC_OK;
    for (size_t at = 0, size; at < points->size; at += size, offset += FRAMING_BYTES + size) {
        size = MIN(points->size - at, POINTS_PER_RECORD * POINT_BYTES);
        if (!append_point(index, load_le64(points->data + at), offset) ||
            splc_append_record(framing, SEEK_POINTS_RECORD, position, points->data + at, size, out))
            return SPLC_ERROR_MEMORY;
    }
    uint8_t count[2];
    store_le(count, index->size / POINT_BYTES + 1, sizeof count);
    return append_point(index, position, offset) && bytes_append(index, count, sizeof count) ? SPLC_OK
                                                                                             : SPLC_ERROR_MEMORY;
}
