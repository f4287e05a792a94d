"""Datagrams in at any time, and every frame out in its place, for a file.

A file has no deadline. So nothing is stretched or hurried, a frame goes out as soon as all before it have, and a
missing one is waited for much longer than a listener would bear. A busy machine thus changes no sample.
"""

from __future__ import annotations

import time
from collections.abc import Callable

from splinecodec._samples import Samples

from .buffer import Buffer
from .inbound import Inbound

# A file may not grow much faster than time passes, or a few tiny datagrams could fill a disk.
_MOST_AHEAD_SECONDS, _FASTEST_CLOCK = 60.0, 1.1


class FileBuffer(Buffer):
    """The counterpart of `JitterBuffer`.

    Args:
        wait_seconds: how long a frame waits for the missing ones before it.
    """

    def __init__(self, wait_seconds: float, once: bool = False, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__(once)
        self._wait_seconds, self._clock = wait_seconds, clock
        self._began = clock()

    def take(self, final: bool = False) -> tuple[Inbound, Samples] | None:
        """The next frame, and whose it is; None if it must be waited for. With `final`, nothing more will come."""
        with self._lock:
            follower, now = self._follower, self._clock()
            while (inbound := follower.oldest(now)) and (inbound.is_exhausted or self._is_due(inbound, now, final)):
                if follower.reception.seconds > _FASTEST_CLOCK * (now - self._began) + _MOST_AHEAD_SECONDS:
                    follower.reception.warn("audio was dropped, since it came much faster than real time")
                    inbound.skip_all()
                    if not (inbound.has_ended or follower.is_replaced(inbound)):
                        return None
                elif (frame := self._frame(inbound, now)) is not None:
                    follower.reception.hear(frame, inbound.shape.samplerate)
                    return inbound, frame
                follower.finish()
            return None

    def _now(self) -> float:
        return self._clock()

    def _is_due(self, inbound: Inbound, now: float, final: bool) -> bool:
        """Whether there is no need to wait any longer for the sender's next frame, or no use in it."""
        if (first := inbound.earliest()) is None:
            if not inbound.has_ended:
                return self._follower.is_replaced(inbound)
            return final or now - inbound.last_heard >= self._wait_seconds
        wanted = inbound.first_index if inbound.position is None else inbound.position
        # After a late join any frame may be the first, but not while ever earlier ones keep coming.
        is_next = inbound.has_moved_past(first) if wanted is None else first == wanted
        if is_next or inbound.no_datagram_is_missing():
            return True
        return final or now - inbound.arrived(first) >= self._wait_seconds

    def _frame(self, inbound: Inbound, now: float) -> Samples | None:
        """The sender's next frame, present or not; None if it has no more."""
        if (first := inbound.earliest()) is None:
            last_are_lost = inbound.has_ended and inbound.position is not None and not inbound.is_exhausted
            return inbound.take() if last_are_lost else None
        if inbound.position is None:
            inbound.skip_to(first if inbound.first_index is None else min(first, inbound.first_index))
        if inbound.is_exhausted:
            return None
        if first == inbound.position:
            self._follower.reception.time(now - inbound.arrived(first), inbound.frame_seconds)
        return inbound.take()
