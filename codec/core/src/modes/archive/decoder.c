/* The decoder. Reference: _modes/archive/reference.py. */
#include "coders.h"
#include "g711.h"
#include "gain.h"
#include "modes/predictive/mode.h"

struct archive_decoder {
    struct setup setup;
    void *engine; /* made when it is first needed. It rounds to the subtype, but not into an array of doubles. */
    struct bytes audio_room, side_room, levels_room;
};

static const struct mode *const predictive = &splc_fixed_quality_mode;

void *splc_archive_create_decoder(const struct setup *setup)
{
    struct archive_decoder *d = calloc(1, sizeof *d);
    if (d)
        d->setup = splc_lossless_setup(setup);
    return d;
}

void splc_archive_destroy_decoder(void *decoder)
{
    struct archive_decoder *d = decoder;
    if (d->engine)
        predictive->destroy_decoder(d->engine);
    free(d->audio_room.data), free(d->side_room.data), free(d->levels_room.data);
    free(d);
}

/* NULL if memory runs out. */
static void *engine_of(struct archive_decoder *d)
{
    if (!d->engine)
        d->engine = predictive->create_decoder(&d->setup);
    return d->engine;
}

static int kind_of(const struct page *page)
{
    return page->payload[0] < VERBATIM ? ORDINARY : page->payload[0];
}

static splc_status unpack(const struct shape *shape, const struct page *page)
{
    if (page->size != verbatim_bytes(shape, page->out.length))
        return SPLC_ERROR_PAYLOAD;
    const size_t width = width_of(shape->subtype);
    const uint64_t bias = shape->subtype == SPLC_PCM_U8 ? 0x80 : 0;
    for (size_t i = 0; i < page->out.length * page->out.channels; i++)
        store_word(&page->out, i, width, load_le(page->payload + 1 + i * width, (int)width) ^ bias);
    return SPLC_OK;
}

/* Where a page's stages start, after its inner page if it has one; 0 if the payload does not hold that. */
static size_t start_of_stages(const struct page *page)
{
    const size_t start = 1 + SIZE_BYTES;
    if (!has_inner_page(kind_of(page)))
        return 1;
    const size_t size = page->size > start ? (size_t)load_le(page->payload + 1, SIZE_BYTES) : 0;
    return size && size <= page->size - start ? start + size : 0;
}

/* `audio` holds the inner page's samples, if there is one. */
static splc_status run_stages(struct archive_decoder *d, const struct page *page, struct audio audio)
{
    const struct shape *shape = &d->setup.shape;
    const int kind = kind_of(page);
    const bool has_gains = kind == GAIN || kind == GAIN_OF_G711;
    const size_t start = start_of_stages(page);
    if (!bytes_reserve(&d->side_room, page->size + 2 * READ_SLACK) ||
        (has_gains && !bytes_reserve(&d->levels_room, sizeof(struct known_levels))))
        return SPLC_ERROR_MEMORY;
    uint8_t *side = d->side_room.data + READ_SLACK;
    memset(side - READ_SLACK, 0, READ_SLACK);
    memcpy(side, page->payload + start, page->size - start);
    memset(side + page->size - start, 0, READ_SLACK);
    struct reader r = reader_start(side, page->size - start);
    if (kind == G711 || kind == GAIN_OF_G711)
        splc_get_g711(&r, &audio, d->setup.path);
    for (int gains = has_gains ? 1 + get_choice(&r, MAX_GAINS) : 0; gains; gains--)
        splc_get_gains(&r, (void *)d->levels_room.data, &audio);
    if (kind == SPLIT)
        splc_get_low_bits(&r, &audio, (size_t)shape->frame_length);
    if (!read_is_valid(&r))
        return SPLC_ERROR_PAYLOAD;
    round_audio(&audio, shape->subtype, &page->out);
    splc_get_patches(&r, &page->out, width_of(shape->subtype));
    return read_is_valid(&r) ? SPLC_OK : SPLC_ERROR_PAYLOAD;
}

/* Ordinary pages and inner ones go through the engine together, each inner one into doubles of its own. */
static splc_status decode_together(struct archive_decoder *d, const struct page *pages, int count, size_t longest)
{
    const size_t channels = pages->out.channels;
    struct audio inner[PAGES_IN_STEP] = {0};
    struct page predicted[PAGES_IN_STEP];
    int predicted_count = 0;
    for (int i = 0; i < count; i++) {
        const int kind = kind_of(&pages[i]);
        if (kind == ORDINARY)
            predicted[predicted_count++] = pages[i];
        if (kind == ORDINARY || kind == VERBATIM)
            continue;
        const size_t start = 1 + SIZE_BYTES, end = kind <= SPLIT ? start_of_stages(&pages[i]) : 0;
        if (!end)
            return SPLC_ERROR_PAYLOAD;
        if (!bytes_reserve(&d->audio_room, (size_t)count * longest * channels * sizeof(double)))
            return SPLC_ERROR_MEMORY;
        double *room = (double *)(void *)d->audio_room.data + (size_t)i * longest * channels;
        inner[i] = (struct audio){room, pages[i].out.length, channels};
        if (end > start)
            predicted[predicted_count++] = (struct page){pages[i].payload + start, end - start, pcm_of(&inner[i])};
    }
    splc_status status = SPLC_OK;
    if (predicted_count)
        status = engine_of(d) ? predictive->decode_pages(d->engine, predicted, predicted_count) : SPLC_ERROR_MEMORY;
    for (int i = 0; i < count && !status; i++)
        if (kind_of(&pages[i]) != ORDINARY)
            status = inner[i].length ? run_stages(d, &pages[i], inner[i]) : unpack(&d->setup.shape, &pages[i]);
    return status;
}

splc_status splc_archive_decode_pages(void *decoder, const struct page *pages, int count)
{
    size_t longest = 1;
    for (int i = 0; i < count; i++)
        longest = MAX(longest, pages[i].out.length);
    /* Together, the doubles take no more memory than the largest page needs alone. */
    const int together = (int)MAX(1, MAX_PAGE_SAMPLES / (longest * pages->out.channels));
    splc_status status = SPLC_OK;
    for (int first = 0; first < count && !status; first += together)
        status = decode_together(decoder, pages + first, MIN(together, count - first), longest);
    return status;
}

splc_status splc_archive_decode_page(void *decoder, const struct page *page)
{
    return splc_archive_decode_pages(decoder, page, 1);
}

splc_status splc_archive_decode_residual(void *decoder, const struct page *page)
{
    if (kind_of(page) != ORDINARY)
        return SPLC_ERROR_PAYLOAD;
    void *engine = engine_of(decoder);
    return engine ? predictive->decode_residual(engine, page) : SPLC_ERROR_MEMORY;
}
