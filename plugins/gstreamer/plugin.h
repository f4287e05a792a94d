/* What the plugin's files share. */
#ifndef GST_SPLC_PLUGIN_H
#define GST_SPLC_PLUGIN_H

#include <gst/audio/audio.h>
#include <splc.h>

#define MEDIA_TYPE "audio/x-splc"
/* The decoder sends this event after an error, so that the encoder does not close its copy as if it were whole. */
#define BROKEN_EVENT "splc-broken"
#define AUTHOR "The splinecodec project"

GType gst_splc_dec_get_type(void);
GType gst_splc_enc_get_type(void);

/* Put an error with the library's text on the bus. `subject` goes before that text, and `detail` is for debugging.
 * Either may be NULL, and both are freed. */
void post_status(GstElement *element, splc_status status, gchar *subject, gchar *detail);

/* Both elements' `post_message`. It holds an error back for a moment if the pipeline is not playing yet. */
gboolean post_in_good_time(GstElement *element, GstMessage *message);

#endif
