/* splc_decoder: a stream's bytes, cut anywhere, to events. Reference: `Decoder` in _stream.py. */
#include "base/float_state.h"
#include "format/page_decoder.h"
#include "search.h"

enum stage { IN_HEADER, IN_RECORDS, SEARCHING, ENDED };
enum { SEARCH_CHUNK = 1 << 16, MOST_PAGES = 64 };
enum { MAX_EXPANSION = 4000 }; /* with FREE_BYTES, SPLC_USUAL_LIMIT. streaming/_files/limits.py has the same. */
#define FREE_BYTES (UINT64_C(1) << 32)
#define NO_LIMIT (SPLC_USUAL_LIMIT - 1)

struct splc_decoder {
    splc_page_decoder pages;
    size_t max_pages; /* of one event */
    uint64_t max_samples;
    struct bound ahead; /* how far the pages have been counted for that limit */
    enum stage stage;
    splc_status status;
    struct bytes held; /* the start of the header or of a record */
    struct bound at;   /* where that starts */
    struct bound end;  /* where the end record starts; zeros until the tail is read */
    uint64_t first;    /* the position before which no samples are given out */
    struct search search;
    bool from_start; /* whether `check` has all records so far, and `hash` all samples of a lossless stream */
    uint32_t check;
    struct source_hash hash;
    struct bytes decoded;
    struct pcm audio; /* the part of it that the last event stands for */
};

splc_status splc_decoder_create(splc_decoder **decoder)
{
    if (!(*decoder = calloc(1, sizeof **decoder)))
        return SPLC_ERROR_MEMORY;
    (*decoder)->max_pages = 1;
    (*decoder)->max_samples = NO_LIMIT;
    return SPLC_OK;
}

void splc_decoder_destroy(splc_decoder *d)
{
    if (!d)
        return;
    splc_page_decoder_release(&d->pages);
    free(d->held.data);
    free(d->search.window.data);
    free(d->decoded.data);
    free(d);
}

const splc_info *splc_decoder_info(const splc_decoder *d)
{
    return d->stage == IN_HEADER ? NULL : &d->pages.header.info;
}

splc_status splc_decoder_set_max_pages(splc_decoder *d, size_t pages)
{
    if (pages < 1 || pages > MOST_PAGES)
        return SPLC_ERROR_MISUSE;
    d->max_pages = pages;
    return SPLC_OK;
}

void splc_decoder_set_max_samples(splc_decoder *d, uint64_t max_samples)
{
    d->max_samples = max_samples;
}

/* `rest` holds the records from `place` on. Their heads are enough to count them. */
static bool passes_limit(splc_decoder *d, struct bound place, const uint8_t *rest, size_t size)
{
    const splc_info *info = &d->pages.header.info;
    struct record record;
    if (d->max_samples == NO_LIMIT)
        return false;
    if (d->ahead.offset < place.offset)
        d->ahead = place;
    for (uint64_t at; (at = d->ahead.offset - place.offset) + HEAD_BYTES <= size &&
                      splc_read_head(&d->pages.framing, rest + at, &record);)
        d->ahead = (struct bound){d->ahead.offset + FRAMING_BYTES + record.size, d->ahead.position + record.length};
    const struct bound known = d->end.offset && d->end.position >= d->ahead.position ? d->end : d->ahead;
    const uint64_t most_bytes = FREE_BYTES + MAX_EXPANSION * MIN(known.offset, UINT64_C(1) << 50);
    const uint64_t most = d->max_samples == SPLC_USUAL_LIMIT ? most_bytes / width_of(info->subtype) : d->max_samples;
    return known.position > most / (uint64_t)info->channels;
}

static void read_from(splc_decoder *d, struct bound place)
{
    d->stage = IN_RECORDS;
    d->at = d->ahead = place;
    d->held.size = 0;
    d->from_start = place.offset == d->pages.header.info.header_size && !place.position;
    d->check = d->pages.framing.seed;
    splc_source_hash_start(&d->hash, &d->pages.header);
}

