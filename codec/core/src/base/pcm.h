/* Arrays of interleaved samples, and one channel of them as floats of full scale 1.0. Reference: _samples/pcm.py. */
#ifndef SPLC_PCM_H
#define SPLC_PCM_H

#include "common.h"

#define MAX_FLOAT 0x1p16 /* Floats at int16 scale fit, with an octave to spare. */

struct pcm {
    void *data;
    splc_type type;
    size_t length; /* samples per channel */
    size_t channels;
};

INLINE bool is_type(splc_type type)
{
    return (unsigned)type <= SPLC_FLOAT64;
}

INLINE size_t size_of(splc_type type)
{
    return type == SPLC_INT16 ? 2 : type == SPLC_FLOAT64 ? 8 : 4;
}

/* The narrowest type that holds a subtype. */
INLINE splc_type type_of(splc_subtype subtype)
{
    return subtype <= SPLC_PCM_16   ? SPLC_INT16
           : subtype <= SPLC_PCM_32 ? SPLC_INT32
           : subtype == SPLC_FLOAT  ? SPLC_FLOAT32
                                    : SPLC_FLOAT64;
}

/* The bytes of a sample in PCM. */
INLINE size_t width_of(splc_subtype subtype)
{
    return subtype <= SPLC_PCM_32 ? (size_t)subtype + 1 : size_of(type_of(subtype));
}

/* 0 for floats. */
INLINE int integer_bits_of(splc_subtype subtype)
{
    return subtype <= SPLC_PCM_32 ? 8 * (int)width_of(subtype) : 0;
}

INLINE size_t pcm_bytes(const struct pcm *pcm)
{
    return pcm->length * pcm->channels * size_of(pcm->type);
}

INLINE struct pcm pcm_part(const struct pcm *pcm, size_t start, size_t length)
{
    return (struct pcm){(char *)pcm->data + start * pcm->channels * size_of(pcm->type), pcm->type, length,
                        pcm->channels};
}

/* All channels as one, for work that treats them alike. */
INLINE struct pcm pcm_flat(const struct pcm *pcm)
{
    return (struct pcm){pcm->data, pcm->type, pcm->length * pcm->channels, 1};
}

/* The same sound in another type. Integers round and clip, and take NaN as 0. */
void splc_pcm_convert(const struct pcm *from, const struct pcm *to);

/* Whether samples that were converted to a subtype's own type are values of the subtype, and still the same. */
bool splc_pcm_held_exactly(const struct pcm *from, const struct pcm *held, splc_subtype subtype);

/* Write samples that the subtype holds exactly as its little-endian PCM, and return the end. Here and below, -0.0
 * counts as 0.0 unless it `keeps_zero_sign`. */
uint8_t *splc_pcm_pack(const struct pcm *pcm, splc_subtype subtype, bool keeps_zero_sign, uint8_t *out);
bool splc_pcm_all_zero(const struct pcm *pcm, bool keeps_zero_sign);

/* Whether no sample is NaN or beyond MAX_FLOAT. */
bool splc_pcm_in_range(const struct pcm *pcm);

/* The position of the first sample that no integer of so many bits stands for; if there is none, the length. */
size_t splc_pcm_whole_length(const struct pcm *pcm, int bits);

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

#define PCM_LOAD(real)                                                                 \
    switch (pcm->type) {                                                               \
    case SPLC_INT16: PCM_LOOP(int16_t, x[i] = (real)sample[0] * (real)0x1p-15); break; \
    case SPLC_INT32: PCM_LOOP(int32_t, x[i] = (real)sample[0] * (real)0x1p-31); break; \
    case SPLC_FLOAT32: PCM_LOOP(float, x[i] = (real)sample[0]); break;                 \
    case SPLC_FLOAT64: PCM_LOOP(double, x[i] = (real)sample[0]); break;                \
    }

/* Integers of `bits` bits round to even and clip, and sit in the high bits of their type. */
#define PCM_STORE(real, round_small)                                                            \
    const real top = bits ? (real)((int64_t)1 << (bits - 1)) : 1;                               \
    switch (pcm->type) {                                                                        \
    case SPLC_INT16: {                                                                          \
        const int32_t unit = 1 << (16 - bits);                                                  \
        PCM_LOOP(int16_t, real v = x[i] * top; v = MAX(v, -top); v = MIN(v, top - 1);           \
                 *sample = (int16_t)((int32_t)round_small(v) * unit));                          \
        break;                                                                                  \
    }                                                                                           \
    case SPLC_INT32: {                                                                          \
        const int32_t unit = 1 << (32 - bits);                                                  \
        PCM_LOOP(int32_t, double v = x[i] * top; v = MAX(v, -top); v = MIN(v, (double)top - 1); \
                 *sample = (int32_t)nearest(v) * unit);                                         \
        break;                                                                                  \
    }                                                                                           \
    case SPLC_FLOAT32: PCM_LOOP(float, *sample = (float)x[i]); break;                           \
    case SPLC_FLOAT64: PCM_LOOP(double, *sample = x[i]); break;                                 \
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
            out[i] = single ? as_single(x[i]) : x[i];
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
