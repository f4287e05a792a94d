/* Walks through a page or a packet, and gives each block its share of bits or of error. */
#include "encoder.h"

#include <math.h>
#include <stdlib.h>

#define MAX_DECAY_DEBT 15.0 /* in dB */
#define RESERVED_PART 0.95  /* of the mean rate, which later blocks keep whatever earlier ones overdraw */
enum {
    UNCODED_BITS = 28,                  /* enough for any SILENT block or COPY */
    TRIAL_BYTES = 12 * MAX_BLOCK + 512, /* more than any block takes */
};

/* The rest of a page or a packet. */
struct budget {
    size_t bits;
    size_t blocks, samples; /* over all channels */
    double reserved_bits;   /* for each of those samples */
};

LOCAL_STAGE(load_block,
            (const struct model *model, struct encoder *e, const struct pcm *in, size_t start, int channel, int length),
            (model, e, in, start, channel, length))
{
    (void)model;
    pcm_load_doubles(in, start, (size_t)channel, (size_t)length, e->source);
    e->energy = dot_doubles(e->source, e->source, length);
}

/* The largest power of two that divides all the samples as a decoder would round them; 0 if the
 * levels could not span them. */
LOCAL_STAGE(find_grid, (const struct model *model, struct encoder *e), (model, e))
{
    (void)model;
    const int length = e->place.length, bits = e->channels.integer_bits;
    pcm_round(e->source, length, bits, e->single, e->rounded);
    /* In units this fine, an integer format's samples are whole, and a float's are below 2^38. */
    const int exponent = bits ? 1 - bits : MAX(ilogb(sqrt(e->energy) + 1e-300) - 37, MIN_STEP / STEPS_PER_OCTAVE + 1);
    const double scale = ldexp(1, -exponent);
    uint64_t used = 0;
    int64_t whole = 0;
    for (int n = 0; n < length; n++) {
        const double units = e->rounded[n] * scale, shifted = units + 0x1.8p52;
        uint64_t low_bits;
        memcpy(&low_bits, &shifted, sizeof low_bits);
        used |= low_bits;
        whole += shifted - 0x1.8p52 == units;
    }
    used &= ((uint64_t)1 << 40) - 1;
    e->grid = whole < length ? 0 : ldexp(1, exponent + (used ? top_bit(used & (0 - used)) : 0));
}

/* Find the channels that need no coding, and return how many do. */
static int survey_block(const struct pcm *in, size_t start, int length, struct survey *survey)
{
    int coded = 0;
    for (int c = 0; c < (int)in->channels; c++) {
        int original = pcm_is_silent(in, start, (size_t)c, (size_t)length) ? SILENCE : OWN;
        for (int earlier = 0; original == OWN && earlier < c; earlier++)
            if (survey->original[earlier] == OWN &&
                pcm_channels_match(in, start, (size_t)earlier, (size_t)c, (size_t)length))
                original = earlier;
        survey->original[c] = original;
        survey->part[c] = original == OWN;
        coded += original == OWN;
    }
    return coded;
}

/* A frame keeps its promise if all its blocks keep the same one. */
static void survey_frame(struct encoder *e, const struct pcm *in, size_t start, int length, struct survey *survey)
{
    for (int c = 0; c < e->channels.count; c++) {
        double energy = 0;
        for (int done = 0; e->goal.noise_floor && done < length; done += MAX_BLOCK) {
            load_block(&e->channels.model, e, in, start + (size_t)done, c, MIN(MAX_BLOCK, length - done));
            energy += e->energy;
        }
        survey->by_ratio[c] = !e->goal.noise_floor || energy * e->goal.noise_ratio > e->goal.noise_floor * length;
    }
}

/* In packets, pitch prediction hands an error in the history on. Its gain is held back whenever
 * such an error would not have died away fast enough of late. */
static double most_pitch_gain(const struct encoder *e)
{
    return e->place.in_packet && e->habits[e->place.channel].decay_debt > MAX_DECAY_DEBT ? 0.6 : 1;
}

static void account_for_decay(struct encoder *e)
{
    const struct block *block = &e->best->block;
    const double part = (double)e->place.length / SUBBLOCKS;
    double *debt = &e->habits[e->place.channel].decay_debt;
    for (int s = 0; s < SUBBLOCKS; s++) {
        const bool on = block->kind >= UNIFORM && block->pitch[s].lag;
        const double gain = on ? e->channels.model.p.pitch_gains[block->pitch[s].gain] : 0.3;
        const double lag = on ? (double)block->pitch[s].lag / PITCH_PHASES : e->channels.model.p.longest_lag / 2 + 1;
        *debt = MAX(*debt + part * (e->goal.decay_per_sample + 6.02 * quick_log2(gain) / lag), 0);
    }
}

