"""Datagrams in at any time, and one sender's frames after another's out in order. All else is ignored and counted.

A sender is its SSRC together with its address. Strangers' latest datagrams are held, so that nothing of a call is lost
if one of them turns out to be the next sender. It becomes that once the present one has ended or fallen silent, and it
has sent a valid header and one more datagram (the probation of RFC 3550, A.1). The present sender passes the same
probation when its address or both of its counters change.
"""

import collections
import threading
import time
from collections.abc import Callable, Hashable

from splinecodec import DataError
from splinecodec._samples import Bytes, Samples, as_bytes

from .arrivals import SILENT_SECONDS, Arrival
from .incoming_stream import IncomingStream
from .rtcp import is_rtcp, parse_report
from .rtp import REPEATS, TYPE_BITS, Datagram, parse_datagram, ssrc_of
from .stats import ReceiverCounters, ReceiverStats, State, put_last, sender_at

_PROBATION = 2  # datagrams
_MOVE_FRAMES = 1.5  # for which a sender must have been quiet, so that a copy from elsewhere cannot take its place
_HELD_SECONDS, _MOST_HELD = 2.0, 2048
_FOREIGN_DATAGRAMS, _FOREIGN_SECONDS = 10, 1.5  # without a header; the time counts only for datagrams that parse
# A file may not grow much faster than time passes, or a few tiny datagrams could fill a disk.
_MOST_AHEAD_SECONDS, _FASTEST_CLOCK = 60.0, 1.1


