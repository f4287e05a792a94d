"""The records of a stream to samples, front to back."""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

from splinecodec import DataError
from splinecodec._format import METADATA, Header, PageDecoder, Pages, Reader, Record
from splinecodec._samples import Samples

from .._audio import Tags
from .._io import read_some, would_wait
from .limits import check_max_samples, check_size
from .reports import Damage
from .seekable_stream import SeekableStream
from .stream_file import StreamFile

_READ_BYTES = 2**21


@dataclass
class Decoding:
    """A stream being decoded. All but the header and the length is complete after the last block."""

    header: Header
    blocks: Iterator[Samples]
    length: int | None  # if it is known beforehand
    bytes_used: Callable[[], int]
    tags: Tags
    damaged: list[Damage] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def decode_strictly(file: BinaryIO, jobs: int = 1, max_samples: int | None = None) -> Decoding:
    """Decode a file or a pipe front to back, within the limit on size. The first fault raises."""
    length, size, max_samples = None, 0, check_max_samples(max_samples)
    if file.seekable():
        size = (opened := StreamFile(file)).size
        with contextlib.suppress(DataError):  # The pass below meets the fault too, and can say where.
            length = SeekableStream(opened).length
        file.seek(0)
    reader, tags = Reader(), Tags()

    def all_records() -> Iterator[Record | Pages | None]:
        while data := read_some(file, _READ_BYTES):
            # All that has arrived is measured before any is decoded, since a pipe does not state its length.
            arrived: list[Record | Pages] = []
            try:
                arrived.extend(reader.feed(data, batched=True))
            finally:  # The audio before a fault still comes out.
                if reader.framing:
                    shape = reader.framing.header.shape
                    check_size(shape, max(length or 0, reader.position), max(size, reader.offset), max_samples)
                    yield from arrived
            if reader.framing and would_wait(file):
                yield None  # The next bytes may be long in coming.
        reader.finish()

    def blocks(first: Record | Pages | None, decoder: PageDecoder) -> Iterator[Samples]:
        for decoded in decoder.each(itertools.chain([first], records)):
            if not isinstance(decoded, Record):
                yield decoded
            elif decoded.kind == METADATA:
                tags.take_record(bytes(decoded.payload), after_audio=decoded.position > 0)

    records = all_records()
    first = next(records)
    assert reader.framing
    header = reader.framing.header
    return Decoding(header, blocks(first, PageDecoder(header, jobs)), length, lambda: reader.offset, tags)
