/* The adaptive mode: its options, and the two ends that mode.c hands out. Reference: _modes/adaptive/.
 *
 *     options:  packet bytes u32, or 0 for adaptive packets | tune u8
 *     page:     as in the predictive modes, with links
 *     packet:   pause | the background of each channel
 *               sound | has a copy | the frame before, if so | the frame
 *
 * Each frame of a packet is written as a whole packet of the predictive modes is, with links.
 */
#ifndef SPLC_ADAPTIVE_MODE_H
#define SPLC_ADAPTIVE_MODE_H

#include "modes/predictive/mode.h"

enum tune { WAVEFORM, LISTENING, TUNES };
enum { PAUSE = 1, HAS_COPY = 8 }; /* in 64 */

INLINE size_t packet_bytes_of(const struct setup *setup)
{
    return (size_t)load_le(setup->options, RATE_BYTES);
}

INLINE enum tune tune_of(const struct setup *setup)
{
    return (enum tune)setup->options[RATE_BYTES];
}

INLINE size_t most_packet_bytes(const struct setup *setup)
{
    return packet_bytes_of(setup) ? packet_bytes_of(setup) : most_rate_bytes(&setup->shape);
}

/* The size of packets at this rate, or 0 if it is out of range. */
INLINE size_t bytes_at_rate(const struct shape *shape, enum tune tune, double kbps)
{
    return splc_bytes_at_rate(shape, kbps, tune == LISTENING ? 0.75 : MIN_BITS_PER_SAMPLE);
}

/* sender.c and receiver.c: the functions of `struct mode`. */
void *splc_sender_create(const struct setup *setup);
void splc_sender_destroy(void *sender);
splc_status splc_sender_page(void *sender, const struct pcm *in, uint8_t *out, size_t *size);
splc_status splc_sender_packet(void *sender, const struct pcm *in, size_t real_length, uint8_t *out, size_t *size);
splc_status splc_sender_adapt(void *sender, const char *name, double number);

void *splc_receiver_create(const struct setup *setup);
void splc_receiver_destroy(void *receiver);
splc_status splc_receiver_page(void *receiver, const struct page *page);
splc_status splc_receiver_pages(void *receiver, const struct page *pages, int count);
splc_status splc_receiver_residual(void *receiver, const struct page *page);
splc_status splc_receiver_packet(void *receiver, const uint8_t *packet, size_t size, const struct pcm *out);
bool splc_receiver_fill_gap(void *receiver, const uint8_t *following, size_t size, const struct pcm *out);
bool splc_receiver_is_paused(const void *receiver);
void splc_receiver_skip(void *receiver, const struct pcm *stand_in);

#endif