class ReorderBuffer:
    """For a file or a function, which have no deadline: nothing is stretched, so a busy machine changes no sample."""

    def __init__(self, once: bool = False, paced: bool = True, clock: Callable[[], float] = time.monotonic) -> None:
        self._once, self._paced, self._clock, self._began = once, paced, clock, clock()
        self._counters, self._lock = ReceiverCounters(), threading.RLock()
        self.present: IncomingStream | None = None
        self._unfinished: collections.deque[IncomingStream] = collections.deque()  # with audio yet to be taken
        self._most_senders, self._most_bytes = (3, 2**23) if paced else (64, 2**26)  # whose audio may wait
        self._ended: collections.deque[int] = collections.deque(maxlen=16)  # whose stragglers must not start a call
        self._held: collections.deque[Arrival] = collections.deque(maxlen=_MOST_HELD)
        self._headerless: dict[int, tuple[float, int]] = {}  # by SSRC: since when, and how many datagrams

    def put(self, datagram: Bytes, source: Hashable = None, *, arrival: float | None = None) -> None:
        """Take a datagram as soon as it arrives. Bytes that are not part of the call are ignored and counted.

        Args:
            source: the sender's address, if the transport has any.
            arrival: seconds on any steady clock, for a finer `jitter_ms` than the buffer's own clock gives.
        """
        data = bytes(as_bytes(datagram, "a datagram"))
        with self._lock:
            self._sort(data, source, now := self._clock(), now if arrival is None else arrival)

    def clear(self) -> None:
        """Forget the audio that waits, as when a listener interrupts. That counts as no loss, and the call goes on."""
        with self._lock:
            for stream in self._unfinished:
                stream.skip_all(settle=True)

    def stats(self) -> ReceiverStats:
        """The figures now."""
        with self._lock:
            return self._counters.snapshot(self._state(self._clock()))

    def take(self, wait_seconds: float) -> tuple[IncomingStream, Samples] | None:
        """The next frame, present or not, and whose it is; None while a missing one is waited for."""
        with self._lock:
            now, counters = self._clock(), self._counters
            while stream := self._oldest(now):
                is_too_fast = counters.seconds > _FASTEST_CLOCK * (now - self._began) + _MOST_AHEAD_SECONDS
                if self._paced and is_too_fast and (dropped := stream.skip_all(settle=False)):
                    counters.drop(dropped, is_burst=True)
                if not (stream.is_exhausted or self._is_due(stream, now - wait_seconds)):
                    return None
                if (first := stream.earliest) and not stream.has_started:
                    stream.skip_to(first.index if stream.first_index is None else min(first.index, stream.first_index))
                if not stream.is_exhausted and (first or (stream.has_ended and stream.has_started)):
                    return stream, stream.take(now)
                self._finish()
            return None

    def _is_due(self, stream: IncomingStream, deadline: float) -> bool:
        """Whether there is no need to wait any longer for the sender's next frame, or no use in it."""
        if (first := stream.earliest) is None:
            return stream.last_heard <= deadline if stream.has_ended else stream is not self.present
        wanted = stream.position if stream.has_started else stream.first_index
        # After a late join any frame may be the first, but not while ever earlier ones keep coming.
        is_next = stream.latest_index > first.index if wanted is None else first.index == wanted
        return is_next or stream.no_datagram_is_missing() or first.arrived <= deadline

    def _sort(self, data: bytes, source: Hashable, now: float, exact: float) -> None:
        ssrc, present = ssrc_of(data), self.present
        stream = next((each for each in (present, *self._unfinished) if each and each.ssrc == ssrc), None)
        is_known = stream is not None and source in stream.sources
        if is_rtcp(data):
            self._counters.ignored_packets += (report := parse_report(data)) is None
            if stream and is_known and report and report.sent and not stream.has_ended:
                stream.last_heard = max(stream.last_heard, now)  # A sender without audio keeps its call like this.
            return
        arrival = Arrival(datagram, source, now, exact) if (datagram := parse_datagram(data)) else None
        if stream and is_known and arrival and stream.put(arrival, self._has_room()):
            if stream is present and not stream.has_ended:
                self._held.clear()  # What strangers sent during this call is no part of the next.
            return
        self._counters.ignored_packets += 1
        if ssrc is None or ssrc in self._ended or (stream and stream.has_ended):
            return
        if not stream and self._is_foreign(ssrc, datagram, now):
            text = f"its RTP, of payload type {data[1] & TYPE_BITS}, is another codec's or encrypted"
            way_out = "send with splinecodec, and give both ends the same key or none"
            self._counters.problems.setdefault("other codec", f"{sender_at(source)} is ignored: {text}; {way_out}")
        if arrival:
            self._held.append(arrival)
            if stream and stream is present and now - stream.last_heard >= _MOVE_FRAMES * stream.frame_seconds:
                self._follow_change(stream, self._held_like(arrival))
            else:
                self._follow_next(now)

    def _oldest(self, now: float) -> IncomingStream | None:
        """The sender whose audio is to be taken now, if there is any."""
        self._follow_next(now)
        return self._unfinished[0] if self._unfinished else None

    def _finish(self) -> None:
        """Note that all of the oldest sender's audio has been taken."""
        if (stream := self._unfinished.popleft()).has_ended:
            self._ended.append(stream.ssrc)

    def _state(self, now: float) -> State:
        """What the present sender is doing."""
        if self.present is None:
            return "waiting"
        if not self._unfinished:
            return "ended"
        return "receiving" if self.present.has_ended or now - self.present.last_heard < SILENT_SECONDS else "silent"

    def _has_room(self) -> bool:
        return sum(stream.waiting_bytes for stream in self._unfinished) < self._most_bytes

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

    def _follow_next(self, now: float) -> None:
        """Take up the stranger that last sent a header, if the line is free."""
        is_busy = self.present and (self._once if self.present.has_ended else self._state(now) == "receiving")
        if not is_busy and (latest := next((each for each in reversed(self._held) if each.datagram.header), None)):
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
        if not first or len(held) < _PROBATION or len(self._unfinished) >= self._most_senders:
            return
        try:
            self.present = IncomingStream(first, self._counters)
        except DataError as error:
            self._counters.problems.setdefault("bad header", f"{sender_at(first.source)} is ignored: {error}")
            self._held.remove(first)
            return
        self._unfinished.append(self.present)
        self._counters.senders += 1
        self._hand_over(held, self.present, has_jumped=False)

    def _hand_over(self, held: list[Arrival], stream: IncomingStream, has_jumped: bool) -> None:
        self._held.clear()
        for arrival in held:
            self._counters.ignored_packets -= stream.put(arrival, self._has_room(), has_jumped)
