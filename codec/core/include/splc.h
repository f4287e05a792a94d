/* libsplc: the splinecodec speech codec as a C library. docs/c.md has examples, and docs/format.md the format.
 *
 * A *stream* is a whole .splc file: a header, pages of about a second, and an end record, all under checksums.
 * A *packet* is one frame, 20 ms by default, for a transport that frames and checks its own data.
 *
 * These rules hold for every function:
 *
 * - A *length* or a *position* counts samples per channel. A *size* or an *offset* counts bytes.
 * - Samples are interleaved. Full scale is 1.0 for floats and the type's own for integers, so that 8 and 24-bit
 *   samples sit in the high bits of int16_t and int32_t.
 * - A `create` function stores the new object through its first argument, or NULL if it fails. A `destroy`
 *   function accepts NULL. No other pointer may be NULL unless its description says so, or it points to no data.
 * - Objects are independent of each other. Each may be used by one thread at a time.
 * - Bytes to be decoded may come from anyone. No input makes the library read or write out of bounds, and what it
 *   allocates is bounded by the format's limits: 768 kHz, 1024 channels, 2^20 samples a page, 16 MiB a record.
 * - Decoding gives the same samples on every machine. The calling thread's rounding mode, and whether it flushes
 *   denormal numbers to zero, change no result, and each call leaves them as they were.
 */
#ifndef SPLC_H
#define SPLC_H

#include <stddef.h>
#include <stdint.h>

#if defined(_WIN32) && defined(SPLC_EXPORTS)
#define SPLC_API __declspec(dllexport)
#elif defined(__GNUC__) && defined(SPLC_EXPORTS)
#define SPLC_API __attribute__((visibility("default")))
#else
#define SPLC_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define SPLC_VERSION "1.2.0"

/* The SPLC_VERSION of the library that is running. */
SPLC_API const char *splc_version(void);

/* ---- Errors ---- */

/* Later releases may add codes, so treat all but SPLC_OK as failure. */
typedef enum splc_status {
    SPLC_OK = 0,
    SPLC_ERROR_MEMORY = 1,
    SPLC_ERROR_MISUSE = 2, /* an argument is out of range, or a call is out of turn */
    SPLC_ERROR_BUILD = 3,  /* the library was compiled with arithmetic that is not exact */
    /* Options */
    SPLC_ERROR_OPTION_NAME = 10,
    SPLC_ERROR_OPTION_VALUE = 11,
    SPLC_ERROR_OPTION_CONFLICT = 12,
    SPLC_ERROR_SHAPE = 13, /* the sample rate, the channels or the frame are past the limits */
    SPLC_ERROR_KBPS = 14,  /* this audio cannot be coded at that rate */
    /* Samples to be encoded */
    SPLC_ERROR_SAMPLE_RANGE = 20, /* NaN, infinite, or beyond 65536, unless the stream is lossless */
    SPLC_ERROR_INEXACT = 21,      /* lossless coding cannot hold a sample */
    SPLC_ERROR_QUALITY = 22,      /* the promised quality cannot be kept */
    /* Bytes to be decoded */
    SPLC_ERROR_NOT_SPLC = 30,
    SPLC_ERROR_NEWER = 31, /* written by a later release */
    SPLC_ERROR_HEADER = 32,
    SPLC_ERROR_DAMAGED = 33,
    SPLC_ERROR_CUT_SHORT = 34,
    SPLC_ERROR_TRAILING = 35, /* other bytes follow the end */
    SPLC_ERROR_HASH = 36,     /* each record is intact, but together they are not what was encoded */
    SPLC_ERROR_PAYLOAD = 37,  /* a page or a packet breaks the format's rules */
    SPLC_ERROR_LIMIT = 38     /* see splc_decoder_set_max_samples() */
} splc_status;

/* A sentence that names the cause and the way out. It is static, and never NULL. */
SPLC_API const char *splc_status_text(splc_status status);

/* ---- Samples ---- */

/* The type of an array of samples. */
typedef enum splc_type { SPLC_INT16 = 0, SPLC_INT32 = 1, SPLC_FLOAT32 = 2, SPLC_FLOAT64 = 3 } splc_type;

/* The sample format of the source. Decoded samples are rounded to it, and only then converted to an array's type. So an
 * integer subtype clips floats beyond full scale, and loses what lies below its last bit: for floats, name SPLC_FLOAT.
 */
typedef enum splc_subtype {
    SPLC_PCM_U8 = 0,
    SPLC_PCM_16 = 1,
    SPLC_PCM_24 = 2,
    SPLC_PCM_32 = 3,
    SPLC_FLOAT = 4,
    SPLC_DOUBLE = 5
} splc_subtype;

