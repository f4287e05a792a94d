/* Floats and doubles as bit patterns, in which form NaNs keep their payloads. */
#ifndef SPLC_FASTEST_PATTERNS_H
#define SPLC_FASTEST_PATTERNS_H

#include "base/pcm.h"

#include <string.h>

/* IEEE 754. Loops that should vectorise are INLINE, and are compiled once for each. */
struct format {
    int bits, fraction_bits, bias;
};
#define BINARY32 ((struct format){32, 23, 127})
#define BINARY64 ((struct format){64, 52, 1023})

INLINE struct format format_of(const struct pcm *pcm)
{
    return pcm->type == SPLC_FLOAT32 ? BINARY32 : BINARY64;
}

INLINE void *first_sample(const struct pcm *pcm, size_t channel)
{
    return (char *)pcm->data + channel * size_of(pcm->type);
}

INLINE uint64_t pattern_at(struct format f, const void *data, size_t i)
{
    uint32_t narrow;
    uint64_t wide;
    if (f.bits == 32)
        return memcpy(&narrow, (const uint32_t *)data + i, sizeof narrow), narrow;
    return memcpy(&wide, (const uint64_t *)data + i, sizeof wide), wide;
}

INLINE void set_pattern(struct format f, void *data, size_t i, uint64_t pattern)
{
    const uint32_t narrow = (uint32_t)pattern;
    if (f.bits == 32)
        memcpy((uint32_t *)data + i, &narrow, sizeof narrow);
    else
        memcpy((uint64_t *)data + i, &pattern, sizeof pattern);
}

#endif
