"""Notices a file that is written to, or replaced, while it is read."""

import contextlib
import stat
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from splinecodec import DataError, Error

from .descriptors import status_of
from .names import about, path_of


class _Reading:
    """A path shows a file that was replaced, and the descriptor one that was replaced as it was opened."""

    def __init__(self, file: object, stream: BinaryIO) -> None:
        self.file, self.stream, self._versions = file, stream, (version_of(file), version_of(stream))

    def require_unchanged(self) -> None:
        if (version_of(self.file), version_of(self.stream)) != self._versions:
            raise DataError(about(self.file, "it changed while it was read; try again when nothing writes to it"))


_readings: set[_Reading] = set()


@contextlib.contextmanager
def watched_for_changes(file: object, stream: BinaryIO) -> Iterator[None]:
    """End in a DataError if the file behind `stream` has changed, which also explains any other error of ours."""
    _readings.add(reading := _Reading(file, stream))
    try:
        yield
    except Error:
        reading.require_unchanged()
        raise
    finally:
        _readings.discard(reading)
    reading.require_unchanged()


def require_unchanged(files: Iterable[object]) -> None:
    """Raise DataError if one of these inputs is still open and has changed, before an output is made final."""
    for file in files:
        for reading in list(_readings):
            if file is reading.file or file is reading.stream or (path_of(file) or 0) == path_of(reading.file):
                reading.require_unchanged()


def version_of(file: object) -> tuple[int, ...]:
    """What changes if a file is written to or replaced, even by a program that puts the modification time back."""
    if (status := status_of(file)) is None or not stat.S_ISREG(status.st_mode):
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
