#include "link.h"

#include "modes/predictive/estimate.h"

enum {
    SAME_LINK = 48, /* in 64 */
    LINK_SCALE = 1 << 23,
    ADAPTIVE_FIRST_MEAN = SCALE_ONE, /* since this mode's rates are mostly low */
};

static bool is_same(int original, int gain, const struct memory *memory)
{
    return gain == memory->cross && (!gain || original == memory->original);
}

/* The coarsest that holds the gain; 0 for no link. */
static int precision_of(int gain)
{
    int precision = gain != 0;
    while (precision && gain % link_unit(precision))
        precision++;
    return precision;
}

static uint64_t gain_scale(int precision)
{
    return (uint64_t)(LINK_SCALE / link_unit(precision));
}

float splc_link_bits(const struct model *model, const struct place *place, int original, int gain,
                     const struct memory *memory)
{
    if (is_same(original, gain, memory))
        return 6 - quick_log2(SAME_LINK);
    const int precision = precision_of(gain);
    const float bits = 6 - quick_log2(64 - SAME_LINK) + quick_log2(LINK_PRECISIONS + 1);
    if (!precision)
        return bits;
    return bits + quick_log2(place->channel) + number_bits(model, gain / link_unit(precision), gain_scale(precision));
}

static void put_link(struct writer *w, const struct model *model, const struct place *place, const struct block *block,
                     struct memory *memory)
{
    const bool same = is_same(block->original, block->cross, memory);
    put_flag(w, same, SAME_LINK);
    if (same)
        return;
    const int precision = precision_of(block->cross);
    put_choice(w, precision, LINK_PRECISIONS + 1);
    if (precision) {
        put_choice(w, block->original, place->channel);
        splc_put_number(w, model, block->cross / link_unit(precision), gain_scale(precision));
    }
    memory->original = block->original;
    memory->cross = block->cross;
}

static void get_link(struct reader *r, const struct model *model, const struct place *place, struct block *block,
                     struct memory *memory)
{
    if (!get_flag(r, SAME_LINK)) {
        const int precision = get_choice(r, LINK_PRECISIONS + 1);
        memory->cross = 0;
        if (precision) {
            const int unit = link_unit(precision), most = MAX_LINK_GAIN / unit;
            memory->original = get_choice(r, place->channel);
            memory->cross = unit * splc_checked(r, splc_get_number(r, model, gain_scale(precision)), -most, most);
        }
    }
    block->original = memory->original;
    block->cross = memory->cross;
}

const struct dialect splc_adaptive_dialect = {put_link, get_link, ADAPTIVE_FIRST_MEAN};
