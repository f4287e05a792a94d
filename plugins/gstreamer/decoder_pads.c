/* splcdec as an element: what it does with the events and the queries that reach its pads. */
#include "decoder.h"

typedef GstElementClass GstSplcDecClass;
G_DEFINE_TYPE(GstSplcDec, gst_splc_dec, GST_TYPE_ELEMENT)

static GstStaticPadTemplate sink_template =
    GST_STATIC_PAD_TEMPLATE("sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_STATIC_CAPS(MEDIA_TYPE));
static GstStaticPadTemplate source_template =
    GST_STATIC_PAD_TEMPLATE("src", GST_PAD_SRC, GST_PAD_ALWAYS, GST_STATIC_CAPS(RAW_CAPS));

/* ---- From downstream ---- */

static void push_flush(GstSplcDec *self, GstEvent *flush, guint32 seek_number)
{
    gst_event_set_seqnum(flush, seek_number);
    gst_pad_push_event(self->source, flush);
}

static gboolean seek(GstSplcDec *self, GstEvent *event)
{
    gdouble speed;
    GstFormat format;
    GstSeekFlags flags;
    gst_event_parse_seek(event, &speed, &format, &flags, NULL, NULL, NULL, NULL);
    if (speed <= 0 || (format != GST_FORMAT_TIME && format != GST_FORMAT_DEFAULT) ||
        flags & GST_SEEK_FLAG_INSTANT_RATE_CHANGE)
        return FALSE;
    const guint32 number = gst_event_get_seqnum(event);
    GST_OBJECT_LOCK(self);
    const gboolean is_early = !self->known.rate, is_repeat = number == self->seek_number; /* Each sink sends it. */
    if (is_early)
        gst_event_replace(&self->early_seek, event);
    GST_OBJECT_UNLOCK(self);
    if (is_early || is_repeat)
        return TRUE;

    GstSegment segment;
    if (!reader_plan(self, event, &segment))
        return FALSE;
    if (flags & GST_SEEK_FLAG_FLUSH)
        push_flush(self, gst_event_new_flush_start(), number);
    reader_pause(self);
    reader_plan(self, event, &segment); /* Without a flush, the new segment begins where the reader has stopped. */
    if (flags & GST_SEEK_FLAG_FLUSH)
        push_flush(self, gst_event_new_flush_stop(TRUE), number);
    reader_go(self, &segment, number);
    if (flags & GST_SEEK_FLAG_SEGMENT) {
        GstMessage *message = gst_message_new_segment_start(GST_OBJECT(self), GST_FORMAT_TIME, (gint64)segment.start);
        gst_message_set_seqnum(message, number);
        gst_element_post_message(&self->element, message);
    }
    reader_resume(self);
    return TRUE;
}

static gboolean take_source_event(GstPad *pad, GstObject *parent, GstEvent *event)
{
    if (GST_EVENT_TYPE(event) != GST_EVENT_SEEK)
        return gst_pad_event_default(pad, parent, event);
    const gboolean done = seek((GstSplcDec *)parent, event);
    gst_event_unref(event);
    return done;
}

static gboolean answer_source_query(GstPad *pad, GstObject *parent, GstQuery *query)
{
    GstSplcDec *self = (GstSplcDec *)parent;
    GST_OBJECT_LOCK(self);
    const struct stream_info known = self->known;
    const GstSegment segment = self->segment;
    const GstAudioInfo raw = self->audio.raw;
    GST_OBJECT_UNLOCK(self);
    GstFormat format, other_format;
    gint64 value, other;
    GstCaps *filter;
    switch (GST_QUERY_TYPE(query)) {
    case GST_QUERY_CAPS:
        /* decodebin asks this of an element that it has just made ready. Told of raw audio, it would take the pad for
         * finished, and link it only after the reader has started. This way it waits for the caps. */
        gst_query_parse_caps(query, &filter);
        if (filter || gst_pad_is_linked(pad) || GST_STATE(self) != GST_STATE_READY)
            return gst_pad_query_default(pad, parent, query);
        gst_query_set_caps_result(query, GST_CAPS_ANY);
        return TRUE;
    case GST_QUERY_DURATION:
        gst_query_parse_duration(query, &format, NULL);
        /* Not in bytes: a player would take those for the file's, and so would a queue that buffers. */
        if (known.length < 0 || (format != GST_FORMAT_TIME && format != GST_FORMAT_DEFAULT))
            return FALSE;
        gst_query_set_duration(query, format, format == GST_FORMAT_TIME ? (gint64)segment.duration : known.length);
        return TRUE;
    case GST_QUERY_POSITION:
        gst_query_parse_position(query, &format, NULL);
        if (!known.rate || !gst_audio_info_convert(&raw, GST_FORMAT_TIME, (gint64)segment.position, format, &value))
            return FALSE;
        gst_query_set_position(query, format, value);
        return TRUE;
    case GST_QUERY_CONVERT:
        gst_query_parse_convert(query, &format, &value, &other_format, NULL);
        if (!known.rate || !gst_audio_info_convert(&raw, format, value, other_format, &other))
            return FALSE;
        gst_query_set_convert(query, format, value, other_format, other);
        return TRUE;
    case GST_QUERY_SEEKING:
        gst_query_parse_seeking(query, &format, NULL, NULL, NULL);
        gst_query_set_seeking(query, format,
                              known.can_seek && (format == GST_FORMAT_TIME || format == GST_FORMAT_DEFAULT), 0,
                              format == GST_FORMAT_TIME      ? (gint64)segment.duration
                              : format == GST_FORMAT_DEFAULT ? known.length
                                                             : -1);
        return known.rate != 0;
    case GST_QUERY_SEGMENT:
        gst_query_set_segment(query, segment.rate, GST_FORMAT_TIME, (gint64)segment.start,
                              (gint64)MIN(segment.stop, segment.duration));
        return TRUE;
    default: return gst_pad_query_default(pad, parent, query);
    }
}

/* ---- From upstream ---- */

static GstFlowReturn take_buffer(G_GNUC_UNUSED GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
    GstSplcDec *self = (GstSplcDec *)parent;
    self->has_bytes = TRUE;
    return input_offer(&self->input, buffer);
}

/* Upstream has begun again by itself, so its next byte is the first of a stream. */
static void begin_again(GstSplcDec *self, GstEvent *flush_stop)
{
    reader_pause(self);
    if (flush_stop)
        gst_pad_push_event(self->source, gst_event_ref(flush_stop));
    reader_reset(self);
    input_open(&self->input, FALSE);
    reader_resume(self);
}

static gboolean is_new_stream(GstPad *pad, GstEvent *start)
{
    const gchar *id;
    gst_event_parse_stream_start(start, &id);
    gchar *known = gst_pad_get_stream_id(pad);
    const gboolean is_new = g_strcmp0(id, known) != 0;
    g_free(known);
    return is_new;
}

static void take_pushed_event(GstSplcDec *self, GstEvent *event)
{
    switch (GST_EVENT_TYPE(event)) {
    case GST_EVENT_FLUSH_START:
        input_flush(&self->input, TRUE);
        if (!input_caused(&self->input, event))
            gst_pad_push_event(self->source, gst_event_ref(event));
        break;
    case GST_EVENT_FLUSH_STOP:
        if (input_caused(&self->input, event))
            input_flush(&self->input, FALSE);
        else
            begin_again(self, event);
        break;
    case GST_EVENT_STREAM_START:
        if (self->has_bytes && is_new_stream(self->sink, event)) {
            /* The reader rests by now, but may not have seen an end of stream, at which it checks the old one. */
            reader_pause(self);
            const splc_status status = self->decoder ? splc_decoder_finish(self->decoder) : SPLC_OK;
            if (status && !self->input.refusing)
                post_status(&self->element, status, NULL, NULL);
            begin_again(self, NULL);
            reader_resume(self);
        }
        break;
    case GST_EVENT_EOS: input_end(&self->input); break;
    default: break;
    }
}

static gboolean take_sink_event(G_GNUC_UNUSED GstPad *pad, GstObject *parent, GstEvent *event)
{
    GstSplcDec *self = (GstSplcDec *)parent;
    switch (GST_EVENT_TYPE(event)) {
    case GST_EVENT_FLUSH_START:
    case GST_EVENT_FLUSH_STOP:
    case GST_EVENT_STREAM_START:
    case GST_EVENT_CAPS:
    case GST_EVENT_SEGMENT:
    case GST_EVENT_EOS: /* These speak of the bytes. The reader makes the audio's own. */
        if (!self->input.pulls)
            take_pushed_event(self, event);
        gst_event_unref(event);
        return TRUE;
    default:
        if (!GST_EVENT_IS_SERIALIZED(event))
            return gst_pad_push_event(self->source, event);
        GST_OBJECT_LOCK(self);
        g_queue_push_tail(&self->events, event);
        GST_OBJECT_UNLOCK(self);
        return TRUE;
    }
}

/* A query that travels with the bytes says nothing of the audio. */
static gboolean answer_sink_query(GstPad *pad, GstObject *parent, GstQuery *query)
{
    return !GST_QUERY_IS_SERIALIZED(query) && gst_pad_query_default(pad, parent, query);
}

/* ---- Starting and stopping ---- */

static gboolean choose_mode(GstPad *pad, GstObject *parent)
{
    GstQuery *query = gst_query_new_scheduling();
    const gboolean pulls =
        gst_pad_peer_query(pad, query) &&
        gst_query_has_scheduling_mode_with_flags(query, GST_PAD_MODE_PULL, GST_SCHEDULING_FLAG_SEEKABLE);
    GstSchedulingFlags flags;
    gst_query_parse_scheduling(query, &flags, NULL, NULL, NULL);
    ((GstSplcDec *)parent)->input.is_slow = (flags & GST_SCHEDULING_FLAG_BANDWIDTH_LIMITED) != 0;
    gst_query_unref(query);
    return (pulls && gst_pad_activate_mode(pad, GST_PAD_MODE_PULL, TRUE)) ||
           gst_pad_activate_mode(pad, GST_PAD_MODE_PUSH, TRUE);
}

static gboolean activate(GstPad *pad, GstObject *parent, GstPadMode mode, gboolean active)
{
    GstSplcDec *self = (GstSplcDec *)parent;
    if (active && pad == self->sink) {
        input_open(&self->input, mode == GST_PAD_MODE_PULL);
        reader_start(self);
    }
    if (active)
        return pad == self->sink || mode == GST_PAD_MODE_PUSH;
    if (!self->input.pulls) {
        input_interrupt(&self->input, TRUE);
        input_flush(&self->input, TRUE);
    }
    gst_pad_stop_task(self->source);
    if (pad == self->sink) {
        gst_pad_stop_task(self->sink);
        reader_reset(self);
    }
    return TRUE;
}

static void gst_splc_dec_init(GstSplcDec *self)
{
    self->sink = gst_pad_new_from_static_template(&sink_template, "sink");
    gst_pad_set_activate_function(self->sink, choose_mode);
    gst_pad_set_activatemode_function(self->sink, activate);
    gst_pad_set_chain_function(self->sink, take_buffer);
    gst_pad_set_event_function(self->sink, take_sink_event);
    gst_pad_set_query_function(self->sink, answer_sink_query);
    gst_element_add_pad(&self->element, self->sink);

    self->source = gst_pad_new_from_static_template(&source_template, "src");
    gst_pad_set_activatemode_function(self->source, activate);
    gst_pad_set_event_function(self->source, take_source_event);
    gst_pad_set_query_function(self->source, answer_source_query);
    gst_pad_use_fixed_caps(self->source);
    gst_element_add_pad(&self->element, self->source);

    self->max_samples = -1;
    input_init(&self->input, self->sink);
    reader_reset(self);
}

static void set_property(GObject *object, G_GNUC_UNUSED guint number, const GValue *value,
                         G_GNUC_UNUSED GParamSpec *spec)
{
    GST_OBJECT_LOCK(object);
    ((GstSplcDec *)object)->max_samples = g_value_get_int64(value);
    GST_OBJECT_UNLOCK(object);
}

static void get_property(GObject *object, G_GNUC_UNUSED guint number, GValue *value, G_GNUC_UNUSED GParamSpec *spec)
{
    GST_OBJECT_LOCK(object);
    g_value_set_int64(value, ((GstSplcDec *)object)->max_samples);
    GST_OBJECT_UNLOCK(object);
}

static void finalize(GObject *object)
{
    GstSplcDec *self = (GstSplcDec *)object;
    gst_clear_event(&self->early_seek);
    g_queue_clear_full(&self->events, (GDestroyNotify)gst_event_unref);
    input_clear(&self->input);
    G_OBJECT_CLASS(gst_splc_dec_parent_class)->finalize(object);
}

static void gst_splc_dec_class_init(GstSplcDecClass *element)
{
    GObjectClass *object = G_OBJECT_CLASS(element);
    object->set_property = set_property;
    object->get_property = get_property;
    object->finalize = finalize;
    g_object_class_install_property(
        object, 1,
        g_param_spec_int64("max-samples", "Max samples",
                           "Refuse a stream with more samples over all channels; -1 refuses one that could fill a disk",
                           -1, G_MAXINT64, -1, G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS | GST_PARAM_MUTABLE_READY));
    element->post_message = post_in_good_time;
    gst_element_class_add_static_pad_template(element, &sink_template);
    gst_element_class_add_static_pad_template(element, &source_template);
    /* decodebin links only a demuxer before it starts it. Any other element that pulls may push too early. */
    gst_element_class_set_static_metadata(element, "splinecodec decoder", "Codec/Demuxer/Decoder/Audio",
                                          "Decodes a .splc stream, and seeks in it to the sample", AUTHOR);
}
