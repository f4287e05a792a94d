/* The predictive decoder. Reference: _modes/predictive/reference.py. */
#ifndef SPLC_DECODER_H
#define SPLC_DECODER_H

#include "base/bytes.h"
#include "channels.h"

struct decoder {
    struct channels channels;
    struct block block;
    bool gives_residual; /* in place of the samples, for measuring what prediction gains */
    double scaled[MAX_BLOCK];
    double gain[MAX_CHANNELS]; /* that held each channel's current block under its ceiling */
    struct bytes padded;       /* the payload between its slack */
    struct setup setup;
    struct decoder *partner; /* for the next of several pages; made when first needed */
};

/* `decoder` starts as zeros. It will allocate no more for payloads of up to `packet_bytes`. False if memory runs
 * out; release it either way. */
bool splc_prepare_decoder(struct decoder *decoder, const struct setup *setup, size_t packet_bytes);
void splc_release_decoder(struct decoder *decoder);

/* Decode a page, or the next packet, into `out`. */
splc_status splc_decode_payload(struct decoder *decoder, const uint8_t *payload, size_t size, bool is_packet,
                                const struct pcm *out);

/* The two steps of that, for a mode whose payloads hold more. The first is false if memory runs out. */
bool splc_open_payload(struct decoder *decoder, const uint8_t *payload, size_t size, struct reader *reader);
splc_status splc_decode_frames(struct decoder *decoder, struct reader reader, bool is_packet, const struct pcm *out);

/* Give a page's residual in place of its samples. */
splc_status splc_decode_residual(struct decoder *decoder, const struct page *page);

/* Decode up to PAGES_IN_STEP pages of any lengths, side by side where that is faster. */
splc_status splc_decode_pages_in_step(struct decoder *decoder, const struct page *pages, int count);

/* Take these samples as those of a packet that was lost. */
void splc_skip_frame(struct decoder *decoder, const struct pcm *stand_in);

#endif
