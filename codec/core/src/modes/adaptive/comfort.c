#include "comfort.h"

enum { AUDIBLE = 56 /* in 64 */, USUAL_NOISE_STEP = -17 * STEPS_PER_OCTAVE, NOISE_STEP_SCALE = 8192 };
#define NOISE_MULTIPLIER 1664525u
#define NOISE_INCREMENT 1013904223u

void splc_put_background(struct writer *w, const struct model *model, const struct background *background)
{
    put_flag(w, background->audible, AUDIBLE);
    if (!background->audible)
        return;
    splc_put_number(w, model, (background->step - USUAL_NOISE_STEP) / NOISE_STRIDE, NOISE_STEP_SCALE);
    splc_put_envelope(w, model, &background->envelope, NULL);
}

void splc_get_background(struct reader *r, const struct model *model, struct background *background)
{
    background->audible = get_flag(r, AUDIBLE);
    if (!background->audible)
        return;
    const int64_t step = USUAL_NOISE_STEP + NOISE_STRIDE * splc_get_number(r, model, NOISE_STEP_SCALE);
    background->step = splc_checked(r, step, MIN_STEP, MAX_STEP);
    splc_get_envelope(r, model, &background->envelope, NULL);
}

static void make_block(struct channels *channels, const struct place *place, const struct background *background,
                       uint32_t *seed, struct block *block, double *y)
{
    if (!background->audible) {
        memset(y, 0, (size_t)place->length * sizeof(double));
        return;
    }
    memset(block, 0, offsetof(struct block, levels));
    block->kind = UNIFORM;
    block->step = background->step;
    block->envelope = background->envelope;
    for (int n = 0; n < place->length; n++) {
        *seed = *seed * NOISE_MULTIPLIER + NOISE_INCREMENT;
        block->levels[n] = (int)(*seed >> 24) - (int)(*seed >> 16 & 255);
    }
    splc_synthesize(&channels->model, place, block, &channels->filter, y);
}

void splc_make_noise(struct channels *channels, const struct background *backgrounds, uint32_t *seed,
                     struct block *block, const struct pcm *out)
{
    const int length = channels->frame_length, blocks = block_count(channels, length);
    for (int b = 0; b < blocks; b++) {
        const int start = block_start(length, blocks, b);
        const struct place place = {.length = block_start(length, blocks, b + 1) - start};
        for (int c = 0; c < channels->count; c++) {
            double *y = splc_channels_advance(channels, c, place.length)->y;
            make_block(channels, &place, &backgrounds[c], seed, block, y);
            pcm_store_doubles(out, (size_t)start, (size_t)c, (size_t)place.length, channels->integer_bits, y);
        }
    }
}
