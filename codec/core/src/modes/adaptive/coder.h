/* The predictive encoder under the adaptive mode's rules: channels that are alike share their bits, and the noise may
 * be shaped for the ear. It codes the frames of pages and of packets. */
#ifndef SPLC_ADAPTIVE_CODER_H
#define SPLC_ADAPTIVE_CODER_H

#include "dialect.h"
#include "modes/predictive/encoder.h"
#include "shaped_trellis.h"

/* What a channel can take from an earlier one in the current stretch. */
struct kinship {
    int original;  /* -1 for none */
    double saving; /* in bits a sample */
};

struct coder {
    struct encoder engine;   /* first, so that its rules can find the rest */
    double shaping_strength; /* 0 for the waveform, and 1 for listening */
    struct kinship kinship[MAX_CHANNELS];
    double pair[2][MAX_BLOCK];
    /* Each channel's last source samples. Those of the current channel also stand before its block in `heard_room`. */
    double *heard, heard_room[MAX_SPAN + MAX_BLOCK + SLACK];
    int heard_length;
    struct ear ear;
    struct shaping shaping;
    struct covariance covariance;
    struct shaped_trellis trellis;
};

/* ---- coder.c ---- */

/* `coder` starts as zeros. False if memory runs out; release it either way. */
bool splc_prepare_coder(struct coder *coder, const struct setup *setup, double decay_db_per_second,
                        size_t packet_bytes);
void splc_release_coder(struct coder *coder);

/* Forget the source so far, as at the start of a page or after a pause. */
void splc_coder_forget(struct coder *coder);

/* Take over the leader's history, so as to code the leader's next frame a second time. */
void splc_coder_follow(struct coder *coder, const struct coder *leader);

/* ---- sharing.c ---- */

/* Find each channel's kinship in the stretch from `start` on, and from that its part of the bits. */
void splc_share_bits(struct encoder *engine, const struct pcm *in, size_t start, struct survey *survey);

/* Set the link of the engine's plan, in at most `limit` bits. `alone` says that nothing else will be coded. */
void splc_choose_link(struct coder *coder, bool alone, double limit);

/* ---- listening.c ---- */

/* As splc_code_at_rate(), but for the ear. `heard` is the block's source, behind the source before it. False if the
 * result is poor, or there is none: splc_code_at_rate() should then try to beat it. */
bool splc_code_for_listening(struct coder *coder, const double *heard, double target, size_t limit);

#endif
