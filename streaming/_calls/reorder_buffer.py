"""Datagrams in at any time, and every frame out in its place, for a file or a function.

These have no deadline. So nothing is stretched or hurried, a frame goes out as soon as all before it have, and a
missing one may be waited for longer than a listener would bear. A busy machine thus changes no sample.
"""

import importlib
import threading
import time
from collections.abc import Callable, Hashable

from splinecodec._samples import Bytes, Samples, as_bytes

from .incoming_stream import IncomingStream
from .sender_selector import SenderSelector
from .stats import ReceiverStats

# A file may not grow much faster than time passes, or a few tiny datagrams could fill a disk.
_MOST_AHEAD_SECONDS, _FASTEST_CLOCK = 60.0, 1.1


class ReorderBuffer:
    """One thread may `put` while another takes the audio."""

    def __init__(self, once: bool = False, paced: bool = True, clock: Callable[[], float] = time.monotonic) -> None:
        self.lock, self.selector = threading.RLock(), SenderSelector(once, paced)
        self._paced, self._clock, self._began = paced, clock, clock()
        importlib.import_module("numpy.fft")  # for concealment, which must not read the disk in a callback

    def put(self, datagram: Bytes, source: Hashable = None, *, arrival: float | None = None) -> None:
        """Take a datagram as soon as it arrives. Bytes that are not part of the call are ignored and counted.

        Args:
            source: the sender's address, if the transport has any.
            arrival: seconds on any steady clock, for a finer `jitter_ms` than the buffer's own clock gives.
        """
        data = bytes(as_bytes(datagram, "a datagram"))
        with self.lock:
            self.selector.put(data, source, now := self._clock(), now if arrival is None else arrival)

    def clear(self) -> None:
        """Forget the audio that waits, as when a listener interrupts. That counts as no loss, and the call goes on."""
        with self.lock:
            for stream in self.selector.unfinished:
                stream.skip_all(settle=True)

    def stats(self) -> ReceiverStats:
        """The figures now."""
        with self.lock:
            return self.selector.counters.snapshot(self.selector.state(self._clock()))

    def take(self, wait_seconds: float) -> tuple[IncomingStream, Samples] | None:
        """The next frame, present or not, and whose it is; None while a missing one is waited for."""
        with self.lock:
            now, counters = self._clock(), self.selector.counters
            while stream := self.selector.oldest(now):
                is_too_fast = counters.seconds > _FASTEST_CLOCK * (now - self._began) + _MOST_AHEAD_SECONDS
                if self._paced and is_too_fast and (dropped := stream.skip_all(settle=False)):
                    counters.drop(dropped, is_burst=True)
                if not (stream.is_exhausted or self._is_due(stream, now - wait_seconds)):
                    return None
                if (first := stream.earliest) and not stream.has_started:
                    stream.skip_to(first.index if stream.first_index is None else min(first.index, stream.first_index))
                if not stream.is_exhausted and (first or (stream.has_ended and stream.has_started)):
                    return stream, stream.take(now)
                self.selector.finish()
            return None

    def _is_due(self, stream: IncomingStream, deadline: float) -> bool:
        """Whether there is no need to wait any longer for the sender's next frame, or no use in it."""
        if (first := stream.earliest) is None:
            return stream.last_heard <= deadline if stream.has_ended else stream is not self.selector.present
        wanted = stream.position if stream.has_started else stream.first_index
        # After a late join any frame may be the first, but not while ever earlier ones keep coming.
        is_next = stream.latest_index > first.index if wanted is None else first.index == wanted
        return is_next or stream.no_datagram_is_missing() or first.arrived <= deadline
