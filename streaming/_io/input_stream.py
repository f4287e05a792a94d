"""Makes any object with `read` behave as a file does, so that no reader needs to know what it has."""

from __future__ import annotations

import contextlib
import io
import os
from typing import Any

from splinecodec import DataError, OptionError

from .descriptors import UNSUPPORTED, is_pipe_or_device, wait_for

_PROBE_BYTES = 16
_BLOCK_BYTES = 2**20


class InputStream(io.BufferedIOBase):
    """A caller's object, from where it stood, which counts as byte 0.

    A read waits for data, and gives nothing only at the end. `seekable` is tried out, not taken on
    trust. It has no descriptor, and closing it leaves the caller's object open.
    """

    def __init__(self, file: Any) -> None:
        self.adapted, self.name = file, getattr(file, "name", None)
        self._held = b""  # taken from the object, and not yet handed out
        self._position = 0  # of the first held byte
        self._has_read1 = _has_own_read1(file)
        self._origin = self._try_seeking()  # the object's own offset of byte 0, if it can seek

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
        while True:
            with contextlib.suppress(BlockingIOError):
                data = self._read1(size) or self.adapted.read(1 if self._has_read1 else size)
                if isinstance(data, str):
                    raise OptionError('the input gives text, not bytes; open it in binary mode, with "rb"')
                if data is not None:
                    return bytes(data)
            wait_for(self.adapted, writing=False)

    def _read1(self, size: int) -> Any:
        """What is there already. Nothing may mean "not yet" or "no more", which only `read` tells apart."""
        if self._has_read1:
            try:
                return self.adapted.read1(size)
            except (io.UnsupportedOperation, NotImplementedError, AttributeError):
                self._has_read1 = False
        return None

    def _try_seeking(self) -> int | None:
        """Go back before going to the end, so that an object which can only go forward loses nothing."""
        file = self.adapted
        try:
            if not _claims_to_seek(file):
                return None
            origin: int = file.tell()
        except UNSUPPORTED:
            return None
        first = self.peek(_PROBE_BYTES)
        try:
            if file.tell() != origin + len(self._held):
                return None
            file.seek(origin)
            if file.tell() != origin:
                return None
        except UNSUPPORTED:
            return None
        self._held = b""
        try:
            file.seek(0, os.SEEK_END)
            finds_its_end = file.tell() >= origin + len(first)
        except UNSUPPORTED:
            finds_its_end = False
        with contextlib.suppress(*UNSUPPORTED):
            file.seek(origin)
        if self.peek(_PROBE_BYTES) != first:
            raise DataError("the file object says that it can seek, but cannot go back; make its seekable() say False")
        return origin if finds_its_end else None


def _claims_to_seek(file: Any) -> bool:
    if is_pipe_or_device(file) or (hasattr(file, "seekable") and not file.seekable()):
        return False
    # gzip always says yes, and finds out that it cannot rewind only when all is read.
    return _claims_to_seek(file.fileobj) if type(file).__module__ == "gzip" else hasattr(file, "seek")


def _has_own_read1(file: object) -> bool:
    """Whether `read1` goes with `read`. One that is inherited or passed through would bypass a wrapper's work."""
    for owner in getattr(file, "__dict__", {}), *map(vars, type(file).__mro__):
        if "read1" in owner or "read" in owner:
            return "read1" in owner
    return False
