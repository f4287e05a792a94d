#include "dialect.h"

#include <math.h>

#include "modes/predictive/estimate.h"

enum {
    SAME_LINK = 48, /* in 64 */
    LINK_SCALE = 1 << 23,
    /* At this mode's lowest rates, every bit of a packet's side information counts. */
    ADAPTIVE_FIRST_MEAN = 96,
    ADAPTIVE_CEILING = -10,
    ADAPTIVE_CEILING_SCALE = 1280,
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

/* A block's level follows from that of its residual, and from what its predictors add to it. */
static struct prior ceiling_prior(const struct model *model, const struct block *block, const struct memory *memory)
{
    int exponent, ceiling = ADAPTIVE_CEILING + 2 * top_bit((uint64_t)memory->slow + SCALE_FLOOR);
    frexp(unexplained(model, &block->envelope, 0), &exponent);
    for (int s = 0; s < SUBBLOCKS; s++)
        ceiling += block->pitch[s].lag != 0;
    return (struct prior){ceiling + floor_divide(-3 * exponent, 2), ADAPTIVE_CEILING_SCALE};
}

const struct dialect splc_adaptive_dialect = {put_link, get_link, ceiling_prior, ADAPTIVE_FIRST_MEAN};
