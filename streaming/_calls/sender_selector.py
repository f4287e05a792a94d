"""Follows one sender at a time, and ignores and counts whatever else arrives.

A sender is its SSRC together with its address. A stranger's datagrams are held for a while, within a bound, so that
nothing of its call is lost if it turns out to be the next sender. It becomes that once the present one has ended or
fallen silent, and it has sent a valid header and one more datagram (the probation of RFC 3550, A.1). The present sender
passes the same probation when its address or both of its counters change.
"""

from __future__ import annotations

import collections
import itertools
from collections.abc import Hashable
from dataclasses import dataclass, field

from splinecodec import DataError

from .arrivals import SILENT_SECONDS, Arrival
from .incoming_stream import IncomingStream
from .rtcp import is_rtcp, parse_report
from .rtp import REPEATS, parse_datagram, payload_type_of, ssrc_of
from .stats import ReceiverCounters, State, sender_at

_PROBATION = 2  # datagrams
_MOVE_FRAMES = 1.5  # for which a sender must have been quiet, so that a copy from elsewhere cannot take its place
_HELD_SECONDS, _HELD_BYTES, _BYTES_A_DATAGRAM = 2.0, 2**22, 1024  # The last is what Python adds to each.
_FOREIGN_DATAGRAMS, _FOREIGN_SECONDS = 10, 1.5  # RTP is another codec's after so many invalid ones, or without a header


@dataclass
class _Stranger:
    """A source of RTP that is not followed."""

    since: float
    invalid: int = 0
    size: int = 0
    held: collections.deque[tuple[Arrival, int]] = field(default_factory=collections.deque)  # each with its size
    described: Arrival | None = None  # the first of those with a header
    has_sent_header: bool = False


