"""How the tables of `compare` write figures, codecs and files."""

from __future__ import annotations

import math

from .._measuring import FileFigures, Measured, Measurement


def number(value: float | None, digits: int = 2, infinite: str = "exact", signed: bool = False) -> str:
    """A cell of a table."""
    return "n/a" if value is None else infinite if value == math.inf else f"{value:{'+' * signed}z.{digits}f}"


def label(result: Measurement) -> str:
    """The name of a row."""
    return f"{result.codec}, {result.setting}" if result.setting else result.codec


def file_facts(file: FileFigures) -> str:
    """A file's length and format."""
    layout = "mono" if file.channels == 1 else f"{file.channels} channels"
    facts = f"{file.samples / file.samplerate:.2f} s, {file.samplerate} Hz, {layout}, {file.subtype}"
    return f"{file.samples:,} seeded random samples, taken as {facts}" if file._density else facts


def overall_facts(result: Measured) -> list[str]:
    """What the overall rows cover, and then what they leave out."""
    count, seconds = len(result._averaged), sum(file.samples / file.samplerate for file in result._averaged)
    lines = [f"{count} file{'s' * (count != 1)}, {seconds:.2f} s; means are weighted by samples"]
    if left_out := len(result.files) - count:
        lines.append(
            f"{left_out} of the {len(result.files)} left out, as synthetic or unfit for a setting, "
            "so that every row covers the same files"
        )
    return lines
