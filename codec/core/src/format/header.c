#include "header.h"

#include <math.h>

#include "base/bytes.h"
#include "base/crc.h"

enum { VERSION = 1 };
enum { /* offsets */
       VERSION_AT = 4,
       SIZE_AT = 5,
       SAMPLE_RATE_AT = 7,
       CHANNELS_AT = 11,
       FRAME_LENGTH_AT = 13,
       SUBTYPE_AT = 16,
       MODE_AT = 17,
       EFFORT_AT = 18,
       OPTIONS_AT = 19,
};
static const uint8_t magic[] = {'S', 'P', 'L', 'C'};
const char *const splc_effort_names[EFFORTS] = {"fast", "normal", "best", "fastest"};

bool splc_shape_is_valid(const struct shape *shape)
{
    const uint32_t rate = shape->sample_rate;
    return rate >= 1 && rate <= MAX_SAMPLE_RATE && shape->channels >= 1 && shape->channels <= MAX_CHANNELS &&
           shape->frame_length >= frame_length_of(rate, MIN_FRAME_MS) &&
           shape->frame_length <= frame_length_of(rate, MAX_FRAME_MS) &&
           shape->frame_length <= MAX_PAGE_SAMPLES / shape->channels && (unsigned)shape->subtype <= SPLC_DOUBLE;
}

size_t splc_header_size(const uint8_t *bytes, size_t size)
{
    if (size && memcmp(bytes, magic, MIN(size, sizeof magic)))
        return 0;
    if (size < HEADER_START_BYTES)
        return HEADER_START_BYTES;
    return MAX((size_t)load_le(bytes + SIZE_AT, 2), HEADER_START_BYTES + CRC_BYTES);
}

static void fill_info(struct header *header, size_t size)
{
    const struct shape *shape = &header->setup.shape;
    const struct description *description = &header->description;
    header->info = (splc_info){
        .sample_rate = shape->sample_rate,
        .channels = shape->channels,
        .subtype = shape->subtype,
        .type = type_of(shape->subtype),
        .frame_length = (size_t)shape->frame_length,
        .page_length = page_length_of(shape),
        .max_packet_size = description->max_packet_bytes,
        .mode = header->mode->name,
        .effort = splc_effort_names[header->setup.effort],
        .lossless = description->lossless,
        .theoretical_sqnr_db = description->theoretical_sqnr_db,
        .settings = description->settings,
        .setting_count = description->setting_count,
        .header = header->packed,
        .header_size = size,
    };
}

splc_status splc_header_pack(struct header *header, int mode_number, const struct setup *setup)
{
    const struct shape *shape = &setup->shape;
    const struct mode *mode = header->mode = splc_mode_numbered(mode_number);
    const size_t size = OPTIONS_AT + setup->options_size + CRC_BYTES;
    if (!splc_arithmetic_is_exact())
        return SPLC_ERROR_BUILD;
    if (!mode || (unsigned)shape->subtype > SPLC_DOUBLE)
        return SPLC_ERROR_NEWER;
    if (!splc_shape_is_valid(shape) || (unsigned)setup->effort > (mode->takes_fastest ? FASTEST : BEST) ||
        size > UINT16_MAX)
        return SPLC_ERROR_HEADER;
    uint8_t *p = header->packed = malloc(size);
    if (!p)
        return SPLC_ERROR_MEMORY;
    memcpy(p, magic, sizeof magic);
    p[VERSION_AT] = VERSION;
    store_le(p + SIZE_AT, size, 2);
    store_le(p + SAMPLE_RATE_AT, shape->sample_rate, 4);
    store_le(p + CHANNELS_AT, (uint64_t)shape->channels, 2);
    store_le(p + FRAME_LENGTH_AT, (uint64_t)shape->frame_length, 3);
    p[SUBTYPE_AT] = (uint8_t)shape->subtype;
    p[MODE_AT] = (uint8_t)mode_number;
    p[EFFORT_AT] = (uint8_t)setup->effort;
    memcpy(p + OPTIONS_AT, setup->options, setup->options_size);
    store_le(p + size - CRC_BYTES, splc_crc32(PLAIN_PATH, 0, p, size - CRC_BYTES), CRC_BYTES);

    header->setup = *setup;
    header->setup.options = p + OPTIONS_AT;
    header->setup.path = splc_best_path();
    header->description = (struct description){.theoretical_sqnr_db = NAN};
    if (!mode->describe(&header->setup, &header->description))
        return SPLC_ERROR_HEADER;
    fill_info(header, size);
    return SPLC_OK;
}

splc_status splc_header_parse(struct header *header, const uint8_t *bytes, size_t size)
{
    const size_t needed = splc_header_size(bytes, size);
    if (!needed || !size)
        return SPLC_ERROR_NOT_SPLC;
    if (size != needed)
        return size < needed ? SPLC_ERROR_CUT_SHORT : SPLC_ERROR_TRAILING;
    if (splc_crc32(PLAIN_PATH, 0, bytes, size) != CRC_RESIDUE)
        return SPLC_ERROR_HEADER;
    if (bytes[VERSION_AT] != VERSION)
        return SPLC_ERROR_NEWER;
    if (size < OPTIONS_AT + CRC_BYTES)
        return SPLC_ERROR_HEADER;
    const struct setup setup = {
        .shape = {(uint32_t)load_le(bytes + SAMPLE_RATE_AT, 4), (int)load_le(bytes + CHANNELS_AT, 2),
                  (int)load_le(bytes + FRAME_LENGTH_AT, 3), (splc_subtype)bytes[SUBTYPE_AT]},
        .effort = (enum effort)bytes[EFFORT_AT],
        .options = bytes + OPTIONS_AT,
        .options_size = size - OPTIONS_AT - CRC_BYTES,
    };
    return splc_header_pack(header, bytes[MODE_AT], &setup);
}

void splc_header_release(struct header *header)
{
    free(header->packed);
    header->packed = NULL;
}
