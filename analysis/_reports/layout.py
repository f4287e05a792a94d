"""Tables of text, which a terminal, a notebook and the report all show."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Table:
    """The first column holds names, and the others figures."""

    columns: tuple[str, ...]
    rows: list[tuple[str, ...]]
    notes: list[str] = field(default_factory=list)  # sentences that follow it


@dataclass(frozen=True)
class Section:
    """A title, lines of facts, and tables."""

    title: str
    lines: list[str]
    tables: list[Table]