/* ---- Options ----
 *
 * They have the names and the meanings of the Python package's keywords. With none, the codec is the paper's.
 *
 *     direct mode     bits (2 to 12; 7), segments (a power of two; 16), method ("optimized" or "formula");
 *                     or in place of the last two, knots and overload
 *     a fixed rate    kbps; with it tune ("waveform" or "listening"), and for packets adaptive (0 or 1)
 *     a quality       sqnr_db, noise_floor_db, or both
 *     lossless        lossless (0 or 1)
 *     in every mode   frame_ms (1 to 200; 20), effort ("normal", "best", "fast" or "fastest")
 *
 * A number after a semicolon is the default, and so is the first word of a list. The first four rows exclude each
 * other. That, and all that depends on the audio, is checked when an encoder is made.
 */
typedef struct splc_options splc_options;

SPLC_API splc_status splc_options_create(splc_options **options);
SPLC_API void splc_options_destroy(splc_options *options);
SPLC_API splc_status splc_options_set_number(splc_options *options, const char *name, double number);
SPLC_API splc_status splc_options_set_word(splc_options *options, const char *name, const char *word);

/* Use any other spline. The knots are where the segments of its positive half end, rising, for a source of unit
 * variance; a leading 0 is optional. There are 1, 2, 4, ... of them, and at most 2^(bits - 2). The one level
 * beyond the last knot lies 1/sqrt(2) above it, as suits a Laplacian source, unless the option "overload" sets it. */
SPLC_API splc_status splc_options_set_knots(splc_options *options, const double *knots, size_t count);

/* ---- What a header says ---- */

/* One of a mode's options. It is a word, or if `word` is NULL a number. */
typedef struct splc_setting {
    const char *name;
    const char *word;
    double number;
} splc_setting;

/* It belongs to the coder that gave it out. Later releases may add members at its end. */
typedef struct splc_info {
    uint32_t sample_rate;
    int channels;
    splc_subtype subtype;
    splc_type type;         /* the narrowest that holds the subtype, and so every sample exactly */
    size_t frame_length;    /* of a packet */
    size_t page_length;     /* no page is longer */
    size_t max_packet_size; /* no packet is larger */
    const char *mode;       /* "direct", "fixed-rate", "fixed-quality", "archive", "fastest" or "adaptive" */
    const char *effort;
    int lossless;
    double theoretical_sqnr_db; /* of direct mode's compandor on a Laplacian source; otherwise NaN */
    const splc_setting *settings;
    size_t setting_count;
    const uint8_t *header; /* the bytes that say all this, for splc_packet_decoder_create() */
    size_t header_size;
} splc_info;

/* ---- The meter ----
 *
 * It measures the SQNR: the energy of the source over that of the error, in dB. It allocates nothing once made.
 */
typedef struct splc_meter splc_meter;

SPLC_API splc_status splc_meter_create(splc_meter **meter, uint32_t sample_rate, int channels, splc_subtype subtype);
SPLC_API void splc_meter_destroy(splc_meter *meter);
SPLC_API void splc_meter_reset(splc_meter *meter);
SPLC_API splc_status splc_meter_add(splc_meter *meter, const void *source, splc_type source_type, const void *decoded,
                                    splc_type decoded_type, size_t length);

/* Of all samples so far. It is infinite for an exact copy, and NaN if there is neither signal nor error. */
SPLC_API double splc_meter_sqnr_db(const splc_meter *meter);

/* The mean SQNR of each channel's whole 20 ms segments above -60 dBFS, or NaN if there are none. A segment's error
 * counts as no less than the rounding noise of the subtype. */
SPLC_API double splc_meter_segmental_sqnr_db(const splc_meter *meter);

/* ---- Encoding a stream ----
 *
 * The bytes do not depend on how the audio is cut into chunks. They gather in the encoder until they are taken.
 * After an error other than SPLC_ERROR_MISUSE or SPLC_ERROR_SAMPLE_RANGE, every call returns that error.
 */
typedef struct splc_encoder splc_encoder;

/* `options` may be NULL, and is not needed after the call. */
SPLC_API splc_status splc_encoder_create(splc_encoder **encoder, uint32_t sample_rate, int channels,
                                         splc_subtype subtype, const splc_options *options);
SPLC_API void splc_encoder_destroy(splc_encoder *encoder);
SPLC_API const splc_info *splc_encoder_info(const splc_encoder *encoder);

/* From now on, decode each page again and add it to this meter, which must have the same channels and outlive the
 * encoder's use of it. NULL ends that. */
SPLC_API splc_status splc_encoder_set_meter(splc_encoder *encoder, splc_meter *meter);

/* Take any number of samples. All chunks of a stream have the same type. */
SPLC_API splc_status splc_encoder_write(splc_encoder *encoder, const void *samples, splc_type type, size_t length);

