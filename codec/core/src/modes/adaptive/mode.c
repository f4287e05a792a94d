/* Which requests are for the adaptive mode, and what its header says. Reference: _modes/adaptive/mode.py. */
#include "mode.h"

enum { OPTION_BYTES = RATE_BYTES + 1 };

static const struct keyword keywords[] = {
    {"tune", WORD, .words = {[WAVEFORM] = "waveform", [LISTENING] = "listening"}},
    {"adaptive", SWITCH, .size_rule = NULL},
    {NULL},
};

static splc_status choose(const struct request *request, struct answer *answer)
{
    const splc_setting *kbps = splc_requested(request, "kbps"), *named = splc_requested(request, "tune");
    const enum tune tune = named && named->number == LISTENING ? LISTENING : WAVEFORM;
    const bool adaptive = splc_requested(request, "adaptive");
    if ((!kbps && (adaptive || tune == LISTENING)) || (adaptive && !request->packets))
        return SPLC_ERROR_OPTION_CONFLICT;
    /* Packets may be stored without their header, so plain `kbps` always gives them the fixed-rate mode. A stream of
     * one channel has nothing to gain here. */
    if (!kbps || !(adaptive || tune == LISTENING || (!request->packets && request->shape.channels > 1)))
        return SPLC_OK;
    const size_t size = bytes_at_rate(&request->shape, tune, kbps->number);
    if (!size)
        return SPLC_ERROR_KBPS;
    *store_le(answer->options, adaptive ? 0 : size, RATE_BYTES) = (uint8_t)tune;
    answer->chosen = true;
    answer->size = OPTION_BYTES;
    return SPLC_OK;
}

static bool describe(const struct setup *setup, struct description *description)
{
    if (setup->options_size != OPTION_BYTES || setup->options[RATE_BYTES] >= TUNES)
        return false;
    description->max_packet_bytes = most_packet_bytes(setup);
    if (packet_bytes_of(setup))
        describe_setting(description, "kbps", kbps_of(packet_bytes_of(setup), &setup->shape), NULL);
    else
        describe_setting(description, "adaptive", 1, NULL);
    if (tune_of(setup) == LISTENING)
        describe_setting(description, "tune", LISTENING, keywords[0].words[LISTENING]);
    return rate_bytes_are_valid(most_packet_bytes(setup), &setup->shape);
}

static size_t max_page_bytes(const struct setup *setup, size_t length)
{
    return frames_in(&setup->shape, length) * packet_bytes_of(setup);
}

const struct mode splc_adaptive_mode = {
    .number = 5,
    .name = "adaptive",
    .keywords = keywords,
    .choose = choose,
    .describe = describe,
    .max_page_bytes = max_page_bytes,
    .create_encoder = splc_sender_create,
    .destroy_encoder = splc_sender_destroy,
    .encode_page = splc_sender_page,
    .encode_packet = splc_sender_packet,
    .adapt = splc_sender_adapt,
    .create_decoder = splc_receiver_create,
    .destroy_decoder = splc_receiver_destroy,
    .decode_page = splc_receiver_page,
    .decode_pages = splc_receiver_pages,
    .decode_residual = splc_receiver_residual,
    .decode_packet = splc_receiver_packet,
    .fill_gap = splc_receiver_fill_gap,
    .is_paused = splc_receiver_is_paused,
    .skip_packet = splc_receiver_skip,
};
