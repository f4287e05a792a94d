#include "input.h"

/* A seek's probes want few bytes. The library decodes faster when it gets many pages, so pulls in a row grow. */
enum { FIRST_PULL_BYTES = 1 << 16, MOST_PULL_BYTES = 1 << 20 };

void input_init(struct input *in, GstPad *pad)
{
    in->pad = pad;
    g_mutex_init(&in->lock);
    g_cond_init(&in->changed);
}

void input_clear(struct input *in)
{
    g_mutex_clear(&in->lock);
    g_cond_clear(&in->changed);
}

static void unlock_and_wake(struct input *in)
{
    g_cond_broadcast(&in->changed);
    g_mutex_unlock(&in->lock);
}

void input_open(struct input *in, gboolean pulls)
{
    g_mutex_lock(&in->lock);
    in->pulls = pulls;
    in->offset = 0;
    in->seek_number = GST_SEQNUM_INVALID;
    in->ended = in->flushing = in->refusing = in->interrupted = FALSE;
    g_mutex_unlock(&in->lock);
}

gboolean input_can_seek(struct input *in)
{
    gboolean can = in->pulls;
    GstQuery *query = gst_query_new_seeking(GST_FORMAT_BYTES);
    if (!can && gst_pad_peer_query(in->pad, query))
        gst_query_parse_seeking(query, NULL, &can, NULL, NULL);
    gst_query_unref(query);
    return can;
}

/* Make upstream push from `offset` on, or from before it. It is called with the lock held, and lets go of it. */
static gboolean seek_upstream(struct input *in, guint64 offset)
{
    /* Near the start, go back to the very start. Whoever else listens upstream then gets the whole file. */
    const guint64 from = offset < FIRST_PULL_BYTES ? 0 : offset;
    GstEvent *seek = gst_event_new_seek(1.0, GST_FORMAT_BYTES, GST_SEEK_FLAG_FLUSH | GST_SEEK_FLAG_ACCURATE,
                                        GST_SEEK_TYPE_SET, (gint64)from, GST_SEEK_TYPE_SET, -1);
    in->seek_number = gst_event_get_seqnum(seek);
    in->seeking = TRUE;
    g_mutex_unlock(&in->lock);
    const gboolean sought = gst_pad_push_event(in->pad, seek);
    g_mutex_lock(&in->lock);
    in->seeking = FALSE;
    if (sought)
        in->offset = from;
    return sought;
}

static GstFlowReturn take(struct input *in, GstBuffer **buffer)
{
    while (!in->interrupted && !in->offered && !in->ended) {
        in->holds = FALSE;
        g_cond_broadcast(&in->changed);
        g_cond_wait(&in->changed, &in->lock);
    }
    if (in->interrupted || !in->offered)
        return in->interrupted ? GST_FLOW_FLUSHING : GST_FLOW_EOS;
    *buffer = g_steal_pointer(&in->offered);
    in->offset += gst_buffer_get_size(*buffer);
    return GST_FLOW_OK;
}

static GstFlowReturn read_pushed(struct input *in, guint64 offset, GstBuffer **buffer)
{
    if (in->interrupted)
        return GST_FLOW_FLUSHING;
    if ((in->refusing || offset != in->offset) && !seek_upstream(in, offset))
        return GST_FLOW_NOT_SUPPORTED;
    GstFlowReturn flow;
    while ((flow = take(in, buffer)) == GST_FLOW_OK && in->offset <= offset)
        gst_clear_buffer(buffer);
    if (flow == GST_FLOW_OK && gst_buffer_get_size(*buffer) > in->offset - offset) {
        *buffer = gst_buffer_make_writable(*buffer);
        gst_buffer_resize(*buffer, (gssize)(gst_buffer_get_size(*buffer) - (in->offset - offset)), -1);
    }
    return flow;
}

static GstFlowReturn pull(struct input *in, guint64 offset, GstBuffer **buffer)
{
    const gboolean grows = offset && offset == in->offset && !in->is_slow;
    in->pull_bytes = grows ? MIN(4 * in->pull_bytes, MOST_PULL_BYTES) : FIRST_PULL_BYTES;
    const GstFlowReturn flow = gst_pad_pull_range(in->pad, offset, in->pull_bytes, buffer);
    if (flow != GST_FLOW_OK || (in->offset = offset + gst_buffer_get_size(*buffer)) > offset)
        return flow;
    gst_clear_buffer(buffer);
    return GST_FLOW_EOS;
}

GstFlowReturn input_read(struct input *in, guint64 offset, GstBuffer **buffer)
{
    *buffer = NULL;
    if (in->pulls)
        return pull(in, offset, buffer);
    g_mutex_lock(&in->lock);
    const GstFlowReturn flow = read_pushed(in, offset, buffer);
    g_mutex_unlock(&in->lock);
    return flow;
}

void input_refuse(struct input *in)
{
    g_mutex_lock(&in->lock);
    in->refusing = TRUE;
    unlock_and_wake(in);
}

void input_interrupt(struct input *in, gboolean interrupted)
{
    if (in->pulls) {
        gst_pad_push_event(in->pad, interrupted ? gst_event_new_flush_start() : gst_event_new_flush_stop(TRUE));
        return;
    }
    g_mutex_lock(&in->lock);
    in->interrupted = interrupted;
    unlock_and_wake(in);
}

GstFlowReturn input_offer(struct input *in, GstBuffer *buffer)
{
    g_mutex_lock(&in->lock);
    in->offered = buffer;
    in->holds = TRUE;
    g_cond_broadcast(&in->changed);
    while (in->holds && !in->flushing && !in->refusing)
        g_cond_wait(&in->changed, &in->lock);
    gst_clear_buffer(&in->offered);
    /* The reader has itself reported whatever stopped it, so upstream need not. */
    const GstFlowReturn flow = in->flushing ? GST_FLOW_FLUSHING : in->refusing ? GST_FLOW_EOS : GST_FLOW_OK;
    g_mutex_unlock(&in->lock);
    return flow;
}

void input_end(struct input *in)
{
    g_mutex_lock(&in->lock);
    in->ended = TRUE;
    unlock_and_wake(in);
}

void input_flush(struct input *in, gboolean flushing)
{
    g_mutex_lock(&in->lock);
    in->flushing = flushing;
    if (!flushing)
        in->ended = in->refusing = FALSE;
    unlock_and_wake(in);
}

gboolean input_caused(struct input *in, GstEvent *flush)
{
    g_mutex_lock(&in->lock);
    const gboolean caused = in->seeking || gst_event_get_seqnum(flush) == in->seek_number;
    g_mutex_unlock(&in->lock);
    return caused;
}
