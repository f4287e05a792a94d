/* The decoder. Reference: _modes/archive/reference.py. */
#include "coders.h"
#include "g711.h"
#include "gain.h"
#include "modes/predictive/mode.h"

struct extractor {
    struct setup setup;
    void *engine; /* made when it is first needed. It rounds to the subtype, but not into an array of doubles. */
    struct bytes sheet_room, side_room, levels_room;
};

static const struct mode *const predictive = &splc_fixed_quality_mode;

void *splc_create_extractor(const struct setup *setup)
{
    struct extractor *e = calloc(1, sizeof *e);
    if (e)
        e->setup = splc_lossless_setup(setup);
    return e;
}

void splc_destroy_extractor(void *extractor)
{
    struct extractor *e = extractor;
    if (e->engine)
        predictive->destroy_decoder(e->engine);
    free(e->sheet_room.data), free(e->side_room.data), free(e->levels_room.data);
    free(e);
}

/* NULL if memory runs out. */
static void *engine_of(struct extractor *e)
{
    if (!e->engine)
        e->engine = predictive->create_decoder(&e->setup);
    return e->engine;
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

/* The sheet holds the inner page's samples, if there is one. */
static splc_status run_stages(struct extractor *e, const struct page *page, struct sheet sheet)
{
    const struct shape *shape = &e->setup.shape;
    const int kind = kind_of(page);
    const bool has_gains = kind == GAIN || kind == GAIN_OF_G711;
    const size_t start = start_of_stages(page);
    if (!bytes_reserve(&e->side_room, page->size + 2 * READ_SLACK) ||
        (has_gains && !bytes_reserve(&e->levels_room, sizeof(struct known_levels))))
        return SPLC_ERROR_MEMORY;
    uint8_t *side = e->side_room.data + READ_SLACK;
    memset(side - READ_SLACK, 0, READ_SLACK);
    memcpy(side, page->payload + start, page->size - start);
    memset(side + page->size - start, 0, READ_SLACK);
    struct reader r = reader_start(side, page->size - start);
    if (kind == G711 || kind == GAIN_OF_G711)
        splc_get_g711(&r, &sheet, e->setup.path);
    for (int gains = has_gains ? 1 + get_choice(&r, MAX_GAINS) : 0; gains; gains--)
        splc_get_gains(&r, (void *)e->levels_room.data, &sheet);
    if (kind == SPLIT)
        splc_get_low_bits(&r, &sheet, (size_t)shape->frame_length);
    if (!read_is_valid(&r))
        return SPLC_ERROR_PAYLOAD;
    round_sheet(&sheet, shape->subtype, &page->out);
    splc_get_patches(&r, &page->out, width_of(shape->subtype));
    return read_is_valid(&r) ? SPLC_OK : SPLC_ERROR_PAYLOAD;
}

/* Ordinary pages and inner ones go through the engine together, each inner one into a sheet of its own. */
static splc_status extract_together(struct extractor *e, const struct page *pages, int count, size_t longest)
{
    const size_t channels = pages->out.channels;
    struct sheet sheets[PAGES_IN_STEP] = {0};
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
        if (!bytes_reserve(&e->sheet_room, (size_t)count * longest * channels * sizeof(double)))
            return SPLC_ERROR_MEMORY;
        double *room = (double *)(void *)e->sheet_room.data + (size_t)i * longest * channels;
        sheets[i] = (struct sheet){room, pages[i].out.length, channels};
        if (end > start)
            predicted[predicted_count++] = (struct page){pages[i].payload + start, end - start, pcm_of(&sheets[i])};
    }
    splc_status status = SPLC_OK;
    if (predicted_count)
        status = engine_of(e) ? predictive->decode_pages(e->engine, predicted, predicted_count) : SPLC_ERROR_MEMORY;
    for (int i = 0; i < count && !status; i++)
        if (kind_of(&pages[i]) != ORDINARY)
            status = sheets[i].length ? run_stages(e, &pages[i], sheets[i]) : unpack(&e->setup.shape, &pages[i]);
    return status;
}

splc_status splc_extract_pages(void *extractor, const struct page *pages, int count)
{
    size_t longest = 1;
    for (int i = 0; i < count; i++)
        longest = MAX(longest, pages[i].out.length);
    /* Together, the sheets take no more memory than the largest page needs alone. */
    const int together = (int)MAX(1, MAX_PAGE_SAMPLES / (longest * pages->out.channels));
    splc_status status = SPLC_OK;
    for (int first = 0; first < count && !status; first += together)
        status = extract_together(extractor, pages + first, MIN(together, count - first), longest);
    return status;
}

splc_status splc_extract_page(void *extractor, const struct page *page)
{
    return splc_extract_pages(extractor, page, 1);
}

splc_status splc_extract_residual(void *extractor, const struct page *page)
{
    if (kind_of(page) != ORDINARY)
        return SPLC_ERROR_PAYLOAD;
    void *engine = engine_of(extractor);
    return engine ? predictive->decode_residual(engine, page) : SPLC_ERROR_MEMORY;
}
