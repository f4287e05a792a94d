"""Lists what lies below a folder, however deep it is and wherever its links lead."""

import collections
import errno
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from .descriptors import identity_of
from .inputs import Input
from .names import about, describe, has_suffix, path_of

# Links that lead to each other's folders multiply the ways to a file beyond any time or disk.
_MOST_WAYS_TO_A_FOLDER = 100
_LOOP = "this link is a loop, back to a folder that holds it; it was left out"
NOT_REGULAR = "not a regular file; pass it on its own"  # To open a pipe that nobody writes would never end.


@dataclass
class Tree:
    """The entries below a folder, in a fixed order, each folder before what it holds."""

    files: list[Path] = field(default_factory=list)
    folders: list[Path] = field(default_factory=list)
    errors: list[OSError] = field(default_factory=list)  # about what may hide files
    warnings: list[str] = field(default_factory=list)  # about loops, which hide none


def tree_under(root: Path, skip: Path | None = None) -> Tree:
    """Walk a folder, without entering `skip`. A linked folder is entered unless it is a loop."""
    tree, visits = Tree(), collections.Counter[object]()
    skipped = skip and identity_of(skip)
    # Each folder still to be listed, with those that it lies in. os.walk would recurse in Python 3.11.
    pending = collections.deque([(root, frozenset[object]())])
    while pending:
        folder, above = pending.popleft()
        try:
            if (identity := identity_of(folder)) in above or (above and _leads_up(folder)):
                tree.warnings.append(about(folder, _LOOP))
            elif visits[identity] == _MOST_WAYS_TO_A_FOLDER:
                raise OSError(errno.ELOOP, "too many symbolic links lead to this folder", str(folder))
            elif not (above and skipped and identity == skipped):
                visits[identity] += 1
                tree.folders += [folder] if above else []
                inside = above | {identity}
                pending += ((inner, inside) for inner in _list(folder, tree))
        except OSError as error:
            tree.errors.append(error)
    for paths in tree.files, tree.folders:
        paths.sort(key=lambda path: path.parts)
    return tree


def _list(folder: Path, tree: Tree) -> list[Path]:
    """Add a folder's files to the tree, and return its folders. A link to nothing is a file that will be missed."""
    folders: list[Path] = []
    with os.scandir(folder) as entries:
        for entry in sorted(entries, key=lambda entry: entry.name):
            try:
                (folders if entry.is_dir() else tree.files).append(folder / entry.name)
            except OSError as error:
                tree.errors.append(error)
    return folders


def _leads_up(folder: Path) -> bool:
    """Whether it is a link to a folder that holds it, which may lie above the root."""
    return os.path.islink(folder) and Path(os.path.realpath(folder.parent)).is_relative_to(os.path.realpath(folder))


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
