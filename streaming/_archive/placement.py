"""Finds each source's place in a folder that may hold outputs already: its own earlier one, or a free name.

What an earlier run made from another source may be all that is left of that, so it is never a place, even with `force`.
"""

import collections
import filecmp
import functools
import os
from collections.abc import Iterator
from pathlib import Path

from .._io import STREAM_SUFFIX, has_suffix, is_draft
from .._restore import name_with_suffix, suffix_to_store
from .listing import Entry, Listing
from .names import distinct_names, normalized, output_names, usual_stream_names
from .origins import LIST_NAME, USUAL_SUFFIX, is_coded, read_list, source_suffix


class _Folder:
    """What lies in one folder of the target."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.names = set(map(normalized, os.listdir(path))) if os.access(path, os.R_OK) and path.is_dir() else set()
        self.listed = {name: origin for name, origin in read_list(path).items() if name in self.names}
        self._by_origin = collections.defaultdict(list)
        for name in sorted(self.listed, key=lambda name: (len(name), name)):
            self._by_origin[normalized(self.listed[name])].append(name)

    def has_unlisted(self, name: str) -> bool:
        return normalized(name) in self.names and normalized(name) not in self.listed

    def take_listed(self, origin: str, coded: bool) -> str | None:
        """The next stream, or copy, that the list gives for a source of this name."""
        names = self._by_origin[normalized(origin)]
        index = next((index for index, name in enumerate(names) if is_coded(name, self.listed) == coded), None)
        return None if index is None else names.pop(index)


class Placement:
    """Where each copy and each stream goes, as paths from the target."""

    def __init__(self, listing: Listing, coded: list[Entry], copied: list[Entry]) -> None:
        self._listing, self._claimed = listing, set[Path]()
        self._folders = {name: _Folder(listing.target / name) for name in {e.name.parent for e in coded + copied}}
        self._source_list = functools.cache(read_list)
        self.origins = {entry: self._origin_of(entry) for entry in coded}  # the name that restoring should give
        self.copies = self._place_copies(copied)
        # Where a stream goes instead if the one at its place, which does not name its source, holds other audio.
        self.alternatives: dict[Entry, Path] = {}
        self.streams = self._place_streams(coded)

    def list_changes(self, copied: list[Entry]) -> Iterator[tuple[Path, str | None]]:
        """Each output's entry in its folder's list, or None if it needs none. The `copied` are sure to be made."""
        for entry, name in [*self.streams.items(), *self.alternatives.items()]:
            origin = self.origins[entry]
            follows = name_with_suffix(name.name, suffix_to_store(origin, "?")) == origin
            yield name, None if follows else origin
        marked = {entry for entry in copied if is_coded(entry.name.name, {}) or is_draft(entry.name)}
        for entry, name in self.copies.items():
            yield name, entry.name.name if entry in marked or name != entry.name else None

    def _origin_of(self, entry: Entry) -> str:
        """A stream that is encoded again stands for its own source."""
        if not has_suffix(entry.path, [STREAM_SUFFIX]):
            return entry.name.name
        name, listed, suffix = entry.name.name, self._source_list(entry.path.parent), source_suffix(entry.path)
        if is_coded(name, listed) and normalized(name) in listed:
            return listed[normalized(name)]
        return name_with_suffix(name, USUAL_SUFFIX if suffix is None else suffix)

    def _place_copies(self, files: list[Entry]) -> dict[Entry, Path]:
        places = {entry: name for entry in files if (name := self._own_copy(entry))}
        new = [entry for entry in files if entry not in places]
        names = distinct_names([entry.name for entry in new], self._taken(), self._listing.target)
        self._claimed.update(names)
        return places | dict(zip(new, names, strict=True))

    def _own_copy(self, entry: Entry) -> Path | None:
        folder, name = self._folders[entry.name.parent], entry.name.name
        is_there = folder.has_unlisted(name) and name != LIST_NAME
        # An unlisted .splc file is some recording's stream, unless its list was lost.
        if is_there and is_coded(name, {}):
            is_there = bool(filecmp.cmpfiles(entry.path.parent, folder.path, [name], shallow=False)[0])
        if is_there and self._claim(entry.name):
            return entry.name
        listed = folder.take_listed(name, coded=False)
        return self._claim(entry.name.with_name(listed)) if listed else None

    def _place_streams(self, files: list[Entry]) -> dict[Entry, Path]:
        places = {entry: name for entry in files if (name := self._own_stream(entry))}
        unsure = {entry: name for entry in files if entry not in places and (name := self._stream_of_unknown(entry))}
        new = [entry for entry in files if entry not in places]
        names = output_names([entry.name for entry in new], STREAM_SUFFIX, self._taken())
        free = dict(zip(new, names, strict=True))
        self.alternatives = {entry: free[entry] for entry in unsure}
        places = places | free | unsure
        return {entry: places[entry] for entry in files}

    def _own_stream(self, entry: Entry) -> Path | None:
        folder, origin = self._folders[entry.name.parent], self.origins[entry]
        short, whole = usual_stream_names(entry.name)
        for name in whole, short:
            if not folder.has_unlisted(name.name):
                continue
            if (suffix := source_suffix(folder.path / name.name)) is None:
                suffix = USUAL_SUFFIX if name == short else suffix_to_store(origin, USUAL_SUFFIX)
            if name_with_suffix(name.name, suffix) in (origin, entry.name.name) and self._claim(name):
                return name
        listed = folder.take_listed(origin, coded=True)
        return self._claim(entry.name.with_name(listed)) if listed else None

    def _stream_of_unknown(self, entry: Entry) -> Path | None:
        """A stream with this source's stem that holds no suffix, so that only its audio can tell whose it is."""
        name, folder = usual_stream_names(entry.name)[0], self._folders[entry.name.parent]
        path = folder.path / name.name
        if folder.has_unlisted(name.name) and path.is_file() and source_suffix(path) is None:
            return self._claim(name)
        return None

    def _claim(self, name: Path) -> Path | None:
        """The name, unless another source has it."""
        if name in self._claimed:
            return None
        self._claimed.add(name)
        return name

    def _taken(self) -> list[Path]:
        present = (place / name for place, folder in self._folders.items() for name in (*folder.names, LIST_NAME))
        return [*present, *self._claimed, *(folder.name for folder in self._listing.folders)]
