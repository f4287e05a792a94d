/* The decoder's bytes, read from any offset, whether upstream is pulled or pushes.
 *
 * The library finds a position by a few jumps, so it has to lead. In push mode the decoder therefore has a thread of
 * its own too, the *reader*. Upstream's thread hands each buffer over, and waits until the reader wants the next. To
 * read elsewhere, the reader sends a flushing seek upstream, whose flush goes no further than this input.
 */
#ifndef GST_SPLC_INPUT_H
#define GST_SPLC_INPUT_H

#include <gst/gst.h>

struct input {
    GstPad *pad;
    gboolean pulls;
    gboolean is_slow; /* Upstream waits for a network, so a large pull would stall the audio. */
    guint pull_bytes; /* of the last pull */
    GMutex lock;      /* over all below, which serves push mode */
    GCond changed;
    GstBuffer *offered;   /* by upstream, and not yet taken */
    guint64 offset;       /* of the next byte that the reader takes */
    gboolean holds;       /* upstream is to wait */
    gboolean ended;       /* upstream has sent its last byte */
    gboolean flushing;    /* upstream is flushing, or the pad is inactive */
    gboolean refusing;    /* the reader has stopped, so bytes may have been dropped */
    gboolean interrupted; /* the reader is to give up waiting */
    gboolean seeking;     /* the reader is inside its seek */
    guint32 seek_number;  /* of its last one */
};

void input_init(struct input *input, GstPad *pad);
void input_clear(struct input *input);

/* Begin a stream, whose first byte has the offset 0. No reader may be running. */
void input_open(struct input *input, gboolean pulls);

/* ---- For the reader ---- */

/* Some bytes from `offset` on. GST_FLOW_NOT_SUPPORTED means that upstream would not seek there. */
GstFlowReturn input_read(struct input *input, guint64 offset, GstBuffer **buffer);
gboolean input_can_seek(struct input *input);

/* Tell upstream that no more is wanted, until the next read. */
void input_refuse(struct input *input);

/* From any thread: make reads give GST_FLOW_FLUSHING, or let them work again. */
void input_interrupt(struct input *input, gboolean interrupted);

/* ---- For upstream, in push mode ---- */

GstFlowReturn input_offer(struct input *input, GstBuffer *buffer);
void input_end(struct input *input);
void input_flush(struct input *input, gboolean flushing);

/* Whether the reader's own seek caused this flush. */
gboolean input_caused(struct input *input, GstEvent *flush);

#endif
