"""Decides, before any work, what becomes of each file of a tree."""

from __future__ import annotations

import collections
import importlib.util
import os
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from splinecodec import DataError, OptionError
from splinecodec._options import check_options

from ..._io import (
    AUDIO_SUFFIXES,
    FFMPEG_SUFFIXES,
    RAW_SUFFIXES,
    STREAM_SUFFIX,
    PathName,
    about,
    describe,
    has_suffix,
    make_folders,
    nothing_found,
    open_output,
)
from ..decode import Wanted
from ..recording import Encoding
from ..reports import FileResult
from .listing import Entry, Listing, Sources, kinds_of, list_sources, lone_streams
from .names import LIST_NAME, follows_from, is_copy, output_names, own_names, packed_list, read_list
from .tasks import Copy, Decode, Encode, Task


@dataclass
class Plan:
    """The tasks, whose folders are made already, and what is known without them."""

    tasks: list[Task]
    failures: list[FileResult]
    warnings: list[str]
    ignored_kinds: dict[str, int]
    folders: set[Path]  # those that gain entries


def plan_encoding(sources: Sources, destination: PathName, encoding: Encoding, force: bool, copy_rest: bool) -> Plan:
    """What `encode_folder` will do."""
    check_options(encoding.options)
    listing = _listing(sources, destination, copy_rest)
    suffixes = RAW_SUFFIXES if encoding.raw else AUDIO_SUFFIXES
    if not encoding.raw and importlib.util.find_spec("av"):
        suffixes |= FFMPEG_SUFFIXES
    chosen = {
        entry for entry in listing.files if has_suffix(entry.path, suffixes) or (entry.is_named and not copy_rest)
    }
    if not (encoding.raw or copy_rest or listing.in_place):
        chosen.update(lone_streams(listing.files, [e for e in chosen if not has_suffix(e.path, [STREAM_SUFFIX])]))
    coded, rest = _split(listing.files, chosen)
    _require_work(sources, listing, coded or (copy_rest and rest), suffixes)

    copies = _copy_names(listing.files if copy_rest else [])
    streams = _output_names(listing, coded, STREAM_SUFFIX, [copies[entry] for entry in rest if copy_rest])
    tasks: list[Task] = [Encode(entry.path, listing.target / name, force, encoding) for entry, name in streams.items()]
    listed = {}
    if copy_rest:
        tasks += (Copy(entry.path, listing.target / copies[entry], force) for entry in rest)
        listed = {name: entry for entry, name in streams.items() if not follows_from(entry.name, name)}
        listed |= {
            copies[entry]: entry
            for entry in rest
            if has_suffix(entry.path, [STREAM_SUFFIX]) or entry.name.name == LIST_NAME
        }
    plan = _prepared(listing, tasks, [] if copy_rest else rest, copy_rest)
    _write_lists(plan, listing.target, listed, list(streams.values()) if force else [])
    return plan


def plan_decoding(sources: Sources, destination: PathName, wanted: Wanted, force: bool, copy_rest: bool) -> Plan:
    """What `decode_folder` will do."""
    if wanted.subtype is not None and wanted.suffix not in RAW_SUFFIXES:
        raise OptionError("`subtype` is the coding of headerless output, and goes with `raw`")
    listing = _listing(sources, destination, copy_rest)
    lists = {
        entry.path.parent: read_list(entry.path.parent)
        for entry in listing.files
        if entry.path.name == LIST_NAME and copy_rest
    }
    files = [entry for entry in listing.files if entry.path.name != LIST_NAME]

    def is_stream(entry: Entry) -> bool:
        if is_copy(entry.path.name, lists.get(entry.path.parent, {})):
            return False
        return has_suffix(entry.path, [STREAM_SUFFIX]) or (entry.is_named and not copy_rest)

    def first_name(entry: Entry) -> Path:
        return entry.name.with_name(lists.get(entry.path.parent, {}).get(entry.path.name, entry.name.name))

    coded, rest = _split(files, set(filter(is_stream, files)))
    _require_work(sources, listing, coded or (copy_rest and rest), [STREAM_SUFFIX])
    copies = own_names([first_name(entry) for entry in rest if copy_rest])
    outputs = _output_names(listing, coded, wanted.suffix, copies)
    tasks: list[Task] = [Decode(entry.path, listing.target / name, force, wanted) for entry, name in outputs.items()]
    tasks += (Copy(entry.path, listing.target / name, force) for entry, name in zip(rest, copies, strict=False))
    return _prepared(listing, tasks, [] if copy_rest else rest, copy_rest)


