"""Joins an endpoint to its transport, with a thread that receives and keeps time."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from typing import Protocol

from splinecodec._samples import Bytes, as_bytes

from .endpoint import Endpoint
from .rtcp import is_rtcp
from .stats import Warnings

_TICK_SECONDS = 0.02
_MOST_QUEUED = 2**14  # datagrams; more than a socket's buffer holds, and so a bound for a flood alone
_JOIN_SECONDS = 1.5  # A program's function may never return.


class Transport(Protocol):
    """Carries whole datagrams."""

    def receive(self, timeout: float) -> list[tuple[bytes, Hashable]]:
        """Datagrams that have arrived, each with its source; none if none comes in time."""

    def send(self, datagram: bytes, destination: Hashable) -> None:
        """Send one, to a source that `receive` gave. A caller's transport has only one destination."""

    def close(self) -> None:
        """Let go of it."""


class FunctionTransport:
    """Implements `Transport` with a program's function, if there is one. What arrives is `put` by the program."""

    def __init__(self, function: Callable[[bytes], object] | None, warnings: Warnings) -> None:
        self._function, self._warnings = function, warnings
        self.arrived = threading.Event()

    def receive(self, timeout: float) -> list[tuple[bytes, Hashable]]:
        self.arrived.wait(timeout)
        self.arrived.clear()
        return []

    def send(self, datagram: bytes, destination: Hashable) -> None:
        try:
            if self._function:
                self._function(datagram)
        except Exception as error:
            if not is_rtcp(datagram):
                raise
            # The last reports may find that the program has closed its transport already.
            self._warnings.add("transport", f"a report could not be sent ({error!r})")

    def close(self) -> None:
        pass


class Connection:
    """Receives on a thread of its own, so that a slow disk or input can neither overflow a socket nor delay reports."""

    def __init__(self, endpoint: Endpoint, transport: Transport) -> None:
        self.endpoint, self.transport = endpoint, transport
        self.error: Exception | None = None  # for the session's thread to raise
        self._stopping, self._sending = threading.Event(), threading.RLock()
        self._thread = threading.Thread(target=self._run, name="splinecodec network", daemon=True)

    def start(self) -> None:
        """Begin to receive."""
        self._thread.start()

    def send(self, datagram: bytes) -> None:
        """Send a datagram of audio now."""
        self.endpoint.send(datagram)
        self._flush()

    def put(self, datagram: Bytes, source: Hashable) -> None:
        """Take a datagram from the program. The answer is left to the thread, so this never waits."""
        self.endpoint.put(bytes(as_bytes(datagram, "a datagram")), source)
        if isinstance(self.transport, FunctionTransport):
            self.transport.arrived.set()

    def hang_up(self) -> None:
        """Take what has arrived so far, and say goodbye."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(_JOIN_SECONDS)

    def close(self) -> None:
        """Hang up, and let go of the transport."""
        self.hang_up()
        self.transport.close()

    def _run(self) -> None:
        try:
            while not self._stopping.is_set():
                self.endpoint.tick()
                self._flush()
                self._receive(_TICK_SECONDS)
            for _ in range(_MOST_QUEUED):
                if not self._receive(0):
                    break
            self.endpoint.hang_up()
            self._flush()
        except Exception as error:
            self.error = error

    def _receive(self, timeout: float) -> bool:
        arrived = self.transport.receive(timeout)
        for datagram, source in arrived:
            self.endpoint.put(datagram, source)
        return bool(arrived)

    def _flush(self) -> None:
        with self._sending:  # so that datagrams keep their order, and a program's function has one caller at a time
            for datagram, destination in self.endpoint.take_outgoing():
                self.transport.send(datagram, destination)
