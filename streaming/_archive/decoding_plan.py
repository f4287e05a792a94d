"""Decides which files of a tree are decoded, which are copied, and under what names."""

from dataclasses import dataclass
from pathlib import Path

from splinecodec import Error, OptionError

from .._files.decode import DecodeOptions
from .._files.stream_info import info
from .._io import RAW_SUFFIXES, STREAM_SUFFIX, PathName, about, is_draft
from .listing import Entry, Listing, Sources, list_sources, lone_streams
from .names import distinct_names, normalized, output_names
from .origins import LIST_NAME, is_coded, read_list, restorable_name
from .plan import Plan, make_plan, require_work
from .tasks import Copy, Decode, Task


@dataclass
class Outputs:
    """The name that each file gets in the other tree. `verify_archive` judges an archive by this too."""

    streams: dict[Entry, Path]
    copies: dict[Entry, Path]
    ignored: list[Entry]
    unrestorable: list[Entry]  # streams that were to be restored, and give no file back
    warnings: list[str]


def plan_decoding(
    sources: Sources, destination: PathName, options: DecodeOptions, force: bool, copy_rest: bool
) -> Plan:
    """What `decode_folder` will do."""
    if options.subtype is not None and options.suffix not in RAW_SUFFIXES:
        raise OptionError("`subtype` is the coding of headerless output, and goes with `raw`")
    listing = list_sources(sources, destination, copy_rest)
    target = listing.target
    outputs = name_outputs(listing, options, copy_rest, target)
    listing.warnings += outputs.warnings
    streams = outputs.streams | {entry: entry.name for entry in outputs.unrestorable}  # Their tasks say why they fail.
    require_work(sources, listing, streams or outputs.copies, [STREAM_SUFFIX])
    tasks: list[Task] = [Decode(entry.path, target / name, force, options) for entry, name in streams.items()]
    tasks += (Copy(entry.path, target / name, force) for entry, name in outputs.copies.items())
    return make_plan(listing, tasks, outputs.ignored, copy_rest)


def name_outputs(listing: Listing, options: DecodeOptions, copy_rest: bool, target: Path | None) -> Outputs:
    """Sort the files out, and name them for the file system of `target`. Nothing is written."""
    # A damaged list stops the run, since copies could be taken for streams.
    lists = {
        entry.path.parent: read_list(entry.path.parent)
        for entry in listing.files
        if entry.path.name == LIST_NAME and (copy_rest or options.restore)
    }
    outputs, streams = Outputs({}, {}, [], [], []), []
    for entry in (entry for entry in listing.files if entry.path.name != LIST_NAME):
        name, listed = entry.path.name, lists.get(entry.path.parent, {})
        origin = listed.get(normalized(name))
        if is_coded(name, listed) or (entry.is_named and not copy_rest and not origin):
            if not options.restore:
                streams.append(entry)
            elif restored := restorable_name(entry.path):
                outputs.streams[entry] = entry.name.with_name(origin or restored)
            else:
                outputs.unrestorable.append(entry)
        elif is_draft(entry.path) and not origin:
            outputs.warnings.append(about(entry.path, "it was left out, as an unfinished output of a killed run"))
        elif copy_rest:
            outputs.copies[entry] = entry.name.with_name(origin or name)
        else:
            outputs.ignored.append(entry)
    if copy_rest and outputs.unrestorable:
        _leave_out_superseded(outputs, listing)

    folders, wanted = [folder.name for folder in listing.folders], outputs.copies | outputs.streams
    for (entry, first), final in zip(wanted.items(), distinct_names([*wanted.values()], folders, target), strict=True):
        (outputs.copies if entry in outputs.copies else outputs.streams)[entry] = final
        if final != first:
            outputs.warnings.append(
                about(entry.path, f"another file has the name {first.name}, so it gets {final.name}")
            )
    names = output_names([entry.name for entry in streams], options.suffix, [*outputs.copies.values(), *folders])
    outputs.streams.update(zip(streams, names, strict=True))
    return outputs


def _leave_out_superseded(outputs: Outputs, listing: Listing) -> None:
    """A lossless stream need not restore anything if a later run copied its recording."""
    lone = set(lone_streams(listing.files))
    superseded = {entry for entry in outputs.unrestorable if entry not in lone and _is_lossless(entry.path)}
    outputs.unrestorable = [entry for entry in outputs.unrestorable if entry not in superseded]
    outputs.warnings += sorted(about(e.path, "it was left out, since its recording lies beside it") for e in superseded)


def _is_lossless(stream: Path) -> bool:
    try:
        return stream.is_file() and info(stream).pcm_sha256 is not None
    except (Error, OSError):
        return False
