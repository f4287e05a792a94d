"""Samples to the records of a stream, with the meter on both ends."""

from collections.abc import Iterable
from typing import BinaryIO

from splinecodec._format import Batch, Header, PageEncoder
from splinecodec._metrics import Meter
from splinecodec._samples import Samples


class StreamWriter:
    """Encodes into a file, and decodes each page again to measure what a listener will get."""

    def __init__(
        self, header: Header, file: BinaryIO, meter: Meter, page_length: int | None = None, jobs: int = 1
    ) -> None:
        self._encoder = PageEncoder(header, page_length, jobs, listens=True)
        self._file, self._meter = file, meter
        file.write(self._encoder.writer.start())

    @property
    def samples(self) -> int:
        """The samples per channel that are written."""
        return self._encoder.writer.position

    @property
    def size(self) -> int:
        """The bytes that are written."""
        return self._encoder.writer.size

    def metadata(self, records: Iterable[tuple[bytes, bytes]]) -> None:
        """Write metadata records."""
        for name, data in records:
            self.drain()
            self._file.write(self._encoder.writer.metadata(name, data))

    def write(self, samples: Samples) -> None:
        """Take samples, and write the pages that they fill.

        With several jobs some pages stay under way, so the array must not be used again.
        """
        self._put(self._encoder.push(samples))

    def drain(self) -> None:
        """Write the pages that are under way, as before a wait for more samples."""
        self._put(self._encoder.drain())

    def finish(self, trailing_metadata: Iterable[tuple[bytes, bytes]]) -> None:
        """Write the last page, this metadata and the end record."""
        self._put(self._encoder.last())
        self.metadata(trailing_metadata)
        self._file.write(self._encoder.end())

    def _put(self, batches: Iterable[Batch]) -> None:
        for batch in batches:
            assert batch.decoded is not None
            self._meter.add(batch.source, batch.decoded, self._encoder.page_length)
            self._file.write(batch.records)
