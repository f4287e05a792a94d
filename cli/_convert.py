"""The commands `encode` and `decode`."""

from __future__ import annotations

import argparse
import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from splinecodec import OptionError
from splinecodec._format import thread_count
from splinecodec.streaming._files.decode import DecodeOptions, decode_file
from splinecodec.streaming._files.encode import default_stream_path, encode_file
from splinecodec.streaming._files.encoder_input import EncodeOptions
from splinecodec.streaming._files.reports import DecodeReport, EncodeReport
from splinecodec.streaming._io import STREAM_SUFFIX, has_suffix, name_of

from ._arguments import (
    add_force,
    add_jobs,
    add_json,
    add_max_samples,
    check_stream_name,
    expand_wildcards,
    input_file,
    output_file,
)
from ._codec_options import add_codec_options, codec_options
from ._progress import progress_bar
from ._summaries import file_rows, folder_rows
from ._text import complain, counted, print_json, print_rows, warn

_CODINGS = "PCM_16, PCM_24, PCM_32, FLOAT, DOUBLE, PCM_U8, PCM_S8, ULAW or ALAW"
_OR_INPUT = ", or pass `output_dir` if it is an input too"  # as when a wildcard matches two files


def configure_encode(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `encode`."""
    _add_files(parser, "an audio or .splc file", "(default: IN with .splc)")
    parser.add_argument("--track", type=int, metavar="N", help="which of several audio tracks to take, from 1")
    add_max_samples(parser)
    add_codec_options(parser)
    raw = parser.add_argument_group("headerless input")
    raw.add_argument("--raw", action="store_true", help="IN is samples without a header, little-endian")
    raw.add_argument("--samplerate", type=int, metavar="HZ", help="its rate")
    raw.add_argument("--channels", type=int, metavar="N", help="its channels (default: 1)")
    raw.add_argument("--subtype", metavar="NAME", help=f"its coding: {_CODINGS} (default: PCM_16)")


def configure_decode(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `decode`."""
    _add_files(parser, "a .splc file", "whose suffix picks the format (default: IN with .wav)")
    what = parser.add_argument_group("what to write")
    what.add_argument("--restore", action="store_true", help="the file that a lossless stream was made from, as it was")
    what.add_argument("--format", metavar="NAME", help="for folders and pipes: wav (default), flac, aiff and others")
    what.add_argument("--raw", action="store_true", help="samples without a header, little-endian")
    what.add_argument("--subtype", metavar="NAME", help=f"their coding: {_CODINGS} (default: the source's)")
    what.add_argument("--start", type=float, metavar="S", help="start at this second")
    what.add_argument("--duration", type=float, metavar="S", help="decode this many seconds")
    what.add_argument("--recover", action="store_true", help="decode what is intact, with silence for the rest")
    add_max_samples(what)


def run_encode(arguments: argparse.Namespace) -> int:
    """Encode, and report size and quality."""
    options = codec_options(arguments)
    reading = _pick(arguments, "raw", "samplerate", "channels", "track", "max_samples")
    sources, destination, many = _ins_and_out(arguments)
    if many:
        from splinecodec.streaming import _archive

        plan = functools.partial(_archive.plan_encoding, options=EncodeOptions(options, **reading))
        return _convert_many(arguments, sources, destination, plan, "encoding")
    if destination not in (None, sources[0]):  # The input itself gets its own refusal.
        check_stream_name(destination, _OR_INPUT)
    convert = functools.partial(encode_file, **reading, **options)
    return _convert_one(arguments, sources[0], destination, convert, "encoding", default_stream_path)


def run_decode(arguments: argparse.Namespace) -> int:
    """Decode, and report what was written."""
    options = _pick(arguments, "restore", "raw", "subtype", "format", "start", "duration", "recover", "max_samples")
    wanted, (sources, destination, many) = DecodeOptions(**options), _ins_and_out(arguments)
    if many:
        from splinecodec.streaming import _archive

        plan = functools.partial(_archive.plan_decoding, options=wanted)
        return _convert_many(arguments, sources, destination, plan, "decoding")
    if destination not in (None, sources[0]) and has_suffix(Path(destination), [STREAM_SUFFIX]):
        raise OptionError(
            f"the output is audio, but {destination} is named as a stream; end its name otherwise{_OR_INPUT}"
        )
    convert = functools.partial(decode_file, **options)
    return _convert_one(arguments, sources[0], destination, convert, "decoding", wanted.output_for)


def _add_files(parser: argparse.ArgumentParser, kind: str, default: str) -> None:
    parser.usage = "%(prog)s IN [OUT] [options]\n       %(prog)s IN... --output-dir DIR [options]"
    parser.add_argument("source", metavar="IN", help=f"{kind}, a folder, or - for standard input")
    parser.add_argument(
        "more", metavar="OUT", nargs="*", default=[], help=f"a folder, - for standard output, or a file {default}"
    )
    parser.add_argument("--output-dir", metavar="DIR", help="take every name as an input, and write into this folder")
    parser.add_argument("--copy-rest", action="store_true", help="copy the files and folders that are not coded")
    add_force(parser)
    add_json(parser)
    add_jobs(parser)


def _pick(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names}


def _ins_and_out(arguments: argparse.Namespace) -> tuple[list[str], Any, bool]:
    """The inputs, the output's name or None, and whether that is a folder for many files."""
    if arguments.output_dir is not None:
        sources = expand_wildcards([arguments.source, *arguments.more])
        if "-" in (*sources, arguments.output_dir) or not arguments.output_dir:
            raise OptionError("`output_dir` takes files and folders by their names; for a pipe, give IN and OUT")
        return sources, arguments.output_dir, True
    sources, destination = expand_wildcards([arguments.source]), arguments.more[0] if arguments.more else None
    if len(sources) > 1 or len(arguments.more) > 1:
        raise OptionError("there are several inputs; name a folder for their outputs with `output_dir`")
    many = sources[0] != "-" and os.path.isdir(sources[0])
    if many and destination in (None, "-", ""):
        raise OptionError(f"{sources[0]} is a folder; name a folder for the output too")
    if arguments.copy_rest and not many:
        raise OptionError("`copy_rest` is for a folder, or for inputs with `output_dir`; leave it out for one file")
    return sources, destination, many


def _convert_one(
    arguments: argparse.Namespace,
    source_name: str,
    name: str | None,
    convert: Callable[..., EncodeReport | DecodeReport],
    activity: str,
    output_for: Callable[[str], Path],
) -> int:
    source = input_file(source_name)
    if name is None:
        name = str(output_for(source)) if isinstance(source, str) else "-"
    elif name != "-" and isinstance(source, str) and (os.path.isdir(name) or name.endswith(("/", os.sep))):
        name = os.path.join(name, output_for(source).name)
    destination = output_file(name)
    with progress_bar(activity) as progress:
        report = convert(source, destination, force=arguments.force, jobs=arguments.jobs, progress=progress)
    warn(report.warnings)
    if arguments.json:
        print_json(report)
    else:
        print_rows(f"{name_of(source)} -> {'standard output' if name == '-' else name}", file_rows(report))
    return 0


def _convert_many(
    arguments: argparse.Namespace, sources: list[str], destination: str, make_plan: Callable[..., Any], activity: str
) -> int:
    from splinecodec.streaming import _archive

    jobs = thread_count(arguments.jobs)
    with progress_bar(activity) as progress:
        plan = make_plan(sources, destination, force=arguments.force, copy_rest=arguments.copy_rest)
        report = _archive.run_plan(plan, jobs, progress=progress, in_bytes=True)
    warn(report.warnings)
    for file in report.files:
        warn(file.report.warnings if file.report else ())
        if file.message:
            complain("error" if file.status in ("failed", "differs") else "warning", file.message)
    if arguments.json:
        print_json(report)
    else:
        title = sources[0] if len(sources) == 1 else counted(len(sources), "input")
        verb = "encoded" if activity == "encoding" else "restored" if arguments.restore else "decoded"
        lossless = bool(arguments.lossless) if activity == "encoding" else None
        print_rows(f"{title} -> {destination}", folder_rows(report, verb, lossless))
    return 1 if report.failed or report.differs else 0
