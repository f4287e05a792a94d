"""Follows one sender at a time, and ignores and counts whatever else arrives.

A sender is its SSRC together with its address. A stranger's datagrams are held for a while, within a bound, so that
nothing of its call is lost if it turns out to be the next sender. It becomes that once the present one has ended or
fallen silent, and it has sent a valid header and one more datagram (the probation of RFC 3550, A.1). The present sender
passes the same probation when its address or both of its counters change.
"""

from __future__ import annotations

import collections
from collections.abc import Hashable
from dataclasses import dataclass

from splinecodec import DataError

from .arrivals import Arrival
from .incoming_stream import SILENT_SECONDS, IncomingStream
from .rtcp import is_rtcp, parse_report
from .rtp import REPEATS, parse_datagram, payload_type_of, ssrc_of
from .stats import ReceiverCounters, State, sender_at

_PROBATION = 2  # datagrams
_MOVE_FRAMES = 1.5  # for which a sender must have been quiet, so that a copy from elsewhere cannot take its place
_HELD_SECONDS, _HELD_BYTES, _BYTES_A_DATAGRAM = 2.0, 2**22, 1024  # The last is what Python adds to each.
_FOREIGN_DATAGRAMS, _FOREIGN_SECONDS, _MOST_FOREIGN = 10, 1.5, 64
_Sender = tuple[int, Hashable]  # an SSRC and an address


@dataclass(frozen=True)
class Capacity:
    """How much audio may wait to be taken."""

    senders: int
    bytes: int


SMALL, LARGE = Capacity(3, 2**23), Capacity(64, 2**26)  # for audio that comes in real time, and for any


@dataclass
class _Headerless:
    """RTP from a source that has sent no header of ours."""

    since: float
    invalid: int = 0
    count: int = 0


