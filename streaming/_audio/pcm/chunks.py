"""Finds chunks: a name, a size and data, as WAV, Wave64, AIFF and CAF each store them.

Writers leave pad bytes out, add stray ones and make names up. And since a size may be wrong, what
stands where a chunk should may be audio. So a chunk is accepted only if its name is known, or if its
size leads to another chunk or to the end of the file.
"""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..byte_reader import ByteReader
from ..mpeg_header import mpeg_starts
from ..outer_tags import start_of_last_tags, tag_size
from ..signatures import SIGNATURE_BYTES, file_starts

MOST_PADDING = 4096  # Some writers fill a file up to a whole sector with zeros.
_PRINTABLE_NAME = re.compile(rb"[A-Za-z_(][ -~]{3}")
_MOST_STRAY_BYTES = 3
_MOST_LINKS = 32
_LIVE_REACH = 2**16  # how far to look ahead on a pipe for a mere guess, since that is a delay


class Chunk(NamedTuple):
    """Where a chunk stands. Its size is as declared, and may be wrong or even negative."""

    name: bytes
    start: int
    data_start: int
    size: int

    @property
    def end(self) -> int:
        """The offset after its data."""
        return self.data_start + max(0, self.size)


@dataclass(frozen=True)
class ChunkSyntax:
    """How a format lays out its chunks."""

    byteorder: Literal["little", "big"]
    known_names: bytes  # a regular expression
    alignment: int = 2
    name_bytes: int = 4
    size_bytes: int = 4
    size_counts_head: bool = False

    @property
    def head_bytes(self) -> int:
        """The bytes before a chunk's data."""
        return self.name_bytes + self.size_bytes

    def chunk(self, head: bytes, start: int) -> Chunk:
        """The chunk at offset `start`, which begins with these bytes."""
        size = int.from_bytes(head[self.name_bytes : self.head_bytes], self.byteorder)
        return Chunk(head[:4], start, start + self.head_bytes, size - self.head_bytes * self.size_counts_head)

    def pad(self, size: int) -> int:
        """The pad bytes that should follow data of this size."""
        return -size % self.alignment

    def start_of_last_chunks(self, tail: bytes) -> int:
        """Where a chain of chunks starts that ends with these last bytes of a file; without one, their length."""
        starts = {len(tail)}
        for start in reversed(self._possible_starts(tail)):
            chunk = self.chunk(tail[start : start + self.head_bytes], start)
            if chunk.end in starts or chunk.end + self.pad(chunk.size) in starts:
                is_known = re.match(self.known_names, tail[start : start + self.head_bytes])
                starts |= {start} if is_known or (_PRINTABLE_NAME.match(chunk.name) and chunk.size > 0) else set()
        return min(starts)

    def _possible_starts(self, tail: bytes) -> list[int]:
        """Where four printable bytes stand before a size of less than 16 MB."""
        if (count := len(tail) - self.head_bytes + 1) <= 0:
            return []
        data = np.frombuffer(tail, np.uint8)
        printable = data - ord(" ") <= ord("~") - ord(" ")
        possible = data[self.name_bytes + 3 * (self.byteorder == "little") :][:count] == 0
        for place in range(4):
            possible &= printable[place : place + count]
        return np.flatnonzero(possible).tolist()


def is_printable(name: bytes) -> bool:
    """Whether other programs would take this for a chunk's name."""
    return name.isascii() and name.decode().isprintable()


class ChunkFinder:
    """Looks for what is not audio in one file. A format without chunks has no `syntax`."""

    def __init__(self, file: ByteReader, syntax: ChunkSyntax | None) -> None:
        self._file, self._syntax = file, syntax
        self._known = re.compile(syntax.known_names if syntax else b"(?!)")
        self.form_end = 0  # where the header says that the file ends, if it knows
        self.audio_is_mpeg = False

    def mpeg_starts(self, offset: int) -> bool:
        """Whether an MP3 or AAC file is joined on here."""
        return not self.audio_is_mpeg and mpeg_starts(self._file, offset) is not None

    def chunk_at(self, offset: int) -> Chunk | None:
        """These bytes, taken as a chunk's head."""
        if not self._syntax or len(head := self._file.at(offset, self._syntax.head_bytes)) < self._syntax.head_bytes:
            return None
        return self._syntax.chunk(head, offset)

    def next_start(self, offset: int, size: int, strays: bool = True) -> int | None:
        """Where a chunk, a tag or another file clearly starts, after data of this size that ends at `offset`."""
        pad = self._syntax.pad(size) if self._syntax else 0
        skips = [pad, 0]
        if strays:
            ahead = self._file.at(offset + 1, 1) == b"\0" and self._file.at(offset + 1, MOST_PADDING)
            skips += [*range(1, pad + _MOST_STRAY_BYTES + 1)]
            skips += [1 + len(ahead) - len(ahead.lstrip(b"\0"))] if ahead else []
        starts = [offset + skip for skip in dict.fromkeys(skips)]
        tests = self._is_named, self._is_linked
        return next((start for test in tests for start in starts if test(start)), None)

    def likely_start(self, offset: int, size: int) -> int:
        """Where the next chunk starts, if one must."""
        pad = self._syntax.pad(size) if self._syntax else 0
        if (chunk := self.chunk_at(offset + pad)) and not chunk.size and is_printable(chunk.name):
            return chunk.start  # An empty chunk needs no search, and a file may have thousands.
        if (start := self.next_start(offset, size)) is not None:
            return start
        return offset if self._file.at(offset, 1).isalpha() else offset + pad

    def audio_stops(self, offset: int, size: int) -> bool:
        """Whether what follows `size` bytes of audio, which end at `offset`, is something other than more audio."""
        ahead = self._file.at(offset, MOST_PADDING + 2)
        if len(ahead) < MOST_PADDING + 2:
            rest = ahead[: self.start_of_tail(ahead)]
            if not rest or (size and (len(rest) < 8 or not any(rest[1:]))):
                return True
        return self.next_start(offset, size, strays=size > 0) is not None

    def start_of_tail(self, tail: bytes) -> int:
        """Where the chunks and tags start in which these last bytes of the file end."""
        end = start_of_last_tags(tail)
        # A chunk may hold a tag, so the chain is looked for with and without them.
        chains = [self._syntax.start_of_last_chunks(tail[:stop]) for stop in {end, len(tail)}] if self._syntax else []
        return min([end, *chains])

    def _is_named(self, start: int) -> bool:
        head = self._file.at(start, SIGNATURE_BYTES)
        is_chunk = self._known.match(head) and len(head) >= 8
        return bool(is_chunk or tag_size(self._file, start) or file_starts(head) or self.mpeg_starts(start))

    def _is_linked(self, start: int) -> bool:
        """Whether the sizes lead from here to a known name, or to the end of the file."""
        limit = max(self.form_end, start + _LIVE_REACH if self._file.is_live else 2**62)
        starts = [start]
        for at in itertools.islice(starts, _MOST_LINKS):  # It grows on the way.
            chunk = self.chunk_at(at)
            if (
                not chunk
                or not self._syntax
                or chunk.end > limit
                or chunk.size < 0
                or not (chunk.size or any(chunk.name))
            ):
                continue
            if at == start and _PRINTABLE_NAME.match(chunk.name) and chunk.end <= self.form_end:
                return True
            ends = sorted({chunk.end, chunk.end + self._syntax.pad(chunk.size)})  # with its pad, or without
            if any(end == self.form_end or self._is_named(end) or self._file.ends_at(end) for end in ends):
                return True
            starts += ends
        return False
