"""Gets bytes and names onto the disk, with no more waiting than safety needs."""

from __future__ import annotations

import contextlib
import contextvars
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from typing_extensions import Buffer

_SEND_BYTES = 2**23
_folders_wait = contextvars.ContextVar("folders_wait", default=False)


class EagerFile(io.FileIO):
    """Sends its bytes toward the disk while it is written, so that the last fsync has little to wait for."""

    _unsent = 0

    def write(self, data: Buffer, /) -> int:
        count = super().write(data)
        self._unsent += count
        if self._unsent >= _SEND_BYTES and hasattr(os, "posix_fadvise"):
            with contextlib.suppress(OSError):  # On pages that are not yet written, Linux starts the writing.
                os.posix_fadvise(self.fileno(), max(0, self.tell() - self._unsent), 0, os.POSIX_FADV_DONTNEED)
            self._unsent = 0
        return count


def sync_folder(folder: Path) -> None:
    """Wait until the names in a folder are on the disk."""
    if _folders_wait.get():
        return
    with contextlib.suppress(OSError):  # Windows opens no folder.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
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
