"""The commands `info` and `verify`."""

from __future__ import annotations

import argparse

from splinecodec import streaming
from splinecodec._errors import as_typed
from splinecodec.streaming._files import job_count, verify_many
from splinecodec.streaming._io import STREAM_SUFFIX, expand_folders, name_of, printable

from ._arguments import add_jobs, add_json, add_max_samples, expand_wildcards, input_file
from ._progress import progress_bar
from ._text import as_flags, complain, counted, print_json, print_rows, size_rows, theory_rows


def configure_info(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `info`."""
    parser.add_argument("file", metavar="FILE", help="a .splc file, or - for standard input")
    add_json(parser)


def run_info(arguments: argparse.Namespace) -> int:
    """Describe a stream."""
    file = input_file(arguments.file)
    info = streaming.info(file)
    if arguments.json:
        print_json(info)
        return 0
    frame_ms = 1000 * info.frame_length / info.samplerate
    rows = [
        *size_rows(info),
        ("format", f"version {info.format_version}, decodes to {info.subtype}"),
        ("mode", f"{info.mode} ({as_flags(info.options)} --effort {info.effort})"),
        ("frames", f"{counted(info.frame_length, 'sample')}, {frame_ms:.3g} ms"),
        *theory_rows(info),
    ]
    optional = (
        ("SHA-256", info.pcm_sha256),
        ("speakers", info.channel_mask and f"channel mask {info.channel_mask:#x}"),
        ("metadata", ", ".join(info.chunks)),
    )
    print_rows(name_of(file), rows + [(label, text) for label, text in optional if text])
    return 0


def configure_verify(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `verify`."""
    parser.add_argument(
        "files", metavar="FILE_OR_FOLDER", nargs="+", help=".splc files, folders, or - for standard input"
    )
    add_max_samples(parser)
    add_json(parser)
    add_jobs(parser)


def run_verify(arguments: argparse.Namespace) -> int:
    """Check streams, and name what is damaged."""
    jobs = job_count(arguments.jobs)
    files, problems = expand_folders(map(input_file, expand_wildcards(arguments.files)), [STREAM_SUFFIX])
    with progress_bar("verifying") as progress:
        results = list(zip(map(name_of, files), verify_many(files, arguments.max_samples, jobs, progress), strict=True))
    for problem in problems:
        complain("error", problem)
    bad = sum(not result.ok for _, result in results)
    if arguments.json:
        print_json({"ok": not (bad or problems), "files": [{"file": name, **vars(result)} for name, result in results]})
    else:
        for name, result in results:
            for line in result.problems or ["ok"]:
                print(printable(f"{name}: {as_typed(line)}"))
        if len(results) > 1:
            print(f"{counted(len(results), 'file')} checked, {bad or 'none'} with problems")
    if any(result.damaged for _, result in results):
        complain("error", "audio is damaged; get intact copies, or save the rest with: splinecodec decode --recover")
    return 1 if bad or problems else 0