/* Each block may spend its part of what is left, so what one saves or overdraws spreads over the rest. */
static void code_share(struct encoder *e, const struct budget *budget, int coded_channels)
{
    void (*const code)(struct encoder *, double, size_t) = e->goal.rules ? e->goal.rules->code : splc_code_at_rate;
    const int length = e->place.length;
    const size_t left = budget->bits - bits_written(&e->writer), later_blocks = budget->blocks - 1;
    const size_t later_here = (size_t)(e->channels.count - 1 - e->place.channel);
    const size_t most = left - UNCODED_BITS * later_blocks;
    const double later_frames = (double)(budget->samples - (later_here + 1) * (size_t)length) / e->channels.count;
    const double samples = e->survey.part[e->place.channel] * length;
    double later_samples = later_frames * coded_channels;
    for (int c = e->place.channel + 1; c < e->channels.count; c++)
        later_samples += e->survey.part[c] * length;
    if (!samples || !later_samples) {
        code(e, samples ? (double)most : 0, most);
        return;
    }
    /* A page's first block has a warm-up to pay for, and no earlier blocks or pitch to lean on. */
    const struct parameters *p = &e->channels.model.p;
    const double share = (double)left * samples / (samples + later_samples), rest = (double)left - share;
    const double reserved = budget->reserved_bits * later_samples * e->channels.count / coded_channels;
    const double spare = CLAMP(rest - reserved, 0, rest / 8);
    const double bonus = (p->longest_lag ? 10.0 / (p->longest_lag + 20) : 0.01) * share + 2 * p->usual_order;
    const double target = MIN(share + (e->place.fresh && later_frames ? MIN(bonus, spare) : 0), (double)most);
    const double leeway = MIN((e->place.fresh ? 0.1 : 0.3) * length + 8, share + spare - target);
    code(e, target, CLAMP((size_t)(target + leeway), UNCODED_BITS, most));
}

/* Leave the current block's coding in e->best; false if it cannot keep its promise. */
static bool code_block(struct encoder *e, const struct budget *budget, int coded_channels)
{
    const struct survey *survey = &e->survey;
    const int c = e->place.channel, original = survey->original[c];
    if (!e->goal.rules && original != OWN &&
        (original == SILENCE || e->goal.fixed_rate || survey->by_ratio[c] == survey->by_ratio[original])) {
        splc_try_uncoded(e, original == SILENCE ? SILENT : COPY, original, 0);
        splc_keep_latest(e);
        return true;
    }
    find_grid(&e->channels.model, e);
    e->analysis.most_pitch_gain = most_pitch_gain(e);
    if (!e->goal.rules)
        splc_plan_cross(e);
    if (e->goal.fixed_rate) {
        code_share(e, budget, coded_channels);
        return true;
    }
    const double promised =
        survey->by_ratio[c] ? e->energy * e->goal.noise_ratio : e->goal.noise_floor * e->place.length;
    return (promised || e->energy) && splc_code_within(e, promised); /* The squares of tiny doubles vanish. */
}

static splc_status encode_stretch(struct encoder *e, const struct pcm *in, size_t start, struct budget *budget)
{
    const int length = e->place.length, coded_channels = survey_block(in, start, length, &e->survey);
    e->survey.bits_per_sample = (double)(budget->bits - bits_written(&e->writer)) / (double)budget->samples;
    if (e->goal.rules)
        e->goal.rules->share(e, in, start, &e->survey);
    for (int c = 0; c < e->channels.count; c++, budget->blocks--, budget->samples -= (size_t)length) {
        e->place.channel = c;
        e->channel = splc_channels_advance(&e->channels, c, length);
        e->best = NULL, e->written = NULL, e->latest = &e->trials[0];
        load_block(&e->channels.model, e, in, start, c, length);
        if (!code_block(e, budget, coded_channels))
            return SPLC_ERROR_QUALITY;
        splc_commit_best(e);
        if (e->place.in_packet && e->goal.decay_per_sample) {
            account_for_decay(e);
            splc_probe_block(&e->recovery, &e->channels, &e->place, &e->best->block);
        }
        if (bits_written(&e->writer) > budget->bits)
            return SPLC_ERROR_QUALITY;
    }
    return SPLC_OK;
}

