/* One channel of an interleaved array, to and from floats of full scale 1.0. Twin: _pcm.py. */
#ifndef SPLC_PCM_H
#define SPLC_PCM_H

#include "common.h"

enum pcm_type { PCM_INT16, PCM_INT32, PCM_FLOAT32, PCM_FLOAT64 };

struct pcm {
    void *data;
    enum pcm_type type;
    size_t length; /* samples per channel */
    size_t channels;
};

/* Runs `statement` for i < n, with `sample` as the channel's sample start + i. Mono has a loop of
 * its own, which vectorises. */
#define PCM_LOOP(type, statement)                                   \
    do {                                                            \
        const size_t stride = pcm->channels;                        \
        type *first = (type *)pcm->data + start * stride + channel; \
        if (stride == 1)                                            \
            for (size_t i = 0; i < n; i++) {                        \
                type *sample = first + i;                           \
                statement;                                          \
            }                                                       \
        else                                                        \
            for (size_t i = 0; i < n; i++) {                        \
                type *sample = first + i * stride;                  \
                statement;                                          \
            }                                                       \
    } while (0)

#define PCM_LOAD(real)                                                                \
    switch (pcm->type) {                                                              \
    case PCM_INT16: PCM_LOOP(int16_t, x[i] = (real)sample[0] * (real)0x1p-15); break; \
    case PCM_INT32: PCM_LOOP(int32_t, x[i] = (real)sample[0] * (real)0x1p-31); break; \
    case PCM_FLOAT32: PCM_LOOP(float, x[i] = (real)sample[0]); break;                 \
    case PCM_FLOAT64: PCM_LOOP(double, x[i] = (real)sample[0]); break;                \
    }

/* Integers of `bits` bits round to even and clip, and sit in the high bits of their type. */
#define PCM_STORE(real, round_small)                                                            \
    const real top = bits ? (real)((int64_t)1 << (bits - 1)) : 1;                               \
    switch (pcm->type) {                                                                        \
    case PCM_INT16: {                                                                           \
        const int32_t unit = 1 << (16 - bits);                                                  \
        PCM_LOOP(int16_t, real v = x[i] * top; v = MAX(v, -top); v = MIN(v, top - 1);           \
                 *sample = (int16_t)((int32_t)round_small(v) * unit));                          \
        break;                                                                                  \
    }                                                                                           \
    case PCM_INT32: {                                                                           \
        const int32_t unit = 1 << (32 - bits);                                                  \
        PCM_LOOP(int32_t, double v = x[i] * top; v = MAX(v, -top); v = MIN(v, (double)top - 1); \
                 *sample = (int32_t)nearest(v) * unit);                                         \
        break;                                                                                  \
    }                                                                                           \
    case PCM_FLOAT32: PCM_LOOP(float, *sample = (float)x[i]); break;                            \
    case PCM_FLOAT64: PCM_LOOP(double, *sample = x[i]); break;                                  \
    }

/* As nearest(), for |x| < 2^22. */
INLINE float nearest_float(float x)
{
    return (x + 0x1.8p23f) - 0x1.8p23f;
}

INLINE void pcm_load_floats(const struct pcm *pcm, size_t start, size_t channel, size_t n, float *restrict x)
{
    PCM_LOAD(float);
}

INLINE void pcm_load_doubles(const struct pcm *pcm, size_t start, size_t channel, size_t n, double *restrict x)
{
    PCM_LOAD(double);
}

INLINE void pcm_store_floats(const struct pcm *pcm, size_t start, size_t channel, size_t n, int bits,
                             const float *restrict x)
{
    PCM_STORE(float, nearest_float);
}

INLINE void pcm_store_doubles(const struct pcm *pcm, size_t start, size_t channel, size_t n, int bits,
                              const double *restrict x)
{
    PCM_STORE(double, nearest);
}

/* The samples as a decoder gives them out: rounded to `bits`, or without any to float32 if `single`. */
INLINE void pcm_round(const double *restrict x, int n, int bits, bool single, double *restrict out)
{
    const double top = bits ? (double)((int64_t)1 << (bits - 1)) : 1, lsb = 1 / top;
    if (bits)
        for (int i = 0; i < n; i++) {
            const double above_bottom = MAX(x[i] * top, -top);
            out[i] = nearest(MIN(above_bottom, top - 1)) * lsb;
        }
    else
        for (int i = 0; i < n; i++)
            out[i] = single ? (float)x[i] : x[i];
}

INLINE double pcm_sample(const struct pcm *pcm, size_t start, size_t channel)
{
    double x = 0;
    pcm_load_doubles(pcm, start, channel, 1, &x);
    return x;
}

INLINE bool pcm_is_silent(const struct pcm *pcm, size_t start, size_t channel, size_t n)
{
    size_t i = 0;
    while (i < n && pcm_sample(pcm, start + i, channel) == 0)
        i++;
    return i == n;
}

INLINE bool pcm_channels_match(const struct pcm *pcm, size_t start, size_t one, size_t other, size_t n)
{
    size_t i = 0;
    while (i < n && pcm_sample(pcm, start + i, one) == pcm_sample(pcm, start + i, other))
        i++;
    return i == n;
}

#endif
