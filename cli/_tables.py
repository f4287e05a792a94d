"""Tables on a terminal, and as CSV."""

from __future__ import annotations

import csv
import math
import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping

from splinecodec._errors import as_typed
from splinecodec.analysis._reports import Section
from splinecodec.streaming._io import printable

_COLUMNS = 80


def print_section(section: Section) -> None:
    """Print a title, its lines and its tables."""
    print(printable(section.title))
    print_wrapped(section.lines)
    # A file or a pipe has no width, and there every row stays on one line.
    width = max(_COLUMNS, shutil.get_terminal_size((sys.maxsize, 1)).columns)
    for table in section.tables:
        rows = [table.columns, *table.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        room = min(widths[0], width - 2 - sum(each + 2 for each in widths[1:]))
        print()
        for name, *cells in rows:
            if len(name) > room:  # It takes a line of its own, so that a narrow terminal keeps the columns.
                print(f"  {name}")
                name = ""
            figures = (cell.rjust(each) for cell, each in zip(cells, widths[1:], strict=True))
            print("  ".join(("", name.ljust(room), *figures)).rstrip())
        if table.notes:
            print()
            print_wrapped(table.notes, hanging=False)
    print()


def print_wrapped(lines: Iterable[str], hanging: bool = True) -> None:
    """Print indented lines that fit a narrow terminal. A file's name is never cut."""
    indent = "    " if hanging else "  "
    wrapper = textwrap.TextWrapper(_COLUMNS - 1, "  ", indent, break_long_words=False, break_on_hyphens=False)
    for line in lines:
        print(wrapper.fill(printable(as_typed(line))))


def print_csv(columns: Iterable[str], rows: Iterable[Mapping[str, object]]) -> None:
    """Print rows as CSV. A figure that does not apply, or is infinite, is an empty cell."""
    writer = csv.DictWriter(sys.stdout, list(columns), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, str):  # A spreadsheet would run text that starts like a formula.
        return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
