"""Reads a file by offset, be it on a disk or in a pipe."""

import contextlib
import io
import os
import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from .._io import is_real_file, read_some, spooled

BLOCK_BYTES = 2**18
AUDIO_BYTES = 2**20  # in one block of uncompressed audio
_SEARCHED_BYTES, _LONGEST_MATCH = 2**16, 128
_MOST_HELD = 2**24 + 2**20  # of a pipe; enough for the largest tag that is kept


class ByteReader:
    """A binary file's bytes, for a stream from `open_input`.

    A pipe's bytes are held until they are released. Where that would take too much memory, the
    rest of the pipe is copied to a temporary file.
    """

    def __init__(self, stream: BinaryIO, stack: contextlib.ExitStack, realtime: bool = False) -> None:
        self._stream, self._stack = stream, stack
        self.is_live = not stream.seekable()  # whether looking ahead may mean waiting
        self.is_realtime = realtime and self.is_live  # whether audio must not be held back for it
        # An archive's member may say that it can seek, and then unpack itself anew for each step back.
        self.can_jump = is_real_file(stream) or isinstance(stream, io.BytesIO)
        self._origin = 0  # where byte 0 is, or would be, in the stream
        self._held, self._held_from = bytearray(), 0
        self._known_end, self._ended = 0, False

    def at(self, offset: int, size: int) -> bytes:
        """The `size` bytes at `offset`, or as many as there are."""
        if size <= 0 or (size := min(size, self.reach(offset + size) - offset)) <= 0:
            return b""
        if self.can_jump:
            self._stream.seek(self._origin + offset)
            return self._stream.read(size)
        assert offset >= self._held_from, "these bytes were released"
        return bytes(memoryview(self._held)[offset - self._held_from :][:size])

    def reach(self, stop: int) -> int:
        """How far the file is known to go: at least to `stop`, unless it ends first."""
        while self._known_end < stop and not self._ended:
            if self.can_jump:
                self._stream.seek(0, os.SEEK_END)  # Asked anew each time, since a recording may still grow.
                self._known_end = max(0, self._stream.tell() - self._origin)
                break
            if len(self._held) > _MOST_HELD:
                self.spool()
            else:
                data = read_some(self._stream, BLOCK_BYTES)
                self._held += data
                self._known_end += len(data)
                self._ended = not data
        return self._known_end

    def ends_at(self, offset: int) -> bool:
        """Whether the file has exactly this many bytes."""
        return self.reach(offset + 1) == offset

    def release(self, offset: int) -> None:
        """Promise not to ask for the bytes before `offset` again."""
        if not self.can_jump and (count := min(offset - self._held_from, len(self._held))) > 0:
            del self._held[:count]
            self._held_from += count

    def spool(self) -> int:
        """Make all that is not released open to jumps, and return the file's size."""
        if not self.can_jump:
            copy = spooled(io.BytesIO() if self._ended else self._stream, self._stack, bytes(self._held))
            self._stream, self._origin, self._held = copy, -self._held_from, bytearray()
            self.can_jump, self._ended = True, False
        return self.reach(2**63)

    def blocks(self, start: int, stop: int = 2**63) -> Iterator[bytes]:
        """The bytes from `start` up to `stop` or the file's end, in pieces. They are released."""
        while data := self.at(start, min(BLOCK_BYTES, stop - start)):
            start += len(data)
            self.release(start)
            yield data

    def search(self, pattern: bytes, start: int, stop: int) -> Iterator[int]:
        """Each offset from `start` up to `stop` at which a regular expression matches."""
        for base in range(start, stop, _SEARCHED_BYTES):
            size = min(_SEARCHED_BYTES, stop - base)
            matches = re.finditer(pattern, self.at(base, size + _LONGEST_MATCH), re.DOTALL)
            yield from (base + found.start() for found in matches if found.start() < size)

    def marks(self, marks: tuple[bytes, ...], start: int, stop: int) -> Iterator[tuple[int, bytes]]:
        """The same for rare marks of four bytes each, and which one it is. This is quick enough for all the audio."""
        is_leading = np.zeros(2**16, np.bool_)  # Wherever a mark is, its first or second byte starts an aligned pair.
        is_leading[np.frombuffer(b"".join(mark[:2] + mark[1:3] for mark in marks), "<u2")] = True
        for base in range(start, min(stop, self.reach(stop + 3) - 3), BLOCK_BYTES):
            data = self.at(base, min(BLOCK_BYTES, stop - base) + 3)
            hits = 2 * np.flatnonzero(is_leading.take(np.frombuffer(data, "<u2", len(data) // 2)))
            words = np.ndarray(len(data) - 3, "<u4", data, strides=(1,))
            starts = np.concatenate([hits - 1, hits]).clip(0, len(words) - 1)
            is_mark = (words[starts, None] == np.frombuffer(b"".join(marks), "<u4")).any(axis=1)
            yield from ((base + at, data[at : at + 4]) for at in sorted(set(starts[is_mark].tolist())))
