"""The arguments that several commands share."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, TypeVar, cast

from splinecodec import OptionError
from splinecodec._compandor import METHODS
from splinecodec._modes import EFFORTS
from splinecodec._options import Options
from splinecodec.streaming._io import AUDIO_SUFFIXES, has_suffix

T = TypeVar("T")


def add_codec_options(parser: argparse.ArgumentParser, lists: bool = False) -> None:
    """The options of an encoder. With `lists`, those that set the size take several values."""

    def kind(convert: Callable[[str], T]) -> Callable[[str], T | list[T]]:
        return list_of(convert) if lists else convert

    more = "[,...]" if lists else ""
    direct = parser.add_argument_group("direct mode: the paper's compandor, and the default")
    direct.add_argument("--bits", type=kind(int), metavar=f"N{more}", help="bits a sample, 2 to 12 (default: 7)")
    direct.add_argument("--segments", type=int, metavar="N", help="of the spline, a power of two (default: 16)")
    direct.add_argument("--method", choices=METHODS, help="how the spline is designed (default: optimized)")
    fixed = parser.add_argument_group("or a fixed rate, with prediction")
    fixed.add_argument(
        "--kbps", type=kind(float), metavar=f"K{more}", help="kbit/s over all channels: 1.5 to 10 bits a sample"
    )
    quality = parser.add_argument_group("or a promised quality, with prediction")
    quality.add_argument("--sqnr-db", type=kind(float), metavar=f"DB{more}", help="every frame reaches this SQNR")
    quality.add_argument("--noise-floor-db", type=float, metavar="DBFS", help="no frame's error is louder than this")
    quality.add_argument("--lossless", action="store_true", default=None, help="every sample comes back exactly")
    common = parser.add_argument_group("in every mode")
    common.add_argument("--frame-ms", type=float, metavar="MS", help="frame length and delay, 1 to 200 (default: 20)")
    common.add_argument("--effort", choices=EFFORTS, help="more encoding time for more quality (default: normal)")


def codec_options(arguments: argparse.Namespace) -> Options:
    """The encoder's options that were given."""
    given = {name: getattr(arguments, name, None) for name in Options.__annotations__}
    return cast(Options, {name: value for name, value in given.items() if value is not None})


def add_force(parser: argparse.ArgumentParser) -> None:
    """--force."""
    parser.add_argument("--force", "-f", action="store_true", help="replace existing output")


def add_json(parser: argparse._ActionsContainer) -> None:
    """--json."""
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")


def list_of(convert: Callable[[str], T]) -> Callable[[str], list[T]]:
    """An argument type for values with commas between them."""

    def parse(text: str) -> list[T]:
        return [convert(word) for word in text.split(",")]

    parse.__name__ = f"list of {convert.__name__}"  # argparse quotes it in its message
    return parse


def input_file(name: str) -> str | BinaryIO:
    """The path, or standard input for "-"."""
    if name != "-":
        return name
    if sys.stdin is None or sys.stdin.isatty():
        raise OptionError("standard input is a terminal or closed; pipe the data in, or name a file")
    return sys.stdin.buffer


def check_stream_name(name: str) -> None:
    """Refuse to write a stream under an audio file's name: with --force, `encode *.wav` would ruin one."""
    if has_suffix(Path(name), AUDIO_SUFFIXES):
        raise OptionError(f"the output is a .splc stream, but {name} is named as audio; end its name in .splc")


def output_file(name: str) -> str | BinaryIO:
    """The path, or standard output for "-"."""
    if name != "-":
        return name
    if sys.stdout is None or sys.stdout.isatty():
        raise OptionError(
            "standard output is a terminal or closed, and the data is binary; redirect it, or name a file"
        )
    return sys.stdout.buffer
