/* The encoder: tries the kinds of page that the samples suggest, and keeps the smallest. */
#include "coders.h"
#include "declip.h"
#include "g711.h"
#include "gain_search.h"
#include "modes/predictive/encoder.h"

enum { ORDINARY_BITS = 24 };

/* The samples at depth 0, and at each further depth the indices that are left once another gain is taken off. */
struct layer {
    struct bytes room;
    struct audio audio;
    struct channel_stats *stats;
    struct grid *grids; /* that lead here from the next depth */
};

struct archive_encoder {
    struct setup setup;
    struct encoder *engines[2]; /* for ordinary pages and for inner ones; each is made when it is first needed */
    struct bytes rebuilt_room, side_room, payload_room;
    /* The page under way, and its smallest payload so far */
    const struct pcm *in;
    struct layer layers[MAX_GAINS + 1];
    uint8_t *out;
    size_t size;
    bool out_of_memory;
    /* By channel */
    struct channel_stats stats[MAX_GAINS + 1][MAX_CHANNELS];
    struct companding laws[MAX_CHANNELS];
    struct grid grids[MAX_GAINS][MAX_CHANNELS];
    struct gain_search search;
    struct known_levels known_levels;
};

void *splc_archive_create_encoder(const struct setup *setup)
{
    struct archive_encoder *a = malloc(sizeof *a); /* Most pages never touch most of it. */
    if (a) {
        memset(a, 0, offsetof(struct archive_encoder, stats));
        a->setup = (struct setup){setup->shape, setup->effort, .path = setup->path};
        for (int depth = 0; depth <= MAX_GAINS; depth++)
            a->layers[depth] =
                (struct layer){.stats = a->stats[depth], .grids = depth < MAX_GAINS ? a->grids[depth] : NULL};
    }
    return a;
}

void splc_archive_destroy_encoder(void *encoder)
{
    struct archive_encoder *a = encoder;
    for (int i = 0; i < 2; i++) {
        if (a->engines[i])
            splc_release_encoder(a->engines[i]);
        free(a->engines[i]);
    }
    for (int depth = 0; depth <= MAX_GAINS; depth++)
        free(a->layers[depth].room.data);
    free(a->rebuilt_room.data), free(a->side_room.data), free(a->payload_room.data);
    free(a);
}

/* NULL if memory runs out. */
static void *room_for(struct archive_encoder *a, struct bytes *room, size_t size)
{
    a->out_of_memory |= !bytes_reserve(room, size);
    return a->out_of_memory ? NULL : room->data;
}

/* The size of a lossless predictive page in `out`, or 0 if it would take more than `capacity`. */
static size_t predict(struct archive_encoder *a, const struct pcm *samples, uint8_t *out, size_t capacity)
{
    const bool inner = samples != a->in;
    struct encoder *engine = a->engines[inner];
    if (!engine) {
        const struct setup setup = inner ? unrounded(&a->setup) : a->setup;
        engine = calloc(1, sizeof *engine);
        if (engine && splc_prepare_encoder(engine, &setup, (struct goal){.effort = setup.effort}, 0))
            a->engines[inner] = engine;
        else if (engine)
            splc_release_encoder(engine), free(engine);
    }
    size_t size = 0;
    const splc_status status =
        a->engines[inner] ? splc_encode_payload(engine, samples, false, out, capacity, &size) : SPLC_ERROR_MEMORY;
    a->out_of_memory |= status == SPLC_ERROR_MEMORY;
    return status == SPLC_OK ? size : 0;
}

static void keep(struct archive_encoder *a, const uint8_t *payload, size_t size)
{
    memcpy(a->out, payload, size);
    a->size = size;
}

static void try_ordinary(struct archive_encoder *a)
{
    uint8_t *payload = room_for(a, &a->payload_room, a->size + PAYLOAD_SLACK);
    const size_t size = payload ? predict(a, a->in, payload, a->size) : 0;
    if (size && payload[0] < VERBATIM)
        keep(a, payload, size);
}

/* Code the page as this kind, with so many gains, and keep it if it is the smallest so far. This spoils the audio at
 * that depth, or without gains the one at depth 1. Returns the bytes that are not the inner page's, or 0 if the
 * payload was not kept. */
