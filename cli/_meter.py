"""The panel of a session that codes or plays audio: its level, SQNR and rate, and the keys that steer it."""

from __future__ import annotations

import time

from splinecodec import Compandor, OptionError
from splinecodec._errors import as_typed
from splinecodec._options import Options
from splinecodec.streaming._live import CodingSession, LiveStats, Loopback, MeteredSession, Player

from ._display import Row, level_bar
from ._text import as_flags, counted, decibels, duration, quality_rows, size_rows

_DB_PER_BIT = 6
_NOTICE_SECONDS = 5


class MeterPanel:
    """Implements `Panel`. `given` holds the codec's options as the session began with them."""

    def __init__(self, session: MeteredSession, title: str, given: Options, note: str = "") -> None:
        self.title, self._note = title, note
        self._session, self._given = session, given
        self._measures = not isinstance(session, Player)
        self._changed = False
        self._notice, self._notice_ends = "", 0.0

    def notes(self) -> list[str]:
        return [self._note] if self._note else []

    def press(self, key: str) -> None:
        session = self._session
        if key == " " and isinstance(session, Loopback):
            session.bypass = not session.bypass
        elif key in "+=-_" and isinstance(session, CodingSession):
            self._notice = self._change_quality(session, 1 if key in "+=" else -1)
            self._notice_ends = time.monotonic() + _NOTICE_SECONDS

    def rows(self) -> list[Row]:
        stats = self._session.stats()
        theory = "" if stats.theoretical_sqnr_db is None else f"   theory {decibels(stats.theoretical_sqnr_db, 1)}"
        sqnr = f"now {decibels(stats.recent_sqnr_db, 1):>8}   overall {decibels(stats.setting_sqnr_db, 1):>8}{theory}"
        kbps = stats.recent_kbps if self._measures else stats.kbps
        return [
            ("time", f"{duration(stats.samples / stats.samplerate)}   {self._status()}"),
            ("input", level_bar(stats.level_db)),
            *[("SQNR", sqnr)] * self._measures,
            ("rate", f"{kbps or 0:5.1f} kbit/s at {stats.samplerate} Hz   {as_flags(stats.options)}"),
            *self._timing_rows(stats),
            self._keys(),
        ]

    def remarks(self) -> list[str]:
        return [self._notice] if self._notice and time.monotonic() < self._notice_ends else []

    def summary(self) -> list[Row]:
        stats = self._session.stats()
        rows = [*size_rows(stats), *(quality_rows(stats) if self._measures else ()), *self._timing_rows(stats)]
        if self._changed:
            rows.append(("setting", f"{as_flags(stats.options)} at the end; the measurements cover all settings used"))
        return rows

    def _status(self) -> str:
        if isinstance(self._session, Loopback):
            return "hearing the ORIGINAL" if self._session.bypass else "hearing the coded sound"
        return ""

    def _keys(self) -> Row:
        steers, compares = isinstance(self._session, CodingSession), isinstance(self._session, Loopback)
        return "keys", "   ".join([*["+ - quality"] * steers, *["space coded/original"] * compares, "q quit"])

    def _timing_rows(self, stats: LiveStats) -> list[Row]:
        dropouts, lost = counted(stats.dropouts, "dropout"), counted(stats.lost_packets, "lost packet")
        return [("delay", f"{stats.latency_ms:.1f} ms, {dropouts}, {lost}")]

    def _change_quality(self, session: CodingSession, direction: int) -> str:
        """Step by one bit a sample within the mode, or by less near its limit. Return why not, if it cannot."""
        if not (now := session.options).keys() & {"bits", "kbps", "sqnr_db", "noise_floor_db"}:
            return f"{as_flags(now)} has no higher or lower setting"
        for bits in (1,) if "bits" in now else (1, 0.5, 0.25):
            try:
                session.configure(**self._stepped(session, direction * bits))
            except OptionError as error:
                reason = as_typed(str(error))
            else:
                self._changed = True
                return ""
        return f"this is the {'highest' if direction > 0 else 'lowest'} setting: {reason}"

    def _stepped(self, session: CodingSession, bits: float) -> Options:
        stats, now, changes = session.stats(), session.options, Options()
        if "bits" in now:
            wanted = int(now["bits"]) + int(bits)
            if own := self._given.get("compandor"):
                return Options(compandor=Compandor.from_knots(own.knots, wanted, own.overload_level))
            segments = self._given.get("segments")
            return Options(bits=wanted, segments=segments and min(segments, 2 ** (wanted - 1)))
        if "kbps" in now:
            changes["kbps"] = float(now["kbps"]) + bits * stats.samplerate * stats.channels / 1000
        if "sqnr_db" in now:
            changes["sqnr_db"] = float(now["sqnr_db"]) + bits * _DB_PER_BIT
        if "noise_floor_db" in now:
            changes["noise_floor_db"] = float(now["noise_floor_db"]) - bits * _DB_PER_BIT
        return changes
