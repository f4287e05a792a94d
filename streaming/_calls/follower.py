"""Follows one sender at a time, and ignores and counts whatever else arrives.

A sender is its SSRC together with its address. A stranger's datagrams are held for a while, within a bound, so that
nothing of its call is lost if it turns out to be the next sender. It becomes that once the present one has ended or
fallen silent, and it has sent a valid header and one more datagram (the probation of RFC 3550, A.1).
"""

from __future__ import annotations

import collections
from collections.abc import Hashable

from splinecodec import DataError

from .datagram import parse_datagram
from .inbound import Inbound
from .link import Arrival
from .reception import Reception, State

SILENT_SECONDS = 1.0  # after which a sender counts as gone
_PROBATION = 2  # datagrams
_HELD_SECONDS, _HELD_BYTES, _BYTES_A_DATAGRAM = 2.0, 2**22, 1024  # The last is what Python adds to each.
_MOST_WAITING = 3  # senders whose audio has not all been taken
_Key = tuple[int, Hashable]


class Follower:
    """Sorts datagrams by their senders. With `once`, none follows one that has ended. It is not safe for threads."""

    def __init__(self, once: bool) -> None:
        self.reception = Reception()
        self._once = once
        self._present: tuple[_Key, Inbound] | None = None
        self._unfinished: collections.deque[tuple[_Key, Inbound]] = collections.deque()  # with audio yet to be taken
        self._ended: collections.deque[_Key] = collections.deque(maxlen=16)  # whose stragglers must not start a call
        self._held: collections.deque[tuple[_Key, Arrival, int]] = collections.deque()
        self._held_bytes = 0
        self._held_counts: collections.Counter[_Key] = collections.Counter()
        self._descriptions: dict[_Key, Arrival] = {}  # each stranger's first datagram with a header
        self._candidates: dict[_Key, None] = {}  # the strangers that have passed the probation, in order

    def put(self, data: bytes, source: Hashable, now: float, exact: float) -> None:
        """Take any bytes that have arrived."""
        if (datagram := parse_datagram(data)) is None:
            self.reception.ignored += 1
            return
        key, arrival = (datagram.ssrc, source), Arrival(datagram, now, exact)
        known = [self._present, *self._unfinished] if self._present else []
        inbound = next((inbound for its_key, inbound in known if its_key == key), None)
        if inbound and inbound.put(arrival):
            while self._held and not (inbound.has_ended or self.is_replaced(inbound)):
                self._release()  # What a stranger sent during this call is no part of the next.
            return
        self.reception.ignored += 1
        if key not in self._ended and not (inbound and inbound.has_ended):
            self._hold(key, arrival, len(data) + _BYTES_A_DATAGRAM)
            self._elect(now)

    def oldest(self, now: float) -> Inbound | None:
        """The sender whose audio is to be taken now, if there is any."""
        self._elect(now)
        return self._unfinished[0][1] if self._unfinished else None

    def is_replaced(self, inbound: Inbound) -> bool:
        """Whether another sender has taken this one's place."""
        return self._present is None or inbound is not self._present[1]

    def finish(self) -> None:
        """Note that all of the oldest sender's audio has been taken."""
        key, inbound = self._unfinished.popleft()
        if inbound.has_ended:
            self._ended.append(key)

    def state(self, now: float) -> State:
        """What the present sender is doing."""
        if self._present is None:
            return "waiting"
        if not self._unfinished:
            return "ended"
        inbound = self._present[1]
        return "receiving" if inbound.has_ended or now - inbound.last_heard < SILENT_SECONDS else "silent"

    def _hold(self, key: _Key, arrival: Arrival, size: int) -> None:
        self._held.append((key, arrival, size))
        self._held_bytes += size
        self._held_counts[key] += 1
        if arrival.datagram.description:
            self._descriptions.setdefault(key, arrival)
        if key in self._descriptions and self._held_counts[key] >= _PROBATION:
            self._candidates[key] = None
        while self._held_bytes > _HELD_BYTES or self._held[0][1].now < arrival.now - _HELD_SECONDS:
            self._release()

    def _release(self) -> tuple[_Key, Arrival]:
        """Let the oldest held datagram go."""
        key, arrival, size = self._held.popleft()
        self._held_bytes -= size
        self._held_counts[key] -= 1
        if not self._held_counts[key]:
            del self._held_counts[key]
        if self._descriptions.get(key) is arrival:
            del self._descriptions[key]
            self._candidates.pop(key, None)
        return key, arrival

    def _elect(self, now: float) -> None:
        if not self._candidates or len(self._unfinished) >= _MOST_WAITING:
            return
        if self._present and (self._once if self._present[1].has_ended else self.state(now) == "receiving"):
            return
        key = next(iter(self._candidates))
        del self._candidates[key]
        first = self._descriptions.pop(key)
        assert first.datagram.description
        try:
            inbound = Inbound(first, first.datagram.description, self.reception)
        except DataError as error:
            self.reception.warn(f"a sender{f' at {key[1]}' * (key[1] is not None)} is ignored: {error}")
            return
        self._present = key, inbound
        self._unfinished.append(self._present)
        self.reception.senders += 1
        self.reception.sender, self.reception.header = None if key[1] is None else str(key[1]), inbound.header
        while self._held:
            held_key, arrival = self._release()
            self.reception.ignored -= held_key == key and inbound.put(arrival)
