"""Checks many streams at once, alone or against the folder that they were made from."""

from __future__ import annotations

import functools
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from splinecodec import DataError

from .._audio import SIGNATURE_BYTES, file_starts
from .._files.progress import Progress
from .._files.verification import Verification
from .._io import RECORDING_SUFFIXES, STREAM_SUFFIX, Input, about, describe, has_suffix, name_of, path_of, tree_under
from .listing import Entry, Listing, kinds_of, list_sources, lone_streams
from .names import LIST_NAME, is_copy, original_name, output_names, read_list, usual_stream_names
from .up_to_date import Differs, check_copy
from .verify_originals import verify
from .workers import Work, side_by_side, size_of

_SOUND = Verification(ok=True, samplerate=None, damaged=(), problems=())


@dataclass
class Checked:
    """Each file's name and result, and what is to be said beside them."""

    results: list[tuple[str, Verification]]
    problems: list[str] = field(default_factory=list)
    left_out: dict[str, int] = field(default_factory=dict)  # files that are no recordings, by their suffixes
    warnings: list[str] = field(default_factory=list)


def verify_many(files: Sequence[Input], max_samples: int | None, jobs: int, progress: Progress | None) -> Checked:
    """Check streams. One that cannot be opened has that as its problem."""
    works = [functools.partial(_verify, file, max_samples) for file in files]
    results = side_by_side(works, jobs, len(files), list(map(size_of, files)), progress, all(map(path_of, files)))
    return Checked(list(zip(map(name_of, files), results, strict=True)))


def verify_archive(
    archive: str, originals: str, max_samples: int | None, jobs: int, progress: Progress | None
) -> Checked:
    """Check that each recording comes back exactly from the folder `archive`, and that all else in that is sound."""
    listing = list_sources([originals], archive)
    recordings = _recordings(listing)
    if not recordings and not listing.errors:
        raise DataError(about(originals, "there is no recording in it to check; check the path"))
    streams, lists = _stream_names(listing, recordings), functools.cache(read_list)
    is_kept = functools.partial(_is_kept, archive=_real(archive), originals=_real(originals))
    checks, left_out = [], []
    for entry in listing.files:
        folder = listing.target / entry.name.parent
        listed = [folder / name for name, first in lists(folder).items() if first == entry.name.name]
        copies = [path for path in listed if is_copy(path.name, lists(folder)) or not has_suffix(path, [STREAM_SUFFIX])]
        copy = next((path for path in [*copies, folder / entry.name.name] if is_kept(path, entry.path)), None)
        possible = [*listed, *streams[entry]] if entry in streams else []
        stored = [path for path in possible if is_kept(path, entry.path) and path not in copies]
        if copy or entry in streams:
            checks.append(_Comparison(entry.path, copy, tuple(dict.fromkeys(stored)), bool(listed), max_samples))
        elif not listing.in_place and entry.name.name != LIST_NAME:
            left_out.append(entry)

    tree = tree_under(listing.target, skip=None if listing.in_place else Path(originals))
    claimed = {check.copy or next(iter(check.streams), None) for check in checks}
    others = [path for path in tree.files if has_suffix(path, [STREAM_SUFFIX]) and path not in claimed]
    others = [path for path in others if not path.is_fifo()]
    files = [*(check.original for check in checks), *others]
    works: list[Work[Verification]] = [*checks, *(functools.partial(_verify, path, max_samples) for path in others)]
    results = side_by_side(works, jobs, len(works), list(map(size_of, files)), progress, may_fork=True)
    problems = [describe(error) for error in listing.errors + tree.errors]
    checked = Checked(list(zip(map(str, files), results, strict=True)), problems, kinds_of(left_out))
    checked.warnings += listing.warnings
    if _real(archive).is_relative_to(_real(originals)):
        checked.warnings.append(f"the archive lies within {originals}; move it out before you delete that folder")
    return checked


@dataclass(frozen=True)
class _Comparison:
    """One original, with its copy or with the streams that may hold it."""

    original: Path
    copy: Path | None
    streams: tuple[Path, ...]
    is_listed: bool
    max_samples: int | None

    def __call__(self, jobs: int, progress: Progress | None) -> Verification:
        try:
            if os.path.exists(self.original) and not os.path.isfile(self.original):
                return _failed("it is not a regular file")
            if self.copy:
                try:
                    check_copy(self.original, self.copy, progress)
                    return _SOUND
                except Differs:
                    if self.copy not in self.streams:  # A stream may have been coded again.
                        return _failed(f"its copy, {self.copy}, has other bytes; encode again with `force`")
            results = []
            for stream in self.streams:
                result = verify(
                    stream, against=self.original, max_samples=self.max_samples, jobs=jobs, progress=progress
                )
                if result.ok:
                    return replace(result, warnings=result.warnings + self._other_name(stream))
                results.append(replace(result, problems=tuple(f"{text} ({stream})" for text in result.problems)))
        except OSError as error:
            return _failed(describe(error))
        return results[0] if results else _failed("it has neither a stream nor a copy; encode its folder again")

    def _other_name(self, stream: Path) -> tuple[str, ...]:
        name = None if self.is_listed else original_name(stream)
        return () if name in (None, self.original.name) else (f"it comes back under another name, {name}",)


def _recordings(listing: Listing) -> list[Entry]:
    """What is or may be audio, whatever its name, and whether or not this installation can read it."""
    found = [
        entry
        for entry in listing.files
        if has_suffix(entry.path, RECORDING_SUFFIXES) or entry.is_named or _starts_as_audio(entry.path)
    ]
    return found if listing.in_place else list(dict.fromkeys(found + lone_streams(listing.files)))


def _starts_as_audio(path: Path) -> bool:
    if not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            return file_starts(file.read(SIGNATURE_BYTES)) is not None
    except OSError:
        return True


def _stream_names(listing: Listing, recordings: list[Entry]) -> dict[Entry, list[Path]]:
    """Where each recording's stream may lie. That depends on what lay beside it when it was encoded."""
    planned = output_names([entry.name for entry in recordings], STREAM_SUFFIX)
    return {
        entry: [listing.target / name for name in (first, *usual_stream_names(entry.name))]
        for entry, first in zip(recordings, planned, strict=True)
    }


def _is_kept(path: Path, original: Path, archive: Path, originals: Path) -> bool:
    """Whether there is such a file, and not just a link that will lead nowhere once the originals are deleted."""
    if not os.path.isfile(path) or (place := _real(path)) == _real(original):
        return False
    return not place.is_relative_to(originals) or (place.is_relative_to(archive) and archive.is_relative_to(originals))


def _real(path: str | Path) -> Path:
    return Path(os.path.realpath(path))


def _verify(file: Input, max_samples: int | None, jobs: int, progress: Progress | None) -> Verification:
    try:
        return verify(file, max_samples=max_samples, jobs=jobs, progress=progress)
    except OSError as error:
        error.filename = None  # Its line starts with the name already.
        return _failed(describe(error))


def _failed(problem: str) -> Verification:
    return Verification(ok=False, samplerate=None, damaged=(), problems=(problem,))
