/* Seeks in a pipeline, and keeps what its fakesink, named "sink", is given after each seek.
 *
 *     seek PIPELINE [HOW START STOP]...
 *
 * START and STOP are samples, or nanoseconds if HOW holds "time"; a STOP of -1 is the end. HOW may also hold "segment",
 * "queued" (no flush), "early" (before the pipeline starts) and "hasty" (the next seek does not wait for this one).
 * Seek number N leaves its bytes in the file N.raw, and prints the time of its first buffer, or "refused".
 */
#include <gst/gst.h>
#include <stdio.h>
#include <string.h>

static GByteArray *bytes;
static GstClockTime first_time;

static GstPadProbeReturn watch(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, G_GNUC_UNUSED gpointer unused)
{
    GstMapInfo map;
    if (GST_IS_BUFFER(info->data) && gst_buffer_map(info->data, &map, GST_MAP_READ)) {
        first_time = bytes->len ? first_time : GST_BUFFER_PTS(info->data);
        g_byte_array_append(bytes, map.data, (guint)map.size);
        gst_buffer_unmap(info->data, &map);
    } else if (GST_EVENT_TYPE(info->data) == GST_EVENT_SEGMENT) {
        g_byte_array_set_size(bytes, 0);
        first_time = GST_CLOCK_TIME_NONE;
    }
    return GST_PAD_PROBE_OK;
}

/* Whether the seek with this number played to its end. */
static gboolean wait_for_end(GstElement *pipeline, guint32 number)
{
    const GstMessageType ends = GST_MESSAGE_EOS | GST_MESSAGE_SEGMENT_DONE | GST_MESSAGE_ERROR;
    for (;;) {
        GstMessage *message = gst_bus_timed_pop_filtered(GST_ELEMENT_BUS(pipeline), GST_CLOCK_TIME_NONE, ends);
        const gboolean failed = GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR;
        const gboolean is_ours = gst_message_get_seqnum(message) == number;
        gst_message_unref(message);
        if (failed || is_ours)
            return !failed;
    }
}

int main(int argc, char **argv)
{
    gst_init(&argc, &argv);
    bytes = g_byte_array_new();
    GstElement *pipeline = gst_parse_launch(argv[1], NULL), *sink = NULL;
    if (g_str_has_prefix(argv[1], "playbin"))
        g_object_get(pipeline, "audio-sink", &sink, NULL);
    else
        sink = gst_bin_get_by_name(GST_BIN(pipeline), "sink");
    gst_pad_add_probe(sink->sinkpads->data, GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM, watch, NULL, NULL);
    for (int i = 2; i + 2 < argc; i += 3) {
        const char *how = argv[i];
        const GstSeekFlags flags =
            (strstr(how, "queued") ? 0 : GST_SEEK_FLAG_FLUSH) | (strstr(how, "segment") ? GST_SEEK_FLAG_SEGMENT : 0);
        GstEvent *seek = gst_event_new_seek(1.0, strstr(how, "time") ? GST_FORMAT_TIME : GST_FORMAT_DEFAULT, flags,
                                            GST_SEEK_TYPE_SET, g_ascii_strtoll(argv[i + 1], NULL, 10),
                                            GST_SEEK_TYPE_SET, g_ascii_strtoll(argv[i + 2], NULL, 10));
        const guint32 number = gst_event_get_seqnum(seek);
        if (i == 2) {
            gst_element_set_state(pipeline, GST_STATE_PAUSED);
            if (!strstr(how, "early"))
                gst_element_get_state(pipeline, NULL, NULL, GST_CLOCK_TIME_NONE);
        }
        const gboolean sought = gst_element_send_event(pipeline, seek);
        if (!sought || strstr(how, "hasty")) {
            puts(sought ? "hasty" : "refused");
            continue;
        }
        gst_element_set_state(pipeline, GST_STATE_PLAYING);
        const gboolean ended = wait_for_end(pipeline, number);
        gchar *name = g_strdup_printf("%d.raw", i / 3);
        g_file_set_contents_full(name, (const gchar *)bytes->data, bytes->len, G_FILE_SET_CONTENTS_NONE, 0644, NULL);
        g_free(name);
        printf("%" G_GINT64_FORMAT "%s\n", (gint64)first_time, ended ? "" : " failed");
    }
    gst_element_set_state(pipeline, GST_STATE_NULL);
    gst_object_unref(sink);
    gst_object_unref(pipeline);
    return 0;
}
