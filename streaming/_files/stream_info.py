"""Facts about a stream, without reading the whole."""

from __future__ import annotations

from dataclasses import dataclass

from splinecodec._format import VERSION
from splinecodec._modes import Setting

from .._io import Input
from .._restore import fidelity
from .reports import Size, size_fields
from .seek import WholeStream, open_stream


@dataclass(frozen=True, kw_only=True)
class Info(Size):
    """What a stream's two ends say about it."""

    seconds: float
    subtype: str
    format_version: int
    options: dict[str, Setting]  # the mode's, under the names of the keyword arguments
    effort: str
    frame_length: int
    pcm_sha256: str | None  # of a lossless stream
    channel_mask: int | None
    chunks: tuple[str, ...]  # the ids of the WAV chunks that it carries
    restorable: bool  # whether `decode_file(restore=True)` can rebuild its original


def info(file: Input) -> Info:
    """Describe a .splc stream, given as a path, bytes or a binary file object, from its two ends."""
    with open_stream(file) as opened:
        stream = WholeStream(opened)
        header, tags = stream.header, stream.tags()
    return Info(
        **size_fields(header, stream.length, opened.size),
        seconds=stream.length / header.shape.samplerate,
        subtype=header.shape.subtype.name,
        format_version=VERSION,
        options=header.mode.options,
        effort=header.effort,
        frame_length=header.shape.frame_length,
        pcm_sha256=stream.end.pcm_hash.hex() or None,
        channel_mask=tags.channel_mask,
        chunks=tags.names,
        restorable=fidelity(header, tags) is not None,
    )
