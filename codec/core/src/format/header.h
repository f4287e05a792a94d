/* The header, which opens a stream and describes bare packets. Reference: _format/header.py.
 *
 *     "SPLC" | version u8 | size u16 | sample rate u32 | channels u16 | frame length u24 |
 *     subtype u8 | mode u8 | effort u8 | the mode's options | CRC-32 of all before it u32
 */
#ifndef SPLC_HEADER_H
#define SPLC_HEADER_H

#include "modes/mode.h"

enum { HEADER_START_BYTES = 7, CRC_BYTES = 4, MAX_SAMPLE_RATE = 768000, MIN_FRAME_MS = 1, MAX_FRAME_MS = 200 };

/* It starts as zeros and points into itself, so it must not move. Release it whatever the outcome. */
struct header {
    const struct mode *mode;
    struct setup setup;
    struct description description;
    splc_info info;
    uint8_t *packed;
};

extern const char *const splc_effort_names[EFFORTS];

INLINE int frame_length_of(uint32_t sample_rate, double frame_ms)
{
    return MAX(1, (int)(sample_rate * frame_ms / 1000 + 0.5));
}

/* The bytes of a full page of samples. */
INLINE size_t page_bytes(const splc_info *info, splc_type type)
{
    return info->page_length * (size_t)info->channels * size_of(type);
}

bool splc_shape_is_valid(const struct shape *shape);

/* How many bytes the header needs, as far as the first `size` tell; 0 if they are not a stream's. */
size_t splc_header_size(const uint8_t *bytes, size_t size);

/* Three ways to a header: from exactly its bytes, from its fields, and from a caller's options (options.c). */
splc_status splc_header_parse(struct header *header, const uint8_t *bytes, size_t size);
splc_status splc_header_pack(struct header *header, int mode_number, const struct setup *setup);
splc_status splc_header_choose(struct header *header, uint32_t sample_rate, int channels, splc_subtype subtype,
                               const splc_options *options, bool packets);
void splc_header_release(struct header *header);

/* Hand each number among the options, which may be NULL, to a new packet encoder that can adapt. */
splc_status splc_adapt_to_options(const struct mode *mode, void *encoder, const splc_options *options);

#endif
