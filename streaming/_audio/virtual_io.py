"""How FFmpeg and libsndfile read and write through Python objects, without losing an error or a Ctrl-C."""

import bisect
import contextlib
import itertools
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

from .byte_reader import ByteReader

Span = bytes | range  # bytes as they are, or offsets in a file
_Result = TypeVar("_Result")


class LibraryFile:
    """A library takes a failed read for the end, and may not notice a failed write. So the error is kept."""

    def __init__(self, size: int, stack: contextlib.ExitStack) -> None:
        self.size, self._position, self._thread = size, 0, stack.enter_context(ThreadPoolExecutor(1))
        self._error: Exception | None = None

    def call(self, function: Callable[..., _Result], *arguments: Any) -> _Result:
        """Call into the library that has this file, and raise the error of any read or write.

        A signal's handler runs on the main thread. The library would swallow its exception within a callback,
        so the main thread only waits.
        """
        waits = threading.current_thread() is threading.main_thread()
        calls = [self._thread.submit(function, *arguments)] if waits else []
        try:
            return calls[0].result() if waits else function(*arguments)
        finally:
            wait(calls)  # After a Ctrl-C, nothing may be closed while the library still uses it.
            if self._error:
                raise self._error from None

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self.size)[whence])
        return self._position


class FileView(LibraryFile):
    """A file to read, made of spans of another. This is how a library is shown true sizes, or no tags."""

    def __init__(self, file: ByteReader, spans: Sequence[Span], stack: contextlib.ExitStack) -> None:
        self.file, self.spans = file, spans
        self._starts = [0, *itertools.accumulate(map(len, spans))]
        super().__init__(self._starts[-1], stack)

    def read(self, size: int) -> bytes:
        try:
            data = self.at(self._position, size)
        except Exception as error:
            self._error, data = error, b""
        self._position += len(data)
        return data

    def at(self, offset: int, size: int) -> bytes:
        """The `size` bytes at `offset`, or as many as there are."""
        pieces, index = [], bisect.bisect_right(self._starts, offset) - 1
        while index < len(self.spans) and (start := self._starts[index]) < offset + size:
            piece = self.spans[index][max(0, offset - start) : offset + size - start]
            pieces.append(self.file.at(piece.start, len(piece)) if isinstance(piece, range) else piece)
            index += 1
        return b"".join(pieces)

    def file_offset(self, offset: int) -> int:
        """Where the bytes before this offset of the view end in the file; 0 if they are not the file's."""
        index = bisect.bisect_left(self._starts, offset := min(offset, self.size), 1) - 1
        return span.start + offset - self._starts[index] if isinstance(span := self.spans[index], range) else 0
