/* Hides lost packets, with no added delay: the last pitch period is repeated, gives way to noise, and fades out.
 * Reference: _conceal.py.
 *
 * What is repeated is the period's prediction residual. The predictor's filter then carries the sound on from the
 * last real sample, so that neither the start nor any repeat has a click. The noise goes through the same filter. The
 * format leaves all this to the decoder, and the C and its reference agree only to within their rounding errors.
 */
#ifndef SPLC_CONCEAL_H
#define SPLC_CONCEAL_H

#include "modes/mode.h"

struct concealer {
    size_t channels;
    int integer_bits;
    int order, skip; /* of the predictor; and every how many samples the period is first sought */
    /* Durations, in samples */
    int shortest_period, longest_period, matched, hold, fade, rejoin, repeats_decay, remembered;
    bool in_loss;
    int played;     /* of the sequels */
    double *pasts;  /* for each channel, the `remembered` last samples */
    float *sequels; /* for each channel, what carries on from them, down to silence */
    double *scratch;
};

/* `concealer` starts as zeros. False if memory runs out; release it either way. */
bool splc_concealer_prepare(struct concealer *concealer, const struct shape *shape);
void splc_concealer_release(struct concealer *concealer);

/* Take a decoded frame. After a loss, its start is blended in. Frames have the subtype's own type. */
void splc_concealer_hear(struct concealer *concealer, const struct pcm *frame);

/* Make a frame in place of a lost one. */
void splc_concealer_stand_in(struct concealer *concealer, const struct pcm *frame);

#endif
