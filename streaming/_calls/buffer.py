"""What the speaker's buffer and the file's have in common: the side on which datagrams come in."""

from __future__ import annotations

import abc
import importlib
import threading
from collections.abc import Hashable

from splinecodec._samples import Bytes, as_bytes

from .follower import Follower
from .reception import ReceiverStats


class Buffer(abc.ABC):
    """One thread may `put` while another takes the audio."""

    def __init__(self, once: bool) -> None:
        self._lock = threading.Lock()
        self._follower = Follower(once)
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
            self._follower.put(data, source, now, now if arrival is None else arrival)

    def stats(self) -> ReceiverStats:
        """The figures now."""
        with self._lock:
            return self._follower.reception.snapshot(self._follower.state(self._now()))

    @abc.abstractmethod
    def _now(self) -> float:
        """The buffer's clock, in seconds."""
