/* The state that encoder and decoder keep alike, and the walk through a page or a packet.
 *
 *     page:    stride | frames         packet:  fresh | one frame
 *     frame:   blocks of equal length, each with all its channels in turn
 */
#ifndef SPLC_CHANNELS_H
#define SPLC_CHANNELS_H

#include "filter.h"

enum { STRIDES = 5, FRESH_PACKET = 2 /* in 64 */ };

struct channel {
    double *y;               /* the decoded block, behind its history */
    int64_t *magnitudes;     /* of its levels, likewise */
    int length, level_count; /* of the last block in each, which has yet to move into the history */
    struct memory memory;
};

struct channels {
    struct model model;
    bool borrows_tables; /* set beforehand, where another's model reads the numbers; this one then has only its
                            parameters */
    int count, frame_length, integer_bits, history;
    const struct dialect *dialect; /* or NULL */
    struct channel *each;
    void *memory;
    struct filter filter;
    double own_room[SIGNAL_ROOM];
};

/* `channels` starts as zeros. False if memory runs out; release it either way. */
bool splc_channels_prepare(struct channels *channels, const struct setup *setup, bool for_encoder);
void splc_channels_release(struct channels *channels);

/* Start a page or a packet. A fresh one has silence before it. */
void splc_channels_restart(struct channels *channels, bool fresh);

/* Move a channel's last block into its history, to make room for one of this length. */
struct channel *splc_channels_advance(struct channels *channels, int channel, int length);

/* Take the channel `original`, times cross / CROSS_ONE, out of x for from <= n < to; or put it back. */
void splc_remove_cross(const struct channels *channels, const struct block *block, const double *x, int from, int to,
                       double *own);
void splc_restore_cross(const struct channels *channels, const struct block *block, const double *own, int length,
                        double *y);

/* Where to synthesise a block's own part, with its history in place. */
double *splc_own_part(struct channels *channels, int channel, const struct block *block);

/* Make the samples of a SILENT block or a COPY. */
void splc_fill_uncoded(struct channels *channels, int channel, const struct block *block);

INLINE int block_count(const struct channels *channels, int frame_length)
{
    return (frame_length + channels->model.p.longest_block - 1) / channels->model.p.longest_block;
}

INLINE int block_start(int frame_length, int blocks, int block)
{
    return (int)((int64_t)frame_length * block / blocks);
}

#endif
