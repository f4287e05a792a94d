"""The arguments that several commands share."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from splinecodec import OptionError
from splinecodec.streaming._io import RECORDING_SUFFIXES, descriptor_named, has_suffix

from ._streams import is_terminal, keep_text_out_of, widen_pipe

SHELL_LEAVES_WILDCARDS = sys.platform == "win32"


def add_force(parser: argparse.ArgumentParser) -> None:
    """--force."""
    parser.add_argument("--force", "-f", action="store_true", help="replace existing output")


def add_json(parser: argparse._ActionsContainer, what: str = "the result as one JSON object") -> None:
    """--json."""
    parser.add_argument("--json", action="store_true", help=f"print {what}")


def add_jobs(parser: argparse.ArgumentParser) -> None:
    """--jobs."""
    parser.add_argument("--jobs", "-j", type=int, metavar="N", help="use at most this many cores (default: all)")


def add_max_samples(parser: argparse._ActionsContainer) -> None:
    """--max-samples."""
    parser.add_argument(
        "--max-samples",
        type=int,
        metavar="N",
        help="refuse a stream that expands to more samples (default: 4 GiB of audio plus 4000 times the stream's size)",
    )


def input_file(name: str) -> str | BinaryIO:
    """The path, or standard input for "-"."""
    if name != "-" and descriptor_named(name) != 0:
        return name
    if sys.stdin is None or is_terminal(sys.stdin):
        raise OptionError("standard input is a terminal or closed; pipe the data in, or name a file")
    widen_pipe(sys.stdin)
    return sys.stdin.buffer


def check_stream_name(name: str, other_way: str = "") -> None:
    """Refuse to write a stream under an audio file's name: with --force, `encode *.wav` would ruin one."""
    if has_suffix(Path(name), RECORDING_SUFFIXES):
        raise OptionError(
            f"the output is a .splc stream, but {name} is named as audio; end its name in .splc{other_way}"
        )


def output_file(name: str) -> str | BinaryIO:
    """The path, or standard output for "-". No text that is printed from now on lands in it."""
    data: str | BinaryIO = name
    if name == "-" or descriptor_named(name) == 1:
        if not hasattr(sys.stdout, "buffer") or is_terminal(sys.stdout):
            raise OptionError(
                "standard output is a terminal or closed, and the data is binary; redirect it, or name a file"
            )
        widen_pipe(sys.stdout)
        data = sys.stdout.buffer
    keep_text_out_of(data)
    return data


def expand_wildcards(names: Iterable[str]) -> list[str]:
    """Do what Windows's shells leave to the program. A pattern without a match stays, to be refused by name."""
    if not SHELL_LEAVES_WILDCARDS:
        return list(names)
    import glob

    # On Windows, "[" is an ordinary letter of a name.
    return [match for name in names for match in sorted(glob.glob(name.replace("[", "[[]"))) or [name]]
