"""Notices a file that is written to, or replaced, while it is read."""

from __future__ import annotations

import contextlib
import os
import stat
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import BinaryIO

from splinecodec import DataError, Error

from .descriptors import status_of
from .names import about, path_of


@dataclass(frozen=True, eq=False)
class _Reading:
    file: object  # as the caller gave it
    stream: BinaryIO
    versions: tuple[object, object]  # of those two, at the start

    def require_unchanged(self) -> None:
        if _versions(self.file, self.stream) != self.versions:
            raise DataError(about(self.file, "it changed while it was read; try again when nothing writes to it"))


_readings: set[_Reading] = set()


@contextlib.contextmanager
def watched_for_changes(file: object, stream: BinaryIO) -> Iterator[None]:
    """End in a DataError if the file behind `stream` has changed, which also explains any other error of ours."""
    reading = _Reading(file, stream, _versions(file, stream))
    _readings.add(reading)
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


def _versions(file: object, stream: BinaryIO) -> tuple[object, object]:
    """A path shows a file that was replaced, and the descriptor one that was replaced as it was opened."""
    return _version(status_of(file)), _version(status_of(stream))


def _version(status: os.stat_result | None) -> object:
    """The time of the last change of status shows a write by a program that puts the modification time back."""
    if status is None or not stat.S_ISREG(status.st_mode):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
