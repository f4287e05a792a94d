"""The flags that set an encoder's options."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import Any, TypeVar, cast

from splinecodec import Compandor, OptionError
from splinecodec._compandor import DEFAULT_BITS, DENSITIES, METHODS
from splinecodec._modes import EFFORTS
from splinecodec._options import SIZE_OPTIONS, Options

T = TypeVar("T")


def add_codec_options(parser: argparse.ArgumentParser, lists: bool = False) -> None:
    """The options of an encoder. With `lists`, those that set the size take several values."""

    def kind(convert: Callable[[str], T]) -> Callable[[str], T | list[T]]:
        return list_of(convert) if lists else convert

    more = "[,...]" if lists else ""
    add_compandor_options(parser.add_argument_group("direct mode: the paper's compandor, and the default"), lists)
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


def add_compandor_options(group: argparse._ArgumentGroup, lists: bool, usual_segments: str = "16") -> None:
    """The options that choose a compandor. The library checks their values, and names the choices."""
    number, word, more = (list_of(int), list_of(str), "[,...]") if lists else (int, str, "")
    group.add_argument("--bits", type=number, metavar=f"N{more}", help="bits a sample, 2 to 12 (default: 7)")
    group.add_argument(
        "--segments", type=number, metavar=f"N{more}", help=f"of the spline, a power of two (default: {usual_segments})"
    )
    group.add_argument(
        "--method",
        type=word,
        metavar=f"NAME{more}",
        help=f"how the spline is designed: {', '.join(METHODS)} (default: optimized, and free for speech)",
    )
    group.add_argument(
        "--density",
        type=word,
        metavar=f"NAME{more}",
        help=f"the source that it is designed for: {', '.join(DENSITIES)} (default: laplacian, the paper's)",
    )
    group.add_argument(
        "--knots",
        type=list_of(float),
        metavar="X,X,...",
        help="your own spline: where its 1, 2, 4, 8, ... segments above 0 end, in units of a frame's RMS",
    )
    group.add_argument(
        "--overload-level", type=float, metavar="X", help="its level for all beyond the last knot (default: 0.707 more)"
    )


def codec_options(arguments: argparse.Namespace) -> Options:
    """The encoder's options that were given. Knots arrive as a `compandor`, which holds the bits."""
    given = _given(arguments)
    if _has_knots(arguments):
        if others := [name for group in SIZE_OPTIONS for name in group if name in given and name != "bits"]:
            raise OptionError(f"`knots` are a finished spline for direct mode, so leave `{others[0]}` out")
        given["compandor"] = _own_spline(arguments, given.pop("bits", DEFAULT_BITS))
    return cast(Options, given)


def listed_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The same where they are lists. There an own spline may stand beside others, at each number of bits."""
    given = _given(arguments)
    if _has_knots(arguments):
        given["compandor"] = [_own_spline(arguments, bits) for bits in given.pop("bits", [DEFAULT_BITS])]
    return given


def _given(arguments: argparse.Namespace) -> dict[str, Any]:
    values = {name: getattr(arguments, name, None) for name in Options.__annotations__}
    return {name: value for name, value in values.items() if value is not None}


def _has_knots(arguments: argparse.Namespace) -> bool:
    has_knots = getattr(arguments, "knots", None) is not None
    if not has_knots and getattr(arguments, "overload_level", None) is not None:
        raise OptionError("`overload_level` belongs to your own spline; give `knots` too")
    return has_knots


def _own_spline(arguments: argparse.Namespace, bits: int) -> Compandor:
    return Compandor.from_knots(arguments.knots, bits, arguments.overload_level)


def list_of(convert: Callable[[str], T]) -> Callable[[str], list[T]]:
    """An argument type for values with commas between them."""

    def parse(text: str) -> list[T]:
        return [convert(word) for word in text.split(",")]

    parse.__name__ = f"list of {convert.__name__}"  # argparse quotes it in its message
    return parse
