/* The adaptive mode's decoder. Reference: _modes/adaptive/reference.py. */
#include "comfort.h"
#include "dialect.h"
#include "mode.h"
#include "modes/predictive/decoder.h"

struct receiver {
    struct decoder engine;
    size_t least_packet_bytes, most_packet_bytes;
    bool paused;
    uint32_t seed;
    struct background *backgrounds; /* of each channel, from the last pause packet; then room for the next's */
};

void splc_receiver_destroy(void *receiver)
{
    struct receiver *r = receiver;
    splc_release_decoder(&r->engine);
    free(r->backgrounds);
    free(r);
}

void *splc_receiver_create(const struct setup *setup)
{
    struct receiver *r = calloc(1, sizeof *r);
    if (!r)
        return NULL;
    r->least_packet_bytes = packet_bytes_of(setup);
    r->most_packet_bytes = most_packet_bytes(setup);
    r->backgrounds = calloc(2 * (size_t)setup->shape.channels, sizeof *r->backgrounds);
    if (r->backgrounds && splc_prepare_decoder(&r->engine, setup, r->most_packet_bytes)) {
        r->engine.channels.dialect = &splc_adaptive_dialect;
        return r;
    }
    splc_receiver_destroy(r);
    return NULL;
}

splc_status splc_receiver_page(void *receiver, const struct page *page)
{
    return splc_decode_payload(&((struct receiver *)receiver)->engine, page->payload, page->size, false, &page->out);
}

splc_status splc_receiver_pages(void *receiver, const struct page *pages, int count)
{
    return splc_decode_pages_in_step(&((struct receiver *)receiver)->engine, pages, count);
}

splc_status splc_receiver_residual(void *receiver, const struct page *page)
{
    return splc_decode_residual(&((struct receiver *)receiver)->engine, page);
}

static bool open_packet(struct receiver *r, const uint8_t *packet, size_t size, struct reader *reader)
{
    return size >= r->least_packet_bytes && size <= r->most_packet_bytes &&
           splc_open_payload(&r->engine, packet, size, reader);
}

static bool read_backgrounds(struct receiver *r, struct reader *reader)
{
    const size_t count = (size_t)r->engine.channels.count;
    for (size_t c = 0; c < count; c++)
        splc_get_background(reader, &r->engine.channels.model, &r->backgrounds[count + c]);
    if (read_is_valid(reader))
        memcpy(r->backgrounds, r->backgrounds + count, count * sizeof *r->backgrounds);
    return read_is_valid(reader);
}

static void make_noise(struct receiver *r, const struct pcm *out)
{
    splc_make_noise(&r->engine.channels, r->backgrounds, &r->seed, &r->engine.block, out);
    r->paused = true;
}

/* Read a frame, and leave the history as it is. */
static bool pass_over_frame(struct decoder *d, struct reader *reader)
{
    struct channels *channels = &d->channels;
    const int length = channels->frame_length, blocks = block_count(channels, length);
    struct place place = {.stride = 1, .in_packet = true, .dialect = channels->dialect};
    place.fresh = get_flag(reader, FRESH_PACKET);
    splc_channels_restart(channels, false);
    for (int b = 0; b < blocks; b++, place.fresh = false) {
        place.length = block_start(length, blocks, b + 1) - block_start(length, blocks, b);
        for (place.channel = 0; place.channel < channels->count; place.channel++) {
            struct channel *c = splc_channels_advance(channels, place.channel, 0);
            splc_get_block(reader, &channels->model, &place, &d->block, &c->memory, c->magnitudes);
            if (!read_is_valid(reader))
                return false;
            c->level_count = d->block.kind >= UNIFORM ? place.length : 0;
        }
    }
    return true;
}

splc_status splc_receiver_packet(void *receiver, const uint8_t *packet, size_t size, const struct pcm *out)
{
    struct receiver *r = receiver;
    struct reader reader;
    if (!open_packet(r, packet, size, &reader))
        return SPLC_ERROR_PAYLOAD;
    if (!size || get_flag(&reader, PAUSE)) {
        if (size && !read_backgrounds(r, &reader))
            return SPLC_ERROR_PAYLOAD;
        make_noise(r, out);
        return SPLC_OK;
    }
    if (get_flag(&reader, HAS_COPY) && !pass_over_frame(&r->engine, &reader))
        return SPLC_ERROR_PAYLOAD;
    r->paused = false;
    return splc_decode_frames(&r->engine, reader, true, out);
}

static bool rebuild_from_copy(struct receiver *r, const uint8_t *following, size_t size, const struct pcm *out)
{
    struct reader reader;
    if (!following || !size || !open_packet(r, following, size, &reader) || get_flag(&reader, PAUSE) ||
        !get_flag(&reader, HAS_COPY))
        return false;
    struct reader trial = reader; /* An invalid copy must not touch the history. */
    return pass_over_frame(&r->engine, &trial) && splc_decode_frames(&r->engine, reader, true, out) == SPLC_OK;
}

bool splc_receiver_fill_gap(void *receiver, const uint8_t *following, size_t size, const struct pcm *out)
{
    struct receiver *r = receiver;
    if (rebuild_from_copy(r, following, size, out)) {
        r->paused = false;
        return true;
    }
    if (r->paused)
        make_noise(r, out);
    return r->paused;
}

bool splc_receiver_is_paused(const void *receiver)
{
    return ((const struct receiver *)receiver)->paused;
}

void splc_receiver_skip(void *receiver, const struct pcm *stand_in)
{
    splc_skip_frame(&((struct receiver *)receiver)->engine, stand_in);
}