static size_t try_kind(struct archive_encoder *a, enum page_kind kind, int gains)
{
    const struct shape *shape = &a->setup.shape;
    const struct layer *source = &a->layers[0], *deepest = &a->layers[gains];
    const struct audio *work = &a->layers[MAX(gains, 1)].audio;
    const size_t capacity = a->size - 1, room = capacity + SIDE_SLACK;
    uint8_t *payload = room_for(a, &a->payload_room, room);
    uint16_t *digits = room_for(a, &a->side_room, room * (sizeof(uint16_t) + 1));
    struct pcm inner = pcm_of(work), rebuilt = *a->in;
    rebuilt.data = room_for(a, &a->rebuilt_room, pcm_bytes(a->in));
    if (a->out_of_memory)
        return 0;
    struct side_writer side = {writer_start(digits, (uint8_t *)(digits + room)), 8 * capacity};
    size_t size = 1, inner_size = 0;
    payload[0] = (uint8_t)kind;
    if (kind == SPLIT)
        splc_put_low_bits(&side, &source->audio, source->stats, (size_t)shape->frame_length, work);
    if (has_inner_page(kind)) {
        if (!has_room(&side) || !(inner_size = predict(a, &inner, payload + 1 + SIZE_BYTES, capacity)))
            return 0;
        store_le(payload + 1, inner_size, SIZE_BYTES);
        size += SIZE_BYTES + inner_size;
    } else {
        splc_put_g711(&side, &deepest->audio, deepest->stats, a->laws, a->setup.path, work);
    }
    if (gains)
        put_choice(&side.w, gains - 1, MAX_GAINS);
    for (int depth = gains - 1; depth >= 0; depth--)
        splc_put_gains(&side, &source[depth].audio, source[depth].stats, source[depth].grids, &a->known_levels, work);
    if (!has_room(&side))
        return 0;
    round_audio(kind == SPLIT ? &source->audio : work, shape->subtype, &rebuilt);
    splc_put_patches(&side, a->in, &rebuilt, width_of(shape->subtype));
    const size_t side_size = (bits_written(&side.w) + 7) / 8;
    if (size + side_size > capacity)
        return 0;
    memset(payload + size, 0, side_size);
    writer_finish(&side.w, payload + size, side_size);
    keep(a, payload, size + side_size);
    return a->size - inner_size;
}

/* Fill the next layer, if any channel of this one went through a gain and the others can do without one. */
static bool take_gain_off(struct archive_encoder *a, const struct layer *layer)
{
    const struct audio *audio = &layer->audio, *indices = &layer[1].audio;
    const struct channel_stats *stats = layer->stats;
    bool any = false;
    for (size_t c = 0; c < audio->channels; c++) {
        layer->grids[c].divisor = 0; /* for none */
        if (stats[c].original == c)
            any |= splc_find_grid(&a->search, audio, c, &stats[c], &layer->grids[c], indices);
    }
    for (size_t c = 0; any && c < audio->channels; c++)
        if (stats[c].original != c)
            copy_channel(indices, stats[c].original, c);
        else if (!layer->grids[c].divisor && !splc_unit_grid(audio, c, &stats[c], &layer->grids[c], indices))
            return false;
    if (any)
        splc_find_stats(indices, layer[1].stats);
    return any;
}

/* Whether many samples were clipped. */
static bool declip(struct archive_encoder *a, const struct layer *layer)
{
    const struct audio *audio = &layer->audio, *indices = &layer[1].audio;
    size_t count = 0;
    for (size_t c = 0; c < audio->channels; c++)
        if (layer->stats[c].original != c)
            copy_channel(indices, layer->stats[c].original, c);
        else
            count += splc_declip(&a->search, audio, c, &layer->grids[c], a->setup.shape.sample_rate, indices);
    return count > audio->length / 64;
}

/* Whether no other kind need be tried. */
static bool try_grids(struct archive_encoder *a)
{
    const struct layer *layers = a->layers;
    if (splc_find_g711(&layers[0].audio, layers[0].stats, false, a->laws) && try_kind(a, G711, 0))
        return false;
    int gains = 0;
    while (gains < MAX_GAINS && take_gain_off(a, &layers[gains])) {
        gains++;
        if (splc_find_g711(&layers[gains].audio, layers[gains].stats, true, a->laws)) {
            try_kind(a, GAIN_OF_G711, gains--);
            break;
        }
    }
    for (size_t side_size = 0; gains; gains--) {
        const struct layer *layer = &layers[gains - 1];
        const bool has_new_peaks = !side_size && declip(a, layer);
        if (!side_size)
            side_size = try_kind(a, GAIN, gains);
        if (has_new_peaks || !side_size ||
            !splc_gain_has_paid(&layer->audio, layer->stats, layer->grids, a->size, side_size))
            side_size = 0;
        else if (gains == 1)
            return true;
    }
    return false;
}

static bool is_ordinary(const struct archive_encoder *a)
{
    for (const struct channel_stats *t = a->stats[0]; t < a->stats[0] + a->in->channels; t++)
        if (t->finest <= -ORDINARY_BITS || t->lowest < -1 || t->highest >= 1)
            return false;
    return true;
}

splc_status splc_archive_encode_page(void *encoder, const struct pcm *in, uint8_t *out, size_t *size)
{
    struct archive_encoder *a = encoder;
    const size_t verbatim_size = verbatim_bytes(&a->setup.shape, in->length);
    const size_t audio_size = in->length * in->channels * sizeof(double);
    a->in = in, a->out = out, a->size = verbatim_size, a->out_of_memory = false;
    for (struct layer *layer = a->layers; layer <= a->layers + MAX_GAINS; layer++)
        layer->audio = (struct audio){room_for(a, &layer->room, audio_size), in->length, in->channels};
    if (a->out_of_memory)
        return SPLC_ERROR_MEMORY;
    const bool is_regular = splc_load_audio(in, &a->layers[0].audio);
    splc_find_stats(&a->layers[0].audio, a->stats[0]);
    if (!try_grids(a)) {
        if (is_regular && is_ordinary(a))
            try_ordinary(a);
        else
            try_kind(a, SPLIT, 0);
    }
    if (a->size == verbatim_size) {
        out[0] = VERBATIM;
        splc_pcm_pack(in, a->setup.shape.subtype, true, out + 1);
    }
    *size = a->size;
    return a->out_of_memory ? SPLC_ERROR_MEMORY : SPLC_OK;
}
