"""Decides which files of a tree are encoded, and which are copied."""

import collections
from pathlib import Path

from splinecodec import DataError
from splinecodec._options import check_options

from .._audio import raw_coding
from .._files.encoder_input import EncodeOptions
from .._io import AUDIO_SUFFIXES, LAW_SUFFIXES, RAW_SUFFIXES, PathName, describe, has_suffix
from .listing import Sources, list_sources, lone_streams
from .origins import LIST_NAME, update_list
from .placement import Placement
from .plan import Plan, failure, make_plan, require_work
from .tasks import Copy, Encode, Task


def plan_encoding(
    sources: Sources, destination: PathName, options: EncodeOptions, force: bool, copy_rest: bool
) -> Plan:
    """What `encode_folder` will do."""
    check_options(options.options)
    listing = list_sources(sources, destination, copy_rest)
    suffixes, target = _suffixes_for(options), listing.target
    chosen = {
        entry for entry in listing.files if has_suffix(entry.path, suffixes) or (entry.is_named and not copy_rest)
    }
    if not (options.raw or copy_rest or listing.in_place):
        chosen.update(lone_streams(listing.files))
    coded = [entry for entry in listing.files if entry in chosen]
    rest = [entry for entry in listing.files if entry not in chosen]
    copied, ignored = (rest, []) if copy_rest else ([], rest)
    require_work(sources, listing, coded or copied, suffixes)

    # A recording that no stream can restore is copied too, and which ones those are shows only when they are read.
    placement = Placement(listing, coded, listing.files if copy_rest and options.lossless else copied)
    copies = {entry: target / name for entry, name in placement.copies.items()}
    others = {entry: target / name for entry, name in placement.alternatives.items()}
    tasks: list[Task] = [
        Encode(
            entry.path, target / name, force, options, placement.origins[entry], copies.get(entry), others.get(entry)
        )
        for entry, name in placement.streams.items()
    ]
    tasks += (Copy(entry.path, copies[entry], force) for entry in copied)
    plan = make_plan(listing, tasks, ignored, copy_rest)

    changes: dict[Path, dict[str, str | None]] = collections.defaultdict(dict)
    for name, origin in placement.list_changes(copied):
        changes[target / name.parent][name.name] = origin
    for folder, changed in changes.items():  # first, so that no output is ever there without its entry
        try:
            update_list(folder, changed)
        except (DataError, OSError) as error:
            plan.failures.append(failure(folder / LIST_NAME, describe(error)))
            unlisted = {folder / name for name, origin in changed.items() if origin}
            plan.tasks = [task for task in plan.tasks if unlisted.isdisjoint(task.outputs)]
    return plan


def _suffixes_for(options: EncodeOptions) -> frozenset[str]:
    if options.raw:
        return RAW_SUFFIXES.union(LAW_SUFFIXES.get(raw_coding(options.options.get("subtype")).name, ()))
    return AUDIO_SUFFIXES
