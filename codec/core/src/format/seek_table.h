/* Writes the seek table of a long stream. Reference: _format/seek_table.py, which has the layout. */
#ifndef SPLC_SEEK_TABLE_H
#define SPLC_SEEK_TABLE_H

#include "records.h"

/* It starts as zeros. Free `points.data`. */
struct seek_table {
    struct bytes points;
    uint64_t next_offset; /* The first page from this byte on gets a point. */
};

/* Note the pages among these whole records, the first of which starts at `offset`. False if memory runs out. */
bool splc_note_pages(struct seek_table *table, const uint8_t *records, size_t size, uint64_t offset);

/* After the last page, which ends at `offset`: append the records of points to `out`, and put the payload of their
 * index into `index`. A short stream gets neither. */
splc_status splc_append_seek_points(const struct seek_table *table, const struct framing *framing, uint64_t position,
                                    uint64_t offset, struct bytes *out, struct bytes *index);

#endif
