"""Makes any object with `write` take all that it is given."""

from __future__ import annotations

import contextlib
import errno
import io
import os
import sys
import time
from typing import TYPE_CHECKING, Any

from splinecodec import OptionError

from .descriptors import RETRY_SECONDS, UNSUPPORTED, descriptor_of, is_pipe_or_device

if TYPE_CHECKING:
    from typing_extensions import Buffer

_COPY_AT_ONCE = (io.FileIO, io.BufferedWriter, io.BufferedRandom, io.BytesIO)
_PATIENCE_SECONDS = 60  # with an object that takes nothing, and has no descriptor to show why
_STANDARD_OUTPUT = 1


class OutputStream(io.BufferedIOBase):
    """A caller's object, a pipe or a device. A write returns when every byte is taken.

    `seekable` means that bytes already written can be written over. Closing it leaves the object open.
    """

    def __init__(self, file: Any) -> None:
        self.adapted = file
        # From a raw file, None means "nothing yet". From an object that never counts, it means "all".
        self._counts = isinstance(file, io.RawIOBase)
        self._seekable: bool | None = None

    def writable(self) -> bool:
        return True

    def write(self, data: Buffer) -> int:
        whole = memoryview(data)
        rest, last_success = whole.cast("B") if whole.nbytes else memoryview(b""), time.monotonic()
        while rest:
            if taken := self._offer(rest):
                rest, last_success = rest[taken:], time.monotonic()
            elif descriptor_of(self.adapted) is None and time.monotonic() > last_success + _PATIENCE_SECONDS:
                raise OSError(errno.EIO, "the output takes no more bytes; its write() must return how many it took")
            else:
                time.sleep(RETRY_SECONDS)
        return whole.nbytes

    def flush(self) -> None:
        while hasattr(self.adapted, "flush"):
            with contextlib.suppress(BlockingIOError):
                self.adapted.flush()
                return
            time.sleep(RETRY_SECONDS)

    def close(self) -> None:
        """The object is the caller's, and may be closed by the time this one is collected."""

    def fileno(self) -> int:
        if type(self.adapted) not in _COPY_AT_ONCE or (descriptor := descriptor_of(self.adapted)) is None:
            raise io.UnsupportedOperation("this output has no descriptor of its own")
        return descriptor

    def isatty(self) -> bool:
        return bool(getattr(self.adapted, "isatty", bool)())

    def seekable(self) -> bool:
        if self._seekable is None:
            self._seekable = not (is_pipe_or_device(self.adapted) or self._may_append()) and self._try_seeking()
        return self._seekable

    def tell(self) -> int:
        return int(self.adapted.tell())

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self.adapted.seek(offset, whence)
        if whence == os.SEEK_SET and self.tell() != offset:
            raise OSError(errno.ESPIPE, "the output says that it can seek, but does not; make its seekable() say False")
        return self.tell()

    def _offer(self, data: memoryview) -> int:
        """How many of these bytes the object takes. One that may keep them gets a copy."""
        try:
            taken = self.adapted.write(data if type(self.adapted) in _COPY_AT_ONCE else bytes(data))
        except BlockingIOError as error:
            return int(getattr(error, "characters_written", 0))
        except TypeError as error:
            raise OptionError(f'the output does not take bytes; open it in binary mode, with "wb" ({error})') from error
        if type(taken) is int:
            self._counts = True
            return max(0, taken)
        return 0 if taken is None and self._counts else len(data)

    def _may_append(self) -> bool:
        """In a file that is appended to, a write after a seek lands at the end. Standard output may be shared."""
        descriptor = descriptor_of(self.adapted)
        if descriptor == _STANDARD_OUTPUT or "a" in str(getattr(self.adapted, "mode", "")):
            return True
        if descriptor is None or sys.platform == "win32":
            return False
        import fcntl

        return bool(fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_APPEND)

    def _try_seeking(self) -> bool:
        """gzip, for one, says yes and goes only forward. Such an object fails at the first step, unharmed."""
        try:
            if not self.adapted.seekable():
                return False
            here = self.tell()
            self.seek(0, os.SEEK_END)
            try:
                self.seek(here + 1)
            except UNSUPPORTED:
                if self.tell() == here:
                    return False
        except UNSUPPORTED:
            return False
        self.seek(here)
        return True