/* Add a metadata record with a name of four bytes; docs/format.md lists them. Once samples have been written, it
 * goes after the last page. */
SPLC_API splc_status splc_encoder_add_metadata(splc_encoder *encoder, const char *name, const void *data, size_t size);

/* Code the last page and the records that close the stream. Without this call, the stream is cut short. */
SPLC_API splc_status splc_encoder_finish(splc_encoder *encoder);

/* The bytes that were made since they were last taken. They are valid until the encoder's next call. */
SPLC_API const uint8_t *splc_encoder_take(splc_encoder *encoder, size_t *size);

/* ---- Decoding a stream ----
 *
 * Feed the decoder bytes, cut anywhere. It stops at each event, and holds back no more than the start of one record.
 * After an error in the bytes, every call returns that error, until a seek leads past the damage.
 */
typedef struct splc_decoder splc_decoder;

/* Later releases may add kinds, which may be ignored. */
typedef enum splc_event_kind {
    SPLC_EVENT_NONE = 0,     /* all the bytes are used, and more are needed */
    SPLC_EVENT_HEADER = 1,   /* splc_decoder_info() now answers */
    SPLC_EVENT_AUDIO = 2,    /* `length` samples from `position` on wait in splc_decoder_samples() */
    SPLC_EVENT_METADATA = 3, /* `data` holds a name of four bytes and then its data, `size` bytes in all */
    SPLC_EVENT_END = 4,      /* the stream is whole, and `position` is its length */
    SPLC_EVENT_JUMP = 5      /* only after a seek: drop the other bytes, and feed those from `offset` on */
} splc_event_kind;

typedef struct splc_event {
    splc_event_kind kind;
    uint64_t position;
    uint64_t offset;
    size_t length;
    const uint8_t *data; /* valid until the next feed or seek */
    size_t size;
} splc_event;

SPLC_API splc_status splc_decoder_create(splc_decoder **decoder);
SPLC_API void splc_decoder_destroy(splc_decoder *decoder);

/* NULL until the header has been read. */
SPLC_API const splc_info *splc_decoder_info(const splc_decoder *decoder);

/* So many pages fill the lanes of the processor's vectors, and decode up to four times as fast as one by one. */
#define SPLC_PAGES_AT_ONCE 16

/* Let an audio event cover up to so many pages, from 1 (the default) to 64. Its `length` may then reach that many times
 * the page length. The decoder never waits for pages: it takes those that are whole in the bytes of one feed. So feed
 * large chunks, such as a megabyte. */
SPLC_API splc_status splc_decoder_set_max_pages(splc_decoder *decoder, size_t pages);

/* A second of silence takes 21 bytes, so a small stream can fill a disk. This limit is that of the splinecodec command:
 * as PCM, 4 GiB and 4000 times the stream's size. */
#define SPLC_USUAL_LIMIT UINT64_MAX

/* Refuse a stream with more samples than this over all channels, or one that passes SPLC_USUAL_LIMIT. The error comes
 * as soon as the tail or the bytes that were fed show it. A new decoder has no limit. */
SPLC_API void splc_decoder_set_max_samples(splc_decoder *decoder, uint64_t max_samples);

/* Use bytes up to the next event, and set `used` to their number. Call again with the rest. On an error, the
 * event's `position` and `offset` say where the stream was last intact. */
SPLC_API splc_status splc_decoder_feed(splc_decoder *decoder, const void *bytes, size_t size, size_t *used,
                                       splc_event *event);

/* Copy out the samples of the audio event that the last feed gave: its `length` times the channels. */
SPLC_API splc_status splc_decoder_samples(const splc_decoder *decoder, void *samples, splc_type type);

/* Say that there are no more bytes. It fails unless the end record has been read. */
SPLC_API splc_status splc_decoder_finish(const splc_decoder *decoder);

/* So many bytes from the end of a stream always hold its end record. */
#define SPLC_TAIL_SIZE 64

/* Once the header is read, learn the stream's length from its last bytes: SPLC_TAIL_SIZE of them, or all if it is
 * shorter. `stream_size` is that of the whole. A failure leaves the decoder as it was. */
SPLC_API splc_status splc_decoder_read_tail(splc_decoder *decoder, const void *tail, size_t size, uint64_t stream_size,
                                            uint64_t *length);

/* Once the tail is read, go to a position from 0 to the length. Feed the bytes from `offset` on, and follow a few
 * jumps; the next audio event then starts at exactly that position. The stream is checked as a whole only after a seek
 * to 0, or none. A seek to 0 needs no tail. */
SPLC_API splc_status splc_decoder_seek(splc_decoder *decoder, uint64_t position, uint64_t *offset);

