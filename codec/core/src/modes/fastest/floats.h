/* A channel of floats or doubles as integers on a grid, and the bits that those leave over.
 * Reference: _modes/fastest/floats.py. */
#ifndef SPLC_FASTEST_FLOATS_H
#define SPLC_FASTEST_FLOATS_H

#include "base/pcm.h"

struct grid {
    int exponent;  /* an integer stands for itself times 2^exponent */
    int precision; /* the most significant bits that a sample has; 0 if the integers are all there is */
};

/* Everywhere else, `integers` have lost `shift` low bits that were 0. */
struct grid splc_fastest_split_floats(const struct pcm *in, size_t channel, int32_t *integers);
/* Gives the end, or NULL if that would pass `end`. It may scribble on 32 bytes from there. */
uint8_t *splc_fastest_write_leftovers(const struct pcm *in, size_t channel, struct grid grid, const int32_t *integers,
                                      int shift, uint8_t *out, const uint8_t *end);

/* False if the grid is invalid. */
bool splc_fastest_place_floats(const int32_t *integers, int shift, struct grid grid, const struct pcm *out,
                               size_t channel);
/* Finishes the floats that were placed. Gives the end, or NULL if the bytes are invalid. */
const uint8_t *splc_fastest_read_leftovers(const uint8_t *in, const uint8_t *end, struct grid grid,
                                           const int32_t *integers, int shift, const struct pcm *out, size_t channel);

#endif