/* Move past whole records. */
static void advance(splc_decoder *d, const uint8_t *records, size_t size, size_t length)
{
    d->check = splc_add_to_check(d->check, records, size);
    d->at = (struct bound){d->at.offset + size, d->at.position + length};
    d->held.size = 0;
}

static splc_status take_header(splc_decoder *d, splc_event *event)
{
    const splc_status status = splc_page_decoder_prepare(&d->pages, d->held.data, d->held.size);
    if (status)
        return status;
    read_from(d, (struct bound){d->held.size, 0});
    event->kind = SPLC_EVENT_HEADER;
    return SPLC_OK;
}

/* The intact pages with which these bytes start, up to so many. */
static splc_part find_pages(const splc_decoder *d, const uint8_t *bytes, size_t size, uint64_t position, size_t count)
{
    splc_part part = {bytes, .type = d->pages.header.info.type};
    for (uint64_t length = 1; count && length; count--, part.length += (size_t)length)
        part.size +=
            splc_page_decoder_find(&d->pages, bytes + part.size, size - part.size, position + part.length, 1, &length);
    return part;
}

/* Decode a first page, and with it those that follow in `rest`. `used` grows by the bytes of these. */
static splc_status take_pages(splc_decoder *d, splc_part first, const uint8_t *rest, size_t size, size_t *used,
                              splc_event *event)
{
    const splc_info *info = &d->pages.header.info;
    const struct bound start = d->at;
    if (passes_limit(d, (struct bound){start.offset + first.size, start.position + first.length}, rest, size))
        return SPLC_ERROR_LIMIT;
    splc_part parts[2] = {first, find_pages(d, rest, size, start.position + first.length, d->max_pages - 1)};
    struct pcm all = {NULL, info->type, first.length + parts[1].length, (size_t)info->channels};
    if (!bytes_reserve(&d->decoded, pcm_bytes(&all)))
        return SPLC_ERROR_MEMORY;
    parts[0].samples = all.data = d->decoded.data;
    parts[1].samples = pcm_part(&all, first.length, 0).data;
    const splc_status status = splc_page_decoder_decode(&d->pages, parts, 2);
    if (status) /* The pages before an invalid one still come out. */
        return parts[1].length ? take_pages(d, first, rest, 0, used, event) : status;
    for (int i = 0; i < 2; i++)
        advance(d, parts[i].records, parts[i].size, parts[i].length);
    *used += parts[1].size;
    if (d->from_start && info->lossless)
        splc_source_hash_add(&d->hash, &all);
    const size_t skipped = d->first > start.position ? (size_t)MIN(d->first - start.position, all.length) : 0;
    d->audio = pcm_part(&all, skipped, all.length - skipped);
    if (d->audio.length)
        *event = (splc_event){SPLC_EVENT_AUDIO, start.position + skipped, start.offset, .length = d->audio.length};
    return SPLC_OK;
}

static splc_status take_end(splc_decoder *d, const struct record *record, splc_event *event)
{
    if (load_le64(record->payload) != d->at.offset + FRAMING_BYTES + record->size)
        return SPLC_ERROR_DAMAGED;
    if (d->from_start && d->pages.header.info.lossless) {
        uint8_t digest[SHA256_BYTES];
        splc_source_hash_finish(&d->hash, digest);
        if (memcmp(digest, record->payload + STREAM_SIZE_BYTES, sizeof digest))
            return SPLC_ERROR_HASH;
    }
    d->stage = ENDED;
    event->kind = SPLC_EVENT_END;
    return SPLC_OK;
}

