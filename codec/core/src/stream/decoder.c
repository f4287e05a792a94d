/* splc_decoder: a stream's bytes, cut anywhere, to events. Reference: `Decoder` in _stream.py. */
#include "format/pages.h"
#include "search.h"

enum stage { IN_HEADER, IN_RECORDS, SEARCHING, ENDED };
enum { SEARCH_CHUNK = 1 << 16 };

struct splc_decoder {
    struct header header;
    struct framing framing;
    void *pages; /* the mode's decoder */
    enum stage stage;
    splc_status status;
    struct bytes held; /* the start of the header or of a record */
    struct bound at;   /* where that starts */
    struct bound end;  /* where the end record starts; zeros until the tail is read */
    uint64_t first;    /* the position before which no samples are given out */
    struct search search;
    bool hashing; /* whether `hash` has all samples so far */
    struct sha256 hash;
    void *decoded;    /* room for a page */
    struct pcm audio; /* the part of it that the last event stands for */
};

splc_status splc_decoder_create(splc_decoder **decoder)
{
    *decoder = calloc(1, sizeof **decoder);
    return *decoder ? SPLC_OK : SPLC_ERROR_MEMORY;
}

void splc_decoder_destroy(splc_decoder *d)
{
    if (!d)
        return;
    if (d->pages)
        d->header.mode->destroy_decoder(d->pages);
    splc_header_release(&d->header);
    free(d->held.data);
    free(d->search.window.data);
    free(d->decoded);
    free(d);
}

const splc_info *splc_decoder_info(const splc_decoder *d)
{
    return d->stage == IN_HEADER ? NULL : &d->header.info;
}

static void read_from(splc_decoder *d, struct bound place)
{
    d->stage = IN_RECORDS;
    d->at = place;
    d->held.size = 0;
    d->hashing = place.offset == d->header.info.header_size;
    splc_sha256_start(&d->hash);
}

static splc_status take_header(splc_decoder *d, splc_event *event)
{
    const splc_status status = splc_header_parse(&d->header, d->held.data, d->held.size);
    if (status)
        return status;
    splc_framing_prepare(&d->framing, &d->header);
    d->pages = d->header.mode->create_decoder(&d->header.setup);
    d->decoded = malloc(page_bytes(&d->header.info, d->header.info.type));
    if (!d->pages || !d->decoded)
        return SPLC_ERROR_MEMORY;
    read_from(d, (struct bound){d->held.size, 0});
    event->kind = SPLC_EVENT_HEADER;
    return SPLC_OK;
}

static splc_status take_page(splc_decoder *d, const struct record *record, splc_event *event)
{
    const splc_info *info = &d->header.info;
    const struct page page = {
        record->payload, record->size, {d->decoded, info->type, record->length, (size_t)info->channels}};
    const splc_status status = splc_decode_pages(d->header.mode, d->pages, &page, 1);
    if (status)
        return status;
    if (d->hashing)
        splc_hash_samples(&d->header, &page.out, &d->hash);
    const size_t skipped = d->first > record->position ? (size_t)MIN(d->first - record->position, record->length) : 0;
    d->audio = pcm_part(&page.out, skipped, record->length - skipped);
    if (d->audio.length)
        *event = (splc_event){SPLC_EVENT_AUDIO, record->position + skipped, d->at.offset, .length = d->audio.length};
    return SPLC_OK;
}

static splc_status take_end(splc_decoder *d, const struct record *record, splc_event *event)
{
    uint8_t digest[SHA256_BYTES];
    splc_sha256_finish(&d->hash, digest);
    if (load_le64(record->payload) != d->at.offset + FRAMING_BYTES + record->size)
        return SPLC_ERROR_DAMAGED;
    if (d->hashing && d->header.info.lossless && memcmp(digest, record->payload + STREAM_SIZE_BYTES, sizeof digest))
        return SPLC_ERROR_HASH;
    d->stage = ENDED;
    event->kind = SPLC_EVENT_END;
    return SPLC_OK;
}

static splc_status take_record(splc_decoder *d, const struct record *record, splc_event *event)
{
    if (record->position != d->at.position || !splc_record_is_intact(&d->framing, record))
        return SPLC_ERROR_DAMAGED;
    splc_status status = SPLC_OK;
    if (record->kind == PAGE_RECORD)
        status = take_page(d, record, event);
    else if (record->kind == END_RECORD)
        status = take_end(d, record, event);
    else if (record->kind == METADATA_RECORD && record->size >= METADATA_NAME_BYTES)
        *event = (splc_event){SPLC_EVENT_METADATA, record->position, d->at.offset, 0, record->payload, record->size};
    if (!status) {
        d->at = (struct bound){d->at.offset + d->held.size, record->position + record->length};
        d->held.size = 0;
    }
    return status;
}

/* The size of the header or the record whose start is held, as far as that tells; 0 if it is neither. */
static size_t wanted_size(const splc_decoder *d, struct record *record)
{
    if (d->stage == IN_HEADER)
        return splc_header_size(d->held.data, d->held.size);
    if (d->held.size < HEAD_BYTES)
        return HEAD_BYTES;
    return splc_read_head(&d->framing, d->held.data, record) ? FRAMING_BYTES + record->size : 0;
}

/* Take no more bytes than the header or the record needs, and deal with it once it is whole. */
static splc_status read_on(splc_decoder *d, const uint8_t *bytes, size_t size, size_t *used, splc_event *event)
{
    struct record record;
    *used = MIN(size, wanted_size(d, &record) - d->held.size);
    if (!bytes_append(&d->held, bytes, *used))
        return SPLC_ERROR_MEMORY;
    const size_t wanted = wanted_size(d, &record);
    if (!wanted)
        return d->stage == IN_HEADER ? SPLC_ERROR_NOT_SPLC : SPLC_ERROR_DAMAGED;
    if (d->held.size < wanted)
        return SPLC_OK;
    return d->stage == IN_HEADER ? take_header(d, event) : take_record(d, &record, event);
}

static splc_status search_on(splc_decoder *d, const uint8_t *bytes, size_t size, size_t *used, splc_event *event)
{
    *used = MIN(size, SEARCH_CHUNK);
    const enum finding finding = splc_search_feed(&d->search, &d->framing, bytes, *used);
    d->at = d->search.low;
    if (finding == SEARCH_FOUND)
        read_from(d, d->search.low);
    if (finding == SEARCH_FOUND || finding == SEARCH_JUMPS)
        *event =
            (splc_event){SPLC_EVENT_JUMP, d->first, .offset = finding == SEARCH_FOUND ? d->at.offset : d->search.guess};
    return finding == SEARCH_FAILED          ? SPLC_ERROR_DAMAGED
           : finding == SEARCH_OUT_OF_MEMORY ? SPLC_ERROR_MEMORY
                                             : SPLC_OK;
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
    splc_pcm_convert(&d->audio, &(struct pcm){samples, type, d->audio.length, d->audio.channels});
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
    const splc_info *info = &d->header.info;
    const size_t end_bytes = FRAMING_BYTES + d->framing.end_payload_bytes;
    struct record end;
    if (stream_size < info->header_size + end_bytes ||
        !splc_read_head(&d->framing, (const uint8_t *)tail + size - end_bytes, &end) || end.kind != END_RECORD ||
        !splc_record_is_intact(&d->framing, &end))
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
        splc_search_start(&d->search, &d->framing, d->end, position);
        d->stage = SEARCHING;
        *offset = d->search.guess;
    } else {
        read_from(d, position ? d->end : (struct bound){d->header.info.header_size, 0});
        *offset = d->at.offset;
    }
    return SPLC_OK;
}
