"""What the operating system knows about a path or a file object, which may be nothing."""

import contextlib
import io
import os
import stat
import sys
from pathlib import Path
from typing import Any

from .names import path_of

# What a caller's object raises for a method that it lacks, or has only in name.
UNSUPPORTED = (OSError, ValueError, AttributeError, NotImplementedError, TypeError)
RETRY_SECONDS = 0.002  # between tries at a non-blocking file


def descriptor_of(file: Any) -> int | None:
    """The descriptor behind a file object or its adapter. For one that decompresses, it holds other bytes."""
    try:
        descriptor = getattr(file, "adapted", file).fileno()
    except UNSUPPORTED:
        return None
    return descriptor if isinstance(descriptor, int) and descriptor >= 0 else None


def status_of(file: object) -> os.stat_result | None:
    """The status of the file behind a path or a file object."""
    place = path_of(file) or descriptor_of(file)
    with contextlib.suppress(OSError, ValueError):
        return None if place is None else os.stat(place)
    return None


def same_file(one: object, other: object) -> bool:
    """Whether two paths or file objects lead to one file. Windows gives every pipe the number 0."""
    first, second = status_of(one), status_of(other)
    return bool(first and second and first.st_ino and os.path.samestat(first, second))


def identity_of(path: Path) -> object:
    """Equal for two paths to one file or folder, and None if there is none.

    Hard links count as different files, since deleting or replacing one leaves the other.
    """
    if (status := status_of(path)) is None:
        return None
    is_unique = status.st_ino and (status.st_nlink <= 1 or stat.S_ISDIR(status.st_mode))
    return (status.st_dev, status.st_ino) if is_unique else os.path.realpath(path)


def is_pipe_or_device(file: object) -> bool:
    """Whether there is no disk behind it. On Windows a pipe accepts every seek, and ignores it."""
    status = status_of(file)
    return status is not None and not (stat.S_ISREG(status.st_mode) or stat.S_ISBLK(status.st_mode))


def is_real_file(stream: object) -> bool:
    """Whether it is Python's own buffered file on a disk, so that its descriptor holds the same bytes."""
    is_buffered = type(stream) in (io.BufferedReader, io.BufferedRandom)
    return is_buffered and type(getattr(stream, "raw", None)) is io.FileIO and not is_pipe_or_device(stream)


def has_bytes_waiting(file: object) -> bool:
    """Whether it is known that a read would return at once."""
    if sys.platform == "win32" or (descriptor := descriptor_of(file)) is None:
        return False
    import select

    poll = select.poll()
    poll.register(descriptor, select.POLLIN)
    return bool(poll.poll(0))
