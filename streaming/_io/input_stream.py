"""Makes any object with `read` behave as a file does, so that no reader needs to know what it has."""

import contextlib
import io
import os
import time
from typing import Any

from splinecodec import DataError, OptionError

from .descriptors import RETRY_SECONDS, UNSUPPORTED, is_pipe_or_device

_BLOCK_BYTES = 2**20


class InputStream(io.BufferedIOBase):
    """A caller's object, from where it stood, which counts as byte 0.

    A read waits for data, and gives nothing only at the end. It has no descriptor, and closing it
    leaves the caller's object open.
    """

    def __init__(self, file: Any) -> None:
        self.adapted, self.name = file, getattr(file, "name", None)
        self._held = b""  # taken from the object, and not yet handed out
        self._position = 0  # of the first held byte
        self._origin = _origin_of(file)  # the object's own offset of byte 0, if it can seek

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._origin is not None

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if self._origin is None:
            raise io.UnsupportedOperation("this input cannot seek")
        if whence == os.SEEK_END:
            self.adapted.seek(0, os.SEEK_END)
            offset += self.adapted.tell() - self._origin
        elif whence == os.SEEK_CUR:
            offset += self._position
        self._held, self._position = b"", max(0, offset)
        self.adapted.seek(self._origin + self._position)
        return self._position

    def peek(self, size: int = 1) -> bytes:
        """The next `size` bytes, or fewer at the end. They stay to be read."""
        while len(self._held) < size and (data := self._fetch(size - len(self._held))):
            self._held += data
        return self._held[:size]

    def read1(self, size: int = -1) -> bytes:
        size = _BLOCK_BYTES if size < 0 else size
        data = self._held or (self._fetch(size) if size else b"")
        data, self._held = data[:size], data[size:]
        self._position += len(data)
        return data

    def read(self, size: int | None = -1) -> bytes:
        wanted, parts = 2**63 if size is None or size < 0 else size, []
        while wanted and (part := self.read1(min(wanted, _BLOCK_BYTES))):
            parts.append(part)
            wanted -= len(part)
        return b"".join(parts)

    def _fetch(self, size: int) -> bytes:
        """At least one byte from the object, unless it is at its end."""
        file = self.adapted
        while True:
            with contextlib.suppress(BlockingIOError):
                # A pipe's `read1` gives what is there. Nothing may mean "not yet" or "no more", which `read` tells.
                data = (file.read1(size) or file.read(1)) if type(file) is io.BufferedReader else file.read(size)
                if isinstance(data, str):
                    raise OptionError('the input gives text, not bytes; open it in binary mode, with "rb"')
                if data is not None:
                    return bytes(data)
            time.sleep(RETRY_SECONDS)


def _origin_of(file: Any) -> int | None:
    """Where an object stands, or None if it cannot seek."""
    try:
        # gzip always says that it can, so the file under it is asked too.
        for layer in file, getattr(file, "fileobj", file):
            if is_pipe_or_device(layer) or (hasattr(layer, "seekable") and not layer.seekable()):
                return None
        origin: int = file.tell()
        file.seek(0, os.SEEK_END)
        if file.tell() == origin:
            return None
    except UNSUPPORTED:
        return None
    with contextlib.suppress(*UNSUPPORTED):
        file.seek(origin)
    if file.tell() != origin:
        raise DataError("the file object says that it can seek, but cannot go back; make its seekable() say False")
    return origin
