/* What is done to a channel's integers before its lanes: unused low bits go, and so does what the channel before
 * tells of it. Reference: _modes/fastest/reference.py. */
#ifndef SPLC_FASTEST_CHANNELS_H
#define SPLC_FASTEST_CHANNELS_H

#include "base/pcm.h"

enum { WEIGHT_BITS = 8, MAX_SHIFT = 31 };

/* A channel of int16 or int32, and back. What does not fit wraps around, and a type's unused low bits are 0. */
void splc_fastest_load_integers(const struct pcm *in, size_t channel, int32_t *x);
void splc_fastest_store_integers(const int32_t *x, int shift, const struct pcm *out, size_t channel);

/* Shifts out the low bits that are 0 in all of x, and says how many they were. */
int splc_fastest_drop_unused_bits(int32_t *x, size_t n);

/* The weight, in units of 2^-WEIGHT_BITS, with which `before` best predicts x; 0 if that would not help. */
int splc_fastest_find_weight(const int32_t *x, const int32_t *before, size_t n);
/* Turns `before` into x minus its weighted self. */
void splc_fastest_subtract_weighted(const int32_t *x, int weight, size_t n, int32_t *before);
void splc_fastest_add_weighted(const int32_t *before, int weight, size_t n, int32_t *x);

#endif
