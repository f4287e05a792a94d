"""The tables of `theory`."""

from __future__ import annotations

import itertools

from splinecodec._compandor import DENSITIES, METHODS

from .._theory import Computed, Design, DesignRow, TheoryRow
from .layout import Section, Table


def theory_sections(result: Computed) -> list[Section]:
    """The paper's Table I for each density; and, for who asks more than the paper, each design on each source."""
    groups = itertools.groupby(result.rows, key=lambda row: row.density)
    sections = [_table_one(DENSITIES[name].title, list(rows)) for name, rows in groups]
    return sections if result._paper_only else [*sections, _across_sources(result.designs)]


def design_section(design: Design) -> Section:
    """All knots, thresholds and levels."""
    q, density = design.compandor, design.density
    knots = [(str(i), f"{x:.8f}", f"{q.compress(x):.8f}") for i, x in enumerate(q.knots)]
    edges = itertools.pairwise(["-inf", *(f"{x:.8f}" for x in q.thresholds), "inf"])
    cells = [(str(i), *edge, f"{level:.8f}") for i, (edge, level) in enumerate(zip(edges, q.levels, strict=True))]
    line = (
        f"For unit variance; SQNR {q.sqnr_db(density=density.name):.3f} dB on a {density.title} source. "
        "The knots are mirrored about 0."
    )
    return Section(
        f"{q.bits} bits, {q.segments} segments, {design.method}",
        [line],
        [
            Table(("knot", "input", "compressed"), [*knots]),
            Table(("index", "from threshold", "up to threshold", "level"), [*cells]),
        ],
    )


def _table_one(source: str, rows: list[TheoryRow]) -> Section:
    sqnr = Table(("bits, segments", *METHODS, "smooth", "Lloyd-Max", "measured", "±"), [])
    support = Table(("support", *METHODS), [])
    for row in rows:
        name = f"{row.bits}, {row.segments}"
        ratios = row.formula_sqnr_db, row.optimized_sqnr_db, row.free_sqnr_db, row.smooth_sqnr_db
        checks = row.lloyd_max_sqnr_db, row.measured_sqnr_db, row.sampling_error_db
        sqnr.rows.append((name, *(f"{db:.3f}" for db in (*ratios, *checks))))
        support.rows.append(
            (name, *(f"{x:.4f}" for x in (row.formula_support, row.optimized_support, row.free_support)))
        )
        if paper := row.paper:
            printed = (f"{db:.2f} " for db in (paper.formula_sqnr_db, paper.optimized_sqnr_db))
            sqnr.rows.append(("  paper prints", *printed, "", f"{paper.smooth_sqnr_db:.2f} ", "", "", ""))
            support.rows.append(("  paper prints", "", f"{paper.optimized_support:.2f}  ", ""))
    line = (
        "These are exact integrals. Only measured is not: it is a million random samples through the optimized "
        "design, weighted to reach the rare overloads, and ± is three standard errors of it."
    )
    return Section(f"SQNR in dB on a {source} source of unit variance", [line], [sqnr, support])


def _across_sources(designs: tuple[DesignRow, ...]) -> Section:
    table = Table(("bits, segments, design", *DENSITIES), [])
    for row in designs:
        name = f"{row.bits}, {row.segments}, {row.method}" + (f" for {row.density}" if row.density else "")
        table.rows.append((name, *(f"{getattr(row, f'{source}_sqnr_db'):.3f}" for source in DENSITIES)))
    return Section("Exact SQNR in dB of each design on each source", [], [table])
