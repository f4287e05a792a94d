#include "audio.h"

#include <string.h>

static const struct {
    GstAudioFormat format;
    splc_type type;
    gsize array_bytes; /* of one sample of that type. Where the format has fewer, GStreamer packs and unpacks it */
} subtypes[] = {
    [SPLC_PCM_U8] = {GST_AUDIO_FORMAT_U8, SPLC_INT32, 4},   [SPLC_PCM_16] = {GST_AUDIO_FORMAT_S16, SPLC_INT16, 2},
    [SPLC_PCM_24] = {GST_AUDIO_FORMAT_S24, SPLC_INT32, 4},  [SPLC_PCM_32] = {GST_AUDIO_FORMAT_S32, SPLC_INT32, 4},
    [SPLC_FLOAT] = {GST_AUDIO_FORMAT_F32, SPLC_FLOAT32, 4}, [SPLC_DOUBLE] = {GST_AUDIO_FORMAT_F64, SPLC_FLOAT64, 8},
};

#define AT(place) GST_AUDIO_CHANNEL_POSITION_##place

/* The speakers of a mask's bits, lowest first. */
static const GstAudioChannelPosition speakers[] = {
    AT(FRONT_LEFT),      AT(FRONT_RIGHT),      AT(FRONT_CENTER),         AT(LFE1),
    AT(REAR_LEFT),       AT(REAR_RIGHT),       AT(FRONT_LEFT_OF_CENTER), AT(FRONT_RIGHT_OF_CENTER),
    AT(REAR_CENTER),     AT(SIDE_LEFT),        AT(SIDE_RIGHT),           AT(TOP_CENTER),
    AT(TOP_FRONT_LEFT),  AT(TOP_FRONT_CENTER), AT(TOP_FRONT_RIGHT),      AT(TOP_REAR_LEFT),
    AT(TOP_REAR_CENTER), AT(TOP_REAR_RIGHT),
};

/* For a stream without a mask, by its number of channels. GStreamer does not mix channels that have no place. */
static const guint32 usual_masks[] = {0, 0x4, 0x3, 0x7, 0x33, 0x37, 0x3F, 0x70F, 0x63F};

/* List the mask's first speakers. FALSE if it has too few. */
static gboolean place(struct audio *audio, guint32 mask, int channels)
{
    int placed = 0;
    for (guint bit = 0; bit < G_N_ELEMENTS(speakers) && placed < channels; bit++)
        if (mask >> bit & 1)
            audio->stored[placed++] = speakers[bit];
    return placed == channels;
}

static gboolean orders_differ(const struct audio *audio)
{
    return memcmp(audio->stored, audio->raw.position, (gsize)audio->raw.channels * sizeof *audio->stored) != 0;
}

void audio_from_stream(struct audio *audio, const splc_info *info, gint64 mask)
{
    const int channels = info->channels;
    const guint32 usual = channels < (int)G_N_ELEMENTS(usual_masks) ? usual_masks[channels] : 0;
    *audio = (struct audio){.subtype = info->subtype, .type = subtypes[info->subtype].type, .mask = mask};
    /* Without positions, GStreamer takes one channel as mono, two as stereo, and more as having no place. */
    const gboolean placed = !(channels == 1 && (mask == NO_MASK || mask == usual)) &&
                            place(audio, mask == NO_MASK ? usual : mask, channels);
    GstAudioChannelPosition ordered[MAX_SPEAKERS];
    memcpy(ordered, audio->stored, sizeof ordered);
    if (placed)
        gst_audio_channel_positions_to_valid_order(ordered, channels);
    gst_audio_info_set_format(&audio->raw, subtypes[info->subtype].format, (gint)info->sample_rate, channels,
                              placed ? ordered : NULL);
    audio->reorders = placed && orders_differ(audio);
}

static guint32 mask_of(const GstAudioInfo *raw)
{
    guint32 mask = 0;
    for (int channel = 0; channel < MIN(raw->channels, MAX_SPEAKERS); channel++)
        for (guint bit = 0; bit < G_N_ELEMENTS(speakers); bit++)
            mask |= (guint32)(raw->position[channel] == speakers[bit]) << bit;
    return mask;
}

gboolean audio_from_raw(struct audio *audio, const GstAudioInfo *raw)
{
    *audio = (struct audio){.raw = *raw, .mask = NO_MASK};
    while (subtypes[audio->subtype].format != GST_AUDIO_INFO_FORMAT(raw))
        audio->subtype++;
    audio->type = subtypes[audio->subtype].type;
    const guint32 mask = mask_of(raw);
    if (raw->position[0] == AT(MONO) || (raw->channels <= 2 && mask == usual_masks[raw->channels]))
        return TRUE;
    const gboolean placed = place(audio, mask, raw->channels);
    audio->mask = placed ? mask : 0;
    audio->reorders = placed && orders_differ(audio);
    return placed || GST_AUDIO_INFO_IS_UNPOSITIONED(raw);
}

static gsize array_size(const struct audio *audio, size_t length)
{
    return length * (gsize)audio->raw.channels * subtypes[audio->subtype].array_bytes;
}

GstBuffer *audio_read(const struct audio *audio, const splc_decoder *decoder, size_t length)
{
    const GstAudioInfo *raw = &audio->raw;
    const gsize size = length * (gsize)raw->bpf;
    gpointer samples = g_malloc(array_size(audio, length));
    splc_decoder_samples(decoder, samples, audio->type);
    if (size < array_size(audio, length)) {
        gpointer packed = g_malloc(size);
        raw->finfo->pack_func(raw->finfo, GST_AUDIO_PACK_FLAG_NONE, samples, packed, (gint)length * raw->channels);
        g_free(samples);
        samples = packed;
    }
    if (audio->reorders)
        gst_audio_reorder_channels(samples, size, raw->finfo->format, raw->channels, audio->stored, raw->position);
    return gst_buffer_new_wrapped(samples, size);
}

splc_status audio_write(const struct audio *audio, splc_encoder *encoder, GstBuffer *buffer)
{
    const GstAudioInfo *raw = &audio->raw;
    gpointer samples; /* a copy, since a buffer need be neither aligned nor writable */
    gsize size;
    gst_buffer_extract_dup(buffer, 0, gst_buffer_get_size(buffer), &samples, &size);
    const size_t length = size / (gsize)raw->bpf;
    if (audio->reorders)
        gst_audio_reorder_channels(samples, size, raw->finfo->format, raw->channels, raw->position, audio->stored);
    if (size < array_size(audio, length)) {
        gpointer unpacked = g_malloc(array_size(audio, length));
        raw->finfo->unpack_func(raw->finfo, GST_AUDIO_PACK_FLAG_TRUNCATE_RANGE, unpacked, samples,
                                (gint)length * raw->channels);
        g_free(samples);
        samples = unpacked;
    }
    const splc_status status = splc_encoder_write(encoder, samples, audio->type, length);
    g_free(samples);
    return status;
}
