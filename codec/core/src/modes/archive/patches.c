/* Samples that no stage before gives: NaN, infinities, -0.0, and the odd one off its grid. They move as integers.
 * Reference: _modes/archive/patches.py.
 *
 *     any | for each channel and sample:  patched | same as the last patch | bits
 *
 * Zeros have their own odds and their own last patch, so that the sign of a zero costs one bit at most.
 */
#include "page.h"

enum { PATCHES_CHANCE = 32 /* in 64 */ };

struct odds {
    struct tally patched[2], same; /* `patched` by whether the sample before was */
    uint64_t last;
};

void splc_put_patches(struct side_writer *side, const struct pcm *in, const struct pcm *rebuilt, size_t width)
{
    const bool any = memcmp(in->data, rebuilt->data, pcm_bytes(in));
    put_flag(&side->w, any, PATCHES_CHANCE);
    struct odds by_zero[2] = {0};
    bool patched = false;
    for (size_t c = 0; any && c < in->channels; c++)
        for (size_t n = 0; n < in->length && has_room(side); n++) {
            const size_t i = n * in->channels + c;
            const uint64_t right = load_word(in, i, width), found = load_word(rebuilt, i, width);
            struct odds *odds = &by_zero[!found];
            splc_put_bit(&side->w, &odds->patched[patched], right != found);
            if (!(patched = right != found))
                continue;
            splc_put_bit(&side->w, &odds->same, right == odds->last);
            if (right != odds->last)
                put_wide(&side->w, right, 8 * (int)width);
            odds->last = right;
        }
}

void splc_get_patches(struct reader *r, const struct pcm *rebuilt, size_t width)
{
    const bool any = get_flag(r, PATCHES_CHANCE);
    struct odds by_zero[2] = {0};
    bool patched = false;
    for (size_t c = 0; any && c < rebuilt->channels; c++)
        for (size_t n = 0; n < rebuilt->length && !r->invalid; n++) {
            const size_t i = n * rebuilt->channels + c;
            struct odds *odds = &by_zero[!load_word(rebuilt, i, width)];
            if (!(patched = splc_get_bit(r, &odds->patched[patched])))
                continue;
            if (!splc_get_bit(r, &odds->same))
                odds->last = get_wide(r, 8 * (int)width);
            store_word(rebuilt, i, width, odds->last);
        }
}
