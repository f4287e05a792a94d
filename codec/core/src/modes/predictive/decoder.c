#include "decoder.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

bool splc_prepare_decoder(struct decoder *decoder, const struct setup *setup, size_t packet_bytes)
{
    return splc_channels_prepare(&decoder->channels, setup, false) &&
           bytes_reserve(&decoder->padded, packet_bytes + 2 * READ_SLACK);
}

void splc_release_decoder(struct decoder *decoder)
{
    splc_channels_release(&decoder->channels);
    free(decoder->padded.data);
}

/* After a loss the history is wrong, and the predictors can ring. The output is then turned down
 * to the level that the encoder saw; the history is left alone, so that its error dies away. */
static double gain_for_ceiling(const struct model *model, int ceiling, const double *y, int length)
{
    const double amplitude = splc_step_size(model, ceiling * STEPS_PER_CEILING),
                 allowed = amplitude * amplitude * length;
    double energy = 0;
    for (int n = 0; n < length; n++)
        energy += y[n] * y[n];
    return energy > allowed ? sqrt(allowed / energy) : 1;
}

LOCAL_STAGE(store_block,
            (const struct model *model, const struct pcm *out, size_t start, int channel, int length, int integer_bits,
             const double *y),
            (model, out, start, channel, length, integer_bits, y))
{
    (void)model;
    pcm_store_doubles(out, start, (size_t)channel, (size_t)length, integer_bits, y);
}

static bool decode_block(struct decoder *d, struct reader *r, const struct place *place, const struct pcm *out,
                         size_t start)
{
    struct channels *channels = &d->channels;
    const struct model *model = &channels->model;
    struct channel *c = splc_channels_advance(channels, place->channel, place->length);
    struct block *block = &d->block;
    double *gain = &d->gain[place->channel];
    splc_get_block(r, model, place, block, &c->memory, c->magnitudes);
    if (!read_is_valid(r)) {
        c->length = 0;
        return false;
    }
    if (block->kind < UNIFORM) {
        splc_fill_uncoded(channels, place->channel, block);
        *gain = block->kind == COPY ? d->gain[block->original] : 1;
    } else {
        double *own = splc_own_part(channels, place->channel, block);
        splc_synthesize(model, place, block, &channels->filter, own);
        if (block->cross)
            splc_restore_cross(channels, place->channel, block, own, place->length, c->y);
        c->level_count = place->length;
        *gain = place->in_packet ? gain_for_ceiling(model, block->ceiling, c->y, place->length) : 1;
    }
    const double *values = d->gives_residual ? block->levels : c->y;
    const double factor = !d->gives_residual ? *gain : block->kind < UNIFORM ? 0 : splc_step_size(model, block->step);
    for (int n = 0; factor != 1 && n < place->length; n++)
        d->scaled[n] = values[n] * factor;
    store_block(model, out, start, place->channel, place->length, d->gives_residual ? 0 : channels->integer_bits,
                factor != 1 ? d->scaled : values);
    return true;
}

static bool decode_frames(struct decoder *d, struct reader *r, bool is_packet, const struct pcm *out)
{
    struct channels *channels = &d->channels;
    struct place place = {.stride = 1, .fresh = true, .in_packet = is_packet};
    if (is_packet)
        place.fresh = get_flag(r, FRESH_PACKET);
    else
        place.stride = 1 << get_choice(r, STRIDES);
    splc_channels_restart(channels, place.fresh);
    for (size_t frame = 0; frame < out->length; frame += (size_t)channels->frame_length) {
        const int length = (int)MIN((size_t)channels->frame_length, out->length - frame),
                  blocks = block_count(channels, length);
        for (int b = 0; b < blocks; b++, place.fresh = false) {
            const int start = block_start(length, blocks, b);
            place.length = block_start(length, blocks, b + 1) - start;
            for (place.channel = 0; place.channel < channels->count; place.channel++)
                if (!decode_block(d, r, &place, out, frame + (size_t)start))
                    return false;
        }
    }
    return true;
}

splc_status splc_decode_payload(struct decoder *decoder, const uint8_t *payload, size_t size, bool is_packet,
                                const struct pcm *out)
{
    if (!bytes_reserve(&decoder->padded, size + 2 * READ_SLACK))
        return SPLC_ERROR_MEMORY;
    uint8_t *padded = decoder->padded.data;
    memset(padded, 0, READ_SLACK);
    memcpy(padded + READ_SLACK, payload, size);
    memset(padded + READ_SLACK + size, 0, READ_SLACK);
    struct reader reader = reader_start(padded + READ_SLACK, size);
    const bool valid = decode_frames(decoder, &reader, is_packet, out);
    if (!valid)
        splc_channels_restart(&decoder->channels, true);
    return valid ? SPLC_OK : SPLC_ERROR_PAYLOAD;
}

void splc_skip_frame(struct decoder *decoder, const struct pcm *stand_in)
{
    struct channels *channels = &decoder->channels;
    const size_t most = (size_t)MIN(channels->frame_length, channels->model.p.longest_block);
    for (size_t start = 0; start < stand_in->length; start += most) {
        const size_t length = MIN(most, stand_in->length - start);
        for (int c = 0; c < channels->count; c++)
            pcm_load_doubles(stand_in, start, (size_t)c, length, splc_channels_advance(channels, c, (int)length)->y);
    }
}
