"""Gets bytes and names onto the disk, with no more waiting than safety needs."""

import contextlib
import contextvars
import errno
import os
import sys
from collections.abc import Iterator
from pathlib import Path

_folders_wait = contextvars.ContextVar("folders_wait", default=False)


def sync(descriptor: int) -> None:
    """Wait until a power cut can no longer lose what was written."""
    try:
        os.fsync(descriptor)
        if sys.platform == "darwin":  # There, fsync stops at the drive's own cache.
            import fcntl

            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    except OSError as error:  # Network file systems refuse some ways to sync. A disk that fails is still an error.
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOTTY):
            raise


def sync_folder(folder: Path) -> None:
    """Wait until the names in a folder are on the disk."""
    if _folders_wait.get():
        return
    with contextlib.suppress(PermissionError):  # Windows opens no folder, and a drop box cannot be read.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            sync(descriptor)
        finally:
            os.close(descriptor)


@contextlib.contextmanager
def folders_synced_later() -> Iterator[None]:
    """For a caller that makes many files, and then calls `sync_folder` once for each folder."""
    token = _folders_wait.set(True)
    try:
        yield
    finally:
        _folders_wait.reset(token)
