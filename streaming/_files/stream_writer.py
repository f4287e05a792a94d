"""Samples to the records of a stream, with the meter on both ends."""

from __future__ import annotations

from collections.abc import Iterable
from typing import BinaryIO

from splinecodec._format import Header, PageDecoder, PageEncoder, Reader
from splinecodec._metrics import Meter
from splinecodec._samples import Samples


class StreamWriter:
    """Encodes into a file, and decodes each page again to measure what a listener will get."""

    def __init__(
        self, header: Header, file: BinaryIO, meter: Meter, page_length: int | None = None, jobs: int = 1
    ) -> None:
        self._encoder, self._file, self._meter = PageEncoder(header, page_length), file, meter
        self._reader, self._decoder = Reader(), PageDecoder(header)
        self._put(self._encoder.writer.start())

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
            self._put(self._encoder.writer.metadata(name, data))

    def write(self, samples: Samples) -> None:
        """Take samples, and write the pages that they fill."""
        for block in self._encoder.buffer.push(samples):
            self._put(self._encoder.page(block), block)

    def finish(self, trailing_metadata: Iterable[tuple[bytes, bytes]]) -> None:
        """Write the last page, this metadata and the end record."""
        rest = self._encoder.buffer.rest()
        self._put(self._encoder.page(rest), rest)
        self.metadata(trailing_metadata)
        self._put(self._encoder.end())

    def _put(self, data: bytes, source: Samples | None = None) -> None:
        for record in self._reader.feed(data):
            decoded = self._decoder.next(record)
            if decoded is not None and source is not None:
                self._meter.add(source, decoded)
        self._file.write(data)
