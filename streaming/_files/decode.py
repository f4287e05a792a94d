""".splc file to audio file, block by block: whole, in part, or as far as it is intact."""

from __future__ import annotations

import contextlib
import math
from typing import BinaryIO

from splinecodec import DataError, OptionError
from splinecodec._errors import real_number, whole_number
from splinecodec._format import MAX_POSITION
from splinecodec._stream import too_many_samples

from .._audio import Tags, open_sink, output_format
from .._io import Input, Output, about, flush, open_input
from .encode import Progress, default_output
from .reports import DecodeReport, size_fields
from .salvage import Salvage
from .seek import WholeStream
from .stream_file import StreamFile
from .stream_reader import Decoding, decode_strictly

_MAX_SECONDS = 1e12


def decode_file(
    source: Input,
    destination: Output | None = None,
    *,
    force: bool = False,
    raw: bool = False,
    start: float | None = None,
    duration: float | None = None,
    recover: bool = False,
    max_samples: int | None = None,
    progress: Progress | None = None,
) -> DecodeReport:
    """Decode a .splc stream to an audio file in the source's sample format, in constant memory.

    Args:
        source: a path, bytes or a binary file object, which may be a pipe.
        destination: a path, whose suffix picks the format, or a binary file object, which gets WAV.
            By default the source's path with .wav.
        force: replace an existing file. The source is never replaced.
        raw: write headerless little-endian PCM.
        start, duration: the part to decode, in seconds.
        recover: decode every intact page of a damaged stream, with silence for what is lost.
        max_samples: refuse to write more samples than this over all channels.
        progress: called with the samples done, and their total or None.
    """
    if destination is None:
        destination = default_output(source, ".raw" if raw else ".wav")
    format_name = output_format(destination, raw)
    limit = MAX_POSITION if max_samples is None else whole_number("max_samples", max_samples, 0, MAX_POSITION)
    part = check_part(start, duration, recover)
    with open_input(source, seekable=recover or part is not None) as file:
        decoding = _recovered(file) if recover else _excerpt(file, *part) if part else decode_strictly(file)
        shape, done = decoding.header.shape, 0
        if (decoding.length or 0) * shape.channels > limit:
            raise too_many_samples(limit)
        with open_sink(destination, format_name, shape, decoding.tags, decoding.length, force, source) as sink:
            for block in decoding.blocks:
                done += len(block)
                if done * shape.channels > limit:
                    raise too_many_samples(limit)
                sink.write(block)
                flush(destination)  # Whoever reads a pipe gets each page as it comes.
                if progress:
                    progress(done, decoding.length)
    return DecodeReport(
        **size_fields(decoding.header, done, decoding.bytes_used()),
        damaged=tuple(decoding.damaged),
        warnings=tuple(about(source, text) for text in decoding.warnings + decoding.tags.warnings() + sink.warnings),
    )


def check_part(start: float | None, duration: float | None, recover: bool) -> tuple[float, float] | None:
    """The start and the duration in seconds, if only a part is wanted."""
    if start is None and duration is None:
        return None
    if recover:
        raise OptionError("`recover` decodes the whole stream, so leave `start` and `duration` out")
    return (
        real_number("start", 0 if start is None else start, 0, _MAX_SECONDS),
        real_number("duration", _MAX_SECONDS if duration is None else duration, 0, _MAX_SECONDS),
    )


def _excerpt(file: BinaryIO, start_seconds: float, duration_seconds: float) -> Decoding:
    stream = WholeStream(StreamFile(file))
    samplerate = stream.header.shape.samplerate
    start, count = (math.floor(seconds * samplerate + 0.5) for seconds in (start_seconds, duration_seconds))
    if start and start >= stream.length:
        raise OptionError(f"`start` is {start_seconds:g} s, but the audio ends at {stream.length / samplerate:g} s")
    stop = min(start + count, stream.length)
    tags, warnings = Tags(), []
    with contextlib.suppress(DataError):  # Damage outside the part must not stand in its way.
        tags = stream.tags()
    if start and tags.names:
        warnings.append(f"metadata was dropped ({', '.join(tags.names)}): its times would be wrong for an excerpt")
        tags = Tags(tags.channel_mask)
    blocks = stream.blocks(start, stop)
    return Decoding(stream.header, blocks, stop - start, lambda: stream.bytes_decoded, tags, warnings=warnings)


def _recovered(file: BinaryIO) -> Decoding:
    opened = StreamFile(file)
    salvage = Salvage(opened)
    return Decoding(
        salvage.header, salvage.blocks(), None, lambda: opened.size, salvage.tags, salvage.damaged, salvage.problems
    )
