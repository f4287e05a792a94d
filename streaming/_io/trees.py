"""Lists what lies below a folder, however deep it is and wherever its links lead."""

from __future__ import annotations

import collections
import errno
import os
import stat
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from .inputs import Input
from .names import about, describe, has_suffix, path_of

# Links that lead to each other's folders multiply the ways to a file beyond any time or disk.
_MOST_WAYS_TO_A_FOLDER = 100
NOT_REGULAR = "not a regular file; pass it on its own"  # To open a pipe that nobody writes would never end.
_Identity = tuple[int, int] | str


@dataclass
class Tree:
    """The entries below a folder, in a fixed order, each folder before what it holds."""

    files: list[Path] = field(default_factory=list)
    folders: list[Path] = field(default_factory=list)
    errors: list[OSError] = field(default_factory=list)  # about what may hide files
    warnings: list[str] = field(default_factory=list)  # about loops, which hide none


def tree_under(root: Path, skip: Path | None = None) -> Tree:
    """Walk a folder, without entering `skip`. A linked folder is entered unless it is a loop."""
    tree, visits = Tree(), collections.Counter[_Identity]()
    skipped = _identity(skip, os.stat(skip)) if skip and os.path.isdir(skip) else None
    # The folders on the way down, each with its entries that are still to come, the next one last.
    above = {_identity(root, os.stat(root)): _entries(root, tree)}
    while above:
        if not (entries := above[next(reversed(above))]):
            above.popitem()
            continue
        entry = entries.pop()
        try:
            status = os.stat(entry)
        except OSError as error:
            if isinstance(error, FileNotFoundError) and os.path.islink(entry):
                tree.files.append(entry)  # Whoever wants a file of this name will miss it.
            else:
                tree.errors.append(error)
            continue
        if not stat.S_ISDIR(status.st_mode):
            tree.files.append(entry)
        elif (identity := _identity(entry, status)) in above or _leads_up(entry):
            tree.warnings.append(about(entry, "this link is a loop, back to a folder that holds it; it was left out"))
        elif visits[identity] == _MOST_WAYS_TO_A_FOLDER:
            tree.errors.append(OSError(errno.ELOOP, "too many symbolic links lead to this folder", str(entry)))
        elif identity != skipped:
            visits[identity] += 1
            tree.folders.append(entry)
            above[identity] = _entries(entry, tree)
    return tree


def _leads_up(folder: Path) -> bool:
    """Whether it is a link to a folder that holds it, which may lie above the root."""
    return os.path.islink(folder) and Path(os.path.realpath(folder.parent)).is_relative_to(os.path.realpath(folder))


def _identity(folder: Path, status: os.stat_result) -> _Identity:
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(folder)


def _entries(folder: Path, tree: Tree) -> list[Path]:
    try:
        return [folder / name for name in sorted(os.listdir(folder), reverse=True)]
    except OSError as error:
        tree.errors.append(error)
        return []


def expand_folders(files: Iterable[Input], suffixes: Iterable[str]) -> tuple[list[Input], list[str]]:
    """The inputs, each folder replaced by its files of these types; and what went wrong."""
    found: list[Input] = []
    problems: list[str] = []
    for file in files:
        if (folder := path_of(file)) and os.path.isdir(folder):
            tree = tree_under(folder)
            inside = [path for path in tree.files if has_suffix(path, suffixes)]
            pipes = {path for path in inside if os.path.exists(path) and not os.path.isfile(path)}
            found += (path for path in inside if path not in pipes)
            problems += (about(path, NOT_REGULAR) for path in sorted(pipes))
            problems += map(describe, tree.errors)
            if not inside and not tree.errors:
                problems.append(about(folder, nothing_found(suffixes)))
        else:
            found.append(file)
    return found, problems


def nothing_found(suffixes: Iterable[str]) -> str:
    """The message for a folder without any file of these types."""
    return f"no file in this folder ends in {', '.join(sorted(suffixes))}; check the path"
