"""Results as tables of text, which a terminal and the page both show."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ._results import OWN_CODEC, Amplitudes, Comparison, FileComparison, Measurement
from ._theory import Theory

LEGEND = (
    ("theory", "on a Laplacian source; with prediction, the bound of 6.02 dB a bit plus the gain, for segmental SQNR"),
    ("predicted", "from the clip's own histogram of normalised amplitudes, for float output"),
    ("granular, overload", "the same with only the noise inside the support, or only that beyond it"),
    ("rounding", "what rounding to the source's sample format takes from the float output's SQNR"),
)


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


def theory_section(result: Theory) -> Section:
    """The paper's Table I."""
    sqnr = Table(("bits, segments", "formula", "optimized", "free", "smooth", "Lloyd-Max", "measured"), [])
    support = Table(("support", "formula", "optimized", "free"), [])
    for row in result.rows:
        name = f"{row.bits}, {row.segments}"
        ratios = row.formula_sqnr_db, row.optimized_sqnr_db, row.free_sqnr_db, row.smooth_sqnr_db
        sqnr.rows.append((name, *(f"{db:.3f}" for db in (*ratios, row.lloyd_max_sqnr_db, row.measured_sqnr_db))))
        support.rows.append(
            (name, *(f"{x:.4f}" for x in (row.formula_support, row.optimized_support, row.free_support)))
        )
        if paper := row.paper:
            printed = (f"{db:.2f} " for db in (paper.formula_sqnr_db, paper.optimized_sqnr_db))
            sqnr.rows.append(("  paper prints", *printed, "", f"{paper.smooth_sqnr_db:.2f} ", "", ""))
            support.rows.append(("  paper prints", "", f"{paper.optimized_support:.2f}  ", ""))
    lines = ["Exact integrals; measured is Laplacian samples through the optimized design."]
    return Section("SQNR in dB on a Laplacian source of unit variance", lines, [sqnr, support])


def comparison_sections(result: Comparison) -> list[Section]:
    """A section for each file, and one for all if there are several."""
    sections = [_section(file.file, [_facts(file)], file.amplitudes, file.measurements) for file in result.files]
    if len(result.files) > 1:
        facts = f"{len(result.files)} files, {sum(file.samples / file.samplerate for file in result.files):.2f} s"
        sections.append(
            _section("overall", [f"{facts}; means are weighted by samples"], result.amplitudes, result.overall)
        )
    return sections


def label(result: Measurement) -> str:
    """A codec with its setting."""
    return f"{result.codec}, {result.setting}" if result.setting else result.codec


def _facts(file: FileComparison) -> str:
    layout = "mono" if file.channels == 1 else f"{file.channels} channels"
    return f"{file.samples / file.samplerate:.2f} s, {file.samplerate} Hz, {layout}, {file.subtype}"


def _section(title: str, lines: list[str], amplitudes: Amplitudes | None, results: tuple[Measurement, ...]) -> Section:
    if amplitudes:
        nearer = "Laplacian" if amplitudes.shape < math.sqrt(2) else "Gaussian"
        lines.append(
            f"normalised amplitudes: nearer {nearer}, with kurtosis {amplitudes.kurtosis:.2f} "
            f"(Laplacian 6, Gaussian 3) and shape {amplitudes.shape:.2f} (1, 2)"
        )
    else:
        lines.append("normalised amplitudes: n/a, since too little is above -60 dBFS")
    lines += dict.fromkeys(f"n/a: {result.note}" for result in results if result.note)
    main = Table(("SQNR in dB", "bits/sample", "kbit/s", "theory", "measured", "segmental"), [])
    direct = Table(("why", "predicted", "granular", "overload", "float output", "rounding"), [])
    predictive = Table(("why", "6.02 dB a bit", "prediction gain"), [])
    for r in results:
        theory = _number(r.theoretical_sqnr_db) if r.codec == OWN_CODEC else ""
        main.rows.append(
            (
                label(r),
                _number(r.bits_per_sample),
                _number(r.kbps, 1),
                theory,
                _number(r.sqnr_db),
                _number(r.segmental_sqnr_db),
            )
        )
        if r.predicted_sqnr_db is not None:
            noises = (_number(db, infinite="none") for db in (r.granular_sqnr_db, r.overload_sqnr_db))
            direct.rows.append(
                (
                    r.setting,
                    _number(r.predicted_sqnr_db),
                    *noises,
                    _number(r.float_sqnr_db),
                    _number(r.rounding_cost_db),
                )
            )
        if r.prediction_gain_db is not None:
            from_rate = None if r.theoretical_sqnr_db is None else r.theoretical_sqnr_db - r.prediction_gain_db
            predictive.rows.append((r.setting, _number(from_rate), _number(r.prediction_gain_db)))
    return Section(title, lines, [table for table in (main, direct, predictive) if table.rows])


def _number(value: float | None, digits: int = 2, infinite: str = "exact") -> str:
    return "n/a" if value is None else infinite if value == math.inf else f"{value:z.{digits}f}"
