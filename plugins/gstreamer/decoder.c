/* splcdec's reading thread: it feeds the library, and pushes what comes out. */
#include "decoder.h"

#include <string.h>

/* A page lasts a second. A player's volume and meters act once a buffer, so pages go out in pieces. */
enum { BUFFERS_A_SECOND = 20 };

#define FLOW_REPORTED GST_FLOW_CUSTOM_ERROR /* an error that is on the bus already */

static GstClockTime time_of(const GstSplcDec *self, guint64 position)
{
    return GST_FRAMES_TO_CLOCK_TIME(position, self->known.rate);
}

static void move_to(GstSplcDec *self, guint64 offset)
{
    gst_clear_buffer(&self->bytes);
    self->offset = offset;
}

static GstEvent *numbered(GstSplcDec *self, GstEvent *event)
{
    if (self->seek_number != GST_SEQNUM_INVALID)
        gst_event_set_seqnum(event, self->seek_number);
    return event;
}

/* ---- Seeking ---- */

gboolean reader_plan(GstSplcDec *self, GstEvent *seek, GstSegment *segment)
{
    gdouble speed;
    GstFormat format;
    GstSeekFlags flags;
    GstSeekType types[2];
    gint64 ends[2];
    gst_event_parse_seek(seek, &speed, &format, &flags, &types[0], &ends[0], &types[1], &ends[1]);
    GST_OBJECT_LOCK(self);
    *segment = self->segment;
    const struct stream_info known = self->known;
    GST_OBJECT_UNLOCK(self);
    for (int i = 0; i < 2; i++) {
        const gboolean from_end = types[i] == GST_SEEK_TYPE_END;
        if (from_end ? known.length < 0 : types[i] == GST_SEEK_TYPE_SET && ends[i] < -1)
            return FALSE;
        if (format == GST_FORMAT_DEFAULT && (from_end || ends[i] >= 0)) {
            const gint64 span = (gint64)MIN(GST_FRAMES_TO_CLOCK_TIME(ABS(ends[i]), known.rate), G_MAXINT64);
            ends[i] = ends[i] < 0 ? -span : span;
        }
    }
    return known.can_seek &&
           gst_segment_do_seek(segment, speed, GST_FORMAT_TIME, flags, types[0], ends[0], types[1], ends[1], NULL);
}

void reader_go(GstSplcDec *self, const GstSegment *segment, guint32 seek_number)
{
    GST_OBJECT_LOCK(self);
    self->segment = *segment;
    self->seek_number = seek_number;
    GST_OBJECT_UNLOCK(self);
    const gint rate = self->known.rate;
    self->first = GST_CLOCK_TIME_TO_FRAMES(segment->start, rate);
    self->last = GST_CLOCK_TIME_IS_VALID(segment->stop) ? GST_CLOCK_TIME_TO_FRAMES(segment->stop, rate) : G_MAXUINT64;
    self->owes_segment = self->is_discontinuous = TRUE;
    /* The library cannot search a stream whose end is lost. That is decoded from its start, up to the first sample. */
    uint64_t offset;
    splc_decoder_seek(self->decoder, MIN(self->first, (guint64)MAX(self->known.length, 0)), &offset);
    move_to(self, offset);
}

/* ---- The start of a stream ---- */

/* Learn the length and the size from the last bytes, or leave them as they are. */
static GstFlowReturn read_tail(GstSplcDec *self, struct stream_info *known)
{
    gint64 size;
    if (!gst_pad_peer_query_duration(self->sink, GST_FORMAT_BYTES, &size) || size <= 0)
        return GST_FLOW_OK;
    guint8 tail[SPLC_TAIL_SIZE];
    const gsize wanted = (gsize)MIN(size, SPLC_TAIL_SIZE);
    for (gsize have = 0; have < wanted;) {
        GstBuffer *buffer;
        const GstFlowReturn flow = input_read(&self->input, (guint64)size - wanted + have, &buffer);
        if (flow != GST_FLOW_OK)
            return flow == GST_FLOW_EOS ? GST_FLOW_OK : flow;
        have += gst_buffer_extract(buffer, 0, tail + have, wanted - have);
        gst_buffer_unref(buffer);
    }
    uint64_t length;
    if (splc_decoder_read_tail(self->decoder, tail, wanted, (guint64)size, &length) == SPLC_OK) {
        known->length = (gint64)length;
        known->size = (guint64)size;
    } else {
        GST_ELEMENT_WARNING(self, STREAM, DECODE,
                            ("the stream's end is missing or damaged, so its duration is unknown"), (NULL));
    }
    return GST_FLOW_OK;
}

