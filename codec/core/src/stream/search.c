#include "search.h"

enum { LEAST_CRC_BUDGET = 1 << 26 };

static enum finding next_probe(struct search *s, const struct framing *framing)
{
    if (s->low.offset >= s->high.offset) {
        if (!s->in_damage || !s->next.offset)
            return s->in_damage ? SEARCH_PAST_END : SEARCH_FAILED;
        s->low = s->next;
        return SEARCH_FOUND;
    }
    /* A scan runs forward, so it must set out in the page before the one sought. */
    const uint64_t span = s->high.offset - s->low.offset, ahead = s->target - s->low.position;
    const uint64_t page_length = framing->header->info.page_length;
    uint64_t step = span / 2;
    if (ahead < page_length)
        step = 0;
    else if (s->by_proportion)
        step =
            (uint64_t)((double)span * ((double)(ahead - page_length) / (double)(s->high.position - s->low.position)));
    s->by_proportion = !s->by_proportion;
    s->guess = s->window_offset = s->low.offset + MIN(step, span - 1);
    s->window.size = 0;
    return SEARCH_JUMPS;
}

static enum finding start(struct search *s, const struct framing *framing, uint64_t stream_size, struct bound high,
                          uint64_t target)
{
    s->target = target;
    s->stream_size = stream_size;
    s->low = (struct bound){framing->header->info.header_size, 0};
    s->high = high;
    s->next = (struct bound){0};
    s->by_proportion = true;
    s->crc_budget = LEAST_CRC_BUDGET + MIN(stream_size, UINT64_MAX / 16) * 8;
    return next_probe(s, framing);
}

void splc_search_start(struct search *s, const struct framing *framing, struct bound end, uint64_t target)
{
    s->in_damage = false;
    start(s, framing, end.offset + FRAMING_BYTES + framing->end_payload_bytes, end, target);
}

enum finding splc_search_start_in_damage(struct search *s, const struct framing *framing, uint64_t stream_size,
                                         uint64_t target)
{
    s->in_damage = true;
    return start(s, framing, stream_size, (struct bound){stream_size - FRAMING_BYTES + 1, UINT64_MAX}, target);
}

/* The probe has met this record, or none before the upper bound. */
static enum finding narrow(struct search *s, const struct framing *framing, uint64_t offset,
                           const struct record *record)
{
    if (!record) {
        s->high.offset = s->guess;
    } else if (record->position > s->target) {
        s->high = (struct bound){s->guess, record->position};
        s->next = (struct bound){offset, record->position};
    } else if (s->target < record->position + record->length) {
        s->low = (struct bound){offset, record->position};
        return SEARCH_FOUND;
    } else {
        s->low = (struct bound){offset + FRAMING_BYTES + record->size, record->position + record->length};
    }
    return next_probe(s, framing);
}

enum finding splc_search_feed(struct search *s, const struct framing *framing, const uint8_t *bytes, size_t size)
{
    if (!bytes_append(&s->window, bytes, size))
        return SEARCH_OUT_OF_MEMORY;
    size_t at = 0;
    for (; s->window_offset + at < s->high.offset; at++) {
        const uint64_t offset = s->window_offset + at;
        const size_t left = s->window.size - at;
        struct record record;
        if (left < HEAD_BYTES)
            break;
        if (s->window.data[at] != SYNC_BYTE || !splc_read_head(framing, s->window.data + at, &record) ||
            FRAMING_BYTES + record.size > s->stream_size - offset || (s->in_damage && record.kind != PAGE_RECORD))
            continue;
        if (left < FRAMING_BYTES + record.size)
            break;
        if (splc_record_is_intact(framing, &record))
            return narrow(s, framing, offset, &record);
        if (s->crc_budget < record.size)
            return SEARCH_FAILED;
        s->crc_budget -= record.size;
    }
    if (s->window_offset + at >= s->high.offset)
        return narrow(s, framing, 0, NULL);
    if (at)
        memmove(s->window.data, s->window.data + at, s->window.size - at);
    s->window.size -= at;
    s->window_offset += at;
    return SEARCH_GOES_ON;
}
