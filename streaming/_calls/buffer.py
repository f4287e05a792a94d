"""What the jitter buffer and the reorder buffer have in common: the side on which datagrams come in."""

from __future__ import annotations

import abc
import importlib
import threading
from collections.abc import Hashable

from splinecodec._samples import Bytes, as_bytes

from .incoming_stream import IncomingStream
from .rtcp import ReportBlock
from .sender_selector import LARGE, SMALL, SenderSelector
from .stats import ReceiverStats


class Buffer(abc.ABC):
    """One thread may `put` while another takes the audio."""

    def __init__(self, once: bool, paced: bool) -> None:
        self._lock = threading.RLock()
        self._selector, self._paced = SenderSelector(once, SMALL if paced else LARGE), paced
        importlib.import_module("numpy.fft")  # for concealment, which must not read the disk in a callback

    def put(self, datagram: Bytes, source: Hashable = None, *, arrival: float | None = None) -> None:
        """Take a datagram as soon as it arrives. Bytes that are not part of the call are ignored and counted.

        Args:
            source: the sender's address, if the transport has any.
            arrival: seconds on any steady clock, for a finer `jitter_ms` than the buffer's own clock gives.
        """
        data = bytes(as_bytes(datagram, "a datagram"))
        with self._lock:
            now = self._now()
            self._selector.put(data, source, now, now if arrival is None else arrival)

    def clear(self) -> None:
        """Forget the audio that waits, as when a listener interrupts. That counts as no loss, and the call goes on."""
        with self._lock:
            for stream in self._selector.unfinished:
                stream.skip_all(settle=True)

    def stats(self) -> ReceiverStats:
        """The figures now."""
        with self._lock:
            return self._selector.counters.snapshot(self._selector.state(self._now()))

    def followed(self) -> IncomingStream | None:
        """The latest sender's stream."""
        return self._selector.present

    def report_block(self, ssrc: int) -> ReportBlock | None:
        """What to report to this sender, if it is the one that is followed."""
        with self._lock:
            stream = self._selector.present
            return (
                stream.arrivals.report_block(ssrc, stream.shape.samplerate) if stream and stream.ssrc == ssrc else None
            )

    @abc.abstractmethod
    def _now(self) -> float:
        """The buffer's clock, in seconds."""
