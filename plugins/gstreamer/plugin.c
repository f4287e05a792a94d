/* The plugin's entry, its type finder, and its errors. docs/gstreamer.md is the manual. */
#include "plugin.h"

#include <string.h>

static GError *error_for(splc_status status)
{
    const char *text = splc_status_text(status);
    switch (status) {
    case SPLC_ERROR_MEMORY:
    case SPLC_ERROR_MISUSE:
    case SPLC_ERROR_BUILD: return g_error_new_literal(GST_LIBRARY_ERROR, GST_LIBRARY_ERROR_FAILED, text);
    case SPLC_ERROR_OPTION_NAME:
    case SPLC_ERROR_OPTION_VALUE:
    case SPLC_ERROR_OPTION_CONFLICT:
    case SPLC_ERROR_SHAPE:
    case SPLC_ERROR_KBPS: return g_error_new_literal(GST_LIBRARY_ERROR, GST_LIBRARY_ERROR_SETTINGS, text);
    case SPLC_ERROR_SAMPLE_RANGE:
    case SPLC_ERROR_INEXACT:
    case SPLC_ERROR_QUALITY: return g_error_new_literal(GST_STREAM_ERROR, GST_STREAM_ERROR_ENCODE, text);
    case SPLC_ERROR_NOT_SPLC: return g_error_new_literal(GST_STREAM_ERROR, GST_STREAM_ERROR_WRONG_TYPE, text);
    default: return g_error_new_literal(GST_STREAM_ERROR, GST_STREAM_ERROR_DECODE, text);
    }
}

void post_status(GstElement *element, splc_status status, gchar *subject, gchar *detail)
{
    GError *error = error_for(status);
    if (subject)
        g_prefix_error(&error, "%s: ", subject);
    gst_element_post_message(element, gst_message_new_error(GST_OBJECT(element), error, detail));
    g_error_free(error);
    g_free(subject);
    g_free(detail);
}

/* gst-launch-1.0 1.22 quits its main loop when an error is posted. If that loop has not started by then, it runs for
 * ever, and a wrong file is found sooner than that. */
gboolean post_in_good_time(GstElement *element, GstMessage *message)
{
    if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR && GST_STATE(element) != GST_STATE_PLAYING)
        g_usleep(G_USEC_PER_SEC / 5);
    return GST_ELEMENT_CLASS(g_type_class_peek(GST_TYPE_ELEMENT))->post_message(element, message);
}

/* The magic is enough. The rest of the header is left to the decoder, which can say what is wrong with it. */
static void find_type(GstTypeFind *find, G_GNUC_UNUSED gpointer unused)
{
    static const guint8 magic[] = {'S', 'P', 'L', 'C'};
    const guint8 *start = gst_type_find_peek(find, 0, sizeof magic);
    if (start && !memcmp(start, magic, sizeof magic))
        gst_type_find_suggest_empty_simple(find, GST_TYPE_FIND_MAXIMUM, MEDIA_TYPE);
}

static gboolean register_all(GstPlugin *plugin)
{
    GstCaps *caps = gst_caps_new_empty_simple(MEDIA_TYPE);
    const gboolean found =
        gst_type_find_register(plugin, MEDIA_TYPE, GST_RANK_PRIMARY, find_type, "splc", caps, NULL, NULL);
    gst_caps_unref(caps);
    return found && gst_element_register(plugin, "splcdec", GST_RANK_PRIMARY, gst_splc_dec_get_type()) &&
           gst_element_register(plugin, "splcenc", GST_RANK_PRIMARY, gst_splc_enc_get_type());
}

#define PACKAGE "splinecodec"
GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, splc, "Reads and writes splinecodec's .splc streams",
                  register_all, SPLC_VERSION, "MIT/X11", PACKAGE, "Unknown package origin")
