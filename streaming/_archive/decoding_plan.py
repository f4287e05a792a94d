"""Decides which files of a tree are decoded, which are copied, and under what names."""

from __future__ import annotations

from pathlib import Path

from splinecodec import Error, OptionError

from .._files.decode import DecodeOptions
from .._files.stream_info import info
from .._io import RAW_SUFFIXES, STREAM_SUFFIX, PathName, about, has_suffix
from .listing import Entry, Listing, Sources, list_sources, lone_streams
from .names import LIST_NAME, is_copy, original_name, own_names, read_list
from .plan import Plan, names_for, prepared, require_work, split
from .tasks import Copy, Decode, Task


def plan_decoding(sources: Sources, destination: PathName, wanted: DecodeOptions, force: bool, copy_rest: bool) -> Plan:
    """What `decode_folder` will do."""
    if wanted.subtype is not None and wanted.suffix not in RAW_SUFFIXES:
        raise OptionError("`subtype` is the coding of headerless output, and goes with `raw`")
    listing = list_sources(sources, destination, copy_rest)
    lists = _lists(listing) if copy_rest or wanted.restore else {}
    files = [entry for entry in listing.files if entry.path.name != LIST_NAME]

    def listed_name(entry: Entry) -> str | None:
        return lists.get(entry.path.parent, {}).get(entry.path.name)

    chosen = {
        entry
        for entry in files
        if (has_suffix(entry.path, [STREAM_SUFFIX]) or (entry.is_named and not copy_rest))
        and not is_copy(entry.path.name, lists.get(entry.path.parent, {}))
    }
    originals = {entry: original_name(entry.path) for entry in files if entry in chosen and wanted.restore}
    spare = _beside_their_copies(files, originals) if copy_rest else set()
    listing.warnings += sorted(about(e.path, "it was left out, since its recording lies beside it") for e in spare)
    coded, rest = split([entry for entry in files if entry not in spare], chosen)
    require_work(sources, listing, coded or (copy_rest and rest), [STREAM_SUFFIX])

    copied = rest if copy_rest else []
    names = [entry.name.with_name(listed_name(entry) or entry.name.name) for entry in copied]
    if wanted.restore:
        names += (entry.name.with_name(listed_name(entry) or originals[entry] or entry.name.name) for entry in coded)
    names = own_names(names)
    if not wanted.restore:
        names += names_for(listing, coded, wanted.suffix, names).values()
    outputs = {entry: listing.target / name for entry, name in zip(copied + coded, names, strict=True)}
    tasks: list[Task] = [Decode(entry.path, outputs[entry], force, wanted) for entry in coded]
    tasks += (Copy(entry.path, outputs[entry], force) for entry in copied)
    return prepared(listing, tasks, [] if copy_rest else rest, copy_rest)


def _lists(listing: Listing) -> dict[Path, dict[str, str]]:
    """Each folder's list of names. A damaged one stops the run, since copies could be taken for streams."""
    return {entry.path.parent: read_list(entry.path.parent) for entry in listing.files if entry.path.name == LIST_NAME}


def _beside_their_copies(files: list[Entry], originals: dict[Entry, str | None]) -> set[Entry]:
    """The streams that restore nothing and need not, because a later run copied their recording."""
    streams = {entry for entry, name in originals.items() if name is None and _is_lossless(entry.path)}
    return streams - set(lone_streams(files))


def _is_lossless(stream: Path) -> bool:
    try:
        return stream.is_file() and info(stream).pcm_sha256 is not None
    except (Error, OSError):
        return False
