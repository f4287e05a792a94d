"""Files as the two ends of a live session."""

from __future__ import annotations

from collections.abc import Iterator

from splinecodec._samples import Samples, check_range

from .._audio import Sink
from .resample import Resampler, map_channels


class FileFeed:
    """A file's audio in short pieces, at the wanted rate and channels. Implements `Feed`."""

    def __init__(
        self, blocks: Iterator[Samples], file_rate: int, samplerate: int, channels: int, piece_seconds: float
    ) -> None:
        def pieces() -> Iterator[Samples]:
            resampler, position = Resampler(file_rate, samplerate, channels, aligned=True), 0
            length = max(1, round(piece_seconds * file_rate))
            for block in blocks:
                check_range(block, position)
                position += len(block)
                for start in range(0, len(block), length):
                    yield resampler.process(map_channels(block[start : start + length], channels))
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
