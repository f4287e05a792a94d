/* The predictive decoder. Twin: _predictive_numpy.py. */
#ifndef SPLC_DECODER_H
#define SPLC_DECODER_H

#include "base/pcm.h"
#include "channels.h"

struct decoder {
    struct channels channels;
    struct block block;
    bool gives_residual; /* in place of the samples, for measuring what prediction gains */
    double scaled[MAX_BLOCK];
    double gain[MAX_CHANNELS]; /* that held each channel's current block under its ceiling */
};

/* Decode a page, or the next packet, into `out`. */
enum outcome decode_payload(struct decoder *decoder, const uint8_t *payload, size_t size, bool is_packet,
                            const struct pcm *out);

/* Take these samples as those of a packet that was lost. */
void skip_frame(struct decoder *decoder, const struct pcm *stand_in);

#endif
