/* The predictive encoder: one engine, and two rules for the step. */
#ifndef SPLC_ENCODER_H
#define SPLC_ENCODER_H

#include "analysis.h"
#include "base/bytes.h"
#include "channels.h"
#include "recovery.h"
#include "trellis.h"

/* What is known of each channel's current frame and block. */
struct survey {
    bool by_ratio[MAX_CHANNELS]; /* whether `noise_ratio` is the easier promise for this frame */
    int original[MAX_CHANNELS];  /* the earlier channel that this block repeats, or SILENCE or OWN */
    /* At a fixed rate: the mean over the channels, and each one's part. The parts add up to the count of OWN. */
    double bits_per_sample, part[MAX_CHANNELS];
};
enum { SILENCE = -1, OWN = -2 };

/* How another mode spends a fixed rate. */
struct encoder;
struct rules {
    /* Move bits between the channels of the stretch from `start` on, whose parts are 1 for OWN and otherwise 0. */
    void (*share)(struct encoder *encoder, const struct pcm *in, size_t start, struct survey *survey);
    /* Code any block, as splc_code_at_rate() does. The target is 0 for a channel without a part. */
    void (*code)(struct encoder *encoder, double target, size_t limit);
};

struct goal {
    bool fixed_rate;         /* if not, a frame's error may be the larger of: */
    double noise_ratio;      /* this part of its energy, */
    double noise_floor;      /* and this power. Both 0 is lossless. */
    int fresh_interval;      /* every so many packets, one depends on no earlier ones; 0 for none */
    double decay_per_sample; /* in dB: how fast an error in the history must die away in packets */
    enum effort effort;
    const struct rules *rules; /* or NULL */
};

/* One way to code the current block, tried out. */
struct trial {
    struct block block;
    double y[MAX_BLOCK + SLACK];
    double error; /* the energy of the difference from the source, after rounding to the subtype */
    size_t bits;
};

struct channel_habits {
    double rate_bias, noise_bias; /* by how much the estimates have been off, in bits a sample and in octaves */
    double decay_debt;            /* in dB: how far the decay has fallen behind the goal */
};

struct encoder {
    struct channels channels;
    struct goal goal;
    struct channel_habits habits[MAX_CHANNELS];
    bool single; /* whether a decoder rounds to float32 */
    unsigned packets;
    bool fresh_next; /* whether the next packet must lean on none before it */
    struct recovery recovery;
    struct survey survey;
    /* The block under way */
    struct place place;
    struct channel *channel;
    double source[MAX_BLOCK + SLACK], energy;
    double rounded[MAX_BLOCK]; /* the source as a decoder would round it */
    double grid; /* the largest power of two that divides all of those, if it can be coded exactly; else 0 */
    double target_room[SIGNAL_ROOM]; /* the source less the other channel's share, behind the decoded history */
    struct block plan;               /* its cross gain, envelope and pitch */
    struct trial trials[2], *best, *latest;
    struct writer writer, after; /* before the block, and after the trial that was written last */
    struct memory memory_after;
    const struct trial *written;
    struct analysis analysis;
    struct trellis trellis;
    struct bytes digits; /* room for the writers */
};

/* `encoder` starts as zeros. It will allocate no more for a capacity of up to `packet_bytes`. False if memory runs
 * out; release it either way. */
bool splc_prepare_encoder(struct encoder *encoder, const struct setup *setup, struct goal goal, size_t packet_bytes);
void splc_release_encoder(struct encoder *encoder);

/* Code a page, or the next packet, into `out`, and set `size`. At a fixed rate the
 * size is `capacity`. SPLC_ERROR_QUALITY sets `size` to the sample at which the frame starts. */
splc_status splc_encode_payload(struct encoder *encoder, const struct pcm *in, bool is_packet, uint8_t *out,
                                size_t capacity, size_t *size);

/* The three steps of that, for a mode whose payloads hold more. The first starts encoder->writer, and is false if
 * memory runs out. The second goes on writing, up to a total of so many bits. */
bool splc_begin_payload(struct encoder *encoder, size_t capacity);
splc_status splc_encode_frames(struct encoder *encoder, const struct pcm *in, bool is_packet, size_t bits,
                               size_t *position);
void splc_finish_payload(const struct encoder *encoder, uint8_t *out, size_t size);

/* ---- trial.c ---- */

/* Plan the gain on the channel before that best predicts this one's second differences, if it pays. */
void splc_plan_cross(struct encoder *encoder);

/* Lay out what the plan's own predictors are to code, behind the decoded history. */
const double *splc_lay_out_target(struct encoder *encoder);

/* Find the predictors for a noise power, or with none for a rate. */
void splc_plan_block(struct encoder *encoder, double noise, double bits_per_sample);

/* Drop the predictors that splc_plan_block() found. */
void splc_plan_no_prediction(struct encoder *encoder);

/* Code the block with the plan, into encoder->latest; its bits are not known yet. */
struct trial *splc_try_step(struct encoder *encoder, int step);
struct trial *splc_try_exact(struct encoder *encoder);
struct trial *splc_try_uncoded(struct encoder *encoder, enum kind kind, int original, int cross);

/* For other ways to quantise: start encoder->latest from the plan, and finish it with the samples of its own part. */
struct trial *splc_start_trial(struct encoder *encoder, enum kind kind, int step);
void splc_finish_trial(const struct encoder *encoder, struct trial *trial, const double *own);

/* Write a trial after the blocks before it, in place of any other, and return its bits. */
size_t splc_write_trial(struct encoder *encoder, struct trial *trial);

/* Make the latest trial the best, and the best a part of the stream. */
void splc_keep_latest(struct encoder *encoder);
void splc_commit_best(struct encoder *encoder);

/* The step of this size, rounded to the stride and held in range. */
int splc_step_near(const struct encoder *encoder, double octaves);

/* ---- class_search.c ---- */

/* Set the block's class and rescale. Without `thorough`, the class is the usual one. */
void splc_search_class(const struct model *model, const struct place *place, struct block *block,
                       const struct memory *memory, int64_t *magnitudes, bool thorough);

/* ---- exact_levels.c ---- */

/* As splc_quantize_uniformly() for an EXACT block, but quicker. False if the block needs that function after all. */
bool splc_find_exact_levels(const struct model *model, const struct place *place, struct block *block,
                            struct filter *filter, const double *x, double *y);

/* ---- fixed_rate.c and fixed_quality.c: leave the block's coding in encoder->best. ---- */

/* Aim for `target` bits, and never pass `limit`, which has room for silence. */
void splc_code_at_rate(struct encoder *encoder, double target, size_t limit);

/* Keep the error's energy within `allowed`; false if nothing does. */
bool splc_code_within(struct encoder *encoder, double allowed);

#endif
