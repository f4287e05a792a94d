"""Counts the loss of one sender's datagrams, and measures their jitter."""

from __future__ import annotations

import collections
import math
import statistics
from collections.abc import Hashable
from typing import NamedTuple

from .rtcp import ReportBlock
from .rtp import Datagram
from .stats import ReceiverCounters

SILENT_SECONDS = 1.0  # after which a sender counts as gone
_WINDOW_SECONDS, _MOST_TRANSITS = 2.0, 512  # A burst is forgotten after the window, and the delay may then shrink.
_USUAL_SECONDS = 0.5
_IN_TIME = 0.98  # the share of frames that is waited for
_REMEMBERED = 4096  # datagrams, to tell a duplicate from a late one
_JITTER_GAIN = 1 / 16  # RFC 3550, 6.4.1


class Arrival(NamedTuple):
    """A datagram, and when and from where it came."""

    datagram: Datagram
    source: Hashable
    now: float  # in seconds of the buffer's own clock
    exact: float  # on any finer clock, for the jitter figure


class Arrivals:
    """Sequence numbers are counted on past each wrap here. `sequence` is that of the first datagram to expect."""

    def __init__(self, counters: ReceiverCounters, sequence: int) -> None:
        self._counters = counters
        self._lowest, self._highest = sequence, sequence - 1
        self._first = 2**63  # the lowest that has come, from which a report counts
        self._received, self._jitter_seconds = 0, 0.0
        self._reported = 0, 0  # the datagrams that were expected and lost by the last report
        self._seen: dict[tuple[int, int], None] = {}
        self._last_exact_transit: float | None = None
        self._window: collections.deque[tuple[float, float]] = collections.deque(maxlen=_MOST_TRANSITS)
        self.last_loss = -math.inf  # when a sequence number was last skipped

    def count(self, arrival: Arrival, frame_index: int, sequence: int) -> bool:
        """Count a datagram, and say whether it is new."""
        counters, identity = self._counters, (frame_index, arrival.datagram.fragment)
        if identity in self._seen:
            counters.duplicate_packets += 1
            return False
        self._seen[identity] = None
        if len(self._seen) > _REMEMBERED:
            del self._seen[next(iter(self._seen))]
        if sequence > self._highest + 1:
            self.last_loss = arrival.now
        self._received, self._first = self._received + 1, min(self._first, sequence)
        counters.packets += 1
        counters.lost_packets += max(0, sequence - self._highest) + max(0, self._lowest - sequence) - 1
        self._lowest, self._highest = min(self._lowest, sequence), max(self._highest, sequence)
        return True

    def report_block(self, ssrc: int, samplerate: int) -> ReportBlock:
        """The figures for the next report (RFC 3550, A.3)."""
        expected = self._highest + 1 - self._first
        lost = max(0, expected - self._received)
        (expected_before, lost_before), self._reported = self._reported, (expected, lost)
        fraction = min(255, 256 * max(0, lost - lost_before) // max(1, expected - expected_before))
        return ReportBlock(ssrc, fraction, lost, self._highest, round(self._jitter_seconds * samplerate))

    def add_time(self, arrival: Arrival, audio_seconds: float, resumes: bool) -> None:
        """Note the arrival of the frame that starts so far into the audio."""
        if resumes or (self._window and arrival.now - self._window[-1][0] > SILENT_SECONDS):
            self._window.clear()  # After a time without audio, the earlier frames' times say nothing of the next ones'.
            self._last_exact_transit = None
        exact_transit = arrival.exact - audio_seconds
        if self._last_exact_transit is not None:
            step = abs(exact_transit - self._last_exact_transit)
            self._jitter_seconds += _JITTER_GAIN * (step - self._jitter_seconds)
            self._counters.jitter_ms = 1000 * self._jitter_seconds
        self._last_exact_transit = exact_transit
        self._window.append((arrival.now, arrival.now - audio_seconds))
        while self._window[0][0] < arrival.now - _WINDOW_SECONDS:
            self._window.popleft()

    def transits(self) -> tuple[float, float, float]:
        """The least, the usual and a high one of recent frames' times of arrival, each less its place in the audio."""
        since = self._window[-1][0] - _USUAL_SECONDS
        every = sorted(transit for _, transit in self._window)
        latest = [transit for now, transit in self._window if now >= since]
        return every[0], statistics.median_low(latest), every[int(_IN_TIME * len(every))]
