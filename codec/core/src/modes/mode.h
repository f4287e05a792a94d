/* The interface between the container and a way of coding frames. Reference: _modes/interface.py.
 *
 * A mode is a folder beside this file that defines one `struct mode`, and a line in table.c. The library and the
 * Python binding both work through it alone.
 */
#ifndef SPLC_MODE_H
#define SPLC_MODE_H

#include "base/pcm.h"

enum effort { FAST, NORMAL, BEST, FASTEST, EFFORTS };

enum {
    MAX_PAYLOAD_BYTES = (1 << 24) - 1,
    MAX_OPTION_BYTES = 1 << 13, /* of a mode in a header that this library writes */
    MAX_SETTINGS = 8,
    PAGES_IN_STEP = SPLC_PAGES_AT_ONCE,
    PAYLOAD_SLACK = 64, /* bytes past the largest payload that an encoder may scribble on */
};

/* What a stream carries, whatever its mode. It is within the format's limits. */
struct shape {
    uint32_t sample_rate;
    int channels, frame_length;
    splc_subtype subtype;
};

/* The samples per channel of a full page: the whole frames of one second, if they fit. */
INLINE size_t page_length_of(const struct shape *shape)
{
    const size_t most = MIN(shape->sample_rate, (uint32_t)(MAX_PAGE_SAMPLES / shape->channels));
    return MAX(1, most / (size_t)shape->frame_length) * (size_t)shape->frame_length;
}

/* A header, as a mode sees it. A coder copies what it wants to keep. */
struct setup {
    struct shape shape;
    enum effort effort;
    const uint8_t *options; /* the mode's own bytes */
    size_t options_size;
    enum path path;
};

/* ---- From options to a header ---- */

/* An option that a mode brings. A SWITCH of 0 counts as not given. */
struct keyword {
    const char *name;
    enum keyword_kind { NUMBER, WHOLE_NUMBER, SWITCH, WORD } kind;
    double low, high;      /* of a number */
    const char *words[5];  /* the choices, up to a NULL */
    const char *size_rule; /* keywords that set the size by different rules exclude each other; otherwise NULL */
};

/* What a caller asks an encoder for. Each value is within its keyword's range. */
struct request {
    struct shape shape;
    enum effort effort;
    bool packets; /* bare packets, rather than a stream */
    const splc_setting *given;
    size_t given_count;
    const double *knots; /* they come with the setting "knots", which counts them */
};

/* The setting of this name, or NULL if it was not given. */
const splc_setting *splc_requested(const struct request *request, const char *name);

struct answer {
    bool chosen;
    size_t size;
    uint8_t options[MAX_OPTION_BYTES];
};

/* What a mode says about its options. It starts with zeros, and a NaN for the theory. */
struct description {
    bool lossless;
    size_t max_packet_bytes;
    double theoretical_sqnr_db;
    splc_setting settings[MAX_SETTINGS];
    size_t setting_count;
};

INLINE void describe_setting(struct description *description, const char *name, double number, const char *word)
{
    description->settings[description->setting_count++] = (splc_setting){name, word, number};
}

/* ---- The mode ---- */

struct page {
    const uint8_t *payload; /* not empty, and with no slack around it */
    size_t size;
    struct pcm out;
    size_t unwanted; /* So many samples at the end of `out` may be left undecoded. */
};

/* An encoder's input has any type, and is finite and within MAX_FLOAT. But a mode that `takes_any_float` gets the
 * subtype's own type, with any value that the subtype holds; the container refuses all others. A decoder's output has
 * the subtype's own type. A page has from 1 to page_length_of() samples, and a packet's frame is whole. The functions
 * for packets allocate nothing. A mode for streams alone leaves them NULL. */
struct mode {
    int number;
    const char *name;
    bool takes_any_float;           /* NaN, infinities, huge values and -0.0 come back bit for bit */
    bool takes_fastest;             /* its header may hold that effort; otherwise FAST stands in */
    const struct keyword *keywords; /* up to one without a name; NULL if it brings none */

    /* Set `chosen` and the options' bytes if the request is for this mode. */
    splc_status (*choose)(const struct request *request, struct answer *answer);
    /* Whether the options' bytes are valid. All functions below get only setups that passed. */
    bool (*describe)(const struct setup *setup, struct description *description);
    /* It does not fall as the length rises. */
    size_t (*max_page_bytes)(const struct setup *setup, size_t length);

    /* One encoder makes either pages or packets. `create` gives NULL if memory runs out. `out` has room for the most
     * bytes and PAYLOAD_SLACK. On SPLC_ERROR_QUALITY or SPLC_ERROR_INEXACT, `size` is a position near the cause. */
    void *(*create_encoder)(const struct setup *setup);
    void (*destroy_encoder)(void *encoder);
    /* The bytes depend on these samples alone, so that pages can be shared out among threads. */
    splc_status (*encode_page)(void *encoder, const struct pcm *in, uint8_t *out, size_t *size);
    /* Samples after `real_length` are zero padding. */
    splc_status (*encode_packet)(void *encoder, const struct pcm *in, size_t real_length, uint8_t *out, size_t *size);
    /* Optional. A new packet encoder gets each number of its request this way, and may answer
     * SPLC_ERROR_OPTION_NAME or SPLC_ERROR_MISUSE to those that it has no use for. */
    splc_status (*adapt)(void *encoder, const char *name, double number);

    /* Invalid bytes give SPLC_ERROR_PAYLOAD, and leave the decoder usable. */
    void *(*create_decoder)(const struct setup *setup);
    void (*destroy_decoder)(void *decoder);
    splc_status (*decode_page)(void *decoder, const struct page *page);
    /* Optional: up to PAGES_IN_STEP pages of any lengths, faster than one by one. It need not say which is invalid. */
    splc_status (*decode_pages)(void *decoder, const struct page *pages, int count);
    /* Optional, for the analysis: what the page's predictors left to be coded, into an array of doubles. */
    splc_status (*decode_residual)(void *decoder, const struct page *page);
    splc_status (*decode_packet)(void *decoder, const uint8_t *packet, size_t size, const struct pcm *out);
    /* Optional: make the frame of a missing packet, perhaps from the `following` one, which may be NULL or invalid.
     * False leaves the frame to concealment. */
    bool (*fill_gap)(void *decoder, const uint8_t *following, size_t size, const struct pcm *out);
    /* Optional: whether the sender has said that it sends nothing for now. */
    bool (*is_paused)(const void *decoder);
    /* Optional: learn what concealment played in place of a missing packet. */
    void (*skip_packet)(void *decoder, const struct pcm *stand_in);
};

/* table.c. The modes up to a NULL, in the order in which they are offered a request. */
extern const struct mode *const splc_modes[];

/* NULL if there is no such mode. */
const struct mode *splc_mode_numbered(int number);

#endif
