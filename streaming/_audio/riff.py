"""Walks the chunks of a WAV file, front to back, so that a pipe is read just as a file is.

    ["ID3" tag] "RIFF" | size u32 | "WAVE" | chunks ... "fmt " ... "data" | chunks ...
    a chunk:  id, four letters | size u32 | data | a pad byte if the size is odd

"RIFX" has big-endian numbers. "RF64" and "BW64" hold 64-bit sizes in a "ds64" chunk.

Sizes are often wrong: a writer on a pipe cannot know them, and one that crashes never fills them
in. So the audio is taken to end where the file does, or where something starts that is clearly a
chunk, and the declared size only says where to look for that first.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from typing import BinaryIO, Literal

from splinecodec import DataError

from .._io import can_seek, read_some
from .tags import MAX_TAG_BYTES, STRUCTURE_IDS, Tags

BLOCK_BYTES = 2**18
_ANY_ID = re.compile(rb"[A-Za-z_][ -~]{3}")
_KNOWN_ID = re.compile(rb"LIST|id3 |ID3 |cue |bext|iXML|axml|guan|wamd|smpl|_PMX|DISP|JUNK|PEAK|fact|fmt |data")
_ID3V2 = re.compile(rb"ID3[\2\3\4]\0.[\0-\x7f]{4}", re.DOTALL)
_ID3V1_BYTES = 128
_MOST_PADDING = 4096  # Some writers fill a file up to a whole sector with zeros.
_FORMS = (b"RIFF", b"RIFX", b"RF64", b"BW64")


class Lookahead:
    """A binary file in which one can look ahead."""

    def __init__(self, stream: BinaryIO) -> None:
        self.stream = stream
        self.held = bytearray()
        self.offset = 0  # of the first held byte

    def fill(self, size: int) -> bool:
        """Hold at least `size` bytes; False if the file ends first."""
        while len(self.held) < size:
            if not (data := read_some(self.stream, BLOCK_BYTES)):
                return False
            self.held += data
        return True

    def peek(self, size: int, skip: int = 0) -> bytes:
        """The `size` bytes after the next `skip`, or as many as there are."""
        self.fill(skip + size)
        return bytes(memoryview(self.held)[skip : skip + size])

    def take(self, size: int) -> bytes:
        """Move on by `size` bytes, or as many as there are, and return them."""
        data = self.peek(size)
        del self.held[: len(data)]
        self.offset += len(data)
        return data

    def skip(self, size: int) -> bool:
        """Move on by `size` bytes without keeping them; False if the file ends first."""
        while size and (data := self.take(min(size, BLOCK_BYTES))):
            size -= len(data)
        return not size


def is_wav(file: Lookahead) -> bool:
    """Whether a WAV file starts here. It takes no bytes."""
    tag_size = _id3_size(file.peek(10))
    return tag_size <= MAX_TAG_BYTES and _starts_wav(file.peek(12, skip=tag_size))


class Riff:
    """A WAV file that is read up to its audio."""

    def __init__(self, file: Lookahead) -> None:
        self._file = file
        self.tags = Tags()
        self.warnings: list[str] = []
        self.format = b""  # the "fmt " chunk
        self.fact_samples = 0
        self.audio_bytes = 0  # so far
        if tag := file.take(_id3_size(file.peek(10))):
            self.tags.before.append((b"id3 ", tag))
        start = file.offset
        head = file.take(12)
        self.byteorder: Literal["little", "big"] = "big" if head[:4] == b"RIFX" else "little"
        self._ds64: tuple[int, int] | None = None
        self._foreign_chunks = False
        riff_size, size = self._number(head[4:8]), self._find_audio()
        self._unknown_size = _is_placeholder(size)
        if self._ds64 and size in (0, 2**32 - 1):
            riff_size, size = self._ds64
            self._unknown_size = not size or size >= 2**62
        self._declared = size
        self._riff_end = 0 if _is_placeholder(riff_size) or riff_size >= 2**62 else start + 8 + riff_size

    @property
    def expected_bytes(self) -> int | None:
        """The size of the audio, if the header gives one."""
        return None if self._unknown_size or not self._declared else self._declared

    def audio(self, bytes_per_second: float) -> Iterator[bytes]:
        """All the bytes of the audio, cut anywhere. Afterwards `tags` and `warnings` are complete."""
        yield from self._audio_until(self._declared)
        if self.audio_bytes == self._declared and not self._chunks_follow():
            yield from self._audio_until(2**63)
        found, declared = (f"{size / bytes_per_second:.2f} s" for size in (self.audio_bytes, self._declared))
        if self.audio_bytes < self._declared and not self._unknown_size:
            self.warnings.append(
                f"the file is truncated: its header promises {declared} ({self._declared} bytes) of audio, "
                f"and {found} ({self.audio_bytes} bytes) are there; those were read"
            )
        elif self.audio_bytes > self._declared and not self._unknown_size:
            self.warnings.append(
                f"the header's data size covers {declared} ({self._declared} bytes), but {found} "
                f"({self.audio_bytes} bytes) follow, as when a recording is never closed; all was read as audio"
            )
        self._skip_pad(self.audio_bytes)
        self._read_trailing_chunks()
        if self._foreign_chunks:
            self.warnings.append("its metadata chunks were dropped: they are big-endian, as only RIFX has them")
        self.warnings += self.tags.warnings()

    def _number(self, data: bytes) -> int:
        return int.from_bytes(data, self.byteorder)

    def _find_audio(self) -> int:
        """Read the chunks before the audio, and return the size that its chunk declares."""
        while len(head := self._file.take(8)) == 8:
            name, size = head[:4], self._number(head[4:])
            if not name.isascii() or not name.decode().isprintable():
                raise DataError(f"the WAV header is damaged at byte {self._file.offset - 8}; get an intact copy")
            if name == b"data":
                if not self.format:
                    raise DataError("the WAV file has no fmt chunk before its audio; convert it with ffmpeg or sox")
                return size
            data = self._file.peek(min(size, 1024))
            if name == b"fmt ":
                self.format = data
            elif name == b"ds64" and len(data) >= 16:
                self._ds64 = struct.unpack_from("<QQ", data)
            elif name == b"fact":
                self.fact_samples = self._number(data[:4])
            self._take_chunk(name, size, self.tags.before)
        raise DataError("the WAV file is truncated: it ends before any audio (no data chunk); get an intact copy")

    def _take_chunk(self, name: bytes, size: int, kept: list[tuple[bytes, bytes]]) -> bool:
        """Keep or pass over a chunk's data; False if the file ends inside it."""
        wanted = name not in STRUCTURE_IDS
        if wanted and self.byteorder == "little" and self.tags.has_room(size):
            if whole := len(data := self._file.take(size)) == size:
                kept.append((name, data))
        elif (whole := self._file.skip(size)) and wanted:
            if self.byteorder == "big":
                self._foreign_chunks = True
            else:
                self.tags.drop(name)
        self._skip_pad(size)
        return whole

    def _pad(self, size: int) -> int:
        """The pad bytes after data of this size. Some writers leave the pad out."""
        if not size % 2:
            return 0
        ahead = self._file.peek(10)
        if _KNOWN_ID.match(ahead, 1):
            return 1
        return 0 if ahead[:1].isalpha() or _KNOWN_ID.match(ahead) else 1

    def _skip_pad(self, size: int) -> None:
        self._file.skip(self._pad(size))

    def _audio_until(self, limit: int) -> Iterator[bytes]:
        """Audio up to `limit` bytes in all, or to the file's end less any chunks found there."""
        file = self._file
        # So much is held back, in case the file ends in chunks. On a pipe it is a delay.
        margin = 2**20 if can_seek(file.stream) else 2**13
        while wanted := limit - self.audio_bytes:
            if file.fill(min(wanted, margin + 1)):
                size = wanted if wanted <= len(file.held) else len(file.held) - margin
            else:
                size = self._start_of_last_chunks(bytes(file.held))
                limit = self.audio_bytes + size
            self.audio_bytes += size
            yield file.take(size)

    def _start_of_last_chunks(self, tail: bytes) -> int:
        """Where a chain of chunks starts that ends exactly with the file; else the file's end."""
        starts = {len(tail), len(tail) + 1}  # The last pad byte may be missing.
        for match in reversed(list(_KNOWN_ID.finditer(tail, 0, max(0, len(tail) - 4)))):
            size = self._number(tail[match.end() : match.end() + 4])
            if match.start() + 8 + size + size % 2 in starts:
                starts.add(match.start())
        return min(starts)

    def _chunks_follow(self) -> bool:
        """Whether what follows the declared audio is something other than more audio."""
        pad = self._pad(self.audio_bytes)
        ahead = self._file.peek(_MOST_PADDING + 1, skip=pad)
        if not any(ahead) and len(ahead) <= (_MOST_PADDING if self._declared else 0):
            return True
        chunk_end = self._file.offset + pad + 8 + self._number(ahead[4:8])
        return len(ahead) >= 8 and bool(
            _KNOWN_ID.match(ahead)
            or (_ANY_ID.match(ahead) and chunk_end <= self._riff_end and not self._unknown_size)
            or _starts_wav(ahead)
            or _id3_size(ahead)
            or ahead.startswith(b"APETAGEX")
            or (ahead.startswith(b"TAG") and len(ahead) == _ID3V1_BYTES)
        )

    def _read_trailing_chunks(self) -> None:
        file = self._file
        while any(head := file.peek(12)):
            start, name, size = file.offset, head[:4], self._number(head[4:8])
            if _starts_wav(head) or (name == b"data" and size):
                raise DataError(
                    f"more audio starts at byte {start}, as when WAV files are joined with cat; "
                    "join them with sox or ffmpeg instead"
                )
            if tag_size := _id3_size(head):
                whole = self._take_chunk(b"id3 ", tag_size, self.tags.after)
            else:
                whole = bool(_ANY_ID.match(head)) and file.skip(8) and self._take_chunk(name, size, self.tags.after)
            if not whole:
                self.warnings.append(
                    f"all from byte {start} on was dropped: it is a cut chunk, or a tag of no WAV form"
                )
                break
        file.skip(2**63)  # A writer on the other end of a pipe must not be cut off.


def _starts_wav(head: bytes) -> bool:
    return head[:4] in _FORMS and head[8:12] == b"WAVE"


def _id3_size(head: bytes) -> int:
    """The size of the ID3v2 tag that starts here, or 0."""
    if not _ID3V2.match(head):
        return 0
    footer = 10 if head[5] & 0x10 else 0
    return 10 + footer + sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:10])))


def _is_placeholder(size: int) -> bool:
    """Whether a size means "unknown". Writers use 2 GB or 4 GB, or a little less."""
    return 0x7FFE0000 <= size <= 0x80000024 or 0xFFFE0000 <= size <= 0xFFFFFFFF
