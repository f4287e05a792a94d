/* Bounds how long a lost packet can spoil the ones after it, at a fixed rate.
 *
 * A loss leaves an error in the decoder's history, and the predictors hand it on: in speech for a few frames, but in a
 * steady tone for ever. So the encoder sends a made-up error, the probe, through each block's predictors. Once that has
 * died away, so has the error of any loss before it began. If it takes too long, the next packet must be fresh.
 */
#ifndef SPLC_RECOVERY_H
#define SPLC_RECOVERY_H

#include "channels.h"

struct recovery {
    int patience;       /* the most packets from a loss to the first that is right again */
    int age, probe_age; /* the packets since the oldest loss that may still be heard, and since the probe began */
    double loudest, loudest_of_probe; /* the sound's highest energy in the history, over the same two spans */
    double *probes;                   /* each channel's, behind its history */
    size_t room;                      /* from one to the next */
    struct block block;               /* its levels stay 0 */
};

/* `recovery` starts as zeros. False if memory runs out; free `probes` either way. */
bool splc_prepare_recovery(struct recovery *recovery, const struct channels *channels, uint32_t sample_rate);

/* Send the probe through a block that was just coded. */
void splc_probe_block(struct recovery *recovery, struct channels *channels, const struct place *place,
                      const struct block *block);

/* Close a packet, which may have leant on none before it. Returns whether the next must be fresh. */
bool splc_recovery_is_due(struct recovery *recovery, const struct channels *channels, bool was_fresh);

#endif
