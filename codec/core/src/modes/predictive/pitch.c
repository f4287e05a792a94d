#include "pitch.h"

enum { ANY_PITCH = 36, SUBBLOCK_ON = 55, NEAR_LAST_LAG = 59 }; /* in 64 */
enum { LAG_SCALE = 512, LAG_SCALE_SLOPE = 6 };

static uint64_t near_scale(int last_lag)
{
    return (uint64_t)(LAG_SCALE + LAG_SCALE_SLOPE * last_lag);
}

static int lag_count(const struct model *model)
{
    return PITCH_PHASES * (model->p.longest_lag - model->p.shortest_lag + 1);
}

static float far_bits(const struct model *model)
{
    return (float)top_bit((uint64_t)lag_count(model)) + 0.5f;
}

/* 0.1 and 3.7 bits are what the flag costs each way. */
static float near_bits(const struct model *model, int lag, int last_lag)
{
    return 0.1f + number_bits(model, lag - last_lag, near_scale(last_lag));
}

float splc_pitch_bits(const struct model *model, int lag, int last_lag)
{
    const float rest = 1.0f; /* the shape and the gain, less what "off" would cost */
    return rest + (last_lag ? MIN(near_bits(model, lag, last_lag), 3.7f + far_bits(model)) : far_bits(model));
}

int splc_first_lag(const struct pitch *pitch)
{
    for (int s = 0; s < SUBBLOCKS; s++)
        if (pitch[s].lag)
            return pitch[s].lag / PITCH_PHASES;
    return 0;
}

void splc_put_pitch(struct writer *w, const struct model *model, const struct pitch *pitch, struct memory *memory)
{
    if (!model->p.longest_lag)
        return;
    const bool any = splc_first_lag(pitch);
    put_flag(w, any, ANY_PITCH);
    for (int s = 0; any && s < SUBBLOCKS; s++) {
        const int lag = pitch[s].lag, last = memory->lag;
        put_flag(w, lag, SUBBLOCK_ON);
        if (!lag)
            continue;
        const bool near_last = last && near_bits(model, lag, last) < 3.7f + far_bits(model);
        if (last)
            put_flag(w, near_last, NEAR_LAST_LAG);
        if (near_last)
            splc_put_number(w, model, lag - last, near_scale(last));
        else
            put_choice(w, lag - PITCH_PHASES * model->p.shortest_lag, lag_count(model));
        put_choice(w, pitch[s].shape * PITCH_GAINS + pitch[s].gain, PITCH_SHAPES * PITCH_GAINS);
        memory->lag = lag;
    }
}

void splc_get_pitch(struct reader *r, const struct model *model, struct pitch *pitch, struct memory *memory)
{
    const bool any = model->p.longest_lag && get_flag(r, ANY_PITCH);
    const int shortest = PITCH_PHASES * model->p.shortest_lag;
    for (int s = 0; s < SUBBLOCKS; s++) {
        pitch[s].lag = 0;
        if (!any || !get_flag(r, SUBBLOCK_ON))
            continue;
        const int last = memory->lag;
        if (last && get_flag(r, NEAR_LAST_LAG))
            pitch[s].lag = splc_checked(r, last + splc_get_number(r, model, near_scale(last)), shortest,
                                        shortest + lag_count(model) - 1);
        else
            pitch[s].lag = shortest + get_choice(r, lag_count(model));
        const int choice = get_choice(r, PITCH_SHAPES * PITCH_GAINS);
        pitch[s].shape = choice / PITCH_GAINS;
        pitch[s].gain = choice % PITCH_GAINS;
        memory->lag = pitch[s].lag;
    }
}
