/* splc_packet_encoder. Reference: `PacketEncoder` in _packets.py. */
#include "base/float_state.h"
#include "format/header.h"

#include <stdlib.h>
#include <string.h>

struct splc_packet_encoder {
    struct header header;
    void *frames; /* the mode's encoder */
    void *padded; /* room for a frame of any type */
    uint8_t *packet;
};

static splc_status prepare(splc_packet_encoder *e, uint32_t sample_rate, int channels, splc_subtype subtype,
                           const splc_options *options)
{
    const splc_status status = splc_header_choose(&e->header, sample_rate, channels, subtype, options, true);
    if (status)
        return status;
    e->frames = e->header.mode->create_encoder(&e->header.setup);
    e->padded = malloc(e->header.info.frame_length * (size_t)channels * sizeof(double));
    e->packet = malloc(e->header.info.max_packet_size + PAYLOAD_SLACK);
    return e->frames && e->padded && e->packet ? splc_adapt_to_options(e->header.mode, e->frames, options)
                                               : SPLC_ERROR_MEMORY;
}

splc_status splc_packet_encoder_create(splc_packet_encoder **encoder, uint32_t sample_rate, int channels,
                                       splc_subtype subtype, const splc_options *options)
{
    splc_packet_encoder *e = calloc(1, sizeof *e);
    splc_status status = SPLC_ERROR_MEMORY;
    if (e)
        WITH_DEFAULT_FLOATS(status = prepare(e, sample_rate, channels, subtype, options));
    if (status)
        splc_packet_encoder_destroy(e);
    *encoder = status ? NULL : e;
    return status;
}

void splc_packet_encoder_destroy(splc_packet_encoder *e)
{
    if (!e)
        return;
    if (e->frames)
        e->header.mode->destroy_encoder(e->frames);
    splc_header_release(&e->header);
    free(e->padded);
    free(e->packet);
    free(e);
}

const splc_info *splc_packet_encoder_info(const splc_packet_encoder *e)
{
    return &e->header.info;
}

splc_status splc_packet_encoder_encode(splc_packet_encoder *e, const void *frame, splc_type type, size_t length,
                                       const uint8_t **packet, size_t *size)
{
    const splc_info *info = &e->header.info;
    const struct pcm real = {(void *)frame, type, length, (size_t)info->channels};
    *packet = e->packet, *size = 0;
    if (!is_type(type) || !length || length > info->frame_length)
        return SPLC_ERROR_MISUSE;
    const struct pcm whole = {length < info->frame_length ? e->padded : real.data, type, info->frame_length,
                              real.channels};
    if (length < info->frame_length) {
        memset(e->padded, 0, pcm_bytes(&whole));
        memcpy(e->padded, frame, pcm_bytes(&real));
    }
    splc_status status = SPLC_ERROR_SAMPLE_RANGE;
    WITH_DEFAULT_FLOATS({
        if (splc_pcm_in_range(&real))
            status = e->header.mode->encode_packet(e->frames, &whole, length, e->packet, size);
    });
    if (status)
        *size = 0;
    return status;
}

splc_status splc_packet_encoder_adapt(splc_packet_encoder *e, const char *name, double number)
{
    splc_status status = SPLC_ERROR_MISUSE;
    if (e->header.mode->adapt)
        WITH_DEFAULT_FLOATS(status = e->header.mode->adapt(e->frames, name, number));
    return status;
}
