"""Tables as HTML, for a notebook and for the report. Whatever comes from a user's files stays text."""

from __future__ import annotations

import html
from collections.abc import Iterable

from splinecodec._errors import as_typed
from splinecodec.streaming._io import printable

from .._measuring import FileFigures, Measured
from .._theory import Computed
from .details import comparison_legend, detail_sections, file_section
from .layout import Section
from .summary import file_summary, summary_sections
from .theory import theory_sections


def theory_html(result: Computed) -> str:
    """For a notebook."""
    return _for_notebook([*map(titled, theory_sections(result)), *(f"<p>{text(note)}</p>" for note in result.notes)])


def comparison_html(result: Measured) -> str:
    """For a notebook: the summary, and each file folded away."""
    return _for_notebook([problems(result), *map(titled, summary_sections(result)), details(result)])


def file_html(file: FileFigures) -> str:
    """For a notebook."""
    return _for_notebook([titled(file_summary(file)), folded(file_section(file))])


def problems(result: Measured) -> str:
    """Errors and warnings, if there are any."""
    lines = [*result.errors, *(warning for file in result.files for warning in file.warnings)]
    items = "".join(f"<li>{text(as_typed(line))}</li>" for line in lines)
    return items and f'<ul class="problems">{items}</ul>'


def details(result: Measured) -> str:
    """All tables, and what their terms mean, each folded away."""
    terms = "".join(f"<dt>{term}</dt><dd>{text(meaning)}</dd>" for term, meaning in comparison_legend(result))
    legend = f"<details><summary>What the terms mean</summary><dl>{terms}</dl></details>"
    return "".join(map(folded, detail_sections(result))) + legend * bool(terms)


def titled(section: Section) -> str:
    """A section under its title."""
    return f"<h3>{text(section.title)}</h3>{_body(section)}"


def folded(section: Section) -> str:
    """A section that opens with a click on its title."""
    return f"<details><summary>{text(section.title)}</summary>{_body(section)}</details>"


def text(words: str) -> str:
    """Words that a browser shows as they are."""
    return html.escape(printable(words))


def _for_notebook(parts: Iterable[str]) -> str:
    """The classes keep a notebook from reading a $ in a file's name as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _body(section: Section) -> str:
    parts = [f"<p>{text(as_typed(line))}</p>" for line in section.lines]
    for table in section.tables:
        head = "".join(f'<th scope="col">{text(name)}</th>' for name in table.columns)
        body = "".join(
            f'<tr><th scope="row">{text(name)}</th>{"".join(f"<td>{cell}</td>" for cell in cells)}</tr>'
            for name, *cells in table.rows
        )
        parts.append(f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>')
        parts += (f"<p>{text(as_typed(note))}</p>" for note in table.notes)
    return "\n".join(parts)
