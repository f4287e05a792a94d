/* splc_packet_decoder. Reference: `PacketDecoder` in _packets.py. */
#include "base/float_state.h"
#include "conceal.h"
#include "format/header.h"

#include <stdlib.h>

struct splc_packet_decoder {
    struct header header;
    void *frames;     /* the mode's decoder */
    struct pcm frame; /* in the subtype's own type */
    struct concealer concealer;
};

static splc_status prepare(splc_packet_decoder *d, const void *header, size_t size)
{
    const splc_info *info = &d->header.info;
    const splc_status status = splc_header_parse(&d->header, header, size);
    if (status || !d->header.mode->decode_packet)
        return status ? status : SPLC_ERROR_HEADER;
    d->frames = d->header.mode->create_decoder(&d->header.setup);
    d->frame = (struct pcm){NULL, info->type, info->frame_length, (size_t)info->channels};
    d->frame.data = malloc(pcm_bytes(&d->frame));
    return d->frames && d->frame.data && splc_concealer_prepare(&d->concealer, &d->header.setup.shape)
               ? SPLC_OK
               : SPLC_ERROR_MEMORY;
}

splc_status splc_packet_decoder_create(splc_packet_decoder **decoder, const void *header, size_t size)
{
    splc_packet_decoder *d = calloc(1, sizeof *d);
    splc_status status = SPLC_ERROR_MEMORY;
    if (d)
        WITH_DEFAULT_FLOATS(status = prepare(d, header, size));
    if (status)
        splc_packet_decoder_destroy(d);
    *decoder = status ? NULL : d;
    return status;
}

void splc_packet_decoder_destroy(splc_packet_decoder *d)
{
    if (!d)
        return;
    if (d->frames)
        d->header.mode->destroy_decoder(d->frames);
    splc_header_release(&d->header);
    splc_concealer_release(&d->concealer);
    free(d->frame.data);
    free(d);
}

const splc_info *splc_packet_decoder_info(const splc_packet_decoder *d)
{
    return &d->header.info;
}

static splc_status give_frame(const splc_packet_decoder *d, void *frame, splc_type type)
{
    splc_pcm_convert(&d->frame, &(struct pcm){frame, type, d->frame.length, d->frame.channels});
    return SPLC_OK;
}

static splc_status decode(splc_packet_decoder *d, const void *packet, size_t size, void *frame, splc_type type)
{
    const splc_status status = d->header.mode->decode_packet(d->frames, size ? packet : "", size, &d->frame);
    if (status)
        return status;
    splc_concealer_hear(&d->concealer, &d->frame);
    return give_frame(d, frame, type);
}

splc_status splc_packet_decoder_decode(splc_packet_decoder *d, const void *packet, size_t size, void *frame,
                                       splc_type type)
{
    splc_status status = SPLC_ERROR_MISUSE;
    if (is_type(type))
        WITH_DEFAULT_FLOATS(status = decode(d, packet, size, frame, type));
    return status;
}

static splc_status conceal(splc_packet_decoder *d, const void *following, size_t size, void *frame, splc_type type)
{
    const struct mode *mode = d->header.mode;
    if (mode->fill_gap && mode->fill_gap(d->frames, following, following ? size : 0, &d->frame)) {
        splc_concealer_hear(&d->concealer, &d->frame);
    } else {
        splc_concealer_stand_in(&d->concealer, &d->frame);
        if (mode->skip_packet)
            mode->skip_packet(d->frames, &d->frame);
    }
    return give_frame(d, frame, type);
}

splc_status splc_packet_decoder_conceal(splc_packet_decoder *d, const void *following, size_t size, void *frame,
                                        splc_type type)
{
    splc_status status = SPLC_ERROR_MISUSE;
    if (is_type(type))
        WITH_DEFAULT_FLOATS(status = conceal(d, following, size, frame, type));
    return status;
}

int splc_packet_decoder_is_paused(const splc_packet_decoder *d)
{
    return d->header.mode->is_paused && d->header.mode->is_paused(d->frames);
}
