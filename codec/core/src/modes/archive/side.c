#include "side.h"

enum { COPY_CHANCE = 8 /* in 64 */ };

static uint32_t share_of(const struct tally *tally, bool bit)
{
    return 2 * tally->seen[bit] + 1;
}

static void learn(struct tally *tally, bool bit)
{
    tally->seen[bit]++;
    if (tally->seen[0] + tally->seen[1] == MAX_TALLY)
        tally->seen[0] /= 2, tally->seen[1] /= 2;
}

void splc_put_bit(struct writer *w, struct tally *tally, bool bit)
{
    const uint32_t zero = share_of(tally, false);
    put_share(w, w->range / (zero + share_of(tally, true)), bit ? zero : 0, share_of(tally, bit));
    learn(tally, bit);
}

bool splc_get_bit(struct reader *r, struct tally *tally)
{
    const uint32_t zero = share_of(tally, false), total = zero + share_of(tally, true), unit = r->range / total;
    const bool bit = r->code >= unit * zero;
    require(r, r->code < unit * total);
    take_share(r, unit, bit ? zero : 0, share_of(tally, bit));
    learn(tally, bit);
    return bit;
}

void splc_put_integer(struct writer *w, struct tallies *tallies, int value)
{
    const uint64_t magnitude = (uint64_t)abs(value);
    const int length = value ? top_bit(magnitude) + 1 : 0;
    for (int i = 0; i <= length && i < MAX_INTEGER_BITS; i++)
        splc_put_bit(w, &tallies->longer[i], i < length);
    if (value) {
        put_raw(w, magnitude, length - 1);
        splc_put_bit(w, &tallies->negative, value < 0);
    }
}

int splc_get_integer(struct reader *r, struct tallies *tallies)
{
    int length = 0;
    while (length < MAX_INTEGER_BITS && splc_get_bit(r, &tallies->longer[length]))
        length++;
    if (!length)
        return 0;
    const int magnitude = (1 << (length - 1)) + (int)get_raw(r, length - 1);
    return splc_get_bit(r, &tallies->negative) ? -magnitude : magnitude;
}

size_t splc_put_original(struct writer *w, size_t channel, size_t original)
{
    if (channel)
        put_flag(w, original != channel, COPY_CHANCE);
    if (original != channel)
        put_choice(w, (int)original, (int)channel);
    return original;
}

size_t splc_get_original(struct reader *r, size_t channel)
{
    return channel && get_flag(r, COPY_CHANCE) ? (size_t)get_choice(r, (int)channel) : channel;
}
