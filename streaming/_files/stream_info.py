"""Facts about a file, without reading the whole."""

from dataclasses import dataclass, field

from splinecodec._format import VERSION
from splinecodec._modes import Setting

from .._restore import is_restorable
from .byte_range import Location
from .reading.opening import OtherAudio, open_audio
from .reports import Size, rate_fields, size_fields

_LOSSLESS_CODINGS = "PCM_", "FLOAT", "DOUBLE", "ALAC_", "DWVW_", "DPCM_"


@dataclass(frozen=True, kw_only=True)
class Info(Size):
    """What a stream's two ends say about it. Other audio has its format as `mode`, such as "FLAC", and the defaults."""

    seconds: float
    subtype: str
    format_version: int | None = None
    options: dict[str, Setting] = field(default_factory=dict)  # the mode's, under the names of the keyword arguments
    effort: str | None = None
    frame_length: int | None = None
    pcm_sha256: str | None = None  # of a lossless stream
    channel_mask: int | None = None
    chunks: tuple[str, ...] = ()  # the ids of the WAV chunks that it carries
    restorable: bool = False  # whether `decode_file(restore=True)` can rebuild its original


def info(file: Location, *, offset: int | None = None, size: int | None = None) -> Info:
    """Describe a .splc stream from its two ends, or other audio from its header. The arguments are those of `open`."""
    audio = open_audio(file, offset, size)
    with audio.file.source:
        seconds = audio.length / audio.shape.samplerate
        if isinstance(audio, OtherAudio):
            return Info(
                **rate_fields(audio.shape, audio.length, audio.file.size),
                mode=audio.format,
                lossless=audio.subtype.startswith(_LOSSLESS_CODINGS),
                theoretical_sqnr_db=None,
                seconds=seconds,
                subtype=audio.subtype,
            )
        header, tags = audio.header, audio.tags()
    return Info(
        **size_fields(header, audio.length, audio.file.size),
        seconds=seconds,
        subtype=header.shape.subtype.name,
        format_version=VERSION,
        options=header.mode.options,
        effort=header.effort,
        frame_length=header.shape.frame_length,
        pcm_sha256=audio.end.pcm_hash.hex() or None,
        channel_mask=tags.channel_mask,
        chunks=tags.names,
        restorable=is_restorable(header, tags),
    )
