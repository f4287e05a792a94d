/* The fastest lossless mode: a page and its channels. Reference: _modes/fastest/reference.py.
 *
 * A payload as long as the page's PCM is that PCM. A shorter one holds each channel in turn:
 *
 *     shift u8 | weight i16, but in channel 0 | for floats: exponent i16, precision u8 | lanes | for floats: leftovers
 */
#include "modes/mode.h"

#include "base/bytes.h"
#include "channels.h"
#include "floats.h"
#include "lanes.h"

enum {
    BLOCKS_PER_SECOND = 40,
    SHORTEST_BLOCK = 200, /* Below 8 kHz, envelopes would cost more than they save. */
    USUAL_ORDER = 16,
    FULL_BAND_ORDER = 24,
    FULL_BAND_HZ = 24001,
};

/* It serves both directions, and is one allocation. */
struct coder {
    splc_subtype subtype;
    struct lanes lanes;
    int32_t *x, *before; /* the integers of a channel, and of the one before it */
};

static splc_status choose(const struct request *request, struct answer *answer)
{
    answer->chosen = splc_requested(request, "lossless") && request->effort == FASTEST && !request->packets;
    answer->size = 0;
    return SPLC_OK;
}

static bool describe(const struct setup *setup, struct description *description)
{
    description->lossless = true;
    describe_setting(description, "lossless", 1, NULL);
    return setup->options_size == 0;
}

static size_t max_page_bytes(const struct setup *setup, size_t length)
{
    return length * (size_t)setup->shape.channels * width_of(setup->shape.subtype);
}

static void *create(const struct setup *setup, bool encodes)
{
    struct lanes lanes = {
        .loops = &splc_fastest_plain_loops,
        .block_length = MAX(setup->shape.sample_rate / BLOCKS_PER_SECOND, SHORTEST_BLOCK),
        .order = setup->shape.sample_rate >= FULL_BAND_HZ ? FULL_BAND_ORDER : USUAL_ORDER,
    };
    if (HAS_KERNELS(setup->path))
        lanes.loops = &KERNEL_FOR(setup->path, splc_fastest_loops);
    /* All in rows. A stranger's stretch may be one block; an encoder's blocks are under twice its aim. */
    const size_t stretch = stretch_of(page_length_of(&setup->shape));
    const size_t block = encodes ? MIN(stretch, 2 * lanes.block_length) : stretch;
    const size_t slopes = block + LAG_GROUP + MAX_TAPS, window = stretch_of(block);
    const size_t codes = 2 * (2 + stretch + blocks_of(&lanes, stretch) * (1 + MAX_TAPS));
    const size_t rows = 2 * stretch + 2 * block + MAX_TAPS + (encodes ? slopes + window + codes : 0);
    struct coder *coder = malloc(sizeof *coder + (1 + rows) * sizeof(int_row));
    if (!coder)
        return NULL;
    int_row *x = aligned(coder + 1), *before = x + stretch;
    lanes.rows = before + stretch;
    lanes.floats = (float_row *)(lanes.rows + block) + MAX_TAPS;
    if (encodes) {
        lanes.slopes = lanes.floats + block;
        lanes.window = (float *)(lanes.slopes + slopes);
        lanes.codes = (struct code_row *)(lanes.slopes + slopes + window);
    }
    *coder = (struct coder){setup->shape.subtype, lanes, (int32_t *)x, (int32_t *)before};
    return coder;
}

static void *create_encoder(const struct setup *setup)
{
    return create(setup, true);
}

static void *create_decoder(const struct setup *setup)
{
    return create(setup, false);
}

/* The low bits of its type that a subtype leaves unused. A stored shift does not count them. */
static int padding_bits(splc_subtype subtype)
{
    return 8 * (int)(size_of(type_of(subtype)) - width_of(subtype));
}

static int most_shift(splc_subtype subtype)
{
    return integer_bits_of(subtype) ? integer_bits_of(subtype) - 1 : MAX_SHIFT;
}

static void pass_on(struct coder *coder)
{
    int32_t *const done = coder->x;
    coder->x = coder->before;
    coder->before = done;
}

