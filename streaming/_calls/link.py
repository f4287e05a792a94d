"""What the arrivals of one sender's datagrams say about the way that they came."""

from __future__ import annotations

import collections
import math
from dataclasses import dataclass

from .datagram import Datagram, difference
from .reception import Reception

_WINDOW_SECONDS, _MOST_TRANSITS = 2.0, 512  # A burst is forgotten after the window, and the delay may then shrink.
_USUAL_SECONDS = 0.5
_IN_TIME = 0.98  # the share of frames that is waited for
_REMEMBERED = 4096  # datagrams, to tell a duplicate from a late one
_JITTER_GAIN = 1 / 16  # RFC 3550, 6.4.1


@dataclass(frozen=True)
class Arrival:
    """A datagram, and when it came."""

    datagram: Datagram
    now: float  # in seconds of the buffer's own clock
    exact: float  # on any finer clock, for the jitter figure


@dataclass(frozen=True)
class Transits:
    """Recent frames' times of arrival, each less the frame's own place in the audio. Only differences mean anything."""

    least: float
    usual: float
    high: float


class Link:
    """Counts loss and duplicates, and measures jitter."""

    def __init__(self, reception: Reception, sequence: int) -> None:
        self._reception = reception
        self._lowest, self._highest = sequence, sequence - 1  # counted on past each wrap
        self._seen: dict[tuple[int, int], None] = {}
        self._last_exact_transit: float | None = None
        self._window: collections.deque[tuple[float, float]] = collections.deque(maxlen=_MOST_TRANSITS)
        self._transits: Transits | None = None
        self.last_loss = -math.inf  # when a sequence number was last skipped

    def count(self, arrival: Arrival, frame_index: int) -> int | None:
        """Count a datagram, and return its sequence number without the wraps; None for a duplicate."""
        reception, identity = self._reception, (frame_index, arrival.datagram.fragment)
        if identity in self._seen:
            reception.duplicates += 1
            return None
        self._seen[identity] = None
        if len(self._seen) > _REMEMBERED:
            del self._seen[next(iter(self._seen))]
        sequence = self._highest + difference(arrival.datagram.sequence, self._highest, 16)
        if sequence > self._highest + 1:
            self.last_loss = arrival.now
        reception.received += 1
        reception.expected += max(0, sequence - self._highest) + max(0, self._lowest - sequence)
        self._lowest, self._highest = min(self._lowest, sequence), max(self._highest, sequence)
        return sequence

    def time(self, arrival: Arrival, audio_seconds: float) -> None:
        """Note the arrival of the frame that starts so far into the audio."""
        exact_transit, reception = arrival.exact - audio_seconds, self._reception
        if self._last_exact_transit is not None:
            step = abs(exact_transit - self._last_exact_transit)
            reception.jitter_seconds += _JITTER_GAIN * (step - reception.jitter_seconds)
        self._last_exact_transit, self._transits = exact_transit, None
        self._window.append((arrival.now, arrival.now - audio_seconds))
        while self._window[0][0] < arrival.now - _WINDOW_SECONDS:
            self._window.popleft()

    def transits(self) -> Transits:
        """Those of the last few seconds. A frame must have been timed."""
        if self._transits is None:
            since = self._window[-1][0] - _USUAL_SECONDS
            every = sorted(transit for _, transit in self._window)
            latest = sorted(transit for now, transit in self._window if now >= since)
            self._transits = Transits(every[0], latest[(len(latest) - 1) // 2], every[int(_IN_TIME * len(every))])
        return self._transits
