/* What the library says about itself and about its errors. */
#include "base/common.h"

const char *splc_version(void)
{
    return SPLC_VERSION;
}

const char *splc_status_text(splc_status status)
{
    switch (status) {
    case SPLC_OK: return "no error";
    case SPLC_ERROR_MEMORY: return "out of memory";
    case SPLC_ERROR_MISUSE: return "an argument is out of range, or a call is out of turn; see splc.h";
    case SPLC_ERROR_BUILD:
        return "libsplc was compiled with arithmetic that is not exact; build it with -ffp-contract=off and without "
               "fast-math";
    case SPLC_ERROR_OPTION_NAME: return "there is no such option";
    case SPLC_ERROR_OPTION_VALUE: return "an option has a value that it cannot take";
    case SPLC_ERROR_OPTION_CONFLICT:
        return "the options do not go together; set the size in one way only: bits, kbps, a quality or lossless";
    case SPLC_ERROR_SHAPE:
        return "the audio is past the format's limits: 1 to 768000 Hz, 1 to 1024 channels, and 1048576 samples a frame";
    case SPLC_ERROR_KBPS:
        return "this audio cannot be coded at that kbps; choose a rate of 1.5 to 10 bits a sample, or a longer frame";
    case SPLC_ERROR_SAMPLE_RANGE:
        return "a sample is NaN, infinite or beyond 65536; replace it, or scale the audio to a full scale of 1.0";
    case SPLC_ERROR_INEXACT:
        return "a sample has more bits than lossless coding can hold here; round the audio, or name a wider subtype";
    case SPLC_ERROR_QUALITY:
        return "the promised quality cannot be kept, because the subtype clips or rounds too coarsely; ask for less";
    case SPLC_ERROR_NOT_SPLC: return "not a .splc stream: it does not start with SPLC; check that it is the right file";
    case SPLC_ERROR_NEWER: return "the stream was written by a later release; upgrade splinecodec";
    case SPLC_ERROR_HEADER: return "the stream's header is damaged or invalid; get an intact copy";
    case SPLC_ERROR_DAMAGED:
        return "the stream is damaged: a checksum is wrong, or pages are missing; get an intact copy, or save the rest "
               "with: splinecodec decode --recover";
    case SPLC_ERROR_CUT_SHORT:
        return "the stream is cut short or unfinished; get an intact copy, or save the rest with: splinecodec decode "
               "--recover";
    case SPLC_ERROR_TRAILING: return "other bytes follow the end, as when files are joined; split them apart again";
    case SPLC_ERROR_HASH:
        return "the stream is damaged: the whole does not match its hash, so some part belongs to another stream; get "
               "an "
               "intact copy";
    case SPLC_ERROR_PAYLOAD:
        return "a page or a packet is invalid; get an intact copy, or check that both ends use the same options";
    case SPLC_ERROR_LIMIT:
        return "the stream expands past the limit, and could fill a disk; if you trust it, set a higher max-samples";
    }
    return "an unknown error";
}
