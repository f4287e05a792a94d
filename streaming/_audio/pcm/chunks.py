"""Finds chunks: a name, a size and data, as WAV, Wave64, AIFF and CAF each store them.

Writers leave pad bytes out, add stray ones and make names up. And since a size may be wrong, what
stands where a chunk should may be audio. So a chunk is accepted only if its name is known, or if its
size leads to another chunk or to the end of the file.
"""

import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

from ..byte_reader import ByteReader
from ..outer_tags import end_before_tags, tag_size
from ..signatures import SIGNATURE_BYTES, file_starts, mpeg_starts

PRINTABLE_NAME = re.compile(rb"[ -~]{4}")
_USUAL_NAME = re.compile(rb"[A-Za-z_(](?=[ -~]{3})")
_MOST_PADDING = 4096  # Some writers fill a file up to a whole sector with zeros.
_MOST_STRAY_BYTES, _MOST_LINKS = 3, 8
_REACH = 2**16  # how far to look for a mere guess: back from the end, or ahead on a pipe, where that is a delay


class Chunk(NamedTuple):
    """Where a chunk stands. Its size is as declared, and may be wrong."""

    name: bytes
    start: int
    data_start: int
    size: int
    end: int


@dataclass
class ChunkFinder:
    """Looks for what is not audio in one file. A format without chunks has no `known_names`."""

    file: ByteReader
    known_names: bytes = b""  # a regular expression
    byteorder: Literal["little", "big"] = "big"
    alignment: int = 1
    name_bytes: int = 4
    size_bytes: int = 4
    size_counts_head: bool = False
    form_end: int = 0  # where the header says that the file ends, if it knows
    audio_is_mpeg: bool = False

    def chunk_at(self, offset: int) -> Chunk | None:
        """These bytes as a chunk's head, unless the file ends in them."""
        head_bytes = self.name_bytes + self.size_bytes
        if not self.known_names or len(head := self.file.at(offset, head_bytes)) < head_bytes:
            return None
        size = max(0, int.from_bytes(head[self.name_bytes :], self.byteorder) - head_bytes * self.size_counts_head)
        return Chunk(head[:4], offset, offset + head_bytes, size, offset + head_bytes + size)

    def mpeg_starts(self, offset: int) -> bool:
        """Whether an MP3 or AAC file is joined on here."""
        return not self.audio_is_mpeg and mpeg_starts(self.file, offset) is not None

    def likely_start(self, offset: int, size: int) -> int:
        """Where the next chunk starts, if one must, after data of this size that ends at `offset`."""
        padded = offset + -size % self.alignment
        if (chunk := self.chunk_at(padded)) and not chunk.size and PRINTABLE_NAME.match(chunk.name):
            return padded  # An empty chunk needs no search, and a file may have thousands.
        return self._clear_start(offset, size) or (offset if self.file.at(offset, 1).isalpha() else padded)

    def audio_stops(self, offset: int, size: int) -> bool:
        """Whether what follows `size` bytes of audio, which end at `offset`, is something other than more audio."""
        if (end := self.file.reach(offset + _MOST_PADDING + 2)) < offset + _MOST_PADDING + 2:
            rest = self.file.at(offset, self.start_of_tail(offset, end) - offset)
            if not rest or (size and (len(rest) < 8 or not any(rest[1:]))):
                return True
        return bool(self._clear_start(offset, size, strays=size > 0))

    def start_of_tail(self, start: int, end: int) -> int:
        """Where, from `start` on, a chain of chunks and tags starts that ends with the file at `end`."""
        starts = {end, end_before_tags(self.file, start, end)}
        for at in reversed([*self.file.search(_USUAL_NAME.pattern, max(start, end - _REACH), end)]):
            if (chunk := self.chunk_at(at)) and self._ends(chunk) & starts and (chunk.size or self._is_named(at)):
                starts.add(at)
        return min(starts)

    def _ends(self, chunk: Chunk) -> set[int]:
        return {chunk.end, chunk.end + -chunk.size % self.alignment}  # without its pad, or with it

    def _clear_start(self, offset: int, size: int, strays: bool = True) -> int | None:
        """Where a chunk, a tag or another file clearly starts, after data of this size that ends at `offset`."""
        skips = [pad := -size % self.alignment, 0]
        if strays:
            skips += range(1, pad + _MOST_STRAY_BYTES + 1)
            if self.file.at(offset + 1, 1) == b"\0":
                skips.append(1 + len(ahead := self.file.at(offset + 1, _MOST_PADDING)) - len(ahead.lstrip(b"\0")))
        starts = [offset + skip for skip in dict.fromkeys(skips)]
        return next((start for test in (self._is_named, self._is_linked) for start in starts if test(start)), None)

    def _is_named(self, start: int) -> bool:
        head = self.file.at(start, SIGNATURE_BYTES)
        is_chunk = self.chunk_at(start) and re.match(self.known_names, head)
        return bool(is_chunk or tag_size(self.file, start) or file_starts(head) or self.mpeg_starts(start))

    def _is_linked(self, start: int, links: int = 0) -> bool:
        """Whether the sizes lead from here to a known name, or to the end of the file."""
        chunk, limit = self.chunk_at(start), max(self.form_end, start + _REACH if self.file.is_live else 2**62)
        if links == _MOST_LINKS or not chunk or chunk.end > limit or not (chunk.size or any(chunk.name)):
            return False
        if not links and _USUAL_NAME.match(chunk.name) and chunk.end <= self.form_end:
            return True
        return any(
            end == self.form_end or self._is_named(end) or self.file.ends_at(end) or self._is_linked(end, links + 1)
            for end in self._ends(chunk)
        )
