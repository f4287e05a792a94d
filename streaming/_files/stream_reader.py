"""The records of a stream to samples, front to back."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

from splinecodec import DataError
from splinecodec._format import METADATA, Header, PageDecoder, Reader, Record
from splinecodec._samples import Samples

from .._audio import BLOCK_BYTES, Tags
from .._io import can_seek, read_some
from .reports import Damage
from .seek import WholeStream
from .stream_file import StreamFile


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


def decode_strictly(file: BinaryIO, jobs: int = 1) -> Decoding:
    """Decode a file or a pipe front to back. The first fault raises."""
    length = None
    if can_seek(file):
        opened = StreamFile(file)
        with contextlib.suppress(DataError):  # The pass below meets the fault too, and can say where.
            length = WholeStream(opened).length
        opened.rewind()
    reader, tags = Reader(), Tags()

    def all_records() -> Iterator[Record]:
        while data := read_some(file, BLOCK_BYTES):
            yield from reader.feed(data)
        reader.finish()

    def blocks(first: Record, decoder: PageDecoder) -> Iterator[Samples]:
        for record in itertools.chain([first], records):
            if record.kind == METADATA:
                tags.take_record(bytes(record.payload), after_audio=record.position > 0)
            elif (samples := decoder.next(record)) is not None:
                yield samples

    records = all_records()
    first = next(records)
    assert reader.framing
    header = reader.framing.header
    return Decoding(header, blocks(first, PageDecoder(header)), length, lambda: reader.offset, tags)