static void start_stream(GstSplcDec *self)
{
    GstEvent *start = gst_pad_get_sticky_event(self->sink, GST_EVENT_STREAM_START, 0);
    if (!start) {
        gchar *id = gst_pad_create_stream_id(self->source, &self->element, NULL);
        start = gst_event_new_stream_start(id);
        gst_event_set_group_id(start, gst_util_group_id_next());
        g_free(id);
    }
    gst_pad_push_event(self->source, start);
    if (!self->known.rate) /* It has failed before its first audio. */
        return;
    GstCaps *caps = gst_audio_info_to_caps(&self->audio.raw);
    gst_pad_push_event(self->source, gst_event_new_caps(caps));
    gst_caps_unref(caps);
    /* A pad that is flushing drops both. */
    self->owes_caps = GST_PAD_IS_FLUSHING(self->source);
}

static GstEvent *describe(const splc_info *info, const struct stream_info *known)
{
    gchar *codec = g_strdup_printf("splinecodec (%s)", info->lossless ? "lossless" : info->mode);
    GstTagList *tags = gst_tag_list_new(GST_TAG_AUDIO_CODEC, codec, NULL);
    g_free(codec);
    if (known->length > 0) {
        const guint64 bitrate = gst_util_uint64_scale_round(known->size, 8 * info->sample_rate, (guint64)known->length);
        gst_tag_list_add(tags, GST_TAG_MERGE_REPLACE, GST_TAG_BITRATE, (guint)MIN(bitrate, G_MAXUINT), NULL);
    }
    return gst_event_new_tag(tags);
}

/* The caps depend on the metadata before the first page, so this waits for that page. */
static GstFlowReturn announce(GstSplcDec *self, gboolean *has_moved)
{
    const splc_info *info = splc_decoder_info(self->decoder);
    struct stream_info known = {
        .rate = (gint)info->sample_rate, .length = -1, .can_seek = input_can_seek(&self->input)};
    const GstFlowReturn flow = known.can_seek ? read_tail(self, &known) : GST_FLOW_OK;
    if (flow == GST_FLOW_NOT_SUPPORTED)
        known.can_seek = FALSE;
    else if (flow != GST_FLOW_OK)
        return flow;

    GST_OBJECT_LOCK(self);
    self->known = known;
    audio_from_stream(&self->audio, info, self->mask);
    self->segment.duration = known.length < 0 ? GST_CLOCK_TIME_NONE : time_of(self, (guint64)known.length);
    GstEvent *seek = g_steal_pointer(&self->early_seek);
    g_queue_push_head(&self->events, describe(info, &known));
    GST_OBJECT_UNLOCK(self);
    GstSegment segment;
    if ((*has_moved = seek && reader_plan(self, seek, &segment)))
        reader_go(self, &segment, gst_event_get_seqnum(seek));
    else if (seek)
        GST_ELEMENT_WARNING(self, RESOURCE, SEEK, ("the seek cannot be made, so the stream plays whole"), (NULL));
    gst_clear_event(&seek);
    return GST_FLOW_OK;
}

/* ---- Playing ---- */

static void push_events(GstSplcDec *self)
{
    if (self->owes_caps)
        start_stream(self);
    if (self->owes_segment)
        gst_pad_push_event(self->source, numbered(self, gst_event_new_segment(&self->segment)));
    self->owes_segment = FALSE;
    for (;;) {
        GST_OBJECT_LOCK(self);
        GstEvent *event = g_queue_pop_head(&self->events);
        GST_OBJECT_UNLOCK(self);
        if (!event)
            return;
        gst_pad_push_event(self->source, event);
    }
}

