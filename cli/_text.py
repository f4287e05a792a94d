"""Text for people and JSON for programs. Whatever comes from a user's files stays text."""

from __future__ import annotations

import contextlib
import math
import os
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, TextIO

from splinecodec._errors import as_typed
from splinecodec.streaming._io import printable

if TYPE_CHECKING:  # An error can be printed before NumPy is loaded.
    from splinecodec._modes import Setting
    from splinecodec.streaming._files.reports import EncodeReport, Size


def complain(kind: str, message: str) -> None:
    """Print an error or a warning, with the options that it names as flags."""
    with contextlib.suppress(OSError):  # There is nowhere left to say so, and the work must not stop for it.
        print(f"{kind}: {printable(as_typed(message))}", file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    """Print each warning."""
    for warning in warnings:
        complain("warning", warning)


def print_json(value: object, file: TextIO | None = None) -> None:
    """Print a result as one line of strict JSON."""
    import json

    print(json.dumps(plain(value), allow_nan=False), file=file)


def plain(value: object) -> object:
    """A result as dicts, lists, strings and finite numbers."""
    import dataclasses

    if dataclasses.is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value) if not f.name.startswith("_")}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def print_rows(title: str, rows: Iterable[tuple[str, str]], file: TextIO | None = None) -> None:
    """Print a title, and labelled lines below it."""
    print(printable(title), file=file)
    for label, text in rows:
        print(f"  {label:<9}{printable(text)}", file=file)


def as_flags(options: dict[str, Setting]) -> str:
    """Options as they would be typed."""
    return " ".join(
        f"--{name.replace('_', '-')}"
        + ("" if value is True else f" {value}" if isinstance(value, str) else f" {value:g}")
        for name, value in options.items()
    )


def decibels(value: float | None, digits: int = 2) -> str:
    """A ratio in dB, or the word for why it has no number."""
    return "n/a" if value is None else "exact" if value == math.inf else f"{value:.{digits}f} dB"


def duration(seconds: float) -> str:
    """Seconds, or hours, minutes and seconds."""
    if seconds < 60:
        return f"{seconds:.2f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def counted(count: int, noun: str) -> str:
    """A count with its noun."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def kinds(counts: dict[str, int]) -> str:
    """How many files have each suffix."""
    return ", ".join(f"{count:,} {suffix or 'without a suffix'}" for suffix, count in counts.items())


def size_rows(size: Size) -> list[tuple[str, str]]:
    """The lines on the audio, and on what it takes."""
    layout = {1: "mono", 2: "stereo"}.get(size.channels, f"{size.channels} channels")
    audio = (
        f"{duration(size.samples / size.samplerate)}, {size.samplerate} Hz, {layout}, {counted(size.samples, 'sample')}"
    )
    rates = "" if size.kbps is None else f", {size.kbps:.1f} kbit/s, {size.bits_per_sample:.2f} bits a sample"
    return [("audio", audio), ("size", counted(size.bytes, "byte") + rates)]


def mode_text(sizes: Iterable[Size]) -> str:
    """The modes of these streams, and whether they lose anything."""
    modes = {f"{size.mode}, {'lossless' if size.lossless else 'lossy'}" for size in sizes}
    return "; ".join(sorted(modes))


def quality_rows(report: EncodeReport) -> list[tuple[str, str]]:
    """The measured SQNR, beside the theory's."""
    if report.sqnr_db is None:
        measured = "n/a: the audio is silent or empty"
    elif report.sqnr_db == math.inf:
        measured = "exact: every sample comes back as it was"
    else:
        measured = f"{decibels(report.sqnr_db)} measured, {decibels(report.segmental_sqnr_db)} segmental"
    rows = [("SQNR", measured), *theory_rows(report)]
    if has_large_offset(report):
        share, without = f"{report.offset_share:.0%}", decibels(report.sqnr_without_offset_db)
        rows.append(("offset", f"a constant offset holds {share} of the power; without it the SQNR is {without}"))
    return rows


def has_large_offset(report: EncodeReport) -> bool:
    """Whether a constant offset makes the SQNR look better than it is."""
    return report.sqnr_without_offset_db is not None and report.sqnr_db != math.inf


def theory_rows(size: Size) -> list[tuple[str, str]]:
    """The theory's SQNR, if the mode has one."""
    if size.theoretical_sqnr_db is None:
        return []
    return [("theory", f"{decibels(size.theoretical_sqnr_db)} for a Laplacian source")]