/* Deal with the record that is held, which is no intact page. */
static splc_status take_record(splc_decoder *d, const struct record *record, splc_event *event)
{
    if (record->position != d->at.position || !splc_record_is_intact(&d->pages.framing, record))
        return SPLC_ERROR_DAMAGED;
    splc_status status = SPLC_OK;
    if (record->kind == END_RECORD)
        status = take_end(d, record, event);
    else if (record->kind == CHECK_RECORD && record->size == CHECK_PAYLOAD_BYTES && d->from_start)
        status = load_le(record->payload, CRC_BYTES) == d->check ? SPLC_OK : SPLC_ERROR_HASH;
    else if (record->kind == METADATA_RECORD && record->size >= METADATA_NAME_BYTES)
        *event = (splc_event){SPLC_EVENT_METADATA, record->position, d->at.offset, 0, record->payload, record->size};
    if (!status)
        advance(d, d->held.data, d->held.size, 0);
    return status;
}

/* The size of the header or the record whose start is held, as far as that tells; 0 if it is neither. */
static size_t wanted_size(const splc_decoder *d, struct record *record)
{
    if (d->stage == IN_HEADER)
        return splc_header_size(d->held.data, d->held.size);
    if (d->held.size < HEAD_BYTES)
        return HEAD_BYTES;
    return splc_read_head(&d->pages.framing, d->held.data, record) ? FRAMING_BYTES + record->size : 0;
}

/* Take no more bytes than the header or the record needs, and deal with it once it is whole. */
static splc_status read_on(splc_decoder *d, const uint8_t *bytes, size_t size, size_t *used, splc_event *event)
{
    if (d->stage == IN_RECORDS && !d->held.size) { /* A page that is whole in the caller's bytes needs no copy. */
        const splc_part page = find_pages(d, bytes, size, d->at.position, 1);
        if ((*used = page.size))
            return take_pages(d, page, bytes + *used, size - *used, used, event);
    }
    struct record record;
    *used = MIN(size, wanted_size(d, &record) - d->held.size);
    if (!bytes_append(&d->held, bytes, *used))
        return SPLC_ERROR_MEMORY;
    const size_t wanted = wanted_size(d, &record);
    if (!wanted)
        return d->stage == IN_HEADER ? SPLC_ERROR_NOT_SPLC : SPLC_ERROR_DAMAGED;
    if (d->held.size < wanted)
        return SPLC_OK;
    if (d->stage == IN_HEADER)
        return take_header(d, event);
    const splc_part page = find_pages(d, d->held.data, d->held.size, d->at.position, 1);
    return page.size ? take_pages(d, page, bytes + *used, size - *used, used, event) : take_record(d, &record, event);
}

static splc_status search_on(splc_decoder *d, const uint8_t *bytes, size_t size, size_t *used, splc_event *event)
{
    *used = MIN(size, SEARCH_CHUNK);
    const enum finding finding = splc_search_feed(&d->search, &d->pages.framing, bytes, *used);
    d->at = d->search.low;
    if (finding == SEARCH_FOUND)
        read_from(d, d->search.low);
    if (finding == SEARCH_FOUND || finding == SEARCH_JUMPS)
        *event =
            (splc_event){SPLC_EVENT_JUMP, d->first, .offset = finding == SEARCH_FOUND ? d->at.offset : d->search.guess};
    switch (finding) {
    case SEARCH_FAILED: return SPLC_ERROR_DAMAGED;
    case SEARCH_PAST_END: return SPLC_ERROR_CUT_SHORT;
    case SEARCH_OUT_OF_MEMORY: return SPLC_ERROR_MEMORY;
    default: return SPLC_OK;
    }
}

splc_status splc_decoder_feed(splc_decoder *d, const void *bytes, size_t size, size_t *used, splc_event *event)
{
    *used = d->audio.length = 0;
    *event = (splc_event){SPLC_EVENT_NONE};
    while (!d->status && event->kind == SPLC_EVENT_NONE && *used < size) {
        const uint8_t *rest = (const uint8_t *)bytes + *used;
        size_t more = 0;
        d->status = d->stage == ENDED
                        ? SPLC_ERROR_TRAILING
                        : (d->stage == SEARCHING ? search_on : read_on)(d, rest, size - *used, &more, event);
        *used += more;
    }
    if (event->kind == SPLC_EVENT_NONE || event->kind == SPLC_EVENT_END)
        event->position = d->at.position, event->offset = d->at.offset;
    return d->status;
}