class SenderSelector:
    """Sorts datagrams by their senders. With `once`, none follows one that has ended. It is not safe for threads."""

    def __init__(self, once: bool, paced: bool) -> None:
        self.counters = ReceiverCounters()
        self.present: IncomingStream | None = None
        self.unfinished: collections.deque[IncomingStream] = collections.deque()  # with audio yet to be taken
        self._once = once
        self._most_senders, self._most_bytes = (3, 2**23) if paced else (64, 2**26)  # whose audio may wait
        self._ended: collections.deque[int] = collections.deque(maxlen=16)  # whose stragglers must not start a call
        self._strangers: dict[tuple[int, Hashable], _Stranger] = {}  # by SSRC and address
        self._held_bytes = 0

    def put(self, data: bytes, source: Hashable, now: float, exact: float) -> None:
        """Take any bytes that have arrived."""
        ssrc, present = ssrc_of(data), self.present
        stream = next((each for each in (present, *self.unfinished) if each and each.ssrc == ssrc), None)
        is_known = stream is not None and source in stream.sources
        if is_rtcp(data):
            self.counters.ignored_packets += (report := parse_report(data)) is None
            if stream and is_known and report and report.sent and not stream.has_ended:
                stream.last_heard = max(stream.last_heard, now)  # A sender without audio keeps its call like this.
            return
        arrival = Arrival(datagram, source, now, exact) if (datagram := parse_datagram(data)) else None
        if stream and is_known and arrival and stream.put(arrival, self._has_room()):
            if stream is present and not stream.has_ended:
                self._strangers, self._held_bytes = {}, 0  # What they sent during this call is no part of the next.
            return
        self.counters.ignored_packets += 1
        if ssrc is None or ssrc in self._ended or (stream and stream.has_ended):
            return
        stranger = self._hold((ssrc, source), arrival, len(data) + _BYTES_A_DATAGRAM, now)
        is_foreign = stranger.invalid >= _FOREIGN_DATAGRAMS or now - stranger.since > _FOREIGN_SECONDS
        if is_foreign and not (stream or stranger.has_sent_header):
            text = f"its RTP, of payload type {payload_type_of(data)}, is another codec's or encrypted"
            way_out = "send with splinecodec, and give both ends the same key or none"
            self.counters.problems.setdefault("other codec", f"{sender_at(source)} is ignored: {text}; {way_out}")
        if stream and stream is present and now - stream.last_heard >= _MOVE_FRAMES * stream.frame_seconds:
            self._follow_change(stream, stranger, source)
        elif self._is_free(now):
            self._follow(stranger)

    def oldest(self, now: float) -> IncomingStream | None:
        """The sender whose audio is to be taken now, if there is any."""
        if self._is_free(now):  # Only the latest few can be senders that wait, rather than noise.
            any(self._follow(stranger) for stranger in list(itertools.islice(reversed(self._strangers.values()), 8)))
        return self.unfinished[0] if self.unfinished else None

    def finish(self) -> None:
        """Note that all of the oldest sender's audio has been taken."""
        if (stream := self.unfinished.popleft()).has_ended:
            self._ended.append(stream.ssrc)

    def state(self, now: float) -> State:
        """What the present sender is doing."""
        if self.present is None:
            return "waiting"
        if not self.unfinished:
            return "ended"
        return "receiving" if self.present.has_ended or now - self.present.last_heard < SILENT_SECONDS else "silent"

    def _has_room(self) -> bool:
        return sum(stream.waiting_bytes for stream in self.unfinished) < self._most_bytes

    def _hold(self, sender: tuple[int, Hashable], arrival: Arrival | None, size: int, now: float) -> _Stranger:
        stranger = self._strangers[sender] = (
            self._strangers.pop(sender) if sender in self._strangers else _Stranger(now)
        )
        others, stranger.invalid = self._held_bytes - stranger.size, stranger.invalid + (arrival is None)
        if arrival:
            stranger.held.append((arrival, size))
            stranger.described = stranger.described or (arrival if arrival.datagram.description else None)
            stranger.has_sent_header |= stranger.described is not None
        stranger.size = max(_BYTES_A_DATAGRAM, stranger.size + (size if arrival else 0))
        while stranger.held and (stranger.size > _HELD_BYTES or stranger.held[0][0].now < now - _HELD_SECONDS):
            oldest, size = stranger.held.popleft()
            stranger.size -= size
            stranger.described = None if oldest is stranger.described else stranger.described
        self._held_bytes = others + stranger.size
        while self._held_bytes > _HELD_BYTES:
            self._held_bytes -= self._strangers.pop(next(iter(self._strangers))).size  # the longest silent
        return stranger

    def _follow_change(self, stream: IncomingStream, stranger: _Stranger, source: Hashable) -> None:
        """Go on with datagrams that have the present SSRC, but a new address or new counters."""
        description = stranger.described.datagram.description if stranger.described else None
        if description and description.age < REPEATS:  # It has started again.
            self._follow(stranger)
        elif len(stranger.held) >= _PROBATION:
            if source not in stream.sources:
                stream.sources.append(source)
            self._hand_over(stranger, stream, has_jumped=True)

    def _is_free(self, now: float) -> bool:
        return not (self.present and (self._once if self.present.has_ended else self.state(now) == "receiving"))

    def _follow(self, stranger: _Stranger) -> bool:
        first = stranger.described
        if not first or len(stranger.held) < _PROBATION or len(self.unfinished) >= self._most_senders:
            return False
        try:
            self.present = IncomingStream(first, self.counters)
        except DataError as error:
            self.counters.problems.setdefault("bad header", f"{sender_at(first.source)} is ignored: {error}")
            stranger.described = None
            return False
        self.unfinished.append(self.present)
        self.counters.senders += 1
        self._hand_over(stranger, self.present, has_jumped=False)
        return True

    def _hand_over(self, stranger: _Stranger, stream: IncomingStream, has_jumped: bool) -> None:
        self._strangers, self._held_bytes = {}, 0
        for arrival, _ in stranger.held:
            self.counters.ignored_packets -= stream.put(arrival, self._has_room(), has_jumped)
