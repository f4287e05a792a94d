"""The steady display of a live session."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Iterator

from splinecodec.streaming import LiveStats

from ._text import as_flags, counted, decibels, duration

_BAR_CELLS, _BAR_RANGE_DB = 30, 60


@contextlib.contextmanager
def live_display() -> Iterator[Callable[[list[str]], None]]:
    """A function that replaces the lines on show. Off a terminal it shows nothing."""
    if not sys.stderr.isatty():
        yield lambda lines: None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    console = Console(stderr=True, highlight=False, markup=False, emoji=False)
    with Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False) as live:
        yield lambda lines: live.update(Text("\n".join(lines), no_wrap=True, overflow="ellipsis"), refresh=True)


def meter_lines(stats: LiveStats, measures: bool, status: str, keys: str) -> list[str]:
    """The display's lines, which are always as many."""
    cells = round(
        _BAR_CELLS * min(max(1 + (-_BAR_RANGE_DB if stats.level_db is None else stats.level_db) / _BAR_RANGE_DB, 0), 1)
    )
    full, empty = "█·" if (sys.stderr.encoding or "").lower().startswith("utf") else "#."
    level = "silent" if stats.level_db is None else f"{stats.level_db:5.1f} dBFS"
    theory = "" if stats.theoretical_sqnr_db is None else f"   theory {decibels(stats.theoretical_sqnr_db, 1)}"
    kbps = stats.recent_kbps if measures else stats.kbps
    sqnr = f"now {decibels(stats.recent_sqnr_db, 1):>8}   overall {decibels(stats.sqnr_db, 1):>8}{theory}"
    rows = [
        ("time", f"{duration(stats.samples / stats.samplerate)}   {status}"),
        ("input", f"{full * cells}{empty * (_BAR_CELLS - cells)} {level}"),
        *[("SQNR", sqnr)] * measures,
        ("rate", f"{kbps or 0:5.1f} kbit/s at {stats.samplerate} Hz   {as_flags(stats.options)}"),
        ("delay", timing(stats)),
        ("keys", keys),
    ]
    return [f"  {label:<9}{text}" for label, text in rows]


def timing(stats: LiveStats) -> str:
    """Latency, dropouts and losses."""
    return (
        f"{stats.latency_ms:.1f} ms, {counted(stats.dropouts, 'dropout')}, {counted(stats.lost_packets, 'lost packet')}"
    )
