/* Pitch: for each quarter of a block, whether the excitation one lag ago predicts it, and how. */
#ifndef SPLC_PITCH_H
#define SPLC_PITCH_H

#include "block_fields.h"

void splc_put_pitch(struct writer *w, const struct model *model, const struct pitch *pitch, struct memory *memory);
void splc_get_pitch(struct reader *r, const struct model *model, struct pitch *pitch, struct memory *memory);

/* The bits that it takes to turn a sub-block on with this lag, after one with the last. */
float splc_pitch_bits(const struct model *model, int lag, int last_lag);

/* The whole samples of the first lag in use, or 0. */
int splc_first_lag(const struct pitch *pitch);

/* The taps reach from this many samples before the lag to the rest of them after it. */
enum { TAPS_AHEAD = 2, TAPS_BEHIND = PITCH_TAPS - 1 - TAPS_AHEAD };

/* The samples before a block that its predictors can reach. */
INLINE int history_length(const struct model *model)
{
    return model->p.longest_lag + TAPS_BEHIND + 1 + MAX_ORDER;
}

#endif
