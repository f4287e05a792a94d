"""Reads a stream's records in order, from bytes that are cut anywhere."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, overload

from .._errors import DataError
from .._samples import Bytes
from .check import StreamCheck
from .header import MAGIC, header_size, parse_header
from .page_decoder import BATCH_SAMPLES
from .records import END, DamageError, Framing, Pages, Record

PAGES_AT_ONCE = 16  # libsplc decodes so many side by side


class Reader:
    """Takes a stream's bytes, cut anywhere, and gives out its records. It allows no fault."""

    def __init__(self) -> None:
        self.framing: Framing | None = None
        self.position = 0
        self.offset = 0  # of the first byte that is not yet part of a record
        self.source_hash = b""  # after the end: the source's `SourceHash`, if the stream has it
        self._check: StreamCheck
        self._held = bytearray()
        self._wanted = 0  # the held bytes are not worth a look until there are this many
        self._ended = False

    @overload
    def feed(self, data: Bytes) -> Iterator[Record]: ...
    @overload
    def feed(self, data: Bytes, *, batched: Literal[True]) -> Iterator[Record | Pages]: ...
    def feed(self, data: Bytes, *, batched: bool = False) -> Iterator[Record | Pages]:
        """The records that these bytes complete. Their payloads may be views of `data`.

        If `batched`, many pages come as one `Pages`, which is quicker to check and to decode.
        """
        if len(self._held) + len(data) < self._wanted:
            self._held += data
            return
        view = memoryview(b"".join((self._held, data)) if self._held else data)
        first_offset, size = self.offset, len(MAGIC)
        if self.framing is None and (size := header_size(view)) <= len(view):
            self.framing = Framing(parse_header(view))
            self._check = StreamCheck(self.framing)
            self.offset = size
        while self.framing and not self._ended:
            if batched and (pages := self._batch(self.framing, view[self.offset - first_offset :])):
                yield pages
                continue
            record, size = self.framing.read(view, self.offset - first_offset)
            if record is None:
                if self.offset - first_offset + size > len(view):
                    break
                reason = "a checksum is wrong" if size else "no valid record starts there"
                raise DamageError(f"the stream is damaged {self._where()}: {reason}")
            if record.position != self.position:
                raise DamageError(f"the stream is damaged {self._where()}: pages are missing or out of order")
            self._check.add(record)
            self.position += record.samples
            self.offset += size
            if record.kind == END:
                self._end(record)
            yield record
        self._held = bytearray(view[self.offset - first_offset :])
        self._wanted = len(MAGIC) if self._ended else size
        if self._ended and len(self._held) >= self._wanted:
            raise self._beyond_the_end()

    def finish(self) -> None:
        """Check that the stream was whole."""
        if self.framing is None:
            parse_header(self._held)  # raises, with what is wrong
        if not self._ended:
            raise DamageError(f"the stream is cut short or unfinished {self._where()}: it has no end record")
        if self._held:
            raise self._beyond_the_end()

    def forget(self) -> None:
        """Let go of the bytes that are held, after an error."""
        self._held = bytearray()

    def _batch(self, framing: Framing, data: memoryview) -> Pages | None:
        page_samples = framing.page_length * framing.header.shape.channels
        groups = max(1, BATCH_SAMPLES // (page_samples * PAGES_AT_ONCE))
        count = max(1, min(groups * PAGES_AT_ONCE, 2 * BATCH_SAMPLES // page_samples))
        if pages := framing.find_pages(data, self.position, count * framing.page_length):
            self._check.add(pages)
            self.position += pages.samples
            self.offset += len(pages.data)
        return pages

    def _end(self, record: Record) -> None:
        if record.stream_bytes != self.offset:
            raise DamageError(
                f"the stream is damaged: it has {self.offset} bytes, and its end record says {record.stream_bytes}"
            )
        self.source_hash = record.pcm_hash or self._check.fingerprint
        self._ended = True

    def _where(self) -> str:
        assert self.framing
        return f"at {self.position / self.framing.header.shape.samplerate:.2f} s (byte {self.offset})"

    def _beyond_the_end(self) -> DataError:
        if self._held.startswith(MAGIC):
            return joined_streams_error(self.offset)
        return DamageError(f"the stream is damaged: other bytes follow its end, from byte {self.offset}")


def joined_streams_error(offset: int) -> DataError:
    """The refusal of a second stream that starts at this byte."""
    return DataError(
        f"a second stream starts at byte {offset}, as when files are joined with cat; split the "
        f"file there (head -c {offset}, tail -c +{offset + 1}) and decode each part"
    )
