#include "decoder.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "levels.h"

bool splc_prepare_decoder(struct decoder *decoder, const struct setup *setup, size_t packet_bytes)
{
    decoder->setup = (struct setup){.shape = setup->shape, .path = setup->path};
    return splc_channels_prepare(&decoder->channels, setup, false) &&
           bytes_reserve(&decoder->padded, packet_bytes + 2 * READ_SLACK);
}

static void destroy_partner(struct decoder *partner)
{
    if (partner)
        splc_release_decoder(partner);
    free(partner);
}

void splc_release_decoder(struct decoder *decoder)
{
    destroy_partner(decoder->partner);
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

/* Give out the block that was just read. If it is coded, `own` holds its own part. */
static void finish_block(struct decoder *d, const struct place *place, const double *own, const struct pcm *out,
                         size_t start)
{
    struct channels *channels = &d->channels;
    const struct model *model = &channels->model;
    struct channel *c = &channels->each[place->channel];
    struct block *block = &d->block;
    double *gain = &d->gain[place->channel];
    if (block->kind < UNIFORM) {
        splc_fill_uncoded(channels, place->channel, block);
        *gain = block->kind == COPY || block->cross ? d->gain[block->original] : 1;
    } else {
        if (block->cross)
            splc_restore_cross(channels, block, own, place->length, c->y);
        c->level_count = place->length;
        *gain = place->in_packet ? gain_for_ceiling(model, block->ceiling, c->y, place->length) : 1;
    }
    const double *values = d->gives_residual ? block->levels : c->y;
    const double factor = !d->gives_residual ? *gain : block->kind < UNIFORM ? 0 : splc_step_size(model, block->step);
    for (int n = 0; factor != 1 && n < place->length; n++)
        d->scaled[n] = values[n] * factor;
    store_block(model, out, start, place->channel, place->length, d->gives_residual ? 0 : channels->integer_bits,
                factor != 1 ? d->scaled : values);
}

/* One payload on its way through a decoder. */
struct pass {
    struct decoder *decoder;
    const struct pcm *out;
    size_t wanted; /* of the samples of `out` */
    struct reader reader;
    struct place place;
};

/* Copy a payload into `padded`, which has the room, between its slack. */
static struct reader append_payload(struct bytes *padded, const uint8_t *payload, size_t size)
{
    static const uint8_t slack[READ_SLACK];
    const uint8_t *start = padded->data + padded->size + READ_SLACK;
    bytes_append(padded, slack, READ_SLACK);
    bytes_append(padded, payload, size);
    bytes_append(padded, slack, READ_SLACK);
    return reader_start(start, size);
}

/* Read how a page or a packet opens. */
static void start_pass(struct pass *pass, struct decoder *decoder, struct reader reader, bool is_packet,
                       const struct pcm *out, size_t unwanted)
{
    const struct place place = {
        .stride = 1, .fresh = true, .in_packet = is_packet, .dialect = decoder->channels.dialect};
    *pass = (struct pass){decoder, out, out->length - unwanted, reader, place};
    if (is_packet)
        pass->place.fresh = get_flag(&pass->reader, FRESH_PACKET);
    else
        pass->place.stride = 1 << get_choice(&pass->reader, STRIDES);
    splc_channels_restart(&decoder->channels, pass->place.fresh);
}

/* Decode the next block of one payload, or of several pages in step. */
static bool decode_blocks(const struct model *model, struct pass *passes, int count, size_t start, int length,
                          int channel)
{
    struct slot slots[PAGES_IN_STEP];
    for (int i = 0; i < count; i++) {
        struct pass *pass = &passes[i];
        struct channel *c = splc_channels_advance(&pass->decoder->channels, channel, length);
        pass->place.length = length, pass->place.channel = channel;
        pass->place.fresh &= !start;
        slots[i] = (struct slot){&pass->reader, &pass->place, &pass->decoder->block, &c->memory, c->magnitudes};
    }
    if (count > 1)
        splc_get_blocks_in_step(model, slots, count);
    else
        splc_get_block(slots->reader, model, slots->place, slots->block, slots->memory, slots->magnitudes);
    struct synthesis coded[PAGES_IN_STEP];
    double *own[PAGES_IN_STEP] = {NULL};
    int coded_count = 0;
    for (int i = 0; i < count; i++) {
        struct decoder *d = passes[i].decoder;
        if (!read_is_valid(&passes[i].reader))
            return false;
        if (d->block.kind >= UNIFORM) {
            own[i] = splc_own_part(&d->channels, channel, &d->block);
            coded[coded_count++] = (struct synthesis){&d->block, &d->channels.filter, own[i]};
        }
    }
    if (HAS_KERNELS(model->path) && coded_count >= LEAST_LANES && !passes->place.fresh)
        KERNEL_FOR(model->path, splc_synthesize_in_step)(model, length, coded, coded_count);
    else
        for (int i = 0; i < coded_count; i++)
            splc_synthesize(model, &passes->place, coded[i].block, coded[i].filter, coded[i].y);
    for (int i = 0; i < count; i++)
        finish_block(passes[i].decoder, &passes[i].place, own[i], passes[i].out, start);
    return true;
}

static bool decode_frame(const struct channels *channels, struct pass *passes, int count, size_t frame, int length)
{
    const int blocks = block_count(channels, length);
    for (int b = 0; b < blocks; b++) {
        const int start = block_start(length, blocks, b), end = block_start(length, blocks, b + 1);
        for (int channel = 0; channel < channels->count; channel++)
            if (!decode_blocks(&channels->model, passes, count, frame + (size_t)start, end - start, channel))
                return false;
    }
    return true;
}

/* The passes go in step for as long as they have whole frames. Those that are done move behind the others. */
static splc_status decode_frames(struct pass *passes, int count)
{
    const struct channels *channels = &passes->decoder->channels; /* Only the first decoder has the tables. */
    const int frame_length = channels->frame_length;
    bool valid = true;
    int active = count;
    for (size_t frame = 0; valid && active; frame += (size_t)frame_length) {
        for (int i = active - 1; valid && i >= 0; i--) {
            const bool is_wanted = frame < passes[i].wanted;
            if (is_wanted && frame + (size_t)frame_length <= passes[i].out->length)
                continue;
            if (is_wanted)
                valid = decode_frame(channels, &passes[i], 1, frame, (int)(passes[i].out->length - frame));
            const struct pass done = passes[i];
            passes[i] = passes[--active];
            passes[active] = done;
        }
        if (valid && active)
            valid = decode_frame(channels, passes, active, frame, frame_length);
    }
    for (int i = 0; !valid && i < count; i++)
        splc_channels_restart(&passes[i].decoder->channels, true);
    return valid ? SPLC_OK : SPLC_ERROR_PAYLOAD;
}

bool splc_open_payload(struct decoder *decoder, const uint8_t *payload, size_t size, struct reader *reader)
{
    decoder->padded.size = 0;
    if (!bytes_reserve(&decoder->padded, size + 2 * READ_SLACK))
        return false;
    *reader = append_payload(&decoder->padded, payload, size);
    return true;
}

splc_status splc_decode_frames(struct decoder *decoder, struct reader reader, bool is_packet, const struct pcm *out)
{
    struct pass pass;
    start_pass(&pass, decoder, reader, is_packet, out, 0);
    return decode_frames(&pass, 1);
}

splc_status splc_decode_payload(struct decoder *decoder, const uint8_t *payload, size_t size, bool is_packet,
                                const struct pcm *out)
{
    struct reader reader;
    if (!splc_open_payload(decoder, payload, size, &reader))
        return SPLC_ERROR_MEMORY;
    return splc_decode_frames(decoder, reader, is_packet, out);
}

splc_status splc_decode_residual(struct decoder *decoder, const struct page *page)
{
    decoder->gives_residual = true;
    const splc_status status = splc_decode_payload(decoder, page->payload, page->size, false, &page->out);
    decoder->gives_residual = false;
    return status;
}

static struct decoder *partner_of(struct decoder *decoder)
{
    if (!decoder->partner) {
        struct decoder *partner = calloc(1, sizeof *partner);
        if (partner)
            partner->channels.borrows_tables = true;
        if (!partner || !splc_prepare_decoder(partner, &decoder->setup, 0)) {
            destroy_partner(partner);
            return NULL;
        }
        partner->channels.dialect = decoder->channels.dialect;
        decoder->partner = partner;
    }
    return decoder->partner;
}

splc_status splc_decode_pages_in_step(struct decoder *decoder, const struct page *pages, int count)
{
    enum { MOST_CHANNELS = 16 }; /* Each page needs a history for each channel. */
    if (count > 1 &&
        (!HAS_KERNELS(decoder->setup.path) || count < LEAST_LANES || decoder->channels.count > MOST_CHANNELS)) {
        splc_status status = SPLC_OK;
        for (int i = 0; !status && i < count; i++)
            status = splc_decode_pages_in_step(decoder, &pages[i], 1);
        return status;
    }
    size_t size = decoder->padded.size = 0;
    for (int i = 0; i < count; i++)
        size += pages[i].size + 2 * READ_SLACK;
    if (!bytes_reserve(&decoder->padded, size))
        return SPLC_ERROR_MEMORY;
    struct pass passes[PAGES_IN_STEP];
    struct decoder *own = decoder;
    for (int i = 0; i < count; i++) {
        if (i && !(own = partner_of(own)))
            return SPLC_ERROR_MEMORY;
        start_pass(&passes[i], own, append_payload(&decoder->padded, pages[i].payload, pages[i].size), false,
                   &pages[i].out, pages[i].unwanted);
    }
    return decode_frames(passes, count);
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
