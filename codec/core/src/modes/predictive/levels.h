/* What levels.c shares with levels_vector.c. */
#ifndef SPLC_LEVELS_H
#define SPLC_LEVELS_H

#include "block.h"

/* Lanes hold scales below this limit, and pay from so many blocks on. */
enum { SCALE_BITS = 23, LANE_SCALE_LIMIT = 1 << SCALE_BITS, LEAST_LANES = 3, LEVELS_IN_RUN = 8 };

/* The running estimate of the levels' mean magnitude. */
struct tracker {
    struct tracking t;
    int64_t fast, slow, echo; /* `echo` is the sum of five magnitudes */
    int64_t *magnitudes;
    const int64_t *past; /* one lag before them */
};

/* A block whose levels are being read. */
struct reading {
    struct reader r;
    struct tracker k;
    int level_class;
    double *levels;
    int done, state, states; /* `states` masks the trellis's state */
};

/* Read on in up to PAGES_IN_STEP blocks of this length, which have come equally far, and whose data lie in one array.
 * It returns how far the lanes came. A block that they could not read so far stays behind, with its later levels and
 * magnitudes spoiled. */
DECLARE_KERNEL(int, splc_read_levels, (const struct model *model, struct reading *readings, int count, int length));

#endif