class SenderSelector:
    """Sorts datagrams by their senders. With `once`, none follows one that has ended. It is not safe for threads."""

    def __init__(self, once: bool, capacity: Capacity) -> None:
        self.counters = ReceiverCounters()
        self.present: IncomingStream | None = None
        self.unfinished: collections.deque[IncomingStream] = collections.deque()  # with audio yet to be taken
        self._once, self._capacity = once, capacity
        self._ended: collections.deque[int] = collections.deque(maxlen=16)  # whose stragglers must not start a call
        self._held: collections.deque[tuple[Arrival, int]] = collections.deque()
        self._held_bytes = 0
        self._held_counts: collections.Counter[_Sender] = collections.Counter()
        self._descriptions: dict[_Sender, Arrival] = {}  # each stranger's first datagram with a header
        self._candidates: dict[_Sender, None] = {}  # the strangers that have passed the probation, in order
        self._headerless: dict[int, _Headerless] = {}

    def put(self, data: bytes, source: Hashable, now: float, exact: float) -> None:
        """Take any bytes that have arrived."""
        if is_rtcp(data):
            self._take_report(data, source, now)
            return
        datagram, present = parse_datagram(data), self.present
        known = [present, *self.unfinished] if present else []
        stream = next((each for each in known if each.ssrc == ssrc_of(data)), None)
        arrival = Arrival(datagram, source, now, exact) if datagram else None
        if arrival and stream and source in stream.sources and stream.put(arrival, self._has_room()):
            while self._held and stream is present and not stream.has_ended:
                self._release()  # What a stranger sent during this call is no part of the next.
            return
        self.counters.ignored += 1
        if stream is None:
            self._check_codec(data, arrival, source, now)
        if arrival and arrival.datagram.ssrc not in self._ended and not (stream and stream.has_ended):
            self._hold(arrival, len(data) + _BYTES_A_DATAGRAM)
            if stream and stream is present and now - stream.last_heard >= _MOVE_FRAMES * stream.frame_seconds:
                self._follow_change(stream, arrival)
            self._elect(now)

    def oldest(self, now: float) -> IncomingStream | None:
        """The sender whose audio is to be taken now, if there is any."""
        self._elect(now)
        return self.unfinished[0] if self.unfinished else None

    def is_replaced(self, stream: IncomingStream) -> bool:
        """Whether another sender has taken this one's place."""
        return stream is not self.present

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
        return sum(stream.waiting_bytes for stream in self.unfinished) < self._capacity.bytes

    def _take_report(self, data: bytes, source: Hashable, now: float) -> None:
        """A sender that has no audio for now keeps its call by its reports."""
        report, stream = parse_report(data), self.present
        self.counters.ignored += report is None
        is_its_own = report and stream and report.ssrc == stream.ssrc and source in stream.sources
        if is_its_own and report and report.sent and stream and not stream.has_ended:
            stream.last_heard = max(stream.last_heard, now)

    def _check_codec(self, data: bytes, arrival: Arrival | None, source: Hashable, now: float) -> None:
        """Say so when a stranger sends RTP that is not ours. Some codecs' packets pass for ours without a header."""
        if (ssrc := ssrc_of(data)) is None:
            return
        if len(self._headerless) >= _MOST_FOREIGN:
            self._headerless.clear()
        seen = self._headerless.setdefault(ssrc, _Headerless(now))
        seen.count, seen.invalid = seen.count + 1, seen.invalid + (arrival is None)
        if ssrc in self._ended or (arrival and arrival.datagram.description):
            del self._headerless[ssrc]
        elif seen.count >= _FOREIGN_DATAGRAMS and (
            2 * seen.invalid > seen.count or now - seen.since > _FOREIGN_SECONDS
        ):
            self.counters.warnings.add(
                "other codec",
                f"{sender_at(source)} is ignored: its RTP, of payload type {payload_type_of(data)}, is another codec's "
                "or encrypted; send with splinecodec, and give both ends the same key or none",
            )

    def _follow_change(self, stream: IncomingStream, last: Arrival) -> None:
        """Go on with the held datagrams of the present SSRC, if they are its sender's at a new address or place."""
        if self._held_counts[sender := _sender(last)] < _PROBATION:
            return
        description = sender in self._descriptions and self._descriptions[sender].datagram.description
        if description and description.age < REPEATS:  # It has started again.
            self._follow(sender)
            return
        if last.source not in stream.sources:
            stream.sources.append(last.source)
        self._hand_over(stream, sender, has_jumped=True)

    def _hold(self, arrival: Arrival, size: int) -> None:
        self._held.append((arrival, size))
        self._held_bytes += size
        self._held_counts[sender := _sender(arrival)] += 1
        if arrival.datagram.description:
            self._descriptions.setdefault(sender, arrival)
        if sender in self._descriptions and self._held_counts[sender] >= _PROBATION:
            self._candidates[sender] = None
        while self._held_bytes > _HELD_BYTES or self._held[0][0].now < arrival.now - _HELD_SECONDS:
            self._release()

    def _release(self) -> Arrival:
        """Let the oldest held datagram go."""
        arrival, size = self._held.popleft()
        self._held_bytes -= size
        self._held_counts[sender := _sender(arrival)] -= 1
        if not self._held_counts[sender]:
            del self._held_counts[sender]
        if self._descriptions.get(sender) is arrival:
            del self._descriptions[sender]
            self._candidates.pop(sender, None)
        return arrival

    def _elect(self, now: float) -> None:
        present = self.present
        is_busy = present and (self._once if present.has_ended else self.state(now) == "receiving")
        if self._candidates and not is_busy:
            self._follow(next(iter(self._candidates)))

    def _follow(self, sender: _Sender) -> None:
        if len(self.unfinished) >= self._capacity.senders:
            return
        self._candidates.pop(sender, None)
        first = self._descriptions.pop(sender)
        assert first.datagram.description
        try:
            self.present = stream = IncomingStream(first, first.datagram.description, self.counters)
        except DataError as error:
            self.counters.warnings.add("bad header", f"{sender_at(first.source)} is ignored: {error}")
            return
        self.unfinished.append(stream)
        self.counters.senders += 1
        self.counters.sender, self.counters.header = first.source, stream.header
        self._hand_over(stream, sender, has_jumped=False)

    def _hand_over(self, stream: IncomingStream, sender: _Sender, has_jumped: bool) -> None:
        while self._held:
            if _sender(arrival := self._release()) == sender:
                self.counters.ignored -= stream.put(arrival, self._has_room(), has_jumped)


def _sender(arrival: Arrival) -> _Sender:
    return arrival.datagram.ssrc, arrival.source