splc_status splc_decoder_samples(const splc_decoder *d, void *samples, splc_type type)
{
    if (d->status || !d->audio.length || !is_type(type))
        return d->status ? d->status : SPLC_ERROR_MISUSE;
    const struct pcm out = {samples, type, d->audio.length, d->audio.channels};
    WITH_DEFAULT_FLOATS(splc_pcm_convert(&d->audio, &out));
    return SPLC_OK;
}

splc_status splc_decoder_finish(const splc_decoder *d)
{
    if (d->status || d->stage == ENDED)
        return d->status;
    return d->stage == IN_HEADER && !d->held.size ? SPLC_ERROR_NOT_SPLC : SPLC_ERROR_CUT_SHORT;
}

splc_status splc_decoder_read_tail(splc_decoder *d, const void *tail, size_t size, uint64_t stream_size,
                                   uint64_t *length)
{
    if (d->stage == IN_HEADER)
        return d->status ? d->status : SPLC_ERROR_MISUSE;
    if (size < MIN(stream_size, SPLC_TAIL_SIZE) || size > stream_size || stream_size > INT64_MAX)
        return SPLC_ERROR_MISUSE;
    const splc_info *info = &d->pages.header.info;
    const size_t end_bytes = FRAMING_BYTES + d->pages.framing.end_payload_bytes;
    struct record end;
    if (stream_size < info->header_size + end_bytes ||
        !splc_read_head(&d->pages.framing, (const uint8_t *)tail + size - end_bytes, &end) || end.kind != END_RECORD ||
        !splc_record_is_intact(&d->pages.framing, &end))
        return SPLC_ERROR_CUT_SHORT;
    const uint64_t said = load_le64(end.payload),
                   most_pages = (stream_size - info->header_size - end_bytes) / FRAMING_BYTES;
    if (said != stream_size || (end.position + info->page_length - 1) / info->page_length > most_pages)
        return said < stream_size ? SPLC_ERROR_TRAILING : SPLC_ERROR_DAMAGED;
    d->end = (struct bound){stream_size - end_bytes, end.position};
    *length = end.position;
    return SPLC_OK;
}

splc_status splc_decoder_seek(splc_decoder *d, uint64_t position, uint64_t *offset)
{
    if (d->stage == IN_HEADER)
        return d->status ? d->status : SPLC_ERROR_MISUSE;
    if (position > d->end.position)
        return SPLC_ERROR_MISUSE;
    d->status = SPLC_OK;
    d->audio.length = 0;
    d->first = position;
    if (position && position < d->end.position) {
        splc_search_start(&d->search, &d->pages.framing, d->end, position);
        d->stage = SEARCHING;
        *offset = d->search.guess;
    } else {
        read_from(d, position ? d->end : (struct bound){d->pages.header.info.header_size, 0});
        *offset = d->at.offset;
    }
    return SPLC_OK;
}

splc_status splc_decoder_recover(splc_decoder *d, uint64_t stream_size, uint64_t position, uint64_t *offset)
{
    if (d->stage == IN_HEADER)
        return d->status ? d->status : SPLC_ERROR_MISUSE;
    if (stream_size < d->pages.header.info.header_size || stream_size > INT64_MAX)
        return SPLC_ERROR_MISUSE;
    d->audio.length = 0;
    d->first = MIN(position, INT64_MAX);
    d->stage = SEARCHING;
    const enum finding finding = splc_search_start_in_damage(&d->search, &d->pages.framing, stream_size, d->first);
    d->at = d->search.low;
    *offset = finding == SEARCH_JUMPS ? d->search.guess : d->at.offset;
    return d->status = finding == SEARCH_JUMPS ? SPLC_OK : SPLC_ERROR_CUT_SHORT;
}
