"""Decides which files of a tree are encoded, which are copied, and under what names."""

from __future__ import annotations

import collections
import os
from pathlib import Path

from splinecodec import DataError
from splinecodec._options import check_options

from .._audio import has_ffmpeg, raw_coding
from .._files.recording import Encoding
from .._io import (
    AUDIO_SUFFIXES,
    FFMPEG_SUFFIXES,
    LAW_SUFFIXES,
    RAW_SUFFIXES,
    STREAM_SUFFIX,
    PathName,
    describe,
    has_suffix,
    open_output,
)
from .listing import Entry, Listing, Sources, kinds_of, list_sources, lone_streams
from .names import LIST_NAME, follows_from, original_name, own_names, packed_list, read_list, usual_stream_names
from .plan import Plan, failure, names_for, prepared, require_work, split
from .tasks import Copy, Encode, Task


def plan_encoding(sources: Sources, destination: PathName, encoding: Encoding, force: bool, copy_rest: bool) -> Plan:
    """What `encode_folder` will do."""
    check_options(encoding.options)
    listing = list_sources(sources, destination, copy_rest)
    suffixes = _suffixes_for(encoding)
    chosen = {
        entry for entry in listing.files if has_suffix(entry.path, suffixes) or (entry.is_named and not copy_rest)
    }
    if not (encoding.raw or copy_rest or listing.in_place):
        chosen.update(lone_streams(listing.files))
    coded, rest = split(listing.files, chosen)
    if unread := kinds_of(entry for entry in rest if has_suffix(entry.path, FFMPEG_SUFFIXES) and not encoding.raw):
        advice = f'recordings in {", ".join(unread)} are encoded only with the extra "formats" (PyAV); install it'
        if not coded and not copy_rest:
            raise DataError(advice)
        listing.warnings += [] if copy_rest and encoding.lossless else [advice]
    require_work(sources, listing, coded or (copy_rest and rest), suffixes)

    copies = _copy_names(listing.files if copy_rest else [])
    streams = _stream_names(listing, coded, [copies[entry] for entry in rest if copy_rest])
    tasks: list[Task] = []
    for entry, name in streams.items():
        copy_as = listing.target / copies[entry] if copy_rest and encoding.lossless else None
        tasks.append(Encode(entry.path, listing.target / name, force, encoding, copy_as))
    listed = {}
    if copy_rest:
        tasks += (Copy(entry.path, listing.target / copies[entry], force) for entry in rest)
        listed = {name: entry for entry, name in streams.items() if not follows_from(entry.name, name)}
        listed |= {
            copies[entry]: entry
            for entry in rest
            if has_suffix(entry.path, [STREAM_SUFFIX]) or entry.name.name == LIST_NAME
        }
    plan = prepared(listing, tasks, [] if copy_rest else rest, copy_rest)
    _write_lists(plan, listing.target, listed, list(streams.values()) if force else [])
    return plan


def _suffixes_for(encoding: Encoding) -> frozenset[str]:
    if encoding.raw:
        return RAW_SUFFIXES.union(LAW_SUFFIXES.get(raw_coding(encoding.options.get("subtype")).name, ()))
    return AUDIO_SUFFIXES | FFMPEG_SUFFIXES if has_ffmpeg() else AUDIO_SUFFIXES


def _stream_names(listing: Listing, coded: list[Entry], copies: list[Path]) -> dict[Entry, Path]:
    """A recording keeps its stream when others of its stem come or go. Else `restore` would find two of it."""
    streams = names_for(listing, coded, STREAM_SUFFIX, copies)
    taken = {*streams.values(), *copies}
    for entry, name in streams.items():
        for former in usual_stream_names(entry.name):
            is_its_own = former not in taken and original_name(listing.target / former) == entry.name.name
            if is_its_own and not os.path.lexists(listing.target / name):
                streams[entry] = former
                taken.add(former)
    return streams


def _copy_names(files: list[Entry]) -> dict[Entry, Path]:
    """A source that has the list's own name must make way for it."""
    lists = [entry.name for entry in files if entry.name.name == LIST_NAME]
    return dict(zip(files, own_names(lists + [entry.name for entry in files])[len(lists) :], strict=True))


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
            plan.failures.append(failure(folder / LIST_NAME, describe(error)))
