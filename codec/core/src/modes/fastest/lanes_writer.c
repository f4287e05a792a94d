/* Writes a channel's lanes: first all numbers in the order in which they are read, then their words backwards. */
#include "lanes.h"

#include <math.h>

#include "base/bytes.h"

enum { TRIAL_ROWS = 20, UNSETTLED_ROWS = 4, MAX_RESOLUTION = 64 };

static struct code_row *put_envelope(struct code_row *code, const struct envelope *envelope,
                                     const struct envelope *last, int resolution, bool first_block)
{
    EACH_LANE (l) {
        code->value[l] = folded((uint32_t)(envelope->pairs[l] - last->pairs[l]));
        code->scale[l] = pairs_scale(first_block);
    }
    code++;
    for (int i = 0, order = stored_order(envelope); i < order; i++, code++)
        EACH_LANE (l) {
            code->value[l] = folded((uint32_t)(envelope->index[i][l] - last->index[i][l]));
            code->scale[l] = i < 2 * envelope->pairs[l] ? index_scale(resolution, i, first_block) : 0;
        }
    return code;
}

static struct code_row *put_residuals(struct code_row *code, const struct lanes *lanes, const struct envelope *envelope,
                                      int resolution, bool first_block, size_t n, struct tracker *tracker)
{
    for (struct run run = {0}; splc_fastest_next_run(&run, envelope, resolution, first_block, n); code += run.length)
        lanes->loops->analyse(&run.predictor, tracker, lanes->rows + run.start, lanes->floats + run.start, run.length,
                              code);
    return code;
}

/* How large each lane's residuals are at first, which a trial of some rows shows, and its first sample. */
static struct code_row *put_opening(struct code_row *code, const struct lanes *lanes, const struct envelope *envelope,
                                    int resolution, size_t n, struct tracker *tracker)
{
    const struct code_row *end = put_residuals(code, lanes, envelope, resolution, true, MIN(n, TRIAL_ROWS), tracker);
    const struct code_row *settled = end - code > UNSETTLED_ROWS ? code + UNSETTLED_ROWS : code;
    EACH_LANE (l) {
        uint64_t sum = 0;
        for (const struct code_row *row = settled; row < end; row++)
            sum += row->value[l];
        const int start = MIN(top_bit(sum / (uint64_t)MAX(end - settled, 1) | 1), MAX_START);
        code[0].value[l] = folded((uint32_t)(start - USUAL_START));
        code[0].scale[l] = START_SCALE;
        code[1].value[l] = folded((uint32_t)lanes->rows[0][l]);
        code[1].scale[l] = first_sample_scale(start);
        tracker->scale[l] = first_residual_scale(start);
    }
    return code + 2;
}

static bool all_equal(const int32_t *x, size_t n)
{
    return x[0] == x[n - 1] && !memcmp(x, x + 1, (n - 1) * sizeof *x);
}

static size_t put_blocks(struct lanes *lanes, const int32_t *x, size_t stretch, size_t blocks, int resolution)
{
    struct code_row *code = lanes->codes;
    struct envelope last = {{0}, {{0}}}, envelope = last;
    struct tracker tracker = {{0}, {0}};
    memset(lanes->floats - MAX_TAPS, 0, MAX_TAPS * sizeof *lanes->floats);
    for (size_t b = 0; b < blocks; b++) {
        const size_t start = stretch * b / blocks, n = stretch * (b + 1) / blocks - start;
        lanes->loops->gather(x + start, stretch, n, lanes->rows, lanes->floats);
        splc_fastest_fit(lanes, resolution, &envelope);
        EACH_LANE (l) {
            const int32_t *before = x + (size_t)l * stretch + start - (b > 0);
            const bool float_holds_it = *before >= -(1 << 24) && *before <= 1 << 24;
            if (float_holds_it && all_equal(before, n + (b > 0)))
                envelope.pairs[l] = STILL;
        }
        complete(&envelope, resolution, &tracker);
        if (b == 0)
            code = put_opening(code, lanes, &envelope, resolution, n, &tracker);
        code = put_envelope(code, &envelope, &last, resolution, b == 0);
        code = put_residuals(code, lanes, &envelope, resolution, b == 0, n, &tracker);
        keep_history(lanes, n);
        last = envelope;
    }
    return (size_t)(code - lanes->codes);
}

uint8_t *splc_fastest_write_lanes(struct lanes *lanes, int32_t *x, size_t length, uint8_t *out, const uint8_t *end)
{
    if (out >= end)
        return NULL;
    if (!x[0] && all_equal(x, length))
        return store_le(out, 0, 1);
    for (size_t i = length; i < padded_length(length); i++)
        x[i] = x[length - 1];

    /* The longer a block, the more a wrong reflection costs, and the finer they should be. */
    const size_t stretch = stretch_of(length), blocks = blocks_of(lanes, stretch);
    const int resolution = (int)MIN(0.75f * sqrtf((float)(stretch / blocks)) + 1, MAX_RESOLUTION);
    splc_fastest_lay_out_window(lanes, stretch / blocks);
    const size_t rows = put_blocks(lanes, x, stretch, blocks, resolution);

    uint_row state;
    EACH_LANE (l)
        state[l] = STATE_LOW;
    const uint8_t *words = lanes->loops->write(lanes->codes, rows, state);
    const size_t size = (size_t)((const uint8_t *)(lanes->codes + rows) - words);
    if (LANES_HEADER_BYTES + size > (size_t)(end - out))
        return NULL;
    out = store_le(store_le(out, blocks, 1), (uint64_t)resolution, 1);
    EACH_LANE (l)
        out = store_le(out, state[l], 4);
    memcpy(out, words, size);
    return out + size;
}
