/* The adaptive mode's encoder. It decides what each packet holds: a frame, a copy of the last one too, or a pause. */
#include "coder.h"
#include "mode.h"
#include "pauses.h"
#include "rumble.h"

#include <math.h>

/* Seconds after the last sound. Words fade out below the background, so a pause begins late; but the last stretch
 * before it gets fewer bits. */
#define FADING_FROM 0.04
#define PAUSE_FROM 0.095
#define FADING_PART 0.3
#define LEAST_FADING_BITS 0.5 /* a sample, beside the side information */
/* The background is described soon again, in case the first packet is lost, and then at intervals. */
#define FIRST_REMINDER 0.06
#define REMINDER 0.24
#define REMINDER_PART 0.03 /* of the rate, at most */
#define COPY_PART 0.41     /* of a packet, where much is lost */
#define SLIGHT_LOSS 0.01   /* at which the copy gets three quarters of that; at the least it gets half */
#define MOST_COPY_BITS 2.0 /* a sample, beside the side information */
/* The bits a sample from which a waveform stays plain, and up to which it is shaped in full. */
#define PLAIN_BITS 2.7
#define SHAPED_BITS 1.5
enum { LEAST_BLOCK_BITS = 8 * MIN_CHANNEL_BYTES };

/* What only adaptive packets need. */
struct adaptation {
    double expected_loss;
    bool dtx;
    /* The copier codes each frame again when the next has come, from the history that the first coding had. */
    struct coder copier;
    struct pcm last_frame;
    bool has_last_frame;
    struct pause_detector detector;
    bool paused;
    double next_reminder; /* in seconds */
    double credit;        /* the bytes that reminders may take */
};

struct sender {
    struct coder coder;
    struct shape shape;
    enum tune tune;
    size_t packet_bytes;
    struct rumble_filter rumble;
    struct adaptation *adaptation; /* or NULL */
};

void splc_sender_destroy(void *sender)
{
    struct sender *s = sender;
    splc_release_coder(&s->coder);
    splc_release_rumble_filter(&s->rumble);
    if (s->adaptation) {
        splc_release_coder(&s->adaptation->copier);
        splc_release_detector(&s->adaptation->detector);
        free(s->adaptation->last_frame.data);
    }
    free(s->adaptation);
    free(s);
}

static bool prepare_adaptation(struct sender *s, const struct setup *setup)
{
    struct adaptation *a = s->adaptation = calloc(1, sizeof *a);
    if (!a)
        return false;
    const size_t length = (size_t)s->shape.frame_length, channels = (size_t)s->shape.channels;
    a->last_frame.data = calloc(length * channels, sizeof(double));
    a->copier.shaping_strength = 1;
    return a->last_frame.data && splc_prepare_coder(&a->copier, setup, 0, 0) &&
           splc_prepare_detector(&a->detector, &s->coder.engine.channels.model, &s->shape);
}

void *splc_sender_create(const struct setup *setup)
{
    struct sender *s = calloc(1, sizeof *s);
    if (!s)
        return NULL;
    s->shape = setup->shape;
    s->tune = tune_of(setup);
    s->packet_bytes = most_packet_bytes(setup);
    if (splc_prepare_coder(&s->coder, setup, DECAY_DB_PER_SECOND, s->packet_bytes) &&
        (s->tune != LISTENING || splc_prepare_rumble_filter(&s->rumble, &s->shape)) &&
        (packet_bytes_of(setup) || prepare_adaptation(s, setup)))
        return s;
    splc_sender_destroy(s);
    return NULL;
}

splc_status splc_sender_adapt(void *sender, const char *name, double number)
{
    struct sender *s = sender;
    struct adaptation *a = s->adaptation;
    if (!a)
        return SPLC_ERROR_MISUSE;
    if (!strcmp(name, "kbps")) {
        const size_t size = bytes_at_rate(&s->shape, s->tune, number);
        if (!size)
            return SPLC_ERROR_KBPS;
        s->packet_bytes = size;
    } else if (!strcmp(name, "expected_loss")) {
        if (!(number >= 0 && number <= 1))
            return SPLC_ERROR_OPTION_VALUE;
        a->expected_loss = number;
    } else if (!strcmp(name, "dtx")) {
        if (number != 0 && number != 1)
            return SPLC_ERROR_OPTION_VALUE;
        if (!a->dtx)
            splc_reset_detector(&a->detector);
        a->dtx = number;
    } else {
        return SPLC_ERROR_OPTION_NAME;
    }
    return SPLC_OK;
}

splc_status splc_sender_page(void *sender, const struct pcm *in, uint8_t *out, size_t *size)
{
    struct sender *s = sender;
    if (s->adaptation)
        return SPLC_ERROR_MISUSE;
    s->coder.shaping_strength = s->tune == LISTENING;
    splc_coder_forget(&s->coder);
    return splc_encode_payload(&s->coder.engine, in, false, out, frames_in(&s->shape, in->length) * s->packet_bytes,
                               size);
}

static double frame_samples(const struct sender *s)
{
    return (double)s->shape.frame_length * s->shape.channels;
}

static size_t least_frame_bits(const struct sender *s)
{
    const int blocks = block_count(&s->coder.engine.channels, s->shape.frame_length);
    return LEAST_BLOCK_BITS * (size_t)blocks * (size_t)s->shape.channels;
}

