"""Knows a file by what it is, since links, mounts and case give one file many paths."""

import contextlib
import os
from collections.abc import Iterable
from pathlib import Path

from .._io import identity_of
from .names import folded


def as_listed(path: Path) -> Path:
    """An absolute path with each name as its folder lists it.

    A file system in user space, as for exFAT, may give "corpus" and "Corpus" two inode numbers though they are one.
    """
    result = Path(path.anchor)
    for name in path.parts[1:]:
        with contextlib.suppress(OSError):
            if name != ".." and os.path.lexists(result / name) and name not in (names := os.listdir(result)):
                name = next((other for other in names if folded(Path(other)) == folded(Path(name))), name)
        result /= name
    return result


class Deletion:
    """Tells what would be left if these files and folders were deleted."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._deleted = set(map(identity_of, paths))
        self._answers: dict[Path, bool] = {}

    def takes(self, path: Path) -> bool:
        """Whether an absolute path would then lead nowhere: a folder or link on its way, or its end, is deleted."""
        if path not in self._answers:
            identity = identity_of(path)
            self._answers[path] = identity is not None and (
                identity in self._deleted
                or (path != path.parent and self.takes(path.parent))
                or (path.is_symlink() and self.takes(path.parent / path.readlink()))
            )
        return self._answers[path]
