#include "pcm.h"

#include <math.h>

#include "bytes.h"

enum { RUN = 512 }; /* samples that go through the stack at a time */

static void round_into(const struct pcm *from, const struct pcm *to, int bits)
{
    const struct pcm in = pcm_flat(from), out = pcm_flat(to);
    double x[RUN];
    for (size_t start = 0; start < in.length; start += RUN) {
        const size_t n = MIN(RUN, in.length - start);
        pcm_load_doubles(&in, start, 0, n, x);
        for (size_t i = 0; bits && i < n; i++)
            x[i] = x[i] == x[i] ? x[i] : 0;
        pcm_store_doubles(&out, start, 0, n, bits, x);
    }
}

void splc_pcm_convert(const struct pcm *from, const struct pcm *to)
{
    const struct pcm all = pcm_flat(from);
    if (from->type < SPLC_FLOAT32 && to->type == SPLC_FLOAT32)
        pcm_load_floats(&all, 0, 0, all.length, to->data);
    else if (from->type != to->type)
        round_into(from, to, to->type == SPLC_INT16 ? 16 : to->type == SPLC_INT32 ? 32 : 0);
    else if (from->length)
        memcpy(to->data, from->data, pcm_bytes(from));
}

uint8_t *splc_pcm_pack(const struct pcm *pcm, splc_subtype subtype, bool keeps_zero_sign, uint8_t *out)
{
    const struct pcm all = pcm_flat(pcm);
    union {
        int16_t shorts[RUN];
        uint32_t words[RUN];
        uint64_t longs[RUN];
        float floats[RUN];
        double doubles[RUN];
    } held;
    for (size_t start = 0; start < all.length; start += RUN) {
        const struct pcm in = pcm_part(&all, start, MIN(RUN, all.length - start));
        splc_pcm_convert(&in, &(struct pcm){&held, type_of(subtype), in.length, 1});
        for (size_t i = 0; i < in.length; i++)
            switch (subtype) {
            case SPLC_PCM_U8: *out++ = (uint8_t)((held.shorts[i] + 0x8000) >> 8); break;
            case SPLC_PCM_16: out = store_le(out, (uint16_t)held.shorts[i], 2); break;
            case SPLC_PCM_24: out = store_le(out, held.words[i] >> 8, 3); break;
            case SPLC_PCM_32: out = store_le(out, held.words[i], 4); break;
            case SPLC_FLOAT: out = store_le(out, keeps_zero_sign || held.words[i] << 1 ? held.words[i] : 0, 4); break;
            case SPLC_DOUBLE: out = store_le(out, keeps_zero_sign || held.longs[i] << 1 ? held.longs[i] : 0, 8); break;
            }
    }
    return out;
}

bool splc_pcm_in_range(const struct pcm *pcm)
{
    const size_t count = pcm->length * pcm->channels;
    size_t within = 0;
    for (size_t i = 0; pcm->type == SPLC_FLOAT32 && i < count; i++)
        within += fabsf(((const float *)pcm->data)[i]) <= (float)MAX_FLOAT;
    for (size_t i = 0; pcm->type == SPLC_FLOAT64 && i < count; i++)
        within += fabs(((const double *)pcm->data)[i]) <= MAX_FLOAT;
    return pcm->type < SPLC_FLOAT32 || within == count;
}

bool splc_pcm_all_zero(const struct pcm *pcm, bool keeps_zero_sign)
{
    const struct pcm all = pcm_flat(pcm);
    if (pcm->type >= SPLC_FLOAT32 && !keeps_zero_sign)
        return pcm_is_silent(&all, 0, 0, all.length);
    const uint8_t *bytes = pcm->data;
    return !all.length || (!bytes[0] && !memcmp(bytes, bytes + 1, pcm_bytes(pcm) - 1));
}

bool splc_pcm_held_exactly(const struct pcm *from, const struct pcm *held, splc_subtype subtype)
{
    const int bits = integer_bits_of(subtype);
    if (bits)
        return splc_pcm_whole_length(from, bits) == from->length;
    const struct pcm before = pcm_flat(from), after = pcm_flat(held);
    for (size_t i = 0; from->type != held->type && i < before.length; i++) {
        /* Bit for bit, for the sake of NaN. A signalling one does not survive its widening. */
        const double x = pcm_sample(&before, i, 0), y = pcm_sample(&after, i, 0);
        const float narrowed = (float)y;
        if (from->type == SPLC_FLOAT32 ? memcmp((float *)from->data + i, &narrowed, sizeof narrowed)
                                       : memcmp(&x, &y, sizeof x))
            return false;
    }
    return true;
}

size_t splc_pcm_whole_length(const struct pcm *pcm, int bits)
{
    if (pcm->type < SPLC_FLOAT32 && 8 * size_of(pcm->type) <= (size_t)bits)
        return pcm->length;
    const struct pcm all = pcm_flat(pcm);
    const double top = ldexp(1, bits - 1);
    double x[RUN];
    for (size_t start = 0; start < all.length; start += RUN) {
        const size_t n = MIN(RUN, all.length - start);
        pcm_load_doubles(&all, start, 0, n, x);
        for (size_t i = 0; i < n; i++)
            if (!(x[i] >= -1 && x[i] < 1 && nearest(x[i] * top) == x[i] * top))
                return (start + i) / pcm->channels;
    }
    return pcm->length;
}
