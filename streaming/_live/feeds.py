"""Files as the two ends of a live session."""

from __future__ import annotations

from collections.abc import Iterator

from splinecodec._samples import Samples, Shape, check_range

from .._audio import Sink, Source
from .channels import mix
from .resample import Resampler


class FileFeed:
    """A file's audio in short pieces, at the rate and channels of `shape`. Implements `Feed`."""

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


class FileOutlet:
    """Implements `Outlet`, at the disk's speed."""

    def __init__(self, sink: Sink) -> None:
        self.sink = sink

    def has_room(self) -> bool:
        return True

    def write(self, samples: Samples) -> None:
        self.sink.write(samples)

    def drained(self) -> bool:
        return True
