"""The answer of `compare`: measured against theory, why they differ, and then the other codecs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from .._measuring import OWN_CODEC, UNIFORM_PCM, Amplitudes, FileFigures, Measured, Measurement
from .causes import causes
from .layout import Section, Table
from .wording import file_facts, label, number, overall_facts

# With more settings, the table of other codecs leaves ours out, so that the summary still fits a screen.
_MOST_SETTINGS_OF_ONE_FILE, _MOST_SETTINGS_OF_MANY = 2, 7


def summary_sections(result: Measured) -> list[Section]:
    """One for all recordings together, and one for each kind of random samples."""
    recordings = [file for file in result.files if not file._density]
    sections = [file_summary(file) for file in result.files if file._density or len(recordings) == 1]
    if len(recordings) > 1:
        title, *lines = overall_facts(result)
        sections.insert(0, _section(f"overall: {title}", lines, result.overall, result.amplitudes, result._averaged))
    return sections


def file_summary(file: FileFigures) -> Section:
    """The summary of one file."""
    against = f" against {file.original}" if file.original else ""
    return _section(f"{file.file}{against}: {file_facts(file)}", [], file.measurements, file.amplitudes, [file])


def _section(
    title: str,
    lines: list[str],
    rows: Sequence[Measurement],
    amplitudes: Amplitudes | None,
    files: Sequence[FileFigures],
) -> Section:
    # What was asked for stands first in every file: the coded file, and then each setting.
    count = next(i for i, row in enumerate(rows) if row.codec != OWN_CODEC and (i or not files[0].original))
    ours, sentences = rows[:count], causes(rows[:count], amplitudes)
    notes = [" ".join(sentences)] if sentences else []
    notes += _offset(ours, files)
    notes += _delay(files) if files[0].original else []
    notes += _worst(ours, files) if len(files) > 1 else []
    notes += dict.fromkeys(f"n/a: {row.note}" for row in ours if row.note and row.bytes is not None)
    has_room = count <= (_MOST_SETTINGS_OF_MANY if len(files) > 1 else _MOST_SETTINGS_OF_ONE_FILE)
    peers = [row for row in rows[count:] if not row.bits and (count == 1 or row.codec != UNIFORM_PCM)]
    return Section(title, lines, [_against_theory(ours, files, notes), _codecs([*ours, *peers] if has_room else peers)])


def _against_theory(ours: Sequence[Measurement], files: Sequence[FileFigures], notes: list[str]) -> Table:
    has_theory = any(row.theoretical_sqnr_db is not None for row in ours)
    figures = ("measured", "theory", "difference") if has_theory else ("measured",)
    last = ("lowest", "highest") if len(files) > 1 else ("bits/sample",)
    table = Table(("SQNR in dB", *figures, *last), [], notes)
    for i, row in enumerate(ours):
        name = (row.setting or row.codec) + ", segmental" * row.is_predicted
        cells = number(row.beside_theory_db), number(row.theoretical_sqnr_db), number(row.difference_db, signed=True)
        spread = [db for file in files if (db := _standing(file.measurements[i], row)) is not None]
        ends = (number(end(spread, default=None), signed=row.difference_db is not None) for end in (min, max))
        table.rows.append((name, *cells[: len(figures)], *(ends if len(files) > 1 else [number(row.bits_per_sample)])))
    return table


def _codecs(rows: Sequence[Measurement]) -> Table:
    table = Table(("other codecs", "measured", "segmental", "bits/sample", "kbit/s"), [])
    for row in rows:
        figures = map(number, (row.sqnr_db, row.segmental_sqnr_db, row.bits_per_sample))
        table.rows.append((label(row), *figures, number(row.kbps, 1)))
    return table


def _standing(row: Measurement, overall: Measurement) -> float | None:
    """What files are ranked by: the difference from theory, or without a theory the SQNR."""
    return row.sqnr_db if overall.difference_db is None else row.difference_db


def _worst(ours: Sequence[Measurement], files: Sequence[FileFigures]) -> Iterator[str]:
    has_theory = any(row.difference_db is not None for row in ours)
    ranked = [
        (db, file.file, file.measurements[i])
        for i, row in enumerate(ours)
        if (row.difference_db is not None) == has_theory
        for file in files
        if (db := _standing(file.measurements[i], row)) is not None and math.isfinite(db)
    ]
    if ranked:
        db, name, row = min(ranked, key=lambda entry: entry[0])
        figure = f"{db:+.2f} dB from theory" if has_theory else f"{db:.2f} dB"
        spread = "difference" if has_theory else "SQNR"
        where = f" at {row.setting}" if row.setting else ""
        yield f"Lowest and highest give the spread of the {spread} over the files."
        yield f"The worst file is {name}: {figure}{where}."


def _offset(ours: Sequence[Measurement], files: Sequence[FileFigures]) -> Iterator[str]:
    """The largest flattery, at the first setting that has any."""
    for i in range(len(ours)):
        found = [
            (row.sqnr_db - bare, bare, row, file.file)
            for file in files
            if (bare := (row := file.measurements[i]).sqnr_without_offset_db) is not None and row.sqnr_db is not None
            if math.isfinite(row.sqnr_db)
        ]
        if found:
            flattery, bare, row, name = max(found, key=lambda entry: entry[0])
            others = f" (and much of {len(found) - 1} more)" if len(found) > 1 else ""
            whose = f" of {name}{others}" if len(files) > 1 else ""
            where = f" at {row.setting}" if len(ours) > 1 else ""
            figure = f"the SQNR{where} is {bare:.2f} dB" if math.isfinite(bare) else "there is no sound"
            yield f"An offset holds {1 - 10 ** (-flattery / 10):.0%} of the power{whose}. Without it, {figure}."
            return


def _delay(files: Sequence[FileFigures]) -> Iterator[str]:
    delays = sorted({(file.measurements[0].delay_samples or 0, file.samplerate) for file in files})
    if not any(delay for delay, _ in delays):
        yield "There is no delay against the original."
    else:
        ends = dict.fromkeys(f"{n} samples ({1000 * n / rate:.2f} ms)" for n, rate in (delays[0], delays[-1]))
        yield f"A delay of {' to '.join(ends)} was found, and taken out."
