"""Tables of text, which a terminal, a notebook and the report all show."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    """The first column holds names, and the others figures."""

    columns: tuple[str, ...]
    rows: list[tuple[str, ...]]


@dataclass(frozen=True)
class Section:
    """A title, lines of facts, and tables."""

    title: str
    lines: list[str]
    tables: list[Table]
