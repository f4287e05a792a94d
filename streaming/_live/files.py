"""Files as the two ends of a live session."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from splinecodec._samples import Samples, Shape, check_range

from .._audio import Sink, Source, open_source
from .._files import EncodeOptions, is_stream, open_encoder_input
from .._io import Input, open_input
from .channels import mix
from .resample import Resampler


@contextlib.contextmanager
def open_live_source(file: Input, reading: EncodeOptions) -> Iterator[Source]:
    """Open an audio file, headerless samples or a .splc stream. A pipe's audio is given out as it arrives."""
    with open_input(file) as stream:
        if reading.raw or is_stream(stream):
            with open_encoder_input(stream, reading) as opened:
                yield opened.audio
        else:
            with open_source(stream) as source:
                yield source


class FileReader:
    """A file's audio in short pieces, at the rate and channels of `shape`. Implements `BlockReader`."""

    def __init__(self, source: Source, shape: Shape, piece_seconds: float) -> None:
        def pieces() -> Iterator[Samples]:
            resampler, position = Resampler(source.samplerate, shape.samplerate, shape.channels, aligned=True), 0
            length = max(1, round(piece_seconds * source.samplerate))
            for block in source.blocks:
                check_range(block, position)
                position += len(block)
                for start in range(0, len(block), length):
                    piece = block[start : start + length]
                    if source.channels != shape.channels:
                        piece = mix(piece, shape.channels, source.tags)
                    yield resampler.process(piece)
            yield resampler.flush()

        self._pieces = pieces()

    def read(self) -> Samples | None:
        return next(self._pieces, None)


class FileWriter:
    """Implements `BlockWriter`, at the disk's speed."""

    def __init__(self, sink: Sink) -> None:
        self.sink = sink

    def has_room(self) -> bool:
        return True

    def write(self, samples: Samples) -> None:
        self.sink.write(samples)

    def drained(self) -> bool:
        return True
