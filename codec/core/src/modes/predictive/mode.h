/* The two predictive modes, for the modes that build on them. */
#ifndef SPLC_PREDICTIVE_MODE_H
#define SPLC_PREDICTIVE_MODE_H

#include "modes/mode.h"

extern const struct mode splc_fixed_rate_mode, splc_fixed_quality_mode;

/* This setup with the options of lossless coding in splc_fixed_quality_mode. */
struct setup splc_lossless_setup(const struct setup *setup);

#endif
