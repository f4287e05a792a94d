"""The means over files. Every row covers the same files, or the rows could not be compared."""

from __future__ import annotations

import dataclasses
import math

from .records import FileFigures, Measurement

# Whether a file is a recording rather than random samples, and the settings that failed on it.
Kind = tuple[bool, frozenset[str]]
_MEANS = [f.name for f in dataclasses.fields(Measurement) if f.name.endswith("_db")] + ["index_entropy_bits"]
_OF_ANY_CODEC = "bytes", "sqnr_db", "segmental_sqnr_db", "sqnr_without_offset_db", "delay_samples"


def kind_of(file: FileFigures) -> Kind:
    """Files of one kind can be averaged."""
    return file._density is None, frozenset(m.setting for m in file.measurements if m.bytes is None)


def fullest(kinds: list[Kind]) -> Kind:
    """That of the files to average: recordings before random samples, then fewest failures, then most files."""
    return max(dict.fromkeys(kinds), key=lambda kind: (kind[0], -len(kind[1]), kinds.count(kind)))


def overall_rows(files: list[FileFigures]) -> tuple[Measurement, ...]:
    """A row for each codec and setting, from files that all have the same rows."""
    by_file = [[(file, result) for result in file.measurements] for file in files]
    return tuple(_combined(list(group)) for group in zip(*by_file, strict=True))


def _combined(group: list[tuple[FileFigures, Measurement]]) -> Measurement:
    first = group[0][1]
    if first.bytes is None:
        return Measurement(codec=first.codec, setting=first.setting, note="no file has a figure for it")
    if len({(result.codec, result.setting) for _, result in group}) > 1:  # Files that came coded may differ.
        first = Measurement(codec="coded files")
        group = [(file, Measurement(codec="", **{name: vars(r)[name] for name in _OF_ANY_CODEC})) for file, r in group]
    delays = {result.delay_samples for _, result in group}
    size = sum(result.bytes or 0 for _, result in group)
    weights = [file.samples * file.channels for file, _ in group]
    seconds = sum(file.samples / file.samplerate for file, _ in group)
    values = {name: [getattr(result, name) for _, result in group] for name in _MEANS}
    if any(db not in (None, math.inf) for db in values["sqnr_db"]):
        # An exact copy cannot be left out of one row alone. It counts as segmental SQNR counts it.
        values["sqnr_db"] = [file._exact_db if r.sqnr_db == math.inf else r.sqnr_db for file, r in group]
    if any(db is not None for db in values["sqnr_without_offset_db"]):
        values["sqnr_without_offset_db"] = [r.sqnr_without_offset_db or r.sqnr_db for _, r in group]
    means = {name: _mean(each, weights) for name, each in values.items()}
    if means["overload_sqnr_db"] is not None:  # Most files have none, so this one is a mean of powers.
        power = _mean([None if db is None else 10 ** (-db / 10) for db in values["overload_sqnr_db"]], weights)
        means["overload_sqnr_db"] = -10 * math.log10(power) if power else math.inf
    return dataclasses.replace(
        first,
        delay_samples=delays.pop() if len(delays) == 1 else None,
        bytes=size,
        bits_per_sample=8 * size / sum(weights) if seconds else None,
        kbps=8 * size / seconds / 1000 if seconds else None,
        note="no file has a figure for it" if means["sqnr_db"] is None else None,
        **means,  # type: ignore[arg-type]
    )


def _mean(values: list[float | None], weights: list[int]) -> float | None:
    """The weighted mean of the finite values; without any, infinity if one is that."""
    finite = [(v, weight) for v, weight in zip(values, weights, strict=True) if v is not None and math.isfinite(v)]
    if total := sum(weight for _, weight in finite):
        return sum(value * weight for value, weight in finite) / total
    return math.inf if math.inf in values else None