/* The bits of a packet's copy; 0 for none. The more is lost, the nearer the copy comes to the frame's own quality. */
static size_t copy_bits(const struct sender *s, size_t bits)
{
    const struct adaptation *a = s->adaptation;
    if (!a || !a->expected_loss || !a->has_last_frame || bits < 2 * least_frame_bits(s) + 8)
        return 0;
    const double need = 0.5 + 0.5 * a->expected_loss / (a->expected_loss + SLIGHT_LOSS);
    const double wanted = need * MIN(COPY_PART * (double)bits, MOST_COPY_BITS * frame_samples(s) + 100);
    return MAX((size_t)wanted, least_frame_bits(s) + 4);
}

/* A frame that must give up bits, to a copy or before a pause, would hiss as a plain waveform. The fewer it keeps, the
 * more its noise is shaped. */
static double shaping_strength(const struct sender *s, size_t bits)
{
    if (s->tune == LISTENING || bits == 8 * s->packet_bytes)
        return s->tune == LISTENING;
    return CLAMP((PLAIN_BITS - (double)bits / frame_samples(s)) / (PLAIN_BITS - SHAPED_BITS), 0, 1);
}

static splc_status send_sound(struct sender *s, const struct pcm *in, uint8_t *out, size_t size)
{
    struct encoder *e = &s->coder.engine;
    struct adaptation *a = s->adaptation;
    const size_t for_copy = copy_bits(s, 8 * size);
    size_t position;
    s->coder.shaping_strength = shaping_strength(s, 8 * size - for_copy);
    put_flag(&e->writer, false, PAUSE);
    put_flag(&e->writer, for_copy, HAS_COPY);
    if (for_copy) {
        a->copier.engine.writer = e->writer;
        const splc_status status = splc_encode_frames(&a->copier.engine, &a->last_frame, true, for_copy, &position);
        if (status)
            return status;
        e->writer = a->copier.engine.writer;
    }
    if (a) {
        splc_coder_follow(&a->copier, &s->coder);
        a->last_frame = (struct pcm){a->last_frame.data, in->type, in->length, in->channels};
        memcpy(a->last_frame.data, in->data, pcm_bytes(in));
        a->has_last_frame = true;
    }
    const splc_status status = splc_encode_frames(e, in, true, 8 * size, &position);
    if (!status)
        splc_finish_payload(e, out, size);
    return status;
}

/* Describe every channel's background, as finely as a packet's size allows. Returns the size. */
static size_t describe_backgrounds(struct sender *s, uint8_t *out)
{
    struct encoder *e = &s->coder.engine;
    const struct model *model = &e->channels.model;
    put_flag(&e->writer, true, PAUSE);
    for (int c = 0; c < s->shape.channels; c++) {
        const struct writer before = e->writer;
        const size_t most = 8 * s->packet_bytes * (size_t)(c + 1) / (size_t)s->shape.channels;
        struct background background = {0};
        for (int order = model->p.usual_order; order >= -2; order -= 2) {
            background.audible = false;
            if (order >= 0)
                splc_describe_background(&s->adaptation->detector, model, c, order, &background);
            e->writer = before;
            splc_put_background(&e->writer, model, &background);
            if (bits_written(&e->writer) <= most)
                break;
        }
    }
    const size_t size = (bits_written(&e->writer) + 7) / 8;
    splc_finish_payload(e, out, size);
    return size;
}

static size_t send_pause(struct sender *s, uint8_t *out)
{
    struct adaptation *a = s->adaptation;
    const bool begins = !a->paused;
    if (begins) {
        a->has_last_frame = false;
        a->credit = 0;
        s->coder.engine.fresh_next = true; /* The decoder's history will be its own noise. */
        splc_coder_forget(&s->coder);
    }
    a->credit = MIN(a->credit + REMINDER_PART * (double)s->packet_bytes, (double)s->packet_bytes);
    a->next_reminder -= (double)s->shape.frame_length / s->shape.sample_rate;
    if (!begins && (a->next_reminder > 1e-9 || a->credit < 0))
        return 0;
    const size_t size = describe_backgrounds(s, out);
    a->credit -= (double)size;
    a->next_reminder = begins ? FIRST_REMINDER : REMINDER;
    return size;
}

splc_status splc_sender_packet(void *sender, const struct pcm *in, size_t real_length, uint8_t *out, size_t *size)
{
    (void)real_length;
    struct sender *s = sender;
    struct adaptation *a = s->adaptation;
    if (!splc_begin_payload(&s->coder.engine, s->packet_bytes))
        return SPLC_ERROR_MEMORY;
    if (s->tune == LISTENING)
        in = splc_filter_rumble(&s->rumble, in);
    /* The quiet must have lasted to the start of the frame, however long that is. */
    const double seconds = (double)s->shape.frame_length / s->shape.sample_rate;
    const double quiet =
        a && a->dtx ? splc_detect_pause(&a->detector, &s->coder.engine.channels.model, in) - MAX(seconds - 0.02, 0) : 0;
    const bool pauses = quiet > PAUSE_FROM, fades = quiet > FADING_FROM;
    *size = pauses ? send_pause(s, out) : s->packet_bytes;
    if (a)
        a->paused = pauses;
    if (pauses)
        return SPLC_OK;
    if (fades) {
        const double bits = MAX(FADING_PART * 8 * (double)s->packet_bytes,
                                LEAST_FADING_BITS * frame_samples(s) + 1.5 * (double)least_frame_bits(s));
        *size = MIN((size_t)bits / 8, s->packet_bytes);
    }
    return send_sound(s, in, out, *size);
}
