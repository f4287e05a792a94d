"""Bytes at any offset, from a path, a URL, a buffer or a file object, or from a part of one of those."""

import contextlib
import io
import mmap
import os
import re
from collections.abc import Callable
from typing import Any, BinaryIO, Self

from numpy.typing import NDArray

from splinecodec import DataError, OptionError
from splinecodec._errors import whole_number

from .._io import Input, name_of, open_input

Location = Input | mmap.mmap | NDArray[Any]  # A string may be a URL, and any other buffer will do as well.
_URL = re.compile(r"([a-z][\w+.-]+::)*[a-z][\w+.-]+://", re.IGNORECASE)
_MAX_BYTES = 2**63 - 1


class ByteRange:
    """`size` bytes from `offset` on. Without an offset, a file object is read from where it stands.

    A `with` block closes it, and puts its name before any DataError. `label` stands in where it has no name.
    """

    _close: Callable[[], None] = staticmethod(lambda: None)

    def __init__(self, source: Location, offset: int | None = None, size: int | None = None, label: str = "") -> None:
        self._label = label
        self._source, self._offset = source, None if offset is None else whole_number("offset", offset, 0, _MAX_BYTES)
        self._start = self._offset or 0
        try:
            self.size = self._open(source) - self._start
            wanted = max(0, self.size) if size is None else whole_number("size", size, 0, _MAX_BYTES)
            if wanted > self.size:
                raise self.error(f"it has only {self._start + self.size} bytes; check `offset` and `size`")
        except BaseException:
            self.close()
            raise
        self.size = wanted

    def read(self, offset: int, size: int) -> bytes:
        """The bytes at `offset`, as many as there are."""
        size = min(size, self.size - offset)
        return self._fetch(self._start + offset, size) if size > 0 else b""

    def close(self) -> None:
        """Close what was opened. A caller's file object is left open, where it stood."""
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.close()
        if isinstance(error, DataError):
            raise self.error(error) from None

    def error(self, reason: object) -> DataError:
        """An error that is led by the name of these bytes."""
        name = self._source if isinstance(self._source, str) else name_of(self._source) or self._label
        place = f"{name} at byte {self._offset}".strip() if self._offset else name
        lead = place and f"{place}: "
        return DataError(lead + str(reason).removeprefix(lead))

    def _open(self, source: Any) -> int:
        """Set `_fetch`, and return the size of the whole."""
        if is_url(source):
            return self._open_url(source)
        if isinstance(source, str | os.PathLike):
            self._close = (source := io.FileIO(os.fspath(source))).close
            if source.seekable():  # It needs none of the work of `open_input`, which a short file would feel.
                return self._open_file(source)
        elif isinstance(source, mmap.mmap) or not hasattr(source, "read"):
            return self._open_buffer(source)
        (stack := contextlib.ExitStack()).callback(self._close)
        self._close = stack.close
        with contextlib.suppress(AttributeError, OSError, ValueError):  # `open_input` knows what to do with those.
            if self._offset is not None and (position := source.tell()):
                source.seek(0)
                stack.callback(source.seek, position)
        file = stack.enter_context(open_input(source, seekable=True))
        stack.callback(lambda: getattr(source, "closed", False) or file.seek(0))
        return self._open_file(file)

    def _open_file(self, file: BinaryIO) -> int:
        def fetch(offset: int, size: int) -> bytes:
            file.seek(offset)
            return file.read(size)

        self._fetch: Callable[[int, int], bytes] = fetch
        return file.seek(0, os.SEEK_END)

    def _open_buffer(self, source: Any) -> int:
        try:
            view = memoryview(source).cast("B")
        except (TypeError, ValueError):
            kind = type(source).__name__
            raise OptionError(
                f"the input must be a path, a URL, a contiguous buffer of bytes or a binary file object, not {kind}"
            ) from None
        if isinstance(source, mmap.mmap) and self._offset is None:
            self._start = source.tell() % len(view)  # One that was just written stands at its end.
        self._fetch, self._close = lambda offset, size: bytes(view[offset : offset + size]), view.release
        return len(view)

    def _open_url(self, url: str) -> int:
        try:
            import fsspec

            system, path = fsspec.url_to_fs(url)
        except (ImportError, ValueError) as error:
            raise self.error(f'reading it needs fsspec, as from pip install "fsspec[http]" ({error})') from None

        def fetch(offset: int, size: int) -> bytes:
            data: bytes = system.cat_file(path, offset, offset + size)
            if len(data) == total and total != size:  # The server ignores ranges, and has sent the whole file.
                self._open_buffer(data)
                return data[offset : offset + size]
            return data

        self._fetch = fetch
        total: int | None = system.size(path)
        return self._open_buffer(system.cat_file(path)) if total is None else total


class OpenFile(ByteRange):
    """All of a stream from `open_input` that can seek. It needs no closing."""

    def _open(self, source: BinaryIO) -> int:
        return self._open_file(source)


def is_url(source: object) -> bool:
    """Whether this is a string such as "https://…" or "simplecache::s3://…"."""
    return isinstance(source, str) and "://" in source and bool(_URL.match(source))


class VirtualFile(io.RawIOBase):
    """A seekable file of `size` bytes, which `read(offset, size)` supplies.

    libsndfile cannot pass on an error of a callback, and takes a failed read for the end of the file. It does report a
    failed seek, and soundfile seeks after every read. So once a read has failed, every call fails.
    """

    def __init__(self, read: Callable[[int, int], bytes], size: int, close: Callable[[], None] = lambda: None) -> None:
        self._read, self._size, self._close, self._position = read, size, close, 0
        self.failure: BaseException | None = None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._require_usable()
        self._position = max(0, offset + (0, self._position, self._size)[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._require_usable()
        view = memoryview(buffer).cast("B")
        try:
            data = self._read(self._position, max(0, min(len(view), self._size - self._position)))
        except BaseException as error:
            self.failure = error
            raise
        view[: len(data)] = data
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        self._close()
        super().close()

    def _require_usable(self) -> None:
        if self.failure or self.closed:
            raise self.failure or ValueError("the file is closed")
