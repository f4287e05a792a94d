#include "recovery.h"

#include "estimate.h"

#include <stdlib.h>

#define RECOVERY_SECONDS 0.485
#define PROBE_AMPLITUDE 0x1p-60 /* far below any sample's limit, since predictors can raise an error before it dies */
/* An error may start as loud as the sound has been. It must fall this far below the sound that there is now, or by
 * so much in all. */
#define HARMLESS_POWER 1e-5
#define VANISHED_POWER 1e-14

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

static double sound_energy(const struct channels *channels, int channel)
{
    const struct channel *c = &channels->each[channel];
    const double *latest = c->y + c->length - channels->history;
    return dot_doubles(latest, latest, channels->history);
}

static bool probe_is_dead(const struct recovery *recovery, const struct channels *channels)
{
    for (int c = 0; c < channels->count; c++) {
        const double *probe = probe_of(recovery, channels, c) - channels->history;
        const double at_start = channels->history * PROBE_AMPLITUDE * PROBE_AMPLITUDE / 3;
        const double left = dot_doubles(probe, probe, channels->history) / at_start;
        if (left > VANISHED_POWER && left * recovery->loudest >= HARMLESS_POWER * sound_energy(channels, c))
            return false;
    }
    return true;
}

bool splc_recovery_is_due(struct recovery *recovery, const struct channels *channels, bool was_fresh)
{
    double energy = 0;
    for (int c = 0; c < channels->count; c++)
        energy += sound_energy(channels, c);
    recovery->age++, recovery->probe_age++;
    recovery->loudest = MAX(recovery->loudest, energy);
    recovery->loudest_of_probe = MAX(recovery->loudest_of_probe, energy);
    if (was_fresh || probe_is_dead(recovery, channels)) {
        recovery->age = was_fresh ? 1 : recovery->probe_age;
        recovery->loudest = recovery->loudest_of_probe;
        recovery->loudest_of_probe = energy;
        start_probe(recovery, channels);
    }
    return recovery->age >= recovery->patience;
}
