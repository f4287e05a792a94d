"""The commands `info` and `verify`."""

from __future__ import annotations

import argparse
import os
from typing import TYPE_CHECKING

from splinecodec import Error, OptionError
from splinecodec._errors import as_typed
from splinecodec._format import thread_count
from splinecodec.streaming._files.limits import check_max_samples
from splinecodec.streaming._files.progress import Progress
from splinecodec.streaming._files.stream_info import Info, info
from splinecodec.streaming._io import STREAM_SUFFIX, about, describe, expand_folders, name_of, printable

from ._arguments import add_jobs, add_json, add_max_samples, expand_wildcards, input_file
from ._progress import progress_bar
from ._text import as_flags, complain, counted, kinds, mode_text, print_json, print_rows, size_rows, theory_rows, warn

if TYPE_CHECKING:
    from splinecodec.streaming._archive import Verifications


def configure_info(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `info`."""
    _add_streams(parser)
    add_json(parser, "one JSON object a line, for each stream")


def run_info(arguments: argparse.Namespace) -> int:
    """Describe streams. One that cannot be read is named, and the rest go on."""
    streams, problems = expand_folders(map(input_file, expand_wildcards(arguments.files)), [STREAM_SUFFIX])
    for problem in problems:
        complain("error", problem)
    failed = len(problems)
    for stream in streams:
        try:
            found = info(stream)
        except (Error, OSError) as error:
            complain("error", describe(error))
            failed += 1
            continue
        name = stream if isinstance(stream, str) else name_of(stream)  # A URL is no path.
        if arguments.json:
            print_json({"file": name, **vars(found)})
        else:
            print_rows(name, _info_rows(found))
    return 1 if failed else 0


def _add_streams(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", metavar="FILE_OR_FOLDER", nargs="+", help=".splc files, folders, or - for standard input"
    )


def _info_rows(info: Info) -> list[tuple[str, str]]:
    if info.frame_length is None:
        return [*size_rows(info), ("format", f"{info.mode} of {info.subtype}, not a .splc stream")]
    frame_ms = 1000 * info.frame_length / info.samplerate
    rows = [
        *size_rows(info),
        ("format", f"version {info.format_version}, decodes to {info.subtype}"),
        ("mode", f"{mode_text([info])} ({as_flags(info.options)} --effort {info.effort})"),
        ("frames", f"{counted(info.frame_length, 'sample')}, {frame_ms:.3g} ms"),
        *theory_rows(info),
    ]
    optional = (
        ("SHA-256", info.pcm_sha256),
        ("original", "restorable, with decode --restore" if info.restorable else "not restorable"),
        ("speakers", info.channel_mask and f"channel mask {info.channel_mask:#x}"),
        ("metadata", ", ".join(info.chunks)),
    )
    return rows + [(label, text) for label, text in optional if text]


def configure_verify(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `verify`."""
    _add_streams(parser)
    parser.add_argument(
        "--against",
        metavar="FILE_OR_FOLDER",
        help="the originals: succeed only if restoring would give back every file, even once they are deleted",
    )
    parser.add_argument("--audio-only", action="store_true", help="with --against: only the recordings must come back")
    add_max_samples(parser)
    add_json(parser)
    add_jobs(parser)


def run_verify(arguments: argparse.Namespace) -> int:
    """Check streams, and name what is damaged."""
    with progress_bar("verifying") as progress:
        checked = _checked(arguments, progress)
    for problem in checked.problems:
        complain("error", problem)
    warn(about(name, warning) for name, result in checked.results for warning in result.warnings)
    warn(checked.warnings)
    if checked.ignored_kinds:
        complain(
            "warning",
            f"these are no recordings, and have no copy: {kinds(checked.ignored_kinds)}; "
            "keep them, or encode again with `copy_rest`",
        )
    bad = sum(not result.ok for _, result in checked.results)
    if arguments.json:
        entries = [{"file": name, **vars(result)} for name, result in checked.results]
        print_json({"ok": not (bad or checked.problems), "files": entries, "ignored_kinds": checked.ignored_kinds})
    else:
        for name, result in checked.results:
            for line in result.problems or ["ok"]:
                print(printable(about(name, as_typed(line))))
        if len(checked.results) > 1:
            print(f"{counted(len(checked.results), 'file')} checked, {bad or 'none'} with problems")
    if any(result.damaged for _, result in checked.results):
        complain("error", "audio is damaged; get intact copies, or save the rest with: splinecodec decode --recover")
    if arguments.against is not None and (bad or checked.problems):
        complain("error", "not everything is safe in the archive; keep the originals")
    return 1 if bad or checked.problems else 0


def _checked(arguments: argparse.Namespace, progress: Progress | None) -> Verifications:
    from splinecodec.streaming import _archive as archive

    names, against, audio_only = expand_wildcards(arguments.files), arguments.against, arguments.audio_only
    limit, jobs = check_max_samples(arguments.max_samples), thread_count(arguments.jobs)
    if against is None:
        if audio_only:
            raise OptionError("`audio_only` says what must come back of the originals; name them with `against`")
        streams, problems = expand_folders(map(input_file, names), [STREAM_SUFFIX])
        return archive.Verifications(archive.verify_many(streams, limit, jobs, progress).results, problems)
    if len(names) > 1 or names[0] == against == "-":
        raise OptionError("`against` compares one stream or folder with its original; name only one")
    if not against:  # as from a variable that is not set
        raise OptionError("`against` is empty; name the originals")
    if names[0] != "-" and os.path.isdir(names[0]):
        return archive.verify_archive(names[0], against, audio_only, limit, jobs, progress)
    stream, original = input_file(names[0]), input_file(against)
    if isinstance(original, str) and os.path.isdir(original):
        os.stat(names[0])
        raise OptionError(f"{against} is a folder; name the folder that it was encoded into, not one file")
    result = archive.verify(
        stream, against=original, audio_only=audio_only, max_samples=limit, jobs=jobs, progress=progress
    )
    return archive.Verifications([(name_of(original), result)])