static splc_status walk_frames(struct encoder *e, const struct pcm *in, size_t bits, size_t *frame)
{
    const size_t frame_length = (size_t)e->channels.frame_length;
    const size_t blocks = in->length / frame_length * (size_t)block_count(&e->channels, (int)frame_length) +
                          (size_t)block_count(&e->channels, (int)(in->length % frame_length));
    const size_t samples = in->length * in->channels;
    struct budget budget = {bits, blocks * in->channels, samples,
                            RESERVED_PART * (double)(bits - bits_written(&e->writer)) / (double)samples};
    if (e->goal.fixed_rate && bits_written(&e->writer) + UNCODED_BITS * budget.blocks > budget.bits)
        return SPLC_ERROR_KBPS;
    for (*frame = 0; *frame < in->length; *frame += frame_length) {
        const int length = (int)MIN(frame_length, in->length - *frame), count = block_count(&e->channels, length);
        survey_frame(e, in, *frame, length, &e->survey);
        for (int b = 0; b < count; b++, e->place.fresh = false) {
            const int start = block_start(length, count, b);
            e->place.length = block_start(length, count, b + 1) - start;
            const splc_status outcome = encode_stretch(e, in, *frame + (size_t)start, &budget);
            if (outcome != SPLC_OK)
                return outcome;
        }
    }
    return SPLC_OK;
}

static splc_status encode_page(struct encoder *e, const struct pcm *in, size_t bits, size_t *position)
{
    /* Coarser steps cost fewer bits to name. At a fixed rate the next block makes up the difference. */
    const int stride_bits = e->goal.fixed_rate ? 3 : 2;
    e->place = (struct place){.stride = 1 << stride_bits, .fresh = true, .dialect = e->channels.dialect};
    put_choice(&e->writer, stride_bits, STRIDES);
    memset(e->habits, 0, (size_t)e->channels.count * sizeof e->habits[0]);
    splc_channels_restart(&e->channels, true);
    return walk_frames(e, in, bits, position);
}

static splc_status encode_packet(struct encoder *e, const struct pcm *in, size_t bits, size_t *position)
{
    const bool fresh = e->fresh_next || (e->goal.fresh_interval && e->packets % (unsigned)e->goal.fresh_interval == 0);
    e->place = (struct place){.stride = 1, .fresh = fresh, .in_packet = true, .dialect = e->channels.dialect};
    put_flag(&e->writer, fresh, FRESH_PACKET);
    splc_channels_restart(&e->channels, fresh);
    const splc_status outcome = walk_frames(e, in, bits, position);
    /* The count starts with the first sound, so the silence before it changes no packet. */
    e->packets += e->packets > 0;
    for (int c = 0; !e->packets && c < e->channels.count; c++)
        e->packets += !pcm_is_silent(in, 0, (size_t)c, in->length);
    e->fresh_next = e->goal.decay_per_sample && splc_recovery_is_due(&e->recovery, &e->channels, fresh || !e->packets);
    if (outcome != SPLC_OK) /* The decoder never gets this packet, so the next must not lean on it. */
        e->packets = 0, e->fresh_next = true;
    return outcome;
}

/* A writer needs a digit and a raw byte for each byte, and a trial may overrun the capacity. */
static bool reserve_digits(struct encoder *e, size_t capacity)
{
    return bytes_reserve(&e->digits, (capacity + TRIAL_BYTES) * (sizeof(uint16_t) + 1));
}

bool splc_prepare_encoder(struct encoder *e, const struct setup *setup, struct goal goal, size_t packet_bytes)
{
    e->goal = goal;
    e->single = setup->shape.subtype == SPLC_FLOAT;
    e->analysis.predicts_bits = goal.fixed_rate;
    if (!splc_channels_prepare(&e->channels, setup, true))
        return false;
    splc_prepare_pitch_tables(&e->channels.model, &e->analysis.pitch_tables);
    return reserve_digits(e, packet_bytes) &&
           (!goal.decay_per_sample || splc_prepare_recovery(&e->recovery, &e->channels, setup->shape.sample_rate));
}

void splc_release_encoder(struct encoder *e)
{
    splc_channels_release(&e->channels);
    free(e->digits.data);
    free(e->recovery.probes);
}

bool splc_begin_payload(struct encoder *e, size_t capacity)
{
    if (!reserve_digits(e, capacity))
        return false;
    uint16_t *digits = (void *)e->digits.data;
    e->writer = writer_start(digits, (uint8_t *)(digits + capacity + TRIAL_BYTES));
    return true;
}

splc_status splc_encode_frames(struct encoder *e, const struct pcm *in, bool is_packet, size_t bits, size_t *position)
{
    return (is_packet ? encode_packet : encode_page)(e, in, bits, position);
}

void splc_finish_payload(const struct encoder *e, uint8_t *out, size_t size)
{
    memset(out, 0, size);
    writer_finish(&e->writer, out, size);
}

splc_status splc_encode_payload(struct encoder *e, const struct pcm *in, bool is_packet, uint8_t *out, size_t capacity,
                                size_t *size)
{
    if (!splc_begin_payload(e, capacity))
        return SPLC_ERROR_MEMORY;
    const splc_status outcome = splc_encode_frames(e, in, is_packet, 8 * capacity, size);
    if (outcome == SPLC_OK) {
        *size = e->goal.fixed_rate ? capacity : (bits_written(&e->writer) + 7) / 8;
        splc_finish_payload(e, out, *size);
    }
    return outcome;
}
