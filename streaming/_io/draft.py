"""A file that is being written, and takes its name only when it is whole and on the disk.

Where the system allows, a draft vanishes with its process, however that ends: on Linux it has no
name, and on Windows it is deleted when it is closed. Elsewhere it has a hidden name.
"""

from __future__ import annotations

import contextlib
import io
import os
import sys
from pathlib import Path
from typing import BinaryIO

from splinecodec import Error

from .disk import EagerFile, sync_folder

_CREATE = os.O_RDWR | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
_DESCRIPTORS = "/proc/self/fd"
_COPY_BYTES = 2**20
_hidden_names: set[Path] = set()


class OutputExistsError(Error, FileExistsError):
    """The output is there already, and the caller did not ask to replace it."""


def exists_error(path: Path) -> OutputExistsError:
    """The refusal to replace a file unasked."""
    return OutputExistsError(f"{path} exists already; pass `force` to replace it, or choose another output")


class Draft:
    """Write to `stream`, then `publish`. Always `discard` in the end.

    Args:
        target: the name to come, with its links resolved.
        mode: its permission bits, which it has from the first byte on.
        exact_mode: whether they hold in spite of the umask.
    """

    def __init__(self, target: Path, mode: int, exact_mode: bool) -> None:
        self._target, self._mode = target, mode
        self._names: list[Path] = []
        self._lasts = False  # whether it outlives its descriptor
        descriptor = _past_the_standard_streams(self._create())
        self.stream: BinaryIO = io.BufferedRandom(EagerFile(descriptor, "r+"))
        if exact_mode and sys.platform != "win32":
            with contextlib.suppress(OSError):  # Some file systems have no permissions.
                os.fchmod(descriptor, mode)

    def publish(self, force: bool, times_ns: tuple[int, int] | None) -> None:
        """Give it its name. When this returns, a power cut loses neither the bytes nor the name."""
        self.stream.flush()
        os.fsync(self.stream.fileno())
        name = self._names[0] if self._lasts else self._keep()
        self.stream.close()
        if times_ns:
            with contextlib.suppress(OSError):
                os.utime(name, ns=times_ns)
        if force or not self._link_unless_taken(name):
            os.replace(name, self._target)
        self.discard()
        sync_folder(self._target.parent)

    def discard(self) -> None:
        """Close it, and remove its hidden names."""
        with contextlib.suppress(OSError):  # On a full disk, closing tries the failed write again.
            self.stream.close()
        while self._names:
            _remove(self._names.pop())

    def _create(self) -> int:
        if sys.platform == "win32":
            return os.open(self._new_name(), _CREATE | os.O_TEMPORARY)
        if hasattr(os, "O_TMPFILE") and os.path.isdir(_DESCRIPTORS):
            with contextlib.suppress(OSError):  # Not every file system has such files.
                return os.open(self._target.parent, os.O_RDWR | os.O_TMPFILE, self._mode)
        self._lasts = True
        return os.open(self._new_name(), _CREATE, self._mode)

    def _keep(self) -> Path:
        """Give a vanishing file a hidden name that lasts: a link, or on a file system without links a copy."""
        name, descriptor = self._new_name(), self.stream.fileno()
        try:
            if sys.platform == "win32":
                os.link(self._names[0], name)
            else:  # Only when given a descriptor does Python follow the link. An absolute path ignores it.
                os.link(f"{_DESCRIPTORS}/{descriptor}", name, src_dir_fd=descriptor, follow_symlinks=True)
        except OSError:
            self.stream.seek(0)
            with open(os.open(name, _CREATE, self._mode), "wb") as copy:
                while data := self.stream.read(_COPY_BYTES):
                    copy.write(data)
                copy.flush()
                os.fsync(copy.fileno())
        return name

    def _link_unless_taken(self, name: Path) -> bool:
        """Unlike a rename, a link fails if a file has appeared meanwhile. False if there are no links."""
        try:
            os.link(name, self._target)
        except OSError:
            if os.path.lexists(self._target):
                raise exists_error(self._target) from None
            return False
        return True

    def _new_name(self) -> Path:
        name = self._target.with_name(f".{self._target.name[:48]}.{os.urandom(4).hex()}.part")
        self._names.append(name)
        _hidden_names.add(name)
        return name


def discard_unfinished() -> None:
    """Remove this process's half-written files. For a process that is about to be ended."""
    for name in list(_hidden_names):
        _remove(name)


def _remove(name: Path) -> None:
    with contextlib.suppress(OSError):
        name.unlink()
    _hidden_names.discard(name)


def _past_the_standard_streams(descriptor: int) -> int:
    """A file that took the place of a closed standard error would get every library's complaints."""
    low = []
    while descriptor <= 2:
        low.append(descriptor)
        descriptor = os.dup(descriptor)
    for spare in low:
        os.close(spare)
    return descriptor
