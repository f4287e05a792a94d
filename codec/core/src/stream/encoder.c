/* splc_encoder: chunks of samples to a stream. Reference: `Encoder` in _stream.py. */
#include "base/float_state.h"
#include "format/page_decoder.h"
#include "format/seek_table.h"
#include "meter/meter.h"

struct splc_encoder {
    struct header header;
    struct framing framing;
    void *frames; /* the mode's encoder */
    splc_status status;
    bool finished, has_samples;
    splc_type type;        /* of the caller's chunks, once there are samples */
    struct pcm held;       /* less than a page */
    struct bytes out;      /* what has not been taken */
    struct bytes trailing; /* metadata that waits for the last page, each payload after its size as u32 */
    uint64_t position, taken;
    /* For the records that close the stream */
    struct source_hash hash;
    uint32_t check;
    struct seek_table table;
    struct bytes index;
    /* For the meter */
    splc_meter *meter;
    splc_page_decoder *decoder;
    void *decoded; /* room for a page */
};

static splc_status prepare(splc_encoder *e, uint32_t sample_rate, int channels, splc_subtype subtype,
                           const splc_options *options)
{
    const splc_status status = splc_header_choose(&e->header, sample_rate, channels, subtype, options, false);
    if (status)
        return status;
    splc_framing_prepare(&e->framing, &e->header);
    splc_source_hash_start(&e->hash, &e->header);
    e->check = e->framing.seed;
    e->frames = e->header.mode->create_encoder(&e->header.setup);
    return e->frames && bytes_append(&e->out, e->header.info.header, e->header.info.header_size) ? SPLC_OK
                                                                                                 : SPLC_ERROR_MEMORY;
}

splc_status splc_encoder_create(splc_encoder **encoder, uint32_t sample_rate, int channels, splc_subtype subtype,
                                const splc_options *options)
{
    splc_encoder *e = calloc(1, sizeof *e);
    splc_status status = SPLC_ERROR_MEMORY;
    if (e)
        WITH_DEFAULT_FLOATS(status = prepare(e, sample_rate, channels, subtype, options));
    if (status)
        splc_encoder_destroy(e);
    *encoder = status ? NULL : e;
    return status;
}

void splc_encoder_destroy(splc_encoder *e)
{
    if (!e)
        return;
    if (e->frames)
        e->header.mode->destroy_encoder(e->frames);
    splc_page_decoder_destroy(e->decoder);
    splc_header_release(&e->header);
    free(e->held.data);
    free(e->decoded);
    free(e->out.data);
    free(e->trailing.data);
    free(e->table.points.data);
    free(e->index.data);
    free(e);
}

const splc_info *splc_encoder_info(const splc_encoder *e)
{
    return &e->header.info;
}

static splc_status usable(const splc_encoder *e)
{
    return e->status ? e->status : e->finished ? SPLC_ERROR_MISUSE : SPLC_OK;
}

splc_status splc_encoder_set_meter(splc_encoder *e, splc_meter *meter)
{
    const splc_info *info = &e->header.info;
    if (usable(e) || (meter && meter->channels != (size_t)info->channels))
        return e->status ? e->status : SPLC_ERROR_MISUSE;
    if (meter && !e->decoder)
        splc_page_decoder_create(&e->decoder, info->header, info->header_size);
    if (meter && !e->decoded)
        e->decoded = malloc(page_bytes(info, info->type));
    if (meter && !(e->decoder && e->decoded))
        return e->status = SPLC_ERROR_MEMORY;
    e->meter = meter;
    return SPLC_OK;
}

/* Add the records from byte `start` of `out` on to the check of the whole stream. */
static void add_to_check(splc_encoder *e, size_t start)
{
    e->check = splc_add_to_check(e->check, e->out.data + start, e->out.size - start);
}

/* Code the samples that are held. */
static splc_status append_page(splc_encoder *e)
{
    const struct pcm in = e->held;
    const size_t start = e->out.size;
    splc_status status = splc_append_page(&e->framing, e->frames, &in, e->position, &e->out);
    if (status)
        return status;
    e->position += in.length;
    e->held.length = 0;
    splc_source_hash_add(&e->hash, &in);
    add_to_check(e, start);
    const splc_part page = {e->out.data + start, e->out.size - start, 0, in.length, e->decoded, e->header.info.type};
    if (!splc_note_pages(&e->table, page.records, page.size, e->taken + start))
        return SPLC_ERROR_MEMORY;
    if (!e->meter)
        return SPLC_OK;
    status = splc_page_decoder_decode(e->decoder, &page, 1);
    return status ? status : splc_meter_add(e->meter, in.data, in.type, page.samples, page.type, in.length);
}

