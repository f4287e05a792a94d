"""Datagrams in at any time, and every frame out in its place, for a file or a function.

These have no deadline. So nothing is stretched or hurried, a frame goes out as soon as all before it have, and a
missing one may be waited for longer than a listener would bear. A busy machine thus changes no sample.
"""

from __future__ import annotations

import time
from collections.abc import Callable

from splinecodec._samples import Samples

from .buffer import Buffer
from .incoming_stream import IncomingStream
from .sender_selector import SenderSelector

# A file may not grow much faster than time passes, or a few tiny datagrams could fill a disk.
_MOST_AHEAD_SECONDS, _FASTEST_CLOCK = 60.0, 1.1


class ReorderBuffer(Buffer):
    """The counterpart of `JitterBuffer`.

    Args:
        wait_seconds: how long a frame waits for the missing ones before it.
    """

    def __init__(
        self, wait_seconds: float, once: bool = False, paced: bool = True, clock: Callable[[], float] = time.monotonic
    ) -> None:
        super().__init__(once, paced)
        self._wait_seconds, self._clock = wait_seconds, clock
        self._began = clock()

    def take(self, final: bool = False) -> tuple[IncomingStream, Samples] | None:
        """The next frame, and whose it is; None if it must be waited for. With `final`, nothing more will come."""
        with self._lock:
            now, counters = self._clock(), self._selector.counters
            if self._paced and counters.seconds > _FASTEST_CLOCK * (now - self._began) + _MOST_AHEAD_SECONDS:
                for stream in self._selector.unfinished:
                    counters.drop(stream.skip_all(settle=False))
                text = "audio was dropped, since it came much faster than real time; in Python, paced=False keeps it"
                if counters.dropped:
                    counters.warnings.add("burst", text)
            return next_in_order(self._selector, now, 0 if final else self._wait_seconds)

    def _now(self) -> float:
        return self._clock()


def next_in_order(selector: SenderSelector, now: float, wait_seconds: float) -> tuple[IncomingStream, Samples] | None:
    """The oldest sender's next frame, present or not, once there is no need to wait for it or no use in it."""
    while stream := selector.oldest(now):
        first = stream.earliest()
        if first is None:
            if stream.has_ended and not stream.is_exhausted and now - stream.last_heard < wait_seconds:
                return None
            if not stream.has_ended and not selector.is_replaced(stream):
                return None
        elif not (stream.is_exhausted or _is_next(stream, first) or now - stream.arrived(first) >= wait_seconds):
            return None
        elif stream.position is None:
            stream.skip_to(first if stream.first_index is None else min(first, stream.first_index))
        last_are_lost = stream.has_ended and stream.position is not None
        if not stream.is_exhausted and (first is not None or last_are_lost):
            if first is not None and first == stream.position:
                selector.counters.add_delay(now - stream.arrived(first), stream.frame_seconds)
            selector.counters.add_frame(frame := stream.take(), stream.shape.samplerate)
            return stream, frame
        selector.finish()
    return None


def _is_next(stream: IncomingStream, first: int) -> bool:
    wanted = stream.first_index if stream.position is None else stream.position
    # After a late join any frame may be the first, but not while ever earlier ones keep coming.
    return (stream.has_moved_past(first) if wanted is None else first == wanted) or stream.no_datagram_is_missing()
