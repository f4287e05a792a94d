"""The commands `encode` and `decode`."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable
from typing import Any

from splinecodec import OptionError, streaming
from splinecodec.streaming._files import default_output, job_count
from splinecodec.streaming._io import STREAM_SUFFIX, name_of

from ._arguments import add_force, add_json, check_stream_name, input_file, output_file
from ._codec_options import add_codec_options, codec_options
from ._progress import progress_bar
from ._text import complain, counted, duration, print_json, print_rows, quality_rows, size_rows, warn


def configure_encode(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `encode`."""
    _add_files(parser, "WAV, FLAC, AIFF, Ogg or MP3", "(default: IN with .splc)")
    add_codec_options(parser)
    raw = parser.add_argument_group("headerless input")
    raw.add_argument("--raw", action="store_true", help="IN is little-endian PCM without a header")
    raw.add_argument("--samplerate", type=int, metavar="HZ", help="its rate")
    raw.add_argument("--channels", type=int, metavar="N", help="its channels (default: 1)")
    raw.add_argument("--subtype", metavar="NAME", help="PCM_U8, PCM_16 (default), PCM_24, PCM_32, FLOAT or DOUBLE")


def configure_decode(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `decode`."""
    _add_files(parser, ".splc", "whose suffix picks the format (default: IN with .wav)")
    parser.add_argument("--raw", action="store_true", help="write little-endian PCM without a header")
    parser.add_argument("--start", type=float, metavar="S", help="start at this second")
    parser.add_argument("--duration", type=float, metavar="S", help="decode this many seconds")
    parser.add_argument("--recover", action="store_true", help="decode what is intact, with silence for the rest")
    parser.add_argument("--max-samples", type=int, metavar="N", help="refuse a stream that expands to more samples")


def run_encode(arguments: argparse.Namespace) -> int:
    """Encode, and report size and quality."""
    options = {**codec_options(arguments), **_pick(arguments, "force", "raw", "samplerate", "channels")}
    if _is_folder(arguments):
        return _convert_folder(arguments, streaming.encode_folder, "encoded", options)
    if arguments.destination not in (None, arguments.source):  # The input itself gets its own refusal.
        check_stream_name(arguments.destination)
    return _convert_file(arguments, streaming.encode_file, "encoding", STREAM_SUFFIX, options)


def run_decode(arguments: argparse.Namespace) -> int:
    """Decode, and report what was written."""
    options = _pick(arguments, "force", "raw", "start", "duration", "recover", "max_samples")
    if _is_folder(arguments):
        return _convert_folder(arguments, streaming.decode_folder, "decoded", options)
    return _convert_file(arguments, streaming.decode_file, "decoding", ".raw" if arguments.raw else ".wav", options)


def _add_files(parser: argparse.ArgumentParser, kinds: str, default: str) -> None:
    parser.add_argument("source", metavar="IN", help=f"a {kinds} file, a folder, or - for standard input")
    parser.add_argument(
        "destination", metavar="OUT", nargs="?", help=f"a folder, - for standard output, or a file {default}"
    )
    add_force(parser)
    add_json(parser)
    parser.add_argument(
        "--jobs", "-j", type=int, metavar="N", help="files of a folder to work on at once (default: all cores)"
    )


def _pick(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names}


def _is_folder(arguments: argparse.Namespace) -> bool:
    job_count(arguments.jobs)
    return arguments.source != "-" and os.path.isdir(arguments.source)


def _convert_file(
    arguments: argparse.Namespace,
    convert: Callable[..., streaming.EncodeReport | streaming.DecodeReport],
    activity: str,
    suffix: str,
    options: dict[str, Any],
) -> int:
    source, name = input_file(arguments.source), arguments.destination
    if name is None:
        name = "-" if arguments.source == "-" else str(default_output(source, suffix))
    elif name != "-" and arguments.source != "-" and (os.path.isdir(name) or name.endswith(("/", os.sep))):
        name = os.path.join(name, default_output(source, suffix).name)
    destination = output_file(name)
    with progress_bar(activity) as progress:
        report = convert(source, destination, progress=progress, **options)
    warn(report.warnings)
    if arguments.json:
        print_json(report)
    else:
        rows = size_rows(report)
        rows = rows + quality_rows(report) if isinstance(report, streaming.EncodeReport) else rows[:1]
        print_rows(f"{name_of(source)} -> {'standard output' if name == '-' else name}", rows)
    return 0


def _convert_folder(
    arguments: argparse.Namespace, convert: Callable[..., streaming.FolderReport], verb: str, options: dict[str, Any]
) -> int:
    from ._workers import worker_pool

    if arguments.destination in (None, "-"):
        raise OptionError(f"{arguments.source} is a folder; name a folder for the output too")
    with worker_pool(job_count(arguments.jobs)) as pool, progress_bar("files") as progress:
        report = convert(arguments.source, arguments.destination, executor=pool, progress=progress, **options)
    for file in report.files:
        warn(file.report.warnings if file.report else ())
        if file.message:
            complain("error" if file.status == "failed" else "warning", file.message)
    if arguments.json:
        print_json(report)
    else:
        print_rows(f"{arguments.source} -> {arguments.destination}", _summary_rows(report, verb))
    return 1 if report.failed else 0


def _summary_rows(report: streaming.FolderReport, verb: str) -> list[tuple[str, str]]:
    done = [file.report for file in report.files if file.report]
    made = counted(report.done, "file")
    if samples := sum(file.samples * file.channels for file in done):
        size, seconds = sum(file.bytes for file in done), sum(file.samples / file.samplerate for file in done)
        made += f", {duration(seconds)} of audio in {counted(size, 'byte')}, {8 * size / samples:.2f} bits a sample"
    others = (
        ("skipped", report.skipped, "done before"),
        ("differ", report.differs, "left alone, named above"),
        ("failed", report.failed, "named above"),
        ("ignored", report.ignored, "of other types"),
    )
    return [(verb, made), *((label, f"{counted(count, 'file')} {why}") for label, count, why in others if count)]