/* Gives the end, or NULL if that would pass `end`. The fields before the lanes fit the slack. */
static uint8_t *encode_channel(struct coder *coder, const struct pcm *in, size_t channel, uint8_t *out,
                               const uint8_t *end)
{
    const bool is_float = !integer_bits_of(coder->subtype);
    struct grid grid = {0, 0};
    if (is_float)
        grid = splc_fastest_split_floats(in, channel, coder->x);
    else
        splc_fastest_load_integers(in, channel, coder->x);
    const int shift = splc_fastest_drop_unused_bits(coder->x, in->length);
    const int weight = channel ? splc_fastest_find_weight(coder->x, coder->before, in->length) : 0;
    if (weight)
        splc_fastest_subtract_weighted(coder->x, weight, in->length, coder->before);

    out = store_le(out, (uint64_t)MIN(shift - padding_bits(coder->subtype), most_shift(coder->subtype)), 1);
    if (channel)
        out = store_le(out, (uint64_t)weight, 2);
    if (is_float)
        out = store_le(store_le(out, (uint64_t)grid.exponent, 2), (uint64_t)grid.precision, 1);
    out = splc_fastest_write_lanes(&coder->lanes, weight ? coder->before : coder->x, in->length, out, end);
    return out && is_float ? splc_fastest_write_leftovers(in, channel, grid, coder->x, shift, out, end) : out;
}

static splc_status encode_page(void *state, const struct pcm *in, uint8_t *out, size_t *size)
{
    struct coder *coder = state;
    if (in->type != type_of(coder->subtype))
        return SPLC_ERROR_MISUSE;
    const size_t pcm_size = in->length * in->channels * width_of(coder->subtype);
    uint8_t *next = out;
    for (size_t channel = 0; next && channel < in->channels; channel++, pass_on(coder))
        next = encode_channel(coder, in, channel, next, out + pcm_size - 1);
    *size = (size_t)((next ? next : splc_pcm_pack(in, coder->subtype, true, out)) - out);
    return SPLC_OK;
}

static int load_i16(const uint8_t *p)
{
    return (int)(load_le(p, 2) ^ 0x8000) - 0x8000;
}

/* Gives the end, or NULL if the bytes are invalid. */
static const uint8_t *decode_channel(struct coder *coder, const uint8_t *in, const uint8_t *end, const struct pcm *out,
                                     size_t channel)
{
    const bool is_float = !integer_bits_of(coder->subtype);
    const int grid_at = channel ? 3 : 1, lanes_at = grid_at + (is_float ? 3 : 0);
    if (end - in < lanes_at || in[0] > most_shift(coder->subtype))
        return NULL;
    const uint8_t *next = splc_fastest_read_lanes(&coder->lanes, in + lanes_at, end, out->length, coder->x);
    if (!next)
        return NULL;
    const int shift = in[0] + padding_bits(coder->subtype), weight = channel ? load_i16(in + 1) : 0;
    if (weight)
        splc_fastest_add_weighted(coder->before, weight, out->length, coder->x);
    if (!is_float) {
        splc_fastest_store_integers(coder->x, shift, out, channel);
        return next;
    }
    const struct grid grid = {load_i16(in + grid_at), in[grid_at + 2]};
    if (!splc_fastest_place_floats(coder->x, shift, grid, out, channel))
        return NULL;
    return splc_fastest_read_leftovers(next, end, grid, coder->x, shift, out, channel);
}

static void unpack(const uint8_t *in, splc_subtype subtype, const struct pcm *out)
{
    const size_t width = width_of(subtype), size = size_of(out->type);
    for (size_t i = 0; i < out->length * out->channels; i++) {
        const uint64_t wide = load_le(in + i * width, (int)width) << padding_bits(subtype);
        const uint32_t middle = (uint32_t)wide;
        const uint16_t narrow = (uint16_t)(subtype == SPLC_PCM_U8 ? wide ^ 0x8000 : wide);
        char *sample = (char *)out->data + i * size;
        if (size == sizeof narrow)
            memcpy(sample, &narrow, sizeof narrow);
        else if (size == sizeof middle)
            memcpy(sample, &middle, sizeof middle);
        else
            memcpy(sample, &wide, sizeof wide);
    }
}

static splc_status decode_page(void *state, const struct page *page)
{
    struct coder *coder = state;
    const size_t pcm_size = page->out.length * page->out.channels * width_of(coder->subtype);
    if (page->size == pcm_size) {
        unpack(page->payload, coder->subtype, &page->out);
        return SPLC_OK;
    }
    const uint8_t *next = page->payload, *end = page->payload + page->size;
    for (size_t channel = 0; next && channel < page->out.channels; channel++, pass_on(coder))
        next = decode_channel(coder, next, end, &page->out, channel);
    return next == end && page->size < pcm_size ? SPLC_OK : SPLC_ERROR_PAYLOAD;
}

const struct mode splc_fastest_mode = {
    .number = 4,
    .name = "fastest",
    .takes_any_float = true,
    .takes_fastest = true,
    .choose = choose,
    .describe = describe,
    .max_page_bytes = max_page_bytes,
    .create_encoder = create_encoder,
    .destroy_encoder = free,
    .encode_page = encode_page,
    .create_decoder = create_decoder,
    .destroy_decoder = free,
    .decode_page = decode_page,
};
