"""Results as flat rows, for CSV and for pandas."""

from __future__ import annotations

import dataclasses

from .._measuring import Amplitudes, Measured, Measurement
from .._theory import Computed, PaperFigures, TheoryRow


def _names(kind: type) -> list[str]:
    return [field.name for field in dataclasses.fields(kind)]


_FILE_FACTS = "file", "samples", "samplerate", "channels"
COMPARISON_COLUMNS = ("scope", *_FILE_FACTS, *_names(Amplitudes), *_names(Measurement), "original")
THEORY_COLUMNS = tuple(
    column
    for name in _names(TheoryRow)
    for column in ([f"paper_{each}" for each in _names(PaperFigures)] if name == "paper" else [name])
)


def comparison_rows(result: Measured) -> list[dict[str, object]]:
    """A row for each measurement of each file, and then the overall ones."""
    rows: list[dict[str, object]] = []
    for file in result.files:
        facts = (
            {"scope": "file"}
            | {name: getattr(file, name) for name in (*_FILE_FACTS, "original")}
            | _fields(file.amplitudes)
        )
        rows += [facts | vars(each) for each in file.measurements]
    rows += [{"scope": "overall"} | _fields(result.amplitudes) | vars(each) for each in result.overall]
    return [{name: row.get(name) for name in COMPARISON_COLUMNS} for row in rows]


def theory_rows(result: Computed) -> list[dict[str, object]]:
    """The rows, with the paper's figures as columns of their own."""
    rows = (vars(row) | _fields(row.paper, "paper_") for row in result.rows)
    return [{name: row.get(name) for name in THEORY_COLUMNS} for row in rows]


def _fields(result: object, prefix: str = "") -> dict[str, object]:
    return {prefix + name: value for name, value in vars(result).items()} if result else {}
