/* The predictive encoder's trellis search, on the error as the ear weighs it.
 *
 * The coding error goes through the shaping's filter, and then loses a part of its own value one pitch lag ago. The
 * search makes what is left small and white, so the error itself takes the shaping's spectrum and gathers under the
 * harmonics. Each survivor carries its last errors. A decoder knows nothing of this.
 */
#ifndef SPLC_SHAPED_TRELLIS_H
#define SPLC_SHAPED_TRELLIS_H

#include "modes/predictive/trellis.h"
#include "shaping.h"

struct shaped_trellis {
    /* What the caller sets for a block. The two signals have their history before them. */
    double source_room[SIGNAL_ROOM];   /* less the share of a linked channel */
    double filtered_room[SIGNAL_ROOM]; /* the error after the shaping's filter; the search adds the block's */
    float price;                       /* of a level's magnitude, in squared steps of error */
    /* The taps on the past errors: the shaping's, and what the block's predictor has beyond them. */
    int order;
    float shape[MAX_ORDER + 1], beyond[MAX_ORDER + 1];
    float errors[MAX_ORDER + 1][STATES]; /* by age from 1, and survivor */
    /* By sample: the part of the filtered error that a pitch lag hides, and each branch's filtered error. */
    float hidden[MAX_BLOCK], filtered[MAX_BLOCK][STATES];
    double echo[MAX_BLOCK];
};

/* As splc_quantize_by_trellis(). It leaves the block's filtered error in `filtered_room`. */
bool splc_quantize_shaped(const struct model *model, const struct place *place, struct block *block,
                          struct filter *filter, const struct shaping *shaping, struct trellis *trellis,
                          struct shaped_trellis *shaped, double *y);

/* shaped_trellis_vector.c: extend every survivor over these samples. */
DECLARE_KERNEL(void, splc_shaped_advance, (struct trellis * t, struct shaped_trellis *shaped, int from, int to));

#endif
