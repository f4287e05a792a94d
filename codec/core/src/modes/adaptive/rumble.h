/* Takes the offset out of packets for listening, and turns their rumble down a little.
 *
 * Nobody hears an offset, but predicting it takes bits from what is heard. Rumble is turned down by 2 dB, so that the
 * coding noise on top never makes it louder than it was. A true high-pass would turn the phase of a voice far more, and
 * scores worse. Pages go without all this: each is coded alone, and a filter that starts anew would click.
 */
#ifndef SPLC_RUMBLE_H
#define SPLC_RUMBLE_H

#include "modes/mode.h"

struct rumble_channel {
    double offset;
    double low, band; /* of a state-variable filter */
};

struct rumble_filter {
    double rate;
    struct rumble_channel *each;
    struct pcm frame; /* the result, in doubles */
};

/* `filter` starts as zeros. False if memory runs out; release it either way. */
bool splc_prepare_rumble_filter(struct rumble_filter *filter, const struct shape *shape);
void splc_release_rumble_filter(struct rumble_filter *filter);

/* Filter the next frame. The result is valid until the next call. */
const struct pcm *splc_filter_rumble(struct rumble_filter *filter, const struct pcm *in);

#endif
