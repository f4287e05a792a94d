"""What `send` and `receive` show. Each class implements `Panel`."""

from __future__ import annotations

import ipaddress
from collections.abc import Callable

from splinecodec.streaming._calls import Receiver, ReceiverStats, SenderStats, address_text
from splinecodec.streaming._live import LiveStats

from ._display import Row, level_bar
from ._live_run import Panel
from ._meter import MeterPanel
from ._text import as_flags, counted, duration

KEY_VARIABLE = "SPLINECODEC_KEY"
_STATES = {
    "waiting": "waiting for a sender",
    "receiving": "from {sender}",
    "silent": "{sender} has fallen silent; waiting",
    "ended": "{sender} has ended; waiting for the next sender",
}
_HEADPHONES = "use headphones: there is no echo cancellation, so the other end would hear itself from your speaker"


class SenderPanel(MeterPanel):
    """The audio that an end sends, and what the other end reports of it."""

    def _timing_rows(self, stats: LiveStats) -> list[Row]:
        assert isinstance(stats, SenderStats)
        trip = "" if stats.round_trip_ms is None else f", round trip {stats.round_trip_ms:.1f} ms"
        lost = f"{stats.lost_packets:,} of {counted(stats.packets, 'packet')}"
        unreported = "no report from the receiver" + f"; {lost} not sent" * bool(stats.lost_packets)
        return [
            ("delay", f"{stats.latency_ms:.1f} ms to the network{trip}; {counted(stats.dropouts, 'dropout')}"),
            ("loss", unreported if stats.loss is None else f"{stats.loss:.1%}: {lost}"),
            _privacy_row(stats.encrypted),
        ]


class ReceiverPanel:
    """The audio that an end receives."""

    def __init__(self, stats: Callable[[], ReceiverStats | None]) -> None:
        self._latest = stats

    @property
    def title(self) -> str:
        return ""

    def notes(self) -> list[str]:
        return []

    def press(self, key: str) -> None:
        """There is nothing to steer."""

    def rows(self) -> list[Row]:
        stats = self._stats()
        return [
            ("time", f"{duration(stats.seconds)}   {_STATES[stats.state].format(sender=stats.sender)}"),
            ("level", level_bar(stats.level_db)),
            *_link_rows(stats, stats.recent_kbps),
            ("keys", "q quit"),
        ]

    def remarks(self) -> list[str]:
        return []

    def summary(self) -> list[Row]:
        stats = self._stats()
        if not stats.senders:
            return [("audio", "none: no sender was heard"), _ignored_row(stats)]
        senders = f"{stats.senders} senders, the last at " * (stats.senders > 1)
        return [("audio", f"{duration(stats.seconds)} from {senders}{stats.sender}"), *_link_rows(stats, stats.kbps)]

    def _stats(self) -> ReceiverStats:
        stats = self._latest()
        assert stats
        return stats


class ListenerPanel(ReceiverPanel):
    """Also says where `receive` listens and, if it made its own key, how to call it."""

    def __init__(self, session: Receiver, output_name: str, shows_key: bool, duplex: bool) -> None:
        super().__init__(session.stats)
        self._session, self._output_name, self._shows_key, self._duplex = session, output_name, shows_key, duplex

    @property
    def title(self) -> str:
        return f"{address_text(*self._session.address or ('', 0))} -> {self._output_name}"

    def notes(self) -> list[str]:
        host, port = self._session.address or ("", 0)
        address, listening = ipaddress.ip_address(host), f"listening on {address_text(host, port)}"
        if self._shows_key and (key := self._session.key):
            target = f"THIS_MACHINE:{port}" if address.is_unspecified else address_text(host, port)
            command = f"{KEY_VARIABLE}={key} splinecodec send {target}{' --duplex' * self._duplex}"
            return [f"{listening}, only to senders with this new key; pass it on in secret, and call with:", command]
        if address.is_loopback:
            return [f"{listening}, for this machine only; 0.0.0.0:{port} would hear the network"]
        return [f"{listening}, {'only to senders with the key' if self._session.key else 'to anyone, unencrypted'}"]


class BothWaysPanel:
    """A command's own panel, with that of the other direction below it."""

    def __init__(self, own: Panel, other: Panel, needs_headphones: bool) -> None:
        self._own, self._other, self._needs_headphones = own, other, needs_headphones
        self._sending = own if isinstance(own, SenderPanel) else other

    @property
    def title(self) -> str:
        return f"{self._own.title}, both ways"

    def notes(self) -> list[str]:
        return self._own.notes() + [_HEADPHONES] * self._needs_headphones

    def press(self, key: str) -> None:
        self._sending.press(key)

    def rows(self) -> list[Row]:
        return [*self._joined(self._own.rows()[:-1], self._other.rows()[:-1]), self._sending.rows()[-1]]  # its keys

    def remarks(self) -> list[str]:
        return self._sending.remarks()

    def summary(self) -> list[Row]:
        return self._joined(self._own.summary(), self._other.summary())

    def _joined(self, own: list[Row], other: list[Row]) -> list[Row]:
        heading = "SENT" if self._other is self._sending else "RECEIVED"
        return [*own, (heading, ""), *(row for row in other if row[0] != "privacy")]


def _link_rows(stats: ReceiverStats, kbps: float | None) -> list[Row]:
    rate = f"{kbps or 0:.1f} kbit/s at {stats.samplerate} Hz   {as_flags(stats.options)}"
    missing = f"{stats.lost_packets:,} lost and {stats.late_packets:,} late"
    concealed = f"{counted(stats.concealed_frames, 'frame')} concealed"
    buffered = f"{stats.delay_ms:.1f} ms in the buffer, at most {stats.max_delay_ms:.1f} ms"
    dropped = f", {counted(stats.dropped_frames, 'frame')} dropped" * bool(stats.dropped_frames)
    return [
        ("rate", rate if stats.senders else "n/a"),
        ("loss", f"{stats.loss:.1%}: {missing} of {stats.packets + stats.lost_packets:,}; {concealed}"),
        ("jitter", f"{stats.jitter_ms:.1f} ms"),
        ("delay", f"{buffered}; {counted(stats.dropouts, 'dropout')}{dropped}"),
        _ignored_row(stats),
        _privacy_row(stats.encrypted),
    ]


def _ignored_row(stats: ReceiverStats) -> Row:
    rejected = f" ({stats.rejected_packets:,} failed the key's check)" * bool(stats.rejected_packets)
    ignored, duplicates = counted(stats.ignored_packets, "packet"), counted(stats.duplicate_packets, "duplicate")
    return "ignored", f"{ignored}{rejected}, and {duplicates}"


def _privacy_row(encrypted: bool) -> Row:
    return "privacy", "encrypted (SRTP)" if encrypted else "not encrypted"
