/* Chooses a block's class and rescale, which say how the scale of its levels is tracked; levels.c has the coding. */
#include <math.h>

#include "encoder.h"
#include "levels.h"

enum { USUAL_CLASS = 1, RUN = 64, ESCAPE_BITS = 8 };

/* The rescale that best fits the slow mean to the first levels, for what it costs to send. Sparse levels are followed
 * until their magnitudes come to `least_sum`. */
static int choose_rescale(const struct model *model, const struct block *block, const struct memory *memory, int start,
                          int length, double least_sum)
{
    int count = 0;
    double sum = 0;
    for (; count < length - start && (count < 40 || sum < least_sum); count++)
        sum += fabs(block->levels[start + count]);
    if (!count)
        return 0;
    const float ideal = 2 * quick_log2((sum * SCALE_ONE / count + 64) / (double)(memory->slow + 64));
    const int nearest_fit = CLAMP((int)nearest(ideal), -MAX_RESCALE + 1, MAX_RESCALE - 1);
    const int candidates[] = {0, nearest_fit, nearest_fit - (nearest_fit > 0) + (nearest_fit < 0)};
    int best = 0;
    float least = INFINITY;
    for (int c = 0; c < 3; c++) {
        const float miss = ideal - (float)candidates[c];
        const float bits = 1.5f * miss * miss + number_bits(model, candidates[c], rescale_scale(memory));
        if (bits < least)
            least = bits, best = candidates[c];
    }
    return best;
}

/* The trackers of all classes side by side, in floats: near enough to the real ones to count bits. Their fast means
 * come first and then their slow ones, each times its weight. */
enum { MEANS = 2 * CLASSES };
struct trackers {
    float mean[MEANS], kept[MEANS], gain[MEANS], echo_gain[CLASSES];
    /* The real means are rounded down at each step. They thus lie so far below these, but never below 0. */
    float rounding[MEANS];
};

INLINE void start_mean(struct trackers *k, int i, int64_t mean, int rate, int weight)
{
    const float part = (float)weight / 64;
    k->rounding[i] = part * 128 / (float)rate;
    k->mean[i] = part * (float)mean + k->rounding[i];
    k->kept[i] = 1 - (float)rate / 256;
    k->gain[i] = part * (float)rate;
}

INLINE void start_trackers(const struct model *model, const struct tracker *real, bool has_echo, struct trackers *k)
{
    for (int c = 0; c < CLASSES; c++) {
        const struct tracking *t = &model->p.tracking[c];
        start_mean(k, c, real->fast, t->fast_rate, t->fast_weight);
        start_mean(k, CLASSES + c, real->slow, t->slow_rate, t->slow_weight + (has_echo ? 0 : t->echo_weight));
        k->echo_gain[c] = has_echo ? (float)(t->echo_weight * ECHO_UNIT) / 64 : 0;
    }
}

/* Follow `count` levels of these magnitudes, and give each class's scale for each, with its floor. */
INLINE void track(struct trackers *k, const float *size, const float *past, int count, float (*scales)[RUN])
{
    float means[RUN][MEANS], sums[RUN][CLASSES];
    octet mean;
    LOAD_LANES(mean, k->mean);
    for (int n = 0; n < count; n++) {
        STORE_LANES(means[n], mean);
        FOR_PARTS(mean, , *= PART_AT(k->kept));
        ADD_SCALED(mean, k->gain, size[n]);
    }
    STORE_LANES(k->mean, mean);
    for (int i = 0; i < MEANS; i++)
        k->mean[i] = MAX(k->mean[i], k->rounding[i]);
    for (int n = 0; n < count; n++) {
        AS_VECTOR
        for (int c = 0; c < CLASSES; c++)
            sums[n][c] = means[n][c] + means[n][CLASSES + c];
    }
    for (int n = 0; n < count; n++) {
        const float echo = (past[n - 2] + past[n - 1]) + past[n] + (past[n + 1] + past[n + 2]);
        for (int c = 0; c < CLASSES; c++) {
            const float scale = sums[n][c] - (k->rounding[c] + k->rounding[CLASSES + c]) + k->echo_gain[c] * echo;
            scales[c][n] = MAX(scale, 0.0f) + SCALE_FLOOR;
        }
    }
}

