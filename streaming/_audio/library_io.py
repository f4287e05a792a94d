"""How FFmpeg and libsndfile read and write through Python objects, without losing an error or a Ctrl-C."""

from __future__ import annotations

import bisect
import itertools
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import ParamSpec, TypeVar

from .byte_reader import ByteReader

Span = bytes | range  # bytes as they are, or offsets in a file
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class LibraryThread(ThreadPoolExecutor):
    """Makes calls into a library that calls back into Python, while the caller waits.

    Python runs a signal's handler at the next line that the main thread reaches. Within a callback, the
    library would swallow the handler's exception and take the failed read for the end of the file.
    """

    def __init__(self) -> None:
        super().__init__(max_workers=1)

    def __call__(
        self, function: Callable[_Arguments, _Result], *arguments: _Arguments.args, **keywords: _Arguments.kwargs
    ) -> _Result:
        """What the function returns or raises."""
        if threading.current_thread() is not threading.main_thread():  # No other thread runs a signal's handler.
            return function(*arguments, **keywords)
        return self.submit(function, *arguments, **keywords).result()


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


class FileView(LibraryFile):
    """A file to read, made of spans of another. This is how a library is shown true sizes, or no tags."""

    def __init__(self, file: ByteReader, spans: Sequence[Span]) -> None:
        self.file, self.spans = file, spans
        self._starts = [0, *itertools.accumulate(map(len, spans))]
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

    def file_offset(self, offset: int) -> int:
        """Where the bytes before this offset of the view end in the file; 0 if they are not the file's."""
        index = bisect.bisect_left(self._starts, offset := min(offset, self.size), 1) - 1
        return span.start + offset - self._starts[index] if isinstance(span := self.spans[index], range) else 0

    def _piece(self, size: int) -> bytes:
        index = bisect.bisect_right(self._starts, self._position) - 1
        piece = self.spans[index][self._position - self._starts[index] :][:size]
        return self.file.at(piece.start, len(piece)) if isinstance(piece, range) else piece
