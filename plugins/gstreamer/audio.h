/* Between GStreamer's raw audio and the library's: sample formats, and the order of the speakers.
 *
 * A stream's channels are in WAV's order, and its metadata record "mask" holds WAV's channel mask as a u32.
 */
#ifndef GST_SPLC_AUDIO_H
#define GST_SPLC_AUDIO_H

#include "plugin.h"

/* One format for each subtype, so that a stream keeps its depth. */
#define RAW_FORMATS                                                                                  \
    GST_AUDIO_NE(S16)                                                                                \
    ", " GST_AUDIO_NE(S24) ", " GST_AUDIO_NE(S32) ", " GST_AUDIO_NE(F32) ", " GST_AUDIO_NE(F64) ", " \
                                                                                                "U8"
#define RAW_CAPS \
    "audio/x-raw, format = { " RAW_FORMATS " }, layout = interleaved, rate = [ 1, 768000 ], channels = [ 1, 1024 ]"

#define MASK_RECORD "mask"
#define NO_MASK (-1)
enum { RECORD_NAME_BYTES = 4, MASK_BYTES = 4, MAX_SPEAKERS = 64 };

struct audio {
    GstAudioInfo raw;
    splc_subtype subtype;
    splc_type type; /* of the arrays that the library takes and gives */
    gint64 mask;    /* or NO_MASK */
    gboolean reorders;
    GstAudioChannelPosition stored[MAX_SPEAKERS]; /* the stream's order, if it is not GStreamer's */
};

void audio_from_stream(struct audio *audio, const splc_info *info, gint64 mask);

/* FALSE if WAV has no name for one of the speakers. The channels then keep their order, with a mask of 0. */
gboolean audio_from_raw(struct audio *audio, const GstAudioInfo *raw);

/* The samples of the decoder's last audio event. */
GstBuffer *audio_read(const struct audio *audio, const splc_decoder *decoder, size_t length);

splc_status audio_write(const struct audio *audio, splc_encoder *encoder, GstBuffer *buffer);

#endif
