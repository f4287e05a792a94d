/* The predictive encoder: one engine, and two rules for the step. */
#ifndef SPLC_ENCODER_H
#define SPLC_ENCODER_H

#include "analysis.h"
#include "base/bytes.h"
#include "channels.h"
#include "trellis.h"

struct goal {
    bool fixed_rate;         /* if not, a frame's error may be the larger of: */
    double noise_ratio;      /* this part of its energy, */
    double noise_floor;      /* and this power. Both 0 is lossless. */
    int fresh_interval;      /* every so many packets, one depends on no earlier ones; 0 for none */
    double decay_per_sample; /* in dB: how fast an error in the history must die away in packets */
    enum effort effort;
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
    /* The block under way */
    struct place place;
    struct channel *channel;
    double source[MAX_BLOCK + SLACK], energy;
    double grid; /* the largest power of two that divides all its samples, if it can be coded exactly; else 0 */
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

/* ---- trial.c ---- */

/* Find the predictors for a noise power, or with none for a rate. */
void splc_plan_block(struct encoder *encoder, double noise, double bits_per_sample);

/* Drop the predictors that splc_plan_block() found. */
void splc_plan_no_prediction(struct encoder *encoder);

/* Code the block with the plan, into encoder->latest; its bits are not known yet. */
struct trial *splc_try_step(struct encoder *encoder, int step);
struct trial *splc_try_exact(struct encoder *encoder);
struct trial *splc_try_uncoded(struct encoder *encoder, enum kind kind, int original);

/* Write a trial after the blocks before it, in place of any other, and return its bits. */
size_t splc_write_trial(struct encoder *encoder, struct trial *trial);

/* Make the latest trial the best, and the best a part of the stream. */
void splc_keep_latest(struct encoder *encoder);
void splc_commit_best(struct encoder *encoder);

/* The step of this size, rounded to the stride and held in range. */
int splc_step_near(const struct encoder *encoder, double octaves);

/* ---- fixed_rate.c and fixed_quality.c: leave the block's coding in encoder->best. ---- */

/* Aim for `target` bits, and never pass `limit`, which has room for silence. */
void splc_code_at_rate(struct encoder *encoder, double target, size_t limit);

/* Keep the error's energy within `allowed`; false if nothing does. */
bool splc_code_within(struct encoder *encoder, double allowed);

#endif
