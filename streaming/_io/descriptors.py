"""What the operating system knows about a path or a file object, which may be nothing."""

from __future__ import annotations

import contextlib
import io
import os
import stat
import sys
import time
from typing import Any

from .disk import EagerFile
from .names import path_of

# What a caller's object raises for a method that it lacks, or has only in name.
UNSUPPORTED = (OSError, ValueError, AttributeError, NotImplementedError, TypeError)
_PAUSE_SECONDS = 0.002


def descriptor_of(file: Any) -> int | None:
    """The descriptor behind a file object. For one that decompresses, it holds other bytes."""
    try:
        descriptor = file.fileno()
    except UNSUPPORTED:
        return None
    return descriptor if isinstance(descriptor, int) and descriptor >= 0 else None


def status_of(file: object) -> os.stat_result | None:
    """The status of the file behind a path or a file object."""
    place = path_of(file) or descriptor_of(getattr(file, "adapted", file))
    with contextlib.suppress(OSError, ValueError):
        return None if place is None else os.stat(place)
    return None


def same_file(one: object, other: object) -> bool:
    """Whether two paths or file objects lead to one file. Windows gives every pipe the number 0."""
    first, second = status_of(one), status_of(other)
    return bool(first and second and first.st_ino and os.path.samestat(first, second))


def is_pipe_or_device(file: object) -> bool:
    """Whether there is no disk behind it. On Windows a pipe accepts every seek, and ignores it."""
    status = status_of(file)
    return status is not None and not (stat.S_ISREG(status.st_mode) or stat.S_ISBLK(status.st_mode))


def is_real_file(stream: object) -> bool:
    """Whether it is Python's own buffered file on a disk, so that its descriptor holds the same bytes."""
    return (
        type(stream) in (io.BufferedReader, io.BufferedRandom)
        and type(getattr(stream, "raw", None)) in (io.FileIO, EagerFile)
        and not is_pipe_or_device(stream)
    )


def wait_for(file: object, *, writing: bool) -> None:
    """Wait until a non-blocking file may be worth another try."""
    if _is_ready(file, writing, 1.0) is None:
        time.sleep(_PAUSE_SECONDS)


def has_bytes_waiting(file: object) -> bool:
    """Whether it is known that a read would return at once."""
    return bool(_is_ready(file, False, 0))


def _is_ready(file: object, writing: bool, seconds: float) -> bool | None:
    """None if there is no way to ask."""
    descriptor = descriptor_of(file)
    if descriptor is not None and sys.platform != "win32":
        import select

        with contextlib.suppress(OSError, ValueError):
            watched = [descriptor]
            return any(select.select([] if writing else watched, watched if writing else [], [], seconds))
    return None
