"""The flags that set an encoder's options."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import TypeVar, cast

from splinecodec._compandor import METHODS
from splinecodec._modes import EFFORTS
from splinecodec._options import Options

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
    fixed.add_argument(
        "--tune",
        choices=("waveform", "listening"),
        help="waveform keeps the error least; listening shapes it for the ear, and goes down to 0.75 bit a sample "
        "(default: waveform)",
    )
    quality = parser.add_argument_group("or a promised quality, with prediction")
    quality.add_argument("--sqnr-db", type=kind(float), metavar=f"DB{more}", help="every frame reaches this SQNR")
    quality.add_argument("--noise-floor-db", type=float, metavar="DBFS", help="no frame's error is louder than this")
    quality.add_argument("--lossless", action="store_true", default=None, help="every sample comes back exactly")
    common = parser.add_argument_group("in every mode")
    common.add_argument("--frame-ms", type=float, metavar="MS", help="frame length and delay, 1 to 200 (default: 20)")
    common.add_argument(
        "--effort",
        choices=sorted(EFFORTS, key=lambda effort: effort != "fastest"),
        help="more encoding time for more quality (default: normal). fastest is a quicker coding for --lossless "
        "streams, and elsewhere the same as fast",
    )


def codec_options(arguments: argparse.Namespace) -> Options:
    """The encoder's options that were given."""
    given = {name: getattr(arguments, name, None) for name in Options.__annotations__}
    return cast(Options, {name: value for name, value in given.items() if value is not None})


def list_of(convert: Callable[[str], T]) -> Callable[[str], list[T]]:
    """An argument type for values with commas between them."""

    def parse(text: str) -> list[T]:
        return [convert(word) for word in text.split(",")]

    parse.__name__ = f"list of {convert.__name__}"  # argparse quotes it in its message
    return parse
