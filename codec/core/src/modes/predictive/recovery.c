#include "recovery.h"

#include "estimate.h"

#include <stdlib.h>

#define RECOVERY_SECONDS 0.46
/* The probe starts far below any sample's limit, since predictors can raise an error before it dies. It must fall by
 * 100 dB, since the sound may fall too. */
#define PROBE_AMPLITUDE 0x1p-60
#define DEAD_PROBE_POWER (1e-10 * PROBE_AMPLITUDE * PROBE_AMPLITUDE)

static double *probe_of(const struct recovery *recovery, const struct channels *channels, int channel)
{
    return recovery->probes + (size_t)channel * recovery->room + channels->history;
}

static void start_probe(struct recovery *recovery, const struct channels *channels)
{
    uint32_t seed = 1;
    for (int c = 0; c < channels->count; c++) {
        double *probe = probe_of(recovery, channels, c);
        for (int n = -channels->history; n < 0; n++) {
            seed = seed * 1664525u + 1013904223u;
            probe[n] = ((double)(seed >> 8) * 0x1p-23 - 1) * PROBE_AMPLITUDE;
        }
    }
    recovery->probe_age = 0;
}

bool splc_prepare_recovery(struct recovery *recovery, const struct channels *channels, uint32_t sample_rate)
{
    recovery->patience = MAX(1, (int)(RECOVERY_SECONDS * sample_rate / channels->frame_length));
    recovery->room = (size_t)(channels->history + MIN(channels->frame_length, channels->model.p.longest_block) + SLACK);
    recovery->probes = calloc((size_t)channels->count * recovery->room, sizeof(double));
    return recovery->probes;
}

void splc_probe_block(struct recovery *recovery, struct channels *channels, const struct place *place,
                      const struct block *block)
{
    const int history = channels->history, length = place->length;
    double *probe = probe_of(recovery, channels, place->channel), *own = channels->own_room + MAX_HISTORY;
    const double gain = block->kind == COPY ? 1 : (double)block->cross / CROSS_ONE;
    const double *other = gain ? probe_of(recovery, channels, block->original) : probe;
    memset(own, 0, (size_t)length * sizeof(double));
    if (block->kind >= UNIFORM) {
        for (int n = -history; n < 0; n++)
            own[n] = probe[n] - gain * other[n];
        recovery->block.kind = UNIFORM;
        recovery->block.envelope = block->envelope;
        memcpy(recovery->block.pitch, block->pitch, sizeof block->pitch);
        splc_synthesize(&channels->model, &(struct place){.length = length}, &recovery->block, &channels->filter, own);
    }
    for (int n = 0; n < length; n++)
        probe[n] = own[n] + gain * other[n];
    for (int c = 0; place->channel == channels->count - 1 && c < channels->count; c++) {
        probe = probe_of(recovery, channels, c) - history;
        memmove(probe, probe + length, (size_t)history * sizeof(double));
    }
}

static bool probe_is_dead(const struct recovery *recovery, const struct channels *channels)
{
    for (int c = 0; c < channels->count; c++) {
        const double *probe = probe_of(recovery, channels, c) - channels->history;
        if (dot_doubles(probe, probe, channels->history) > DEAD_PROBE_POWER * channels->history)
            return false;
    }
    return true;
}

bool splc_recovery_is_due(struct recovery *recovery, const struct channels *channels, bool was_fresh)
{
    recovery->age++, recovery->probe_age++;
    if (was_fresh || probe_is_dead(recovery, channels)) {
        recovery->age = was_fresh ? 1 : recovery->probe_age;
        start_probe(recovery, channels);
    }
    return recovery->age >= recovery->patience;
}
