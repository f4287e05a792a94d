#include "meter.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/float_state.h"
#include "format/header.h"

enum { SEGMENTS_PER_SECOND = 50, RUN = 256, SUMS = 4 };
#define ACTIVE_POWER 1e-6 /* -60 dBFS */
#define LOUDEST 0x1p128   /* Only a lossless stream holds more, or NaN. Such a sample has no part in the sums. */

static struct energies short_energies(const int16_t *source, const int16_t *decoded, size_t stride, size_t length,
                                      enum path path)
{
    uint64_t sums[2] = {0};
    size_t n =
        HAS_KERNELS(path) && stride == 1 ? KERNEL_FOR(path, splc_add_energies)(source, decoded, length, sums) : 0;
    for (; n < length; n++) {
        const int64_t x = source[n * stride], error = x - decoded[n * stride];
        sums[0] += (uint64_t)(x * x);
        sums[1] += (uint64_t)(error * error);
    }
    return (struct energies){(double)sums[0] * 0x1p-30, (double)sums[1] * 0x1p-30};
}

/* Of one channel from `start` on. The sums of 16-bit samples are exact. */
static struct energies energies_of(const struct pcm *source, const struct pcm *decoded, size_t start, size_t channel,
                                   size_t length, enum path path)
{
    const size_t first = start * source->channels + channel;
    if (source->type == SPLC_INT16 && decoded->type == SPLC_INT16)
        return short_energies((int16_t *)source->data + first, (int16_t *)decoded->data + first, source->channels,
                              length, path);
    double signal[SUMS] = {0}, noise[SUMS] = {0}, x[RUN + SUMS], y[RUN + SUMS];
    for (size_t done = 0; done < length; done += RUN) {
        const size_t count = MIN(RUN, length - done);
        pcm_load_doubles(source, start + done, channel, count, x);
        pcm_load_doubles(decoded, start + done, channel, count, y);
        for (size_t i = 0; i < SUMS; i++)
            x[count + i] = y[count + i] = 0;
        for (size_t n = 0; n < count; n += SUMS)
            for (size_t i = 0; i < SUMS; i++) {
                const bool counts = fabs(x[n + i]) <= LOUDEST;
                const double sample = counts ? x[n + i] : 0, error = counts ? x[n + i] - y[n + i] : 0;
                signal[i] += sample * sample;
                noise[i] += error * error;
            }
    }
    return (struct energies){(signal[0] + signal[1]) + (signal[2] + signal[3]),
                             (noise[0] + noise[1]) + (noise[2] + noise[3])};
}

splc_status splc_meter_create(splc_meter **meter, uint32_t sample_rate, int channels, splc_subtype subtype)
{
    *meter = NULL;
    if (sample_rate > MAX_SAMPLE_RATE ||
        !splc_shape_is_valid(
            &(struct shape){sample_rate, channels, frame_length_of(sample_rate, MIN_FRAME_MS), subtype}))
        return SPLC_ERROR_SHAPE;
    splc_meter *m = *meter = calloc(1, sizeof *m + (size_t)channels * sizeof m->open[0]);
    if (!m)
        return SPLC_ERROR_MEMORY;
    const int bits = subtype == SPLC_FLOAT    ? FLT_MANT_DIG
                     : subtype == SPLC_DOUBLE ? DBL_MANT_DIG
                                              : integer_bits_of(subtype) - 1;
    m->channels = (size_t)channels;
    m->segment_length = MAX(1, sample_rate / SEGMENTS_PER_SECOND);
    m->path = splc_best_path();
    WITH_DEFAULT_FLOATS(m->rounding_power = ldexp(1, -2 * bits) / 12);
    return SPLC_OK;
}

void splc_meter_destroy(splc_meter *meter)
{
    free(meter);
}

void splc_meter_reset(splc_meter *m)
{
    m->closed = (struct energies){0};
    m->sum_db = 0;
    m->segments = m->open_length = 0;
    memset(m->open, 0, m->channels * sizeof m->open[0]);
}

static void add(struct energies *sum, struct energies more)
{
    sum->signal += more.signal;
    sum->noise += more.noise;
}

static void close_segment(splc_meter *m)
{
    for (struct energies *open = m->open; open < m->open + m->channels; open++) {
        const double signal = open->signal / (double)m->segment_length, noise = open->noise / (double)m->segment_length;
        if (signal > ACTIVE_POWER) {
            m->sum_db += 10 * log10(signal / MAX(noise, m->rounding_power));
            m->segments++;
        }
        add(&m->closed, *open);
        *open = (struct energies){0};
    }
    m->open_length = 0;
}

static void add_samples(splc_meter *m, const struct pcm *source, const struct pcm *decoded)
{
    for (size_t start = 0, part; start < source->length; start += part) {
        part = MIN(source->length - start, m->segment_length - m->open_length);
        for (size_t c = 0; c < m->channels; c++)
            add(&m->open[c], energies_of(source, decoded, start, c, part, m->path));
        if ((m->open_length += part) == m->segment_length)
            close_segment(m);
    }
}

splc_status splc_meter_add(splc_meter *m, const void *source, splc_type source_type, const void *decoded,
                           splc_type decoded_type, size_t length)
{
    if (!is_type(source_type) || !is_type(decoded_type))
        return SPLC_ERROR_MISUSE;
    const struct pcm x = {(void *)source, source_type, length, m->channels};
    const struct pcm y = {(void *)decoded, decoded_type, length, m->channels};
    WITH_DEFAULT_FLOATS(add_samples(m, &x, &y));
    return SPLC_OK;
}

struct energies splc_meter_energies(const splc_meter *m)
{
    struct energies all = m->closed;
    for (size_t c = 0; c < m->channels; c++)
        add(&all, m->open[c]);
    return all;
}

static double ratio_db(struct energies all)
{
    if (all.signal && all.noise)
        return 10 * (log10(all.signal) - log10(all.noise));
    return all.signal ? INFINITY : all.noise ? -INFINITY : NAN;
}

/* The results are volatile, or a compiler could work them out after the caller's floating-point state is back. */
double splc_meter_sqnr_db(const splc_meter *m)
{
    volatile double db;
    WITH_DEFAULT_FLOATS(db = ratio_db(splc_meter_energies(m)));
    return db;
}

double splc_meter_segmental_sqnr_db(const splc_meter *m)
{
    volatile double db;
    WITH_DEFAULT_FLOATS(db = m->segments ? m->sum_db / (double)m->segments : NAN);
    return db;
}
