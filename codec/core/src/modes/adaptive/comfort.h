/* Comfort noise: what a pause packet says of the background, and the noise that is made from that.
 * Reference: _modes/adaptive/reference.py.
 *
 *     for each channel:  silent | step | envelope
 */
#ifndef SPLC_COMFORT_H
#define SPLC_COMFORT_H

#include "modes/predictive/channels.h"

/* The noise's levels are differences of two random bytes, so this is their power. */
#define NOISE_LEVEL_POWER (65535.0 / 6)
enum { NOISE_STRIDE = 8 };

struct background {
    bool audible;
    int step; /* a multiple of NOISE_STRIDE */
    struct envelope envelope;
};

void splc_put_background(struct writer *w, const struct model *model, const struct background *background);
void splc_get_background(struct reader *r, const struct model *model, struct background *background);

/* Fill a frame with each channel's noise, which carries on from its history. `block` is scratch space. */
void splc_make_noise(struct channels *channels, const struct background *backgrounds, uint32_t *seed,
                     struct block *block, const struct pcm *out);

#endif
