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

/* False if the payload does not hold it. */
static bool find_inner_page(const struct page *page, const struct pcm *out, struct page *inner)
{
    const size_t start = 1 + SIZE_BYTES, size = page->size > start ? (size_t)load_le(page->payload + 1, SIZE_BYTES) : 0;
    *inner = (struct page){page->payload + MIN(start, page->size), size, *out};
    return size && size <= page->size - start;
}

static splc_status run_stages(struct extractor *e, const struct page *page, int kind)
{
    const struct shape *shape = &e->setup.shape;
    const bool has_gains = kind == GAIN || kind == GAIN_OF_G711;
    if (!bytes_reserve(&e->sheet_room, page->out.length * page->out.channels * sizeof(double)) ||
        !bytes_reserve(&e->side_room, page->size + 2 * READ_SLACK) ||
        (has_gains && !bytes_reserve(&e->corrections_room, sizeof(struct corrections))) ||
        (has_inner_page(kind) && !engine_for(e, true)))
        return SPLC_ERROR_MEMORY;
    const struct sheet sheet = {(void *)e->sheet_room.data, page->out.length, page->out.channels};
    size_t start = 1;
    if (has_inner_page(kind)) {
        const struct pcm samples = pcm_of(&sheet);
        struct page inner;
        const splc_status status = find_inner_page(page, &samples, &inner)
                                       ? predictive->decode_page(e->engines[true], &inner)
                                       : SPLC_ERROR_PAYLOAD;
        if (status)
            return status;
        start += SIZE_BYTES + inner.size;
    }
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

splc_status splc_extract_page(void *extractor, const struct page *page)
{
    struct extractor *e = extractor;
    const int kind = kind_of(page);
    if (kind == ORDINARY)
        return engine_for(e, false) ? predictive->decode_page(e->engines[false], page) : SPLC_ERROR_MEMORY;
    if (kind == VERBATIM)
        return unpack(&e->setup.shape, page);
    return kind <= SPLIT ? run_stages(e, page, kind) : SPLC_ERROR_PAYLOAD;
}

splc_status splc_extract_pages(void *extractor, const struct page *pages, int count)
{
    struct page ordinary[PAGES_IN_STEP];
    int gathered = 0;
    splc_status status = SPLC_OK;
    for (int i = 0; i < count && !status; i++)
        if (kind_of(&pages[i]) == ORDINARY)
            ordinary[gathered++] = pages[i];
        else
            status = splc_extract_page(extractor, &pages[i]);
    if (status || !gathered)
        return status;
    void *engine = engine_for(extractor, false);
    return engine ? predictive->decode_pages(engine, ordinary, gathered) : SPLC_ERROR_MEMORY;
}

splc_status splc_extract_residual(void *extractor, const struct page *page)
{
    if (kind_of(page) != ORDINARY)
        return SPLC_ERROR_PAYLOAD;
    void *engine = engine_for(extractor, false);
    return engine ? predictive->decode_residual(engine, page) : SPLC_ERROR_MEMORY;
}
