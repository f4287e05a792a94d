"""Reads Ogg. A library is shown one checked stream (ogg_pages.py) at a time."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Generator, Iterator

from splinecodec import DataError
from splinecodec._samples import Samples

from .._io import spooled
from .ffmpeg import ffmpeg_source
from .flac_blocks import COMMENTS, tags_of
from .flac_source import flac_streams
from .libsndfile import RefusalError, Sound
from .ogg_pages import Stream, streams_of
from .source import DecodingError, Source, SourceListener, in_turn, truncation
from .speakers import VORBIS_ORDERS
from .splice import Splice
from .window import BLOCK_BYTES, Window


def ogg_source(file: Window, start: int, stack: contextlib.ExitStack) -> Source:
    """The source for the audio streams from `start` on, one after the other."""
    return in_turn(_sources(file, start), stack)


def _sources(file: Window, start: int) -> Generator[Source, None, None]:
    warnings: list[str] = []
    before, samplerate = 0, 0

    def counted(blocks: Iterator[Samples]) -> Iterator[Samples]:
        nonlocal before
        for block in blocks:
            before += len(block)
            yield block

    for stream in streams_of(file, start, warnings):
        with contextlib.ExitStack() as stack:
            source, earlier = _decoder(file, stream, stack), before
            samplerate, promised = source.samplerate, source.expected_length
            source.blocks = counted(source.blocks)
            yield source
            if stream.coding != "FLAC" and before - earlier < (promised or 0) - samplerate // 8:
                raise DecodingError(f"Ogg {stream.coding}", before, samplerate, "the rest does not decode")
            if not stream.is_ended and not any("truncated" in said for said in source.warnings):
                warnings.append(truncation(before, samplerate))
    if not samplerate:
        raise DataError("the Ogg file holds no Vorbis, Opus, FLAC or Speex, or is cut before it; check the file")
    # What was found between the streams is known only now, and comes as a last part without samples.
    yield Source(samplerate, source.channels, source.subtype, iter(()), 0, source.tags, warnings)


def _decoder(file: Window, stream: Stream, stack: contextlib.ExitStack) -> Source:
    if stream.coding == "FLAC":
        # Its packets, one after the other, are a FLAC file.
        copy, view = spooled(io.BytesIO(), stack), Splice(file, stream.bodies)
        copy.writelines(iter(lambda: view.read(BLOCK_BYTES), b""))
        view.check()
        copy.seek(0)
        native = Window(copy, stack)
        return in_turn(flac_streams(native, 0, native.spool(), SourceListener()), stack)
    if stream.coding != "Speex":
        try:
            sound = stack.enter_context(Sound(file, stream.parts))
        except RefusalError:
            if not stream.granule:
                raise DataError("the Ogg file is truncated: it ends before any audio; get an intact copy") from None
        else:
            # Opus says in its header whether its channels are for speakers.
            for_speakers = stream.coding == "Vorbis" or stream.head[18:19] == b"\1"
            source = sound.source(order=VORBIS_ORDERS.get(sound.channels) if for_speakers else None)
            comments = bytes(stream.comments[7 if stream.coding == "Vorbis" else 8 :])
            tags, source.warnings = tags_of([(COMMENTS, comments)])
            source.tags.before = tags.before
            return source
    what = "Speex" if stream.coding == "Speex" else f"Ogg {stream.coding} in an odd or damaged form"
    source = ffmpeg_source(file, stream.parts, what, stack)
    source.expected_length = None
    return source
