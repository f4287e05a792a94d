#include "rumble.h"

#include <stdlib.h>

#define TWO_PI 6.283185307179586
#define OFFSET_HZ 1.0
#define DIP_HZ 43.0
#define DIP_WIDTH 1.15 /* over its frequency, which makes it reach from 25 to 75 Hz */
#define DIP_DEPTH 0.2
enum { LOWEST_RATE = 4000, SHORTEST_SILENCE = 8 }; /* A lower rate holds no speech. Fewer zeros may be chance. */

bool splc_prepare_rumble_filter(struct rumble_filter *f, const struct shape *shape)
{
    f->rate = shape->sample_rate;
    f->frame = (struct pcm){NULL, SPLC_FLOAT64, (size_t)shape->frame_length, (size_t)shape->channels};
    f->frame.data = malloc(pcm_bytes(&f->frame));
    f->each = calloc(f->frame.channels, sizeof *f->each);
    return f->frame.data && f->each;
}

void splc_release_rumble_filter(struct rumble_filter *f)
{
    free(f->frame.data);
    free(f->each);
}

static struct rumble_channel filter_channel(struct rumble_filter *f, size_t channel)
{
    const double offset_corner = TWO_PI * OFFSET_HZ / f->rate, dip_corner = TWO_PI * DIP_HZ / f->rate;
    struct rumble_channel state = f->each[channel];
    double *x = f->frame.data;
    for (size_t n = channel; n < f->frame.length * f->frame.channels; n += f->frame.channels) {
        const double centred = x[n] - state.offset;
        state.offset += offset_corner * centred;
        state.low += dip_corner * state.band;
        state.band += dip_corner * (centred - state.low - DIP_WIDTH * state.band);
        x[n] = CLAMP(centred - DIP_DEPTH * DIP_WIDTH * state.band, -MAX_FLOAT, MAX_FLOAT);
    }
    return state;
}

const struct pcm *splc_filter_rumble(struct rumble_filter *f, const struct pcm *in)
{
    if (f->rate < LOWEST_RATE)
        return in;
    splc_pcm_convert(in, &f->frame);
    for (size_t c = 0; c < in->channels; c++) {
        const bool stays_silent = in->length >= SHORTEST_SILENCE && pcm_is_silent(in, 0, c, in->length);
        f->each[c] = stays_silent ? (struct rumble_channel){0} : filter_channel(f, c);
    }
    return &f->frame;
}
