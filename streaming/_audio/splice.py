"""The file objects that libraries are given in place of real files."""

from __future__ import annotations

import bisect
import itertools
import os
from collections.abc import Sequence

from .window import Part, Window


class LibraryFile:
    """A library takes a failed read for the end, and may not notice a failed write. So the error is kept."""

    def __init__(self, size: int) -> None:
        self.size, self._position = size, 0
        self._error: Exception | None = None

    def check(self) -> None:
        """Raise the error of an earlier read or write."""
        if self._error:
            raise self._error

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self.size)[whence])
        return self._position


class Splice(LibraryFile):
    """A file to read, made of parts of another. This is how a library is shown a true length."""

    def __init__(self, file: Window, parts: Sequence[Part]) -> None:
        self._file, self._parts = file, parts
        self._starts = [0, *itertools.accumulate(part if isinstance(part, int) else len(part) for part in parts)]
        super().__init__(self._starts[-1])

    def read(self, size: int) -> bytes:
        pieces = []
        try:
            while size > 0 and self._position < self.size and (piece := self._piece(size)):
                pieces.append(piece)
                self._position += len(piece)
                size -= len(piece)
        except Exception as error:
            self._error = error
        return b"".join(pieces)

    def _piece(self, size: int) -> bytes:
        index = bisect.bisect_right(self._starts, self._position) - 1
        part, start = self._parts[index], self._position - self._starts[index]
        size = min(size, self._starts[index + 1] - self._position)
        if isinstance(part, range):
            return self._file.at(part.start + start, size)
        return bytes(size) if isinstance(part, int) else part[start : start + size]