def _listing(sources: Sources, destination: PathName, copy_rest: bool) -> Listing:
    listing = list_sources(sources, destination)
    if copy_rest and listing.in_place:
        raise OptionError("`copy_rest` copies into another folder, and this output is the input; choose another")
    return listing


def _split(files: list[Entry], chosen: Collection[Entry]) -> tuple[list[Entry], list[Entry]]:
    return [entry for entry in files if entry in chosen], [entry for entry in files if entry not in chosen]


def _require_work(sources: Sources, listing: Listing, work: object, suffixes: Iterable[str]) -> None:
    if not work and not listing.errors:
        first = sources if isinstance(sources, str | os.PathLike) else sources[0]
        raise DataError(about(first, nothing_found(suffixes)))


def _copy_names(files: list[Entry]) -> dict[Entry, Path]:
    """A source that has the list's own name must make way for it."""
    lists = [entry.name for entry in files if entry.name.name == LIST_NAME]
    return dict(zip(files, own_names(lists + [entry.name for entry in files])[len(lists) :], strict=True))


def _output_names(listing: Listing, files: list[Entry], suffix: str, copies: list[Path]) -> dict[Entry, Path]:
    reserved = copies + [folder.name for folder in listing.folders]
    return dict(zip(files, output_names([entry.name for entry in files], suffix, reserved), strict=True))


def _prepared(listing: Listing, tasks: list[Task], ignored: list[Entry], every_folder: bool) -> Plan:
    """Make the folders, each no more open than its source, and withdraw any task that would replace a source."""
    needed = {listing.target, listing.target.parent}
    for task in tasks:
        folder = task.destination.parent
        while folder not in needed:
            needed.add(folder)
            folder = folder.parent
    errors = list(listing.errors)
    lone = listing.folders[0].path if listing.folders and listing.folders[0].name == Path() else None
    if tasks or every_folder:
        make_folders(listing.target, lone)
    for entry in listing.folders:
        try:
            if (folder := listing.target / entry.name) in needed or every_folder:
                make_folders(folder, entry.path)
        except OSError as error:
            errors.append(error)
    plan = Plan(
        [], [_failure(Path(e.filename), describe(e)) for e in errors], listing.warnings, kinds_of(ignored), needed
    )
    forced = {_identity(task.source) for task in tasks if task.force} - {None}
    for task in tasks:
        if forced and _identity(task.destination) in forced:
            plan.failures.append(_failure(task.source, f"{task.destination} is an input too; choose another output"))
        else:
            plan.tasks.append(task)
    return plan


def _identity(path: Path) -> str | None:
    return os.path.realpath(path) if os.path.exists(path) else None


def _write_lists(plan: Plan, target: Path, listed: dict[Path, Entry], replaced: list[Path]) -> None:
    """Add to each folder's list the names that nothing else would give back, and drop what is out of date."""
    changes: dict[Path, dict[str, str]] = collections.defaultdict(dict)
    for name in [*replaced, *listed]:
        changes[target / name.parent][name.name] = listed[name].name.name if name in listed else ""
    for folder, changed in changes.items():
        try:
            old = read_list(folder)
            if (names := {name: first for name, first in (old | changed).items() if first}) != old:
                with open_output(folder / LIST_NAME, True) as file:
                    file.write(packed_list(names))
        except (DataError, OSError) as error:
            plan.failures.append(_failure(folder / LIST_NAME, describe(error)))


def _failure(source: Path, message: str) -> FileResult:
    return FileResult(source=source, destination=None, status="failed", message=message)