static GstFlowReturn push_piece(GstSplcDec *self, GstBuffer *piece, guint64 from, guint64 to)
{
    GST_BUFFER_OFFSET(piece) = from;
    GST_BUFFER_OFFSET_END(piece) = to;
    GST_BUFFER_PTS(piece) = time_of(self, from);
    GST_BUFFER_DURATION(piece) = time_of(self, to) - time_of(self, from);
    if (self->is_discontinuous)
        GST_BUFFER_FLAG_SET(piece, GST_BUFFER_FLAG_DISCONT);
    self->is_discontinuous = FALSE;
    GST_OBJECT_LOCK(self);
    self->segment.position = MIN(time_of(self, to), self->segment.stop);
    GST_OBJECT_UNLOCK(self);
    return gst_pad_push(self->source, piece);
}

static GstFlowReturn push_audio(GstSplcDec *self, const splc_event *event)
{
    const guint64 end = MIN(event->position + event->length, self->last);
    const guint64 step = (guint64)MAX(self->known.rate / BUFFERS_A_SECOND, 1), width = (guint64)self->audio.raw.bpf;
    GstBuffer *pages = audio_read(&self->audio, self->decoder, event->length);
    GstFlowReturn flow = GST_FLOW_OK;
    push_events(self);
    for (guint64 from = MAX(event->position, self->first), to; flow == GST_FLOW_OK && from < end; from = to) {
        to = MIN(from + step, end);
        const gsize start = (from - event->position) * width, size = (to - from) * width;
        flow = push_piece(self, gst_buffer_copy_region(pages, GST_BUFFER_COPY_MEMORY, start, size), from, to);
    }
    gst_buffer_unref(pages);
    /* A segment that reaches the stream's end reads on, for the checks that wait there. */
    return flow == GST_FLOW_OK && end == self->last && (gint64)end != self->known.length ? GST_FLOW_EOS : flow;
}

static GstFlowReturn take_event(GstSplcDec *self, const splc_event *event)
{
    if (event->kind == SPLC_EVENT_JUMP)
        move_to(self, event->offset);
    if (event->kind == SPLC_EVENT_METADATA && event->size == RECORD_NAME_BYTES + MASK_BYTES &&
        !memcmp(event->data, MASK_RECORD, RECORD_NAME_BYTES))
        self->mask = GST_READ_UINT32_LE(event->data + RECORD_NAME_BYTES);
    if (!self->known.rate && (event->kind == SPLC_EVENT_AUDIO || event->kind == SPLC_EVENT_END)) {
        gboolean has_moved;
        const GstFlowReturn flow = announce(self, &has_moved);
        if (flow != GST_FLOW_OK || has_moved)
            return flow;
    }
    return event->kind == SPLC_EVENT_AUDIO ? push_audio(self, event) : GST_FLOW_OK;
}

static GstFlowReturn report(GstSplcDec *self, splc_status status)
{
    post_status(&self->element, status, NULL, g_strdup_printf("found at byte %" G_GUINT64_FORMAT, self->offset));
    return FLOW_REPORTED;
}

static splc_status make_decoder(GstSplcDec *self)
{
    if (splc_decoder_create(&self->decoder))
        return SPLC_ERROR_MEMORY;
    GST_OBJECT_LOCK(self);
    splc_decoder_set_max_samples(self->decoder, self->max_samples < 0 ? SPLC_USUAL_LIMIT : (uint64_t)self->max_samples);
    GST_OBJECT_UNLOCK(self);
    return splc_decoder_set_max_pages(self->decoder, SPLC_PAGES_AT_ONCE);
}

