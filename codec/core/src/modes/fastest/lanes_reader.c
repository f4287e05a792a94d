/* Reads a channel's lanes, block by block. The mirror of lanes_writer.c. */
#include "lanes.h"

#include "base/bytes.h"

/* Adds a row of numbers to `values`. False if a sum is out of range, which is found before it can overflow. */
static bool add_row(const struct lanes *lanes, struct lane_reader *reader, const uint32_t *scale, int low, int high,
                    int32_t *values)
{
    int_row change;
    uint32_t invalid = 0;
    lanes->loops->read(reader, scale, change);
    EACH_LANE (l) {
        const uint32_t sum = (uint32_t)values[l] + (uint32_t)change[l];
        invalid |= sum - (uint32_t)low > (uint32_t)(high - low);
        values[l] = (int32_t)sum;
    }
    return !invalid;
}

static bool get_opening(const struct lanes *lanes, struct lane_reader *reader, struct tracker *tracker)
{
    uint_row scale;
    int_row start;
    EACH_LANE (l) {
        scale[l] = START_SCALE;
        start[l] = USUAL_START;
    }
    if (!add_row(lanes, reader, scale, 0, MAX_START, start))
        return false;
    EACH_LANE (l) {
        scale[l] = first_sample_scale(start[l]);
        tracker->scale[l] = first_residual_scale(start[l]);
    }
    lanes->loops->read(reader, scale, lanes->rows[0]);
    memset(lanes->floats - MAX_TAPS, 0, MAX_TAPS * sizeof *lanes->floats);
    EACH_LANE (l)
        lanes->floats[0][l] = (float)lanes->rows[0][l];
    return true;
}

/* Changes the last block's envelope into this one's. */
static bool get_envelope(const struct lanes *lanes, struct lane_reader *reader, int resolution, bool first_block,
                         struct envelope *envelope)
{
    uint_row scale;
    EACH_LANE (l)
        scale[l] = pairs_scale(first_block);
    if (!add_row(lanes, reader, scale, STILL, MAX_TAPS / 2, envelope->pairs))
        return false;
    for (int i = 0, order = stored_order(envelope); i < order; i++) {
        const int limit = resolution_of(resolution, i);
        EACH_LANE (l)
            scale[l] = i < 2 * envelope->pairs[l] ? index_scale(resolution, i, first_block) : 0;
        if (!add_row(lanes, reader, scale, -limit, limit, envelope->index[i]))
            return false;
    }
    return true;
}

const uint8_t *splc_fastest_read_lanes(const struct lanes *lanes, const uint8_t *in, const uint8_t *end, size_t length,
                                       int32_t *x)
{
    if (in < end && !in[0]) {
        memset(x, 0, length * sizeof *x);
        return in + 1;
    }
    if (end - in < LANES_HEADER_BYTES)
        return NULL;
    const size_t stretch = stretch_of(length), blocks = in[0];
    const int resolution = in[1];
    struct lane_reader reader = {{0}, in, LANES_HEADER_BYTES, (size_t)(end - in)};
    bool valid = resolution && (blocks == 1 || stretch / blocks >= MAX_TAPS);
    EACH_LANE (l) {
        reader.state[l] = (uint32_t)load_le(in + 2 + 4 * l, 4);
        valid &= reader.state[l] >= STATE_LOW;
    }

    struct envelope envelope = {{0}, {{0}}};
    struct tracker tracker;
    if (!valid || !get_opening(lanes, &reader, &tracker))
        return NULL;
    for (size_t b = 0; b < blocks; b++) {
        const size_t start = stretch * b / blocks, n = stretch * (b + 1) / blocks - start;
        if (!get_envelope(lanes, &reader, resolution, b == 0, &envelope))
            return NULL;
        complete(&envelope, resolution, &tracker);
        for (struct run run = {0}; splc_fastest_next_run(&run, &envelope, resolution, b == 0, n);)
            lanes->loops->synthesise(&run.predictor, &tracker, &reader, run.length, lanes->rows + run.start,
                                     lanes->floats + run.start);
        lanes->loops->scatter(lanes->rows, n, stretch, x + start);
        keep_history(lanes, n);
    }
    EACH_LANE (l)
        valid &= reader.state[l] == STATE_LOW;
    return valid && reader.position <= reader.size ? in + reader.position : NULL;
}
