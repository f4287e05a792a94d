"""What `encode` and `decode` say when they are done."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING

from splinecodec.streaming._files.reports import DecodeReport, EncodeReport

from ._text import counted, decibels, duration, has_large_offset, kinds, mode_text, quality_rows, size_rows

if TYPE_CHECKING:
    from splinecodec.streaming import FolderReport

Rows = list[tuple[str, str]]


def file_rows(report: EncodeReport | DecodeReport) -> Rows:
    """The summary for one file."""
    (audio, size), mode = size_rows(report), ("mode", mode_text([report]))
    if not isinstance(report, EncodeReport):
        return [audio, mode]
    return [audio, mode, size, *_source_rows([report]), *quality_rows(report)]


def folder_rows(report: FolderReport, verb: str, lossless: bool | None) -> Rows:
    """The summary for many files. `lossless` is what an encoder was asked for, and None for decoding."""
    done = {file.source: file.report for file in report.files if file.report}
    made = counted(report.done, "file")
    if samples := sum(each.samples * each.channels for each in done.values()):
        size = sum(each.bytes for each in done.values())
        seconds = sum(each.samples / each.samplerate for each in done.values())
        made += f", {duration(seconds)} of audio in {counted(size, 'byte')}, {8 * size / samples:.2f} bits a sample"
    rows = [(verb, made)]
    if done:
        rows.append(("mode", mode_text(done.values())))
    elif lossless is not None and report.skipped:
        rows.append(("mode", "lossless" if lossless else "lossy"))
    encoded = {source: each for source, each in done.items() if isinstance(each, EncodeReport)}
    rows += _source_rows([*encoded.values()]) + _worst_rows(encoded)
    others = (
        ("copied", report.copied, "unchanged"),
        ("skipped", report.skipped, "done before, and checked"),
        ("differ", report.differs, "left alone, named above"),
        ("failed", report.failed, "named above"),
        ("left out", report.ignored, f"of other types ({kinds(report.ignored_kinds)}); see --copy-rest"),
    )
    return rows + [(label, f"{counted(count, 'file')} {why}") for label, count, why in others if count]


def _source_rows(reports: list[EncodeReport]) -> Rows:
    """The size against the sources, if theirs is known."""
    if not (before := sum(report.source_bytes or 0 for report in reports)):
        return []
    ratio = sum(report.bytes for report in reports) / before
    label, subject = ("source", "the stream is") if len(reports) == 1 else ("sources", "the streams are")
    size = f"{ratio:.1%} of that" if ratio < 1.1 else f"larger, {ratio:.1f} times that"
    return [(label, f"{counted(before, 'byte')}; {subject} {size}")]


def _worst_rows(reports: dict[Path, EncodeReport]) -> Rows:
    """The lowest SQNR, and the lowest of the files in which an offset flatters it."""
    measured = {source: report.sqnr_db for source, report in reports.items() if report.sqnr_db is not None}
    if not measured:
        return []
    worst = min(measured, key=measured.__getitem__)
    if measured[worst] == math.inf:
        return quality_rows(reports[worst])[:1]
    rows = [("SQNR", f"{decibels(measured[worst])} at worst, in {worst.name}")]
    if offsets := {
        source: each.sqnr_without_offset_db or 0 for source, each in reports.items() if has_large_offset(each)
    }:
        worst = min(offsets, key=offsets.__getitem__)
        text = f"a constant offset holds much of the power in {counted(len(offsets), 'file')}; without it the SQNR is"
        rows.append(("offset", f"{text} {decibels(offsets[worst])} at worst, in {worst.name}"))
    return rows