INLINE float from_bits(int32_t bits)
{
    float x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* Add the bits of `count` levels in one class. A float's exponent and first two bits are the index of context_of(). */
INLINE float count_bits(const struct table (*tables)[2], const float *scale, const float *folded, const int32_t *odd,
                        int count)
{
    int32_t offset[RUN], raw_bits = 0;
    for (int n = 0; n < count; n++) {
        int32_t bits;
        memcpy(&bits, scale + n, sizeof bits);
        const int32_t index = (bits >> 21) - 4 * (127 + 4), shift = MAX((index >> 2) - 6, 0);
        const int32_t table = index - 4 * MAX(shift - (TABLES / 4 - 7), 0);
        const int32_t symbol = MIN((int32_t)(folded[n] * from_bits((127 - shift) << 23)), ESCAPE);
        offset[n] = (2 * table + odd[n]) * (int32_t)sizeof(struct table) + symbol * (int32_t)sizeof(float);
        raw_bits += shift + (symbol + 1) / SYMBOLS * ESCAPE_BITS;
    }
    const char *first = (const char *)tables + offsetof(struct table, bits);
    float sums[4] = {0};
    int n = 0;
    for (; n + 4 <= count; n += 4)
        for (int t = 0; t < 4; t++)
            sums[t] += *(const float *)(first + offset[n + t]);
    return (float)raw_bits + (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

STAGE(splc_search_class,
      (const struct model *model, const struct place *place, struct block *block, const struct memory *memory,
       int64_t *magnitudes, bool thorough),
      (model, place, block, memory, magnitudes, thorough))
{
    const int start = warm_up_length(block, place), length = place->length, lag = splc_first_lag(block->pitch);
    block->rescale = choose_rescale(model, block, memory, start, length, place->dialect ? 24 : 0);
    block->level_class = USUAL_CLASS;
    if (!thorough)
        return;
    const struct tracker real = tracker_start(model, block, memory, magnitudes, start);
    struct trackers k;
    start_trackers(model, &real, lag, &k);
    float size_room[SIGNAL_ROOM], *size = size_room + MAX_HISTORY, bits[CLASSES] = {0};
    const float *past = size - (lag ? lag : 3);
    for (int n = (int)(past - size) + start - 2; n < start; n++)
        size[n] = (float)magnitudes[n];
    for (int n = start; n < length; n++)
        size[n] = (float)fabs(block->levels[n]);
    int32_t state[3] = {0}; /* its bits apart, so that next_state() waits for one operation only */
    for (int from = start; from < length; from += RUN) {
        const int count = MIN(RUN, length - from);
        float folded[RUN], scales[CLASSES][RUN];
        int32_t odd[RUN], half[RUN];
        for (int n = 0, i = from; n < count; n++, i++) {
            half[n] = (int32_t)MIN(0.5f * size[i] + 0.5f, 0x1p29f);
            folded[n] = (float)half[n] * 2 - ((float)block->levels[i] > 0 ? 1.0f : 0.0f);
            odd[n] = 0;
        }
        for (int n = 0; block->kind == TRELLIS && n < count; n++) {
            odd[n] = state[0];
            state[0] ^= state[1], state[1] = state[2] ^ (half[n] & 1), state[2] = odd[n];
        }
        track(&k, size + from, past + from, count, scales);
        for (int c = 0; c < CLASSES; c++)
            bits[c] += count_bits(model->tables[c], scales[c], folded, odd, count);
    }
    for (int c = 0; c < CLASSES; c++)
        block->level_class = bits[c] < bits[block->level_class] ? c : block->level_class;
}
