/* Channels that hold only the values of mu-law or of A-law. Reference: _modes/archive/g711.py.
 *
 * Each sample is predicted as a plain number. Each of the law's values then gets the probability of its cell, the
 * numbers that are nearer to it than to any other, under a bell around the prediction.
 *
 *     for each channel:  original | law | exponent | is joint | samples
 */
#ifndef SPLC_ARCHIVE_G711_H
#define SPLC_ARCHIVE_G711_H

#include "page.h"

enum law { NO_SOUND, MU_LAW, A_LAW, LAWS };

/* A channel's samples are the law's 16-bit values times 2^exponent. */
struct companding {
    enum law law;
    int exponent;
};

/* Whether the page is worth coding so. Unless it must be `exact`, a few samples may be off the law. */
bool splc_find_g711(const struct audio *audio, const struct channel_stats *stats, bool exact, struct companding *each);

/* `rebuilt` gets what a reader will, and may be `audio` itself. */
void splc_put_g711(struct side_writer *side, const struct audio *audio, const struct channel_stats *stats,
                   const struct companding *each, enum path path, const struct audio *rebuilt);
void splc_get_g711(struct reader *r, const struct audio *audio, enum path path);

#endif
