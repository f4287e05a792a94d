"""The tables of `compare`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from splinecodec._compandor import DENSITIES, METHODS

from .._measuring import OWN_CODEC, Amplitudes, FileFigures, Measured, Measurement
from .layout import Section, Table

# Each explanation, and the field of which some row must have a figure for it to be needed.
_LEGEND = (
    (
        "theory",
        "bits",
        "the exact SQNR on the density that a quantiser is designed for, or on that of synthetic samples",
    ),
    (
        "theory, with prediction",
        "prediction_gain_db",
        "6.02 dB a bit plus the gain, for segmental SQNR; a bound only if the residual is Gaussian",
    ),
    ("predicted", "predicted_sqnr_db", "from the clip's own histogram of normalised amplitudes, for float output"),
    (
        "granular, overload",
        "predicted_sqnr_db",
        "the same with only the noise inside the support, or only that beyond it",
    ),
    ("rounding", "predicted_sqnr_db", "what rounding to the source's sample format takes from the float output's SQNR"),
    ("matched", "bits", "the law's smooth curve over the support that suits the density best; it is not G.711"),
    (
        "entropy",
        "index_entropy_bits",
        "the bits that an ideal entropy coder would spend on each index; it would save the rest",
    ),
    ("±", "sampling_error_db", "three standard errors of the measured SQNR"),
)


def comparison_legend(result: Measured) -> list[tuple[str, str]]:
    """The terms in the tables, and what they mean."""
    rows = [row for file in result.files for row in file.measurements]
    return [(term, text) for term, name, text in _LEGEND if any(getattr(row, name) is not None for row in rows)]


def comparison_sections(result: Measured) -> list[Section]:
    """A section for each file, and one for all if there are several."""
    sections = [file_section(file) for file in result.files]
    if len(result.files) > 1:
        count, seconds = len(result._averaged), sum(file.samples / file.samplerate for file in result._averaged)
        lines = [f"{count} file{'s' * (count != 1)}, {seconds:.2f} s; means are weighted by samples"]
        if left_out := len(result.files) - count:
            lines.append(
                f"{left_out} of the {len(result.files)} left out, as synthetic or unfit for a setting, "
                "so that every row covers the same files"
            )
        sections.append(_section("overall", lines, result.amplitudes, result.overall))
    return sections


def file_section(file: FileFigures) -> Section:
    """The tables of one file."""
    layout = "mono" if file.channels == 1 else f"{file.channels} channels"
    facts = f"{file.samples / file.samplerate:.2f} s, {file.samplerate} Hz, {layout}, {file.subtype}"
    if file._density:
        facts = f"{file.samples:,} seeded random samples, taken as {facts}"
    return _section(file.file, [facts], file.amplitudes, file.measurements)


def _section(title: str, lines: list[str], amplitudes: Amplitudes | None, results: tuple[Measurement, ...]) -> Section:
    lines += _shared_facts([row for row in results if row.segments])
    if amplitudes:
        nearer = "Laplacian" if amplitudes.shape < math.sqrt(2) else "Gaussian"
        lines.append(
            f"normalised amplitudes: nearer {nearer}, with kurtosis {amplitudes.kurtosis:.2f} "
            f"(Laplacian 6, Gaussian 3) and shape {amplitudes.shape:.2f} (1, 2)"
        )
    else:
        lines.append("normalised amplitudes: n/a, since too little is above -60 dBFS")
    lines += dict.fromkeys(f"n/a: {result.note}" for result in results if result.note)
    tables = _codecs(results), _quantisers(results), _noises(results), _prediction(results)
    return Section(title, lines, [table for table in tables if table.rows])


def _shared_facts(splines: list[Measurement]) -> Iterator[str]:
    """What the rows' names leave unsaid, since it is the same in all."""
    if not splines:
        return
    # A caller's own spline is made for no density, and only judged on one.
    purpose = "for" if all(row.method in METHODS for row in splines) else "theory for"
    facts = [
        {f"{row.segments} segments" for row in splines},
        {row.method for row in splines if row.method in METHODS},
        {f"{purpose} a {DENSITIES[row.density].title} source" for row in splines if row.density},
        {"a gain a frame" if row.normalized else "one gain for all" for row in splines},
    ]
    yield "compandor: " + ", ".join(words.pop() for words in facts if len(words) == 1)


def _codecs(results: Iterable[Measurement]) -> Table:
    table = Table(("SQNR in dB", "bits/sample", "kbit/s", "theory", "measured", "segmental"), [])
    for r in results:
        if r.codec == OWN_CODEC or not r.bits:
            theory = _number(r.theoretical_sqnr_db) if r.codec == OWN_CODEC else ""
            table.rows.append((_label(r), _number(r.bits_per_sample), _number(r.kbps, 1), theory, *_ratios(r)))
    return table


def _quantisers(results: Iterable[Measurement]) -> Table:
    rows = sorted((r for r in results if r.bits), key=lambda r: r.bits or 0)
    random = any(r.sampling_error_db is not None for r in rows)
    table = Table(("same bits, same gains", "entropy", "theory", "measured", "±" if random else "segmental"), [])
    for r in rows:
        last = r.sampling_error_db if random else r.segmental_sqnr_db
        table.rows.append((_label(r), *map(_number, (r.index_entropy_bits, r.theoretical_sqnr_db, r.sqnr_db, last))))
    return table


def _noises(results: Iterable[Measurement]) -> Table:
    table = Table(("why", "predicted", "granular", "overload", "float output", "rounding"), [])
    for r in results:
        if r.predicted_sqnr_db is not None:
            noises = (_number(db, infinite="none") for db in (r.granular_sqnr_db, r.overload_sqnr_db))
            floats = _number(r.float_sqnr_db), _number(r.rounding_cost_db)
            table.rows.append((r.setting, _number(r.predicted_sqnr_db), *noises, *floats))
    return table


def _prediction(results: Iterable[Measurement]) -> Table:
    table = Table(("why", "6.02 dB a bit, if Gaussian", "prediction gain"), [])
    for r in results:
        if r.prediction_gain_db is not None:
            from_rate = None if r.theoretical_sqnr_db is None else r.theoretical_sqnr_db - r.prediction_gain_db
            table.rows.append((r.setting, _number(from_rate), _number(r.prediction_gain_db)))
    return table


def _label(result: Measurement) -> str:
    return f"{result.codec}, {result.setting}" if result.setting else result.codec


def _ratios(result: Measurement) -> tuple[str, str]:
    return _number(result.sqnr_db), _number(result.segmental_sqnr_db)


def _number(value: float | None, digits: int = 2, infinite: str = "exact") -> str:
    return "n/a" if value is None else infinite if value == math.inf else f"{value:z.{digits}f}"
