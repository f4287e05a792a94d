"""Follows one sender at a time, and ignores and counts whatever else arrives.

A sender is its SSRC together with its address. Strangers' latest datagrams are held, so that nothing of a call is lost
if one of them turns out to be the next sender. It becomes that once the present one has ended or fallen silent, and it
has sent a valid header and one more datagram (the probation of RFC 3550, A.1). The present sender passes the same
probation when its address or both of its counters change.
"""

import collections
from collections.abc import Hashable

from splinecodec import DataError

from .arrivals import SILENT_SECONDS, Arrival
from .incoming_stream import IncomingStream
from .rtcp import is_rtcp, parse_report
from .rtp import REPEATS, Datagram, parse_datagram, payload_type_of, ssrc_of
from .stats import ReceiverCounters, State, put_last, sender_at

_PROBATION = 2  # datagrams
_MOVE_FRAMES = 1.5  # for which a sender must have been quiet, so that a copy from elsewhere cannot take its place
_HELD_SECONDS, _MOST_HELD = 2.0, 2048
_FOREIGN_DATAGRAMS, _FOREIGN_SECONDS = 10, 1.5  # without a header; the time counts only for datagrams that parse


class SenderSelector:
    """Sorts datagrams by their senders. With `once`, none follows one that has ended. It is not safe for threads."""

    def __init__(self, once: bool, paced: bool) -> None:
        self.counters, self._once = ReceiverCounters(), once
        self.present: IncomingStream | None = None
        self.unfinished: collections.deque[IncomingStream] = collections.deque()  # with audio yet to be taken
        self._most_senders, self._most_bytes = (3, 2**23) if paced else (64, 2**26)  # whose audio may wait
        self._ended: collections.deque[int] = collections.deque(maxlen=16)  # whose stragglers must not start a call
        self._held: collections.deque[Arrival] = collections.deque(maxlen=_MOST_HELD)
        self._headerless: dict[int, tuple[float, int]] = {}  # by SSRC: since when, and how many datagrams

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
                self._held.clear()  # What strangers sent during this call is no part of the next.
            return
        self.counters.ignored_packets += 1
        if ssrc is None or ssrc in self._ended or (stream and stream.has_ended):
            return
        if not stream and self._is_foreign(ssrc, datagram, now):
            text = f"its RTP, of payload type {payload_type_of(data)}, is another codec's or encrypted"
            way_out = "send with splinecodec, and give both ends the same key or none"
            self.counters.problems.setdefault("other codec", f"{sender_at(source)} is ignored: {text}; {way_out}")
        if arrival:
            self._held.append(arrival)
            if stream and stream is present and now - stream.last_heard >= _MOVE_FRAMES * stream.frame_seconds:
                self._follow_change(stream, self._held_like(arrival))
            elif self._is_free(now):
                self._follow_next()

    def oldest(self, now: float) -> IncomingStream | None:
        """The sender whose audio is to be taken now, if there is any."""
        if self._is_free(now):
            self._follow_next()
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

    def _is_free(self, now: float) -> bool:
        return not (self.present and (self._once if self.present.has_ended else self.state(now) == "receiving"))

    def _is_foreign(self, ssrc: int, datagram: Datagram | None, now: float) -> bool:
        since, count = self._headerless.pop(ssrc, (now, 0))
        if datagram and datagram.header:
            return False
        put_last(self._headerless, ssrc, (since, count + 1), _MOST_HELD)
        return count + 1 >= _FOREIGN_DATAGRAMS and (datagram is None or now - since > _FOREIGN_SECONDS)

    def _held_like(self, one: Arrival) -> list[Arrival]:
        """Those from the same sender, but for any that it sent long before its last."""
        held = [each for each in self._held if each.datagram.ssrc == one.datagram.ssrc and each.source == one.source]
        return [each for each in held if each.now >= held[-1].now - _HELD_SECONDS]

    def _follow_next(self) -> None:
        if latest := next((each for each in reversed(self._held) if each.datagram.header), None):
            self._follow(self._held_like(latest))

    def _follow_change(self, stream: IncomingStream, held: list[Arrival]) -> None:
        """Go on with datagrams that have the present SSRC, but a new address or new counters."""
        if any(each.datagram.header and each.datagram.age < REPEATS for each in held):  # It has started again.
            self._follow(held)
        elif len(held) >= _PROBATION:
            if held[0].source not in stream.sources:
                stream.sources.append(held[0].source)
            self._hand_over(held, stream, has_jumped=True)

    def _follow(self, held: list[Arrival]) -> None:
        first = next((each for each in held if each.datagram.header), None)
        if not first or len(held) < _PROBATION or len(self.unfinished) >= self._most_senders:
            return
        try:
            self.present = IncomingStream(first, self.counters)
        except DataError as error:
            self.counters.problems.setdefault("bad header", f"{sender_at(first.source)} is ignored: {error}")
            self._held.remove(first)
            return
        self.unfinished.append(self.present)
        self.counters.senders += 1
        self._hand_over(held, self.present, has_jumped=False)

    def _hand_over(self, held: list[Arrival], stream: IncomingStream, has_jumped: bool) -> None:
        self._held.clear()
        for arrival in held:
            self.counters.ignored_packets -= stream.put(arrival, self._has_room(), has_jumped)