static GstFlowReturn advance(GstSplcDec *self)
{
    if (!self->decoder && make_decoder(self))
        return report(self, SPLC_ERROR_MEMORY);
    const GstFlowReturn flow = self->bytes ? GST_FLOW_OK : input_read(&self->input, self->offset, &self->bytes);
    splc_status status = flow == GST_FLOW_EOS ? splc_decoder_finish(self->decoder) : SPLC_OK;
    if (flow != GST_FLOW_OK)
        return status ? report(self, status) : flow;
    GstMapInfo map;
    if (!gst_buffer_map(self->bytes, &map, GST_MAP_READ))
        return GST_FLOW_ERROR;
    size_t used;
    splc_event event;
    status = splc_decoder_feed(self->decoder, map.data, map.size, &used, &event);
    const gsize left = map.size - used;
    gst_buffer_unmap(self->bytes, &map);
    GstBuffer *rest = left ? gst_buffer_copy_region(self->bytes, GST_BUFFER_COPY_MEMORY, used, left) : NULL;
    move_to(self, self->offset + used);
    self->bytes = rest;
    return status ? report(self, status) : take_event(self, &event);
}

static void end_segment(GstSplcDec *self)
{
    const gint64 end = (gint64)MIN(self->segment.stop, self->segment.duration);
    GstMessage *message = gst_message_new_segment_done(GST_OBJECT(self), GST_FORMAT_TIME, end);
    gst_message_set_seqnum(message, self->seek_number);
    gst_pad_push_event(self->source, numbered(self, gst_event_new_segment_done(GST_FORMAT_TIME, end)));
    gst_element_post_message(&self->element, message);
}

/* In push mode the sink pad's lock is upstream's, so the thread belongs to the source pad. */
static GstPad *driver(GstSplcDec *self)
{
    return self->input.pulls ? self->sink : self->source;
}

static void loop(gpointer data)
{
    GstSplcDec *self = data;
    const GstFlowReturn flow = advance(self);
    if (flow == GST_FLOW_OK)
        return;
    gst_pad_pause_task(driver(self));
    if (flow == GST_FLOW_FLUSHING)
        return;
    input_refuse(&self->input);
    if (flow == GST_FLOW_NOT_SUPPORTED)
        GST_ELEMENT_ERROR(self, RESOURCE, SEEK, ("the source would not seek; copy the stream to a file"), (NULL));
    else if (flow != GST_FLOW_EOS && flow != FLOW_REPORTED)
        GST_ELEMENT_FLOW_ERROR(self, flow);
    if (self->known.rate)
        push_events(self);
    else if (self->owes_caps)
        start_stream(self);
    /* An end of stream follows an error too, as from GStreamer's own demuxers, so that queues play out. */
    if (flow != GST_FLOW_EOS)
        gst_pad_push_event(self->source,
                           gst_event_new_custom(GST_EVENT_CUSTOM_DOWNSTREAM, gst_structure_new_empty(BROKEN_EVENT)));
    if (flow == GST_FLOW_EOS && self->segment.flags & GST_SEGMENT_FLAG_SEGMENT)
        end_segment(self);
    else
        gst_pad_push_event(self->source, numbered(self, gst_event_new_eos()));
}

void reader_start(GstSplcDec *self)
{
    gst_pad_start_task(driver(self), loop, self, NULL);
}

void reader_pause(GstSplcDec *self)
{
    input_interrupt(&self->input, TRUE);
    gst_pad_pause_task(driver(self));
    GST_PAD_STREAM_LOCK(driver(self));
    input_interrupt(&self->input, FALSE);
}

void reader_resume(GstSplcDec *self)
{
    if (gst_pad_is_active(driver(self)))
        reader_start(self);
    GST_PAD_STREAM_UNLOCK(driver(self));
}

void reader_reset(GstSplcDec *self)
{
    g_clear_pointer(&self->decoder, splc_decoder_destroy);
    move_to(self, 0);
    self->mask = NO_MASK;
    self->first = 0;
    self->last = G_MAXUINT64;
    self->owes_caps = self->owes_segment = self->is_discontinuous = TRUE;
    GST_OBJECT_LOCK(self);
    self->known = (struct stream_info){.length = -1};
    gst_segment_init(&self->segment, GST_FORMAT_TIME);
    self->seek_number = GST_SEQNUM_INVALID;
    self->has_bytes = FALSE;
    g_queue_clear_full(&self->events, (GDestroyNotify)gst_event_unref);
    GST_OBJECT_UNLOCK(self);
}