static splc_status take_samples(splc_encoder *e, const struct pcm *in)
{
    const splc_info *info = &e->header.info;
    const bool exactly = e->header.mode->takes_any_float;
    if (!e->has_samples) {
        e->has_samples = true;
        e->type = in->type;
        e->held = (struct pcm){NULL, exactly ? info->type : in->type, 0, in->channels};
        if (!(e->held.data = malloc(page_bytes(info, e->held.type))))
            return SPLC_ERROR_MEMORY;
    }
    splc_status status = SPLC_OK;
    for (size_t start = 0, length; !status && start < in->length; start += length) {
        length = MIN(in->length - start, info->page_length - e->held.length);
        const struct pcm from = pcm_part(in, start, length), to = pcm_part(&e->held, e->held.length, length);
        splc_pcm_convert(&from, &to);
        if (exactly && !splc_pcm_held_exactly(&from, &to, info->subtype))
            return SPLC_ERROR_INEXACT;
        if ((e->held.length += length) == info->page_length)
            status = append_page(e);
    }
    return status;
}

splc_status splc_encoder_write(splc_encoder *e, const void *samples, splc_type type, size_t length)
{
    const struct pcm in = {(void *)samples, type, length, (size_t)e->header.info.channels};
    if (usable(e) || !length)
        return usable(e);
    if (!is_type(type) || (e->has_samples && type != e->type))
        return SPLC_ERROR_MISUSE;
    splc_status status = SPLC_ERROR_SAMPLE_RANGE;
    WITH_DEFAULT_FLOATS({
        if (e->header.mode->takes_any_float || splc_pcm_in_range(&in))
            status = e->status = take_samples(e, &in);
    });
    return status;
}

static splc_status append_record(splc_encoder *e, enum record_kind kind, const uint8_t *payload, size_t size)
{
    const size_t start = e->out.size;
    const splc_status status = splc_append_record(&e->framing, kind, e->position, payload, size, &e->out);
    add_to_check(e, start);
    return status;
}

static splc_status append_waiting_metadata(splc_encoder *e)
{
    splc_status status = SPLC_OK;
    for (size_t at = 0, size; !status && at < e->trailing.size; at += 4 + size) {
        size = (size_t)load_le(e->trailing.data + at, 4);
        status = append_record(e, METADATA_RECORD, e->trailing.data + at + 4, size);
    }
    e->trailing.size = 0;
    return status;
}

splc_status splc_encoder_add_metadata(splc_encoder *e, const char *name, const void *data, size_t size)
{
    if (usable(e) || size > MAX_PAYLOAD_BYTES - METADATA_NAME_BYTES)
        return e->status ? e->status : SPLC_ERROR_MISUSE;
    uint8_t prefix[4];
    store_le(prefix, METADATA_NAME_BYTES + size, 4);
    if (!bytes_append(&e->trailing, prefix, 4) || !bytes_append(&e->trailing, name, METADATA_NAME_BYTES) ||
        !bytes_append(&e->trailing, data, size))
        return e->status = SPLC_ERROR_MEMORY;
    return e->has_samples ? SPLC_OK : (e->status = append_waiting_metadata(e));
}

/* The seek points stand before the metadata, so that the stream's last few kilobytes hold that and their index. */
static splc_status append_seek_table_and_metadata(splc_encoder *e)
{
    const size_t start = e->out.size;
    splc_status status =
        splc_append_seek_points(&e->table, &e->framing, e->position, e->taken + start, &e->out, &e->index);
    add_to_check(e, start);
    if (!status)
        status = append_waiting_metadata(e);
    return status || !e->index.size ? status : append_record(e, SEEK_INDEX_RECORD, e->index.data, e->index.size);
}

static splc_status append_check_and_end(splc_encoder *e)
{
    uint8_t check[CHECK_PAYLOAD_BYTES], end[STREAM_SIZE_BYTES + SHA256_BYTES];
    if (e->header.info.lossless) {
        splc_source_hash_finish(&e->hash, end + STREAM_SIZE_BYTES);
    } else {
        splc_source_hash_finish(&e->hash, store_le(check, e->check, CRC_BYTES));
        if (append_record(e, CHECK_RECORD, check, sizeof check))
            return SPLC_ERROR_MEMORY;
    }
    store_le64(end, e->taken + e->out.size + FRAMING_BYTES + e->framing.end_payload_bytes);
    return append_record(e, END_RECORD, end, e->framing.end_payload_bytes);
}

splc_status splc_encoder_finish(splc_encoder *e)
{
    if (usable(e))
        return usable(e);
    e->finished = true;
    if (e->held.length)
        WITH_DEFAULT_FLOATS(e->status = append_page(e));
    if (!e->status)
        e->status = append_seek_table_and_metadata(e);
    if (!e->status)
        e->status = append_check_and_end(e);
    return e->status;
}

const uint8_t *splc_encoder_take(splc_encoder *e, size_t *size)
{
    e->taken += *size = e->out.size;
    e->out.size = 0;
    return e->out.data;
}
