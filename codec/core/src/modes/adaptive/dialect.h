/* How the adaptive mode's blocks differ from those of the predictive modes. Reference: _modes/adaptive/reference.py.
 *
 * Above all, a link opens each block after channel 0. It adds an earlier channel, times a gain, to what the block
 * codes.
 *
 *     same as before | precision, or none | original | gain
 */
#ifndef SPLC_DIALECT_H
#define SPLC_DIALECT_H

#include "modes/predictive/block.h"

enum { LINK_PRECISIONS = 4, MAX_LINK_GAIN = 256 * CROSS_ONE };

extern const struct dialect splc_adaptive_dialect;

/* A gain of precision 1 to LINK_PRECISIONS is a multiple of this: an eighth at first, and sixteen times finer with
 * each. */
INLINE int link_unit(int precision)
{
    return 1 << 4 * (LINK_PRECISIONS - precision);
}

/* What the link costs, to within a bit. */
float splc_link_bits(const struct model *model, const struct place *place, int original, int gain,
                     const struct memory *memory);

#endif
