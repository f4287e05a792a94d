/* splcdec: the bytes of a stream to raw audio. decoder.c is its reading thread, and decoder_pads.c the element.
 *
 * GstAudioDecoder and GstBaseParse do not fit: both want to cut the bytes into frames and to seek by an estimate,
 * while the library reads the framing itself, and leads a search that is exact.
 */
#ifndef GST_SPLC_DECODER_H
#define GST_SPLC_DECODER_H

#include "audio.h"
#include "input.h"

/* What other threads may ask. It is fixed once the first audio is reached. */
struct stream_info {
    gint rate;     /* 0 until then */
    gint64 length; /* -1 if the end could not be read */
    guint64 size;  /* of the whole stream, if the length is known */
    gboolean can_seek;
};

typedef struct GstSplcDec {
    GstElement element;
    GstPad *sink, *source;
    struct input input;
    gboolean has_bytes; /* upstream has pushed some of this stream */

    /* Under the object's lock. While the reader runs, it alone changes the first three. */
    struct stream_info known;
    struct audio audio;
    GstSegment segment;
    GstEvent *early_seek; /* one that came before the stream was known */
    guint32 seek_number;  /* of the last seek, which the events that answer it repeat */
    gint64 max_samples;   /* the property */
    GQueue events;        /* from upstream, to follow the caps and the segment */

    /* The reader's, and theirs who have paused it. */
    splc_decoder *decoder;
    GstBuffer *bytes; /* read but not yet used */
    guint64 offset;   /* of the next byte to be used */
    gint64 mask;
    guint64 first, last; /* the segment's positions; the last is not played */
    gboolean owes_caps, owes_segment, is_discontinuous;
} GstSplcDec;

void reader_start(GstSplcDec *self);

/* Wait until the reader rests, and keep it so until reader_resume(). */
void reader_pause(GstSplcDec *self);
void reader_resume(GstSplcDec *self);

/* Forget the stream. */
void reader_reset(GstSplcDec *self);

/* Work out the segment that a seek asks for. FALSE if it cannot be played. */
gboolean reader_plan(GstSplcDec *self, GstEvent *seek, GstSegment *segment);

/* Play this segment next. */
void reader_go(GstSplcDec *self, const GstSegment *segment, guint32 seek_number);

#endif
