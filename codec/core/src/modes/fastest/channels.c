#include "channels.h"

#include <string.h>

enum { PROBE = 128, PROBE_EVERY = 512 }; /* samples that the search for a weight looks at */

void splc_fastest_load_integers(const struct pcm *pcm, size_t channel, int32_t *restrict x)
{
    const size_t start = 0, n = pcm->length;
    if (pcm->type == SPLC_INT16)
        PCM_LOOP(int16_t, x[i] = *sample);
    else
        PCM_LOOP(int32_t, x[i] = *sample);
}

void splc_fastest_store_integers(const int32_t *restrict x, int shift, const struct pcm *pcm, size_t channel)
{
    const size_t start = 0, n = pcm->length;
    if (pcm->type == SPLC_INT16)
        PCM_LOOP(uint16_t, *sample = (uint16_t)((uint32_t)x[i] << shift));
    else
        PCM_LOOP(uint32_t, *sample = (uint32_t)x[i] << shift);
}

int splc_fastest_drop_unused_bits(int32_t *x, size_t n)
{
    /* Most audio shows an odd sample at once. */
    uint32_t used = 0;
    for (size_t start = 0; start < n && !(used & 1); start += PROBE)
        for (size_t i = start; i < MIN(start + PROBE, n); i++)
            used |= (uint32_t)x[i];
    const int shift = used ? top_bit(used & (0 - used)) : MAX_SHIFT;
    for (size_t i = 0; shift && i < n; i++)
        x[i] >>= shift;
    return shift;
}

/* Second differences, which are nearer than the samples to what a predictor leaves. */
static void bends(const int32_t *restrict x, size_t n, float *restrict out)
{
    for (size_t i = 0; i < n; i++)
        out[i] = ((float)x[i + 2] - (float)x[i + 1]) - ((float)x[i + 1] - (float)x[i]);
}

int splc_fastest_find_weight(const int32_t *x, const int32_t *before, size_t n)
{
    if (!memcmp(x, before, n * sizeof *x))
        return 1 << WEIGHT_BITS;
    /* Bits go with the logarithm of the energy, so a quiet probe counts as much as a loud one. */
    double own = 0, shared = 0, other = 0;
    for (size_t start = 0; start + 2 < n; start += PROBE_EVERY) {
        float a[PROBE], b[PROBE];
        const size_t count = MIN(PROBE, n - 2 - start);
        bends(x + start, count, a);
        bends(before + start, count, b);
        const double energy = dot_floats(a, a, count), importance = 1 / (energy + (double)count);
        own += importance * energy;
        shared += importance * dot_floats(a, b, count);
        other += importance * dot_floats(b, b, count);
    }
    if (!(shared * shared > own * other / 32))
        return 0;
    const double weight = nearest(CLAMP(shared / other, -127, 127) * (1 << WEIGHT_BITS));
    return (int)weight;
}

/* (x * weight + half) >> WEIGHT_BITS modulo 2^32, in two parts so that it needs no wider type. */
INLINE uint32_t weighted(int32_t x, int weight)
{
    const int32_t low = (x & ((1 << WEIGHT_BITS) - 1)) * weight + (1 << (WEIGHT_BITS - 1));
    return (uint32_t)(x >> WEIGHT_BITS) * (uint32_t)weight + (uint32_t)(low >> WEIGHT_BITS);
}

void splc_fastest_subtract_weighted(const int32_t *restrict x, int weight, size_t n, int32_t *restrict before)
{
    for (size_t i = 0; i < n; i++)
        before[i] = (int32_t)((uint32_t)x[i] - weighted(before[i], weight));
}

void splc_fastest_add_weighted(const int32_t *restrict before, int weight, size_t n, int32_t *restrict x)
{
    for (size_t i = 0; i < n; i++)
        x[i] = (int32_t)((uint32_t)x[i] + weighted(before[i], weight));
}
