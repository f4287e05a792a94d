"""The files that a run over folders starts from, each with its name in the other tree."""

import collections
import errno
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from splinecodec import OptionError

from .._io import RECORDING_SUFFIXES, STREAM_SUFFIX, PathName, has_suffix, identity_of, path_of, tree_under
from .identity import as_listed
from .names import merged_names

Sources = PathName | Sequence[PathName]


@dataclass(frozen=True, slots=True)
class Entry:
    """A file or a folder, and its path from the root of the other tree."""

    path: Path
    name: Path
    is_named: bool = False  # by the caller, and so wanted whatever its suffix


@dataclass
class Listing:
    """All that lies in and below the sources. Paths are absolute, since workers may stand in another folder."""

    target: Path
    files: list[Entry] = field(default_factory=list)
    folders: list[Entry] = field(default_factory=list)  # each before what it holds
    errors: list[OSError] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    in_place: bool = False  # whether outputs will lie beside their sources


def list_sources(sources: Sources, destination: PathName, copy_rest: bool = False) -> Listing:
    """A lone folder's content goes into the destination. Of several sources, each goes there under its name."""
    listing = Listing(as_listed(Path(destination).absolute()))
    if listing.target.exists() and not listing.target.is_dir():
        raise OptionError(f"{destination} is a file; a folder's output must be a folder")
    if isinstance(sources, str | os.PathLike):
        os.scandir(sources).close()  # raises if it is no readable folder
        sources = [sources]
    if not isinstance(sources, Sequence) or not sources or not all(map(path_of, sources)):
        raise OptionError("the source must be a folder's path, or a list of paths")
    paths = list(dict.fromkeys(Path(source).absolute() for source in sources))
    for path in paths if len(paths) > 1 else map(as_listed, paths):
        _add(listing, path, Path(os.path.basename(os.path.abspath(path)) if len(paths) > 1 else ""), listing.target)
    if copy_rest and listing.in_place:
        raise OptionError("`copy_rest` copies into another folder, and this output is the input; choose another")
    if merged := merged_names([], [entry.name for entry in listing.folders], listing.target):
        reason = "the output's disk takes its name for that of another folder; rename it, or choose another disk"
        listing.errors += (OSError(errno.EEXIST, reason, str(e.path)) for e in listing.folders if e.name in merged)
        listing.files = [entry for entry in listing.files if merged.isdisjoint(entry.name.parents)]
    return listing


def list_tree(path: Path, skip: Path | None = None) -> Listing:
    """A file, or all that lies below a folder but for the folder `skip`."""
    listing = Listing(path)
    _add(listing, path, Path(), skip)
    return listing


def _add(listing: Listing, path: Path, folder_name: Path, skip: Path | None) -> None:
    if os.path.isdir(path):
        tree, depth = tree_under(path, skip), len(path.parts)
        listing.folders += (Entry(each, folder_name.joinpath(*each.parts[depth:])) for each in [path, *tree.folders])
        listing.files += (Entry(each, folder_name.joinpath(*each.parts[depth:])) for each in tree.files)
        listing.errors += tree.errors
        listing.warnings += tree.warnings
        listing.in_place |= identity_of(path) == identity_of(listing.target / folder_name)
    elif os.path.lexists(path):
        listing.files.append(Entry(path, Path(path.name), is_named=True))
    else:
        listing.errors.append(FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path)))


def lone_streams(files: Sequence[Entry]) -> list[Entry]:
    """The .splc files beside which there is no recording that they would have been made from."""
    recordings = (entry for entry in files if has_suffix(entry.path, RECORDING_SUFFIXES))
    made = {name for entry in recordings for name in (entry.path, entry.path.with_suffix(""))}
    streams = (entry for entry in files if has_suffix(entry.path, [STREAM_SUFFIX]))
    return [entry for entry in streams if entry.path.with_suffix("") not in made]


def kinds_of(files: Iterable[Entry]) -> dict[str, int]:
    """How many files end in each suffix, the most common first."""
    return dict(collections.Counter(entry.path.suffix.lower() for entry in files).most_common())
