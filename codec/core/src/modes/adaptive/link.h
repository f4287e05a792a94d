/* A link opens each block after channel 0: it adds an earlier channel, times a gain, to what the block codes.
 * Twin: _modes/adaptive/twin.py.
 *
 *     same as before | precision, or none | original | gain
 */
#ifndef SPLC_LINK_H
#define SPLC_LINK_H

#include "modes/predictive/block.h"

enum { LINK_PRECISIONS = 4, MAX_LINK_GAIN = 256 * CROSS_ONE };

/* How the adaptive mode's blocks differ from those of the predictive modes. */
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
