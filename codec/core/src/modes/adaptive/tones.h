/* Tells a few steady tones, such as a telephone key, from speech and from noise. */
#ifndef SPLC_TONES_H
#define SPLC_TONES_H

#include "modes/predictive/analysis.h"

/* The part of the power of x that is not explained by up to so many tones; 1 if x is too short to tell. `covariance` is
 * scratch space. */
double splc_beside_tones(const struct model *model, const double *x, int length, int tones,
                         struct covariance *covariance);

#endif
