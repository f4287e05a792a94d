/* splcenc: raw audio to the bytes of a stream. It never seeks back, so it may write to a pipe. */
#include "audio.h"
#include "properties.h"

typedef struct GstSplcEnc {
    GstAudioEncoder base;
    GArray *properties; /* under the object's lock */
    struct audio audio;
    splc_encoder *encoder; /* NULL before the caps, and between streams */
    gboolean has_samples, has_failed;
} GstSplcEnc;

typedef GstAudioEncoderClass GstSplcEncClass;
G_DEFINE_TYPE(GstSplcEnc, gst_splc_enc, GST_TYPE_AUDIO_ENCODER)

static GstStaticPadTemplate sink_template =
    GST_STATIC_PAD_TEMPLATE("sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_STATIC_CAPS(RAW_CAPS));
static GstStaticPadTemplate source_template =
    GST_STATIC_PAD_TEMPLATE("src", GST_PAD_SRC, GST_PAD_ALWAYS, GST_STATIC_CAPS(MEDIA_TYPE));

static gboolean check(GstSplcEnc *self, splc_status status, gchar *subject)
{
    if (status && !self->has_failed)
        post_status(GST_ELEMENT(self), status, g_steal_pointer(&subject), NULL);
    g_free(subject);
    self->has_failed |= status != SPLC_OK;
    return !self->has_failed;
}

/* Begin a stream, unless one is under way. */
static gboolean begin(GstSplcEnc *self)
{
    if (self->encoder || self->has_failed)
        return !self->has_failed;
    const struct audio *audio = &self->audio;
    GString *subject = g_string_new(NULL);
    g_string_printf(subject, "%d Hz, %d channel(s)", audio->raw.rate, audio->raw.channels);
    splc_options *options;
    splc_status status = splc_options_create(&options);
    GST_OBJECT_LOCK(self);
    if (!status)
        status = properties_apply(G_OBJECT(self), self->properties, options, subject);
    GST_OBJECT_UNLOCK(self);
    if (!status)
        status = splc_encoder_create(&self->encoder, (uint32_t)audio->raw.rate, audio->raw.channels, audio->subtype,
                                     options);
    splc_options_destroy(options);
    if (!status && audio->mask != NO_MASK) {
        const guint32 mask = GUINT32_TO_LE((guint32)audio->mask);
        status = splc_encoder_add_metadata(self->encoder, MASK_RECORD, &mask, MASK_BYTES);
    }
    return check(self, status, g_string_free(subject, FALSE));
}

/* After a flush a file sink starts its file again, so the encoder must start its stream again. */
static void forget(GstAudioEncoder *base)
{
    GstSplcEnc *self = (GstSplcEnc *)base;
    g_clear_pointer(&self->encoder, splc_encoder_destroy);
    self->has_samples = self->has_failed = FALSE;
}

static gboolean stop(GstAudioEncoder *base)
{
    forget(base);
    gst_audio_info_init(&((GstSplcEnc *)base)->audio.raw);
    return TRUE;
}

static gboolean set_format(GstAudioEncoder *base, GstAudioInfo *raw)
{
    GstSplcEnc *self = (GstSplcEnc *)base;
    if (self->has_samples && !self->has_failed && !gst_audio_info_is_equal(raw, &self->audio.raw)) {
        GST_ELEMENT_ERROR(self, STREAM, FORMAT,
                          ("the audio changes its format, but a stream has only one; put audioconvert, audioresample "
                           "and fixed caps before splcenc"),
                          (NULL));
        self->has_failed = TRUE;
    }
    if (self->has_samples || self->has_failed)
        return !self->has_failed;
    forget(base);
    if (!audio_from_raw(&self->audio, raw))
        GST_ELEMENT_WARNING(self, STREAM, FORMAT,
                            ("a stream cannot name these speakers, so the channels keep only their order"), (NULL));
    if (!begin(self))
        return FALSE;
    const GstClockTime page = GST_FRAMES_TO_CLOCK_TIME(splc_encoder_info(self->encoder)->page_length, raw->rate);
    gst_audio_encoder_set_latency(base, page, page);
    GstCaps *caps = gst_caps_new_empty_simple(MEDIA_TYPE);
    const gboolean accepted = gst_audio_encoder_set_output_format(base, caps);
    gst_caps_unref(caps);
    return accepted;
}

/* The bytes so far stand for all samples so far, of which the library may still hold less than a page. */
static GstFlowReturn push_bytes(GstSplcEnc *self)
{
    size_t size;
    const uint8_t *bytes = splc_encoder_take(self->encoder, &size);
    return size ? gst_audio_encoder_finish_frame(&self->base, gst_buffer_new_memdup(bytes, size), -1) : GST_FLOW_OK;
}

static GstFlowReturn handle_frame(GstAudioEncoder *base, GstBuffer *buffer)
{
    GstSplcEnc *self = (GstSplcEnc *)base;
    if (!buffer) /* The base class also drains at a gap, where the stream must go on. */
        return GST_FLOW_OK;
    if (!begin(self) || !check(self, audio_write(&self->audio, self->encoder, buffer), NULL))
        return GST_FLOW_ERROR;
    self->has_samples = TRUE;
    return push_bytes(self);
}

/* A stream that has failed gets no end record, so that no reader takes it for whole. */
static void finish(GstSplcEnc *self)
{
    GST_AUDIO_ENCODER_STREAM_LOCK(self);
    /* The base class passes the format on with the first samples, and there may have been none. */
    GstCaps *caps = gst_pad_get_current_caps(GST_AUDIO_ENCODER_SINK_PAD(self));
    GstAudioInfo *raw = gst_audio_encoder_get_audio_info(&self->base);
    if (!self->audio.raw.rate && caps && gst_audio_info_from_caps(raw, caps))
        set_format(&self->base, raw);
    gst_clear_caps(&caps);
    if (self->audio.raw.rate && begin(self) && check(self, splc_encoder_finish(self->encoder), NULL)) {
        const GstFlowReturn flow = push_bytes(self);
        if (flow < GST_FLOW_EOS || flow == GST_FLOW_NOT_LINKED)
            GST_ELEMENT_FLOW_ERROR(self, flow);
        forget(&self->base);
    }
    GST_AUDIO_ENCODER_STREAM_UNLOCK(self);
}

static gboolean take_sink_event(GstAudioEncoder *base, GstEvent *event)
{
    if (gst_event_has_name(event, BROKEN_EVENT))
        ((GstSplcEnc *)base)->has_failed = TRUE;
    if (GST_EVENT_TYPE(event) == GST_EVENT_EOS)
        finish((GstSplcEnc *)base);
    return GST_AUDIO_ENCODER_CLASS(gst_splc_enc_parent_class)->sink_event(base, event);
}

static void set_property(GObject *object, guint number, const GValue *value, G_GNUC_UNUSED GParamSpec *spec)
{
    GST_OBJECT_LOCK(object);
    g_value_copy(value, &g_array_index(((GstSplcEnc *)object)->properties, GValue, number - 1));
    GST_OBJECT_UNLOCK(object);
}

static void get_property(GObject *object, guint number, GValue *value, G_GNUC_UNUSED GParamSpec *spec)
{
    GST_OBJECT_LOCK(object);
    g_value_copy(&g_array_index(((GstSplcEnc *)object)->properties, GValue, number - 1), value);
    GST_OBJECT_UNLOCK(object);
}

static void finalize(GObject *object)
{
    g_array_unref(((GstSplcEnc *)object)->properties);
    G_OBJECT_CLASS(gst_splc_enc_parent_class)->finalize(object);
}

static void gst_splc_enc_init(GstSplcEnc *self)
{
    self->properties = properties_new(G_OBJECT(self));
    GST_PAD_SET_ACCEPT_TEMPLATE(GST_AUDIO_ENCODER_SINK_PAD(self));
}

static void gst_splc_enc_class_init(GstSplcEncClass *encoder)
{
    GObjectClass *object = G_OBJECT_CLASS(encoder);
    object->set_property = set_property;
    object->get_property = get_property;
    object->finalize = finalize;
    properties_install(object);

    GstElementClass *element = GST_ELEMENT_CLASS(encoder);
    element->post_message = post_in_good_time;
    gst_element_class_add_static_pad_template(element, &sink_template);
    gst_element_class_add_static_pad_template(element, &source_template);
    gst_element_class_set_static_metadata(element, "splinecodec encoder", "Codec/Encoder/Audio",
                                          "Encodes audio as a .splc stream", AUTHOR);

    encoder->set_format = set_format;
    encoder->handle_frame = handle_frame;
    encoder->sink_event = take_sink_event;
    encoder->flush = forget;
    encoder->stop = stop;
}