/* The same for a stream that is damaged or has lost its end. It needs no tail, and takes any position. If the page at
 * that position is lost, the next audio event is that of the first intact page after it. If there is none, this call or
 * a feed fails with SPLC_ERROR_CUT_SHORT, and the event's `position` is where the last intact page ends. */
SPLC_API splc_status splc_decoder_recover(splc_decoder *decoder, uint64_t stream_size, uint64_t position,
                                          uint64_t *offset);

/* ---- Decoding pages in any order ----
 *
 * Each page decodes alone. So a program that has streams in memory may share their pages out among threads, or fill the
 * lanes with pages of several short streams that have the same header. A stream is not checked as a whole this way.
 */
typedef struct splc_page_decoder splc_page_decoder;

/* Samples to be taken from pages that follow each other. */
typedef struct splc_part {
    const void *records; /* as splc_page_decoder_find() found them */
    size_t size;
    uint64_t skip; /* the samples to leave out at their start */
    size_t length; /* the samples to take after those */
    void *samples; /* room for `length` times the channels */
    splc_type type;
} splc_part;

/* The header is that in a decoder's info. */
SPLC_API splc_status splc_page_decoder_create(splc_page_decoder **decoder, const void *header, size_t size);
SPLC_API void splc_page_decoder_destroy(splc_page_decoder *decoder);

/* Check the pages with which these bytes start, the first of which must lie at `position`. It stops once they hold
 * `wanted` samples, or before anything but the next intact page. Returns their size, and sets `length` to their
 * samples. The `offset` and `position` of a decoder's first audio event say where a stream's pages start. */
SPLC_API size_t splc_page_decoder_find(const splc_page_decoder *decoder, const void *bytes, size_t size,
                                       uint64_t position, uint64_t wanted, uint64_t *length);

/* Decode all the parts, SPLC_PAGES_AT_ONCE pages at a time. After an error, the samples of all are undefined, and the
 * decoder is still usable. */
SPLC_API splc_status splc_page_decoder_decode(splc_page_decoder *decoder, const splc_part *parts, size_t count);

/* ---- Packets ----
 *
 * A packet coder allocates nothing, takes no lock and makes no system call once it is made, so it may run in an
 * audio callback. The delay is one frame.
 */
typedef struct splc_packet_encoder splc_packet_encoder;
typedef struct splc_packet_decoder splc_packet_decoder;

/* `options` may be NULL. The info's header, which a decoder needs, depends on these arguments alone. */
SPLC_API splc_status splc_packet_encoder_create(splc_packet_encoder **encoder, uint32_t sample_rate, int channels,
                                                splc_subtype subtype, const splc_options *options);
SPLC_API void splc_packet_encoder_destroy(splc_packet_encoder *encoder);
SPLC_API const splc_info *splc_packet_encoder_info(const splc_packet_encoder *encoder);

/* Code one frame. `length` is from 1 to the frame length, and silence fills the rest. The packet is valid until the
 * encoder's next call. A size of 0 is a pause, for which nothing need be sent. */
SPLC_API splc_status splc_packet_encoder_encode(splc_packet_encoder *encoder, const void *frame, splc_type type,
                                                size_t length, const uint8_t **packet, size_t *size);

/* Change an encoder that was made with `adaptive`, from its next packet on. The names are kbps, expected_loss (the
 * part of the packets, from 0 to 1) and dtx (1 to send next to nothing in pauses). */
SPLC_API splc_status splc_packet_encoder_adapt(splc_packet_encoder *encoder, const char *name, double number);

/* The header is that in a packet encoder's info. It may be sent, or come from an encoder with the same arguments. */
SPLC_API splc_status splc_packet_decoder_create(splc_packet_decoder **decoder, const void *header, size_t size);
SPLC_API void splc_packet_decoder_destroy(splc_packet_decoder *decoder);
SPLC_API const splc_info *splc_packet_decoder_info(const splc_packet_decoder *decoder);

/* Decode the next packet into one frame, of the frame length times the channels. Decoding may start at any packet.
 * After an error the frame is not written; conceal it, and go on. */
SPLC_API splc_status splc_packet_decoder_decode(splc_packet_decoder *decoder, const void *packet, size_t size,
                                                void *frame, splc_type type);

/* Make a frame in place of a lost packet. `following` is the packet after it, or NULL. If that holds a copy of the
 * lost frame, the copy is used; it must still be decoded in its own turn. */
SPLC_API splc_status splc_packet_decoder_conceal(splc_packet_decoder *decoder, const void *following, size_t size,
                                                 void *frame, splc_type type);

/* Not 0 while the sender is in a pause. A packet that does not come is then no loss, and concealment fills it with
 * the background's noise. */
SPLC_API int splc_packet_decoder_is_paused(const splc_packet_decoder *decoder);

#ifdef __cplusplus
}
#endif

#endif
