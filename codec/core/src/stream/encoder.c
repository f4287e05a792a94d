/* splc_encoder: chunks of samples to a stream. Reference: `Encoder` in _stream.py. */
#include "format/pages.h"
#include "meter/meter.h"

struct splc_encoder {
    struct header header;
    struct framing framing;
    void *pages, *listener; /* the mode's encoder, and its decoder once there is a meter */
    splc_meter *meter;
    struct sha256 hash;
    splc_status status;
    bool finished, has_samples;
    splc_type type;        /* of the caller's chunks, once there are samples */
    struct pcm held;       /* less than a page */
    void *decoded;         /* room for a page, for the meter */
    struct bytes out;      /* what has not been taken */
    struct bytes trailing; /* metadata that waits for the last page, each payload after its size as u32 */
    uint64_t position, taken;
};

splc_status splc_encoder_create(splc_encoder **encoder, uint32_t sample_rate, int channels, splc_subtype subtype,
                                const splc_options *options)
{
    splc_encoder *e = *encoder = calloc(1, sizeof *e);
    if (!e)
        return SPLC_ERROR_MEMORY;
    splc_status status = splc_header_choose(&e->header, sample_rate, channels, subtype, options, false);
    if (!status) {
        splc_framing_prepare(&e->framing, &e->header);
        splc_sha256_start(&e->hash);
        e->pages = e->header.mode->create_encoder(&e->header.setup);
        if (e->pages && bytes_append(&e->out, e->header.info.header, e->header.info.header_size))
            return SPLC_OK;
        status = SPLC_ERROR_MEMORY;
    }
    splc_encoder_destroy(e);
    *encoder = NULL;
    return status;
}

void splc_encoder_destroy(splc_encoder *e)
{
    if (!e)
        return;
    if (e->pages)
        e->header.mode->destroy_encoder(e->pages);
    if (e->listener)
        e->header.mode->destroy_decoder(e->listener);
    splc_header_release(&e->header);
    free(e->held.data);
    free(e->decoded);
    free(e->out.data);
    free(e->trailing.data);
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
    if (meter && !e->listener)
        e->listener = e->header.mode->create_decoder(&e->header.setup);
    if (meter && !e->decoded)
        e->decoded = malloc(page_bytes(info, info->type));
    if (meter && !(e->listener && e->decoded))
        return e->status = SPLC_ERROR_MEMORY;
    e->meter = meter;
    return SPLC_OK;
}

/* Code the samples that are held. */
static splc_status append_page(splc_encoder *e)
{
    const struct pcm in = e->held;
    struct record record;
    splc_status status = splc_append_page(&e->framing, e->pages, &in, e->position, &e->out, &record);
    if (status)
        return status;
    e->position += in.length;
    e->held.length = 0;
    splc_hash_samples(&e->header, &in, &e->hash);
    if (!e->meter)
        return SPLC_OK;
    const struct page page = {record.payload, record.size, {e->decoded, e->header.info.type, in.length, in.channels}};
    status = splc_decode_pages(e->header.mode, e->listener, &page, 1);
    return status ? status : splc_meter_add(e->meter, in.data, in.type, e->decoded, page.out.type, in.length);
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
    if (!e->header.mode->takes_any_float && !splc_pcm_in_range(&in))
        return SPLC_ERROR_SAMPLE_RANGE;
    return e->status = take_samples(e, &in);
}

static splc_status append_record(splc_encoder *e, int kind, const uint8_t *payload, size_t size)
{
    if (!bytes_reserve(&e->out, FRAMING_BYTES + size))
        return SPLC_ERROR_MEMORY;
    uint8_t *head = e->out.data + e->out.size;
    memcpy(head + HEAD_BYTES, payload, size);
    e->out.size += splc_frame_record(&e->framing, &(struct record){kind, e->position, 0, NULL, size}, head);
    return SPLC_OK;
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

splc_status splc_encoder_finish(splc_encoder *e)
{
    if (usable(e))
        return usable(e);
    e->finished = true;
    if ((e->held.length && (e->status = append_page(e))) || (e->status = append_waiting_metadata(e)))
        return e->status;
    uint8_t payload[STREAM_SIZE_BYTES + SHA256_BYTES];
    store_le64(payload, e->taken + e->out.size + FRAMING_BYTES + e->framing.end_payload_bytes);
    splc_sha256_finish(&e->hash, payload + STREAM_SIZE_BYTES);
    return e->status = append_record(e, END_RECORD, payload, e->framing.end_payload_bytes);
}

const uint8_t *splc_encoder_take(splc_encoder *e, size_t *size)
{
    e->taken += *size = e->out.size;
    e->out.size = 0;
    return e->out.data;
}
