"""Keeps what is made from a private file private: an output is no more readable than its input."""

import errno
import os
import stat
import sys
from collections.abc import Iterable
from pathlib import Path

from .descriptors import descriptor_of, status_of
from .names import path_of

_ALL = stat.S_IRWXU | stat.S_IRWXG | stat.S_IRWXO


def permitted(sources: Iterable[object], folder: Path) -> int:
    """The permission bits that a new entry of `folder` may have, if it is made from these."""
    bits = _ALL
    if sys.platform == "win32":  # There, access comes from the folder's list.
        return bits
    for source in sources:
        status = status_of(source)
        if status is None or not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)):
            continue  # The bits of a pipe say nothing about what flows through it.
        group, others = status.st_mode >> 3 & 7, status.st_mode & 7
        if status.st_gid != _group_of_new_entries(folder) or _has_access_list(source):
            group = others = group & others  # The group's bits are meant for other people.
        bits &= stat.S_IRWXU | group << 3 | others
    return bits


def make_folders(folder: Path, model: Path | None = None) -> None:
    """Make a folder, no more open than `model`, and those above it that are missing."""
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        folder.mkdir(permitted([model], folder.parent), exist_ok=True)
    except FileExistsError as error:
        raise NotADirectoryError(errno.ENOTDIR, "a file stands where a folder must go", error.filename) from None


def _group_of_new_entries(folder: Path) -> int:
    status = os.stat(folder)
    if sys.platform == "linux" and not status.st_mode & stat.S_ISGID:
        return os.getegid()
    return status.st_gid


def _has_access_list(file: object) -> bool:
    """With such a list, the group's bits are the most that anyone on it has, not what the group has."""
    place = path_of(file) or descriptor_of(file)
    try:
        return sys.platform == "linux" and place is not None and "system.posix_acl_access" in os.listxattr(place)
    except OSError:
        return False
