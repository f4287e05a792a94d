#include "channels.h"

#include <stdlib.h>
#include <string.h>

bool splc_channels_prepare(struct channels *channels, const struct setup *setup, bool for_encoder)
{
    const int count = channels->count = setup->shape.channels;
    const int frame_length = channels->frame_length = setup->shape.frame_length;
    splc_set_parameters(&channels->model.p, setup->shape.sample_rate, frame_length);
    channels->model.path = setup->path;
    if (!channels->borrows_tables)
        splc_model_prepare(&channels->model, for_encoder);
    channels->integer_bits = integer_bits_of(setup->shape.subtype);
    channels->history = history_length(&channels->model);
    const size_t room = (size_t)(channels->history + MIN(frame_length, channels->model.p.longest_block) + SLACK);
    channels->each = calloc((size_t)count, sizeof(struct channel));
    channels->memory = calloc((size_t)count * room, sizeof(double) + sizeof(int64_t));
    if (!channels->each || !channels->memory)
        return false;
    double *samples = channels->memory;
    int64_t *magnitudes = (int64_t *)(samples + (size_t)count * room);
    for (int c = 0; c < count; c++) {
        channels->each[c].y = samples + (size_t)c * room + channels->history;
        channels->each[c].magnitudes = magnitudes + (size_t)c * room + channels->history;
    }
    return true;
}

void splc_channels_release(struct channels *channels)
{
    free(channels->each);
    free(channels->memory);
}

void splc_channels_restart(struct channels *channels, bool fresh)
{
    for (struct channel *c = channels->each; c < channels->each + channels->count; c++) {
        c->memory = splc_memory_start(channels->dialect);
        c->level_count = 0;
        if (fresh) {
            memset(c->y - channels->history, 0, (size_t)channels->history * sizeof(double));
            c->length = 0;
        }
    }
}

struct channel *splc_channels_advance(struct channels *channels, int channel, int length)
{
    struct channel *c = &channels->each[channel];
    const int history = channels->history;
    memmove(c->y - history, c->y - history + c->length, (size_t)history * sizeof(double));
    memmove(c->magnitudes - history, c->magnitudes - history + c->level_count, (size_t)history * sizeof(int64_t));
    c->length = length;
    c->level_count = 0;
    return c;
}

/* In an EXACT block the other channel's share is rounded to the grid, so that the rest lies on it too. */
static double rounding_magic(const struct model *model, const struct block *block)
{
    return block->kind == EXACT ? 0x1.8p53 * splc_step_size(model, block->step) : 0;
}

void splc_remove_cross(const struct channels *channels, const struct block *block, const double *x, int from, int to,
                       double *own)
{
    const double gain = (double)block->cross / CROSS_ONE, magic = rounding_magic(&channels->model, block);
    const double *other = channels->each[block->original].y;
    for (int n = from; n < to; n++)
        own[n] = x[n] - ((gain * other[n] + magic) - magic);
}

void splc_restore_cross(const struct channels *channels, const struct block *block, const double *own, int length,
                        double *y)
{
    const double gain = (double)block->cross / CROSS_ONE, magic = rounding_magic(&channels->model, block);
    const double *other = channels->each[block->original].y;
    for (int n = 0; n < length; n++) {
        const double sum = own[n] + ((gain * other[n] + magic) - magic);
        y[n] = CLAMP(sum, -MAX_SAMPLE, MAX_SAMPLE);
    }
}

double *splc_own_part(struct channels *channels, int channel, const struct block *block)
{
    double *y = channels->each[channel].y, *own = channels->own_room + MAX_HISTORY;
    if (!block->cross)
        return y;
    splc_remove_cross(channels, block, y, -channels->history, 0, own);
    return own;
}

void splc_fill_uncoded(struct channels *channels, int channel, const struct block *block)
{
    const struct channel *c = &channels->each[channel];
    if (block->kind == COPY)
        memcpy(c->y, channels->each[block->original].y, (size_t)c->length * sizeof(double));
    else
        memset(c->y, 0, (size_t)c->length * sizeof(double));
    if (block->cross)
        splc_restore_cross(channels, block, c->y, c->length, c->y);
}
