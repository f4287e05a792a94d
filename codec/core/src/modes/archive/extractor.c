/* The decoder. Twin: _modes/archive/twin.py. */
#include "coders.h"
#include "g711.h"
#include "gain.h"
#include "modes/predictive/mode.h"

struct extractor {
    struct setup setup;
    void *engines[2]; /* for ordinary pages and for inner ones; each is made when it is first needed */
    struct bytes sheet_room, side_room, corrections_room;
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
    for (int i = 0; i < 2; i++)
        if (e->engines[i])
            predictive->destroy_decoder(e->engines[i]);
    free(e->sheet_room.data), free(e->side_room.data), free(e->corrections_room.data);
    free(e);
}

/* NULL if memory runs out. */
static void *engine_for(struct extractor *e, bool inner)
{
    const struct setup setup = inner ? unrounded(&e->setup) : e->setup;
    if (!e->engines[inner])
        e->engines[inner] = predictive->create_decoder(&setup);
    return e->engines[inner];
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
        (has_gains && !bytes_reserve(&e->corrections_room, sizeof(struct corrections))))
        return SPLC_ERROR_MEMORY;
    uint8_t *side = e->side_room.data + READ_SLACK;
    memset(side - READ_SLACK, 0, READ_SLACK);
    memcpy(side, page->payload + start, page->size - start);
    memset(side + page->size - start, 0, READ_SLACK);
    struct reader r = reader_start(side, page->size - start);
    if (kind == G711 || kind == GAIN_OF_G711)
        splc_get_g711(&r, &sheet, e->setup.avx2);
    for (int gains = has_gains ? 1 + get_choice(&r, MAX_GAINS) : 0; gains; gains--)
        splc_get_gains(&r, (void *)e->corrections_room.data, &sheet);
    if (kind == SPLIT)
        splc_get_low_bits(&r, &sheet, (size_t)shape->frame_length);
    if (!read_is_valid(&r))
        return SPLC_ERROR_PAYLOAD;
    round_sheet(&sheet, shape->subtype, &page->out);
    splc_get_patches(&r, &page->out, width_of(shape->subtype));
    return read_is_valid(&r) ? SPLC_OK : SPLC_ERROR_PAYLOAD;
}

static splc_status predict(struct extractor *e, bool inner, const struct page *pages, int count)
{
    if (!count)
        return SPLC_OK;
    void *engine = engine_for(e, inner);
    return engine ? predictive->decode_pages(engine, pages, count) : SPLC_ERROR_MEMORY;
}

/* Pages of one length that have stages. Their inner pages are decoded together, each into a sheet of its own. */
static splc_status extract_staged(struct extractor *e, const struct page *pages, int count)
{
    const size_t length = pages->out.length, channels = pages->out.channels;
    if (!bytes_reserve(&e->sheet_room, (size_t)count * length * channels * sizeof(double)))
        return SPLC_ERROR_MEMORY;
    struct sheet sheets[PAGES_IN_STEP];
    struct page inner[PAGES_IN_STEP];
    int inner_count = 0;
    for (int i = 0; i < count; i++) {
        sheets[i] =
            (struct sheet){(double *)(void *)e->sheet_room.data + (size_t)i * length * channels, length, channels};
        const size_t start = 1 + SIZE_BYTES, end = start_of_stages(&pages[i]);
        if (!end)
            return SPLC_ERROR_PAYLOAD;
        if (end > start)
            inner[inner_count++] = (struct page){pages[i].payload + start, end - start, pcm_of(&sheets[i])};
    }
    splc_status status = predict(e, true, inner, inner_count);
    for (int i = 0; i < count && !status; i++)
        status = run_stages(e, &pages[i], sheets[i]);
    return status;
}

splc_status splc_extract_pages(void *extractor, const struct page *pages, int count)
{
    struct extractor *e = extractor;
    struct page ordinary[PAGES_IN_STEP], staged[PAGES_IN_STEP];
    int ordinary_count = 0, staged_count = 0;
    splc_status status = SPLC_OK;
    for (const struct page *page = pages; page < pages + count && !status; page++) {
        const int kind = kind_of(page);
        if (kind == ORDINARY)
            ordinary[ordinary_count++] = *page;
        else if (kind > VERBATIM && kind <= SPLIT)
            staged[staged_count++] = *page;
        else
            status = kind == VERBATIM ? unpack(&e->setup.shape, page) : SPLC_ERROR_PAYLOAD;
    }
    /* Together, the sheets take no more memory than the largest page needs alone. */
    const int together = (int)MAX(1, MAX_PAGE_SAMPLES / (pages->out.length * pages->out.channels));
    for (int first = 0; first < staged_count && !status; first += together)
        status = extract_staged(e, staged + first, MIN(together, staged_count - first));
    return status ? status : predict(e, false, ordinary, ordinary_count);
}

splc_status splc_extract_page(void *extractor, const struct page *page)
{
    return splc_extract_pages(extractor, page, 1);
}

splc_status splc_extract_residual(void *extractor, const struct page *page)
{
    if (kind_of(page) != ORDINARY)
        return SPLC_ERROR_PAYLOAD;
    void *engine = engine_for(extractor, false);
    return engine ? predictive->decode_residual(engine, page) : SPLC_ERROR_MEMORY;
}
