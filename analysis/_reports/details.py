"""The tables of `compare` for each file, and what their terms mean."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from splinecodec._compandor import DENSITIES, METHODS

from .._measuring import OWN_CODEC, Amplitudes, FileFigures, Measured, Measurement
from .layout import Section, Table
from .wording import file_facts, label, number, overall_facts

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
        "6.02 dB a bit plus the prediction gain, for segmental SQNR; a bound only if the residual is Gaussian",
    ),
    ("predicted", "predicted_sqnr_db", "from the clip's own histogram of normalised amplitudes, for float output"),
    (
        "granular, overload",
        "predicted_sqnr_db",
        "the same with only the noise inside the support, or only that beyond it",
    ),
    ("rounding", "predicted_sqnr_db", "what rounding to the source's sample format takes from the float output's SQNR"),
    (
        "Lloyd-Max",
        "bits",
        "the best quantiser for the density; other amplitudes can measure above its theory",
    ),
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


def detail_sections(result: Measured) -> list[Section]:
    """A section for each file, and one for all if there are several."""
    sections = [file_section(file) for file in result.files]
    if len(result.files) > 1:
        sections.append(_section("overall", overall_facts(result), result.amplitudes, result.overall))
    return sections


def file_section(file: FileFigures) -> Section:
    """The tables of one file."""
    facts = [file_facts(file)] + [f"measured against {file.original}"] * bool(file.original)
    return _section(file.file, facts, file.amplitudes, file.measurements)


def _section(title: str, lines: list[str], amplitudes: Amplitudes | None, results: tuple[Measurement, ...]) -> Section:
    lines += _shared_facts([row for row in results if row.segments])
    if amplitudes:
        nearer = "Gaussian" if amplitudes.is_nearer_gaussian else "Laplacian"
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
    table = Table(("SQNR in dB", "measured", "segmental", "bits/sample", "kbit/s"), [])
    for r in results:
        if r.codec == OWN_CODEC or not r.bits:
            table.rows.append(
                (label(r), *map(number, (r.sqnr_db, r.segmental_sqnr_db, r.bits_per_sample)), number(r.kbps, 1))
            )
    return table


def _quantisers(results: Iterable[Measurement]) -> Table:
    rows = sorted((r for r in results if r.bits), key=lambda r: r.bits or 0)
    random = any(r.sampling_error_db is not None for r in rows)
    table = Table(
        ("same bits, same gains", "measured", "theory", "difference", "±" if random else "segmental", "entropy"), []
    )
    for r in rows:
        last = r.sampling_error_db if random else r.segmental_sqnr_db
        against = number(r.sqnr_db), number(r.theoretical_sqnr_db), number(r.difference_db, signed=True)
        table.rows.append((label(r), *against, number(last), number(r.index_entropy_bits)))
    return table


def _noises(results: Iterable[Measurement]) -> Table:
    table = Table(("why", "predicted", "granular", "overload", "float output", "rounding"), [])
    for r in results:
        if r.predicted_sqnr_db is not None:
            noises = (number(db, infinite="none") for db in (r.granular_sqnr_db, r.overload_sqnr_db))
            floats = number(r.float_sqnr_db), number(r.rounding_cost_db)
            table.rows.append((r.setting, number(r.predicted_sqnr_db), *noises, *floats))
    return table


def _prediction(results: Iterable[Measurement]) -> Table:
    table = Table(("with prediction", "segmental", "theory", "difference", "6.02 dB a bit", "gain"), [])
    for r in results:
        if r.prediction_gain_db is not None:
            from_rate = None if r.theoretical_sqnr_db is None else r.theoretical_sqnr_db - r.prediction_gain_db
            against = number(r.segmental_sqnr_db), number(r.theoretical_sqnr_db), number(r.difference_db, signed=True)
            table.rows.append((r.setting, *against, number(from_rate), number(r.prediction_gain_db)))
    return table
