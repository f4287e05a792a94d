"""Joins an endpoint to its transport, with a thread that receives and keeps time."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable

from splinecodec._samples import Bytes, as_bytes

from .endpoint import Endpoint
from .rtcp import is_rtcp
from .udp import UdpCaller, UdpListener

_TICK_SECONDS = 0.02
_MOST_QUEUED = 2**14  # datagrams; more than a socket's buffer holds, and so a bound for a flood alone
_JOIN_SECONDS = 1.5  # A program's function may never return.


class Connection:
    """Receives on a thread of its own, so that a slow disk or input can neither overflow a socket nor delay reports.

    Args:
        transport: a socket; or the function, if any, of a program that hands what arrives to `put`.
        on_error: takes what ends the thread.
    """

    def __init__(
        self,
        endpoint: Endpoint,
        transport: UdpCaller | UdpListener | Callable[[bytes], object] | None,
        on_error: Callable[[Exception], None],
    ) -> None:
        self.endpoint, self._transport, self._on_error = endpoint, transport, on_error
        self._socket = transport if isinstance(transport, UdpCaller | UdpListener) else None
        self._stopping, self._arrived, self._sending = threading.Event(), threading.Event(), threading.RLock()
        self.thread = threading.Thread(target=self._run, name="splinecodec network", daemon=True)

    def send(self, datagram: bytes) -> None:
        """Send a datagram of audio now."""
        self.endpoint.send(datagram)
        self._flush()

    def put(self, datagram: Bytes, source: Hashable) -> None:
        """Take a datagram from the program. The answer is left to the thread, so this never waits."""
        self.endpoint.put(bytes(as_bytes(datagram, "a datagram")), source)
        self._arrived.set()

    def close(self) -> None:
        """Take what has arrived so far, say goodbye, and let go of the socket."""
        self._stopping.set()
        if self.thread.is_alive():
            self.thread.join(_JOIN_SECONDS)
        if self._socket:
            self._socket.close()

    def _run(self) -> None:
        try:
            while not self._stopping.is_set():
                self.endpoint.tick()
                self._flush()
                self._receive(_TICK_SECONDS)
            all(self._receive(0) for _ in range(_MOST_QUEUED))
            self.endpoint.hang_up()
            self._flush()
        except Exception as error:
            self._on_error(error)

    def _receive(self, timeout: float) -> bool:
        if self._socket is None:
            self._arrived.wait(timeout)
            self._arrived.clear()
            return False
        for datagram, source in (arrived := self._socket.receive(timeout)):
            self.endpoint.put(datagram, source)
        return bool(arrived)

    def _flush(self) -> None:
        with self._sending:  # so that datagrams keep their order, and a program's function has one caller at a time
            for datagram, destination in self.endpoint.take_outgoing():
                try:
                    if self._socket:
                        self._socket.send(datagram, destination)
                    elif callable(self._transport):
                        self._transport(datagram)
                except Exception as error:
                    if not is_rtcp(datagram):  # The last reports may find that a program has closed its transport.
                        raise
                    self.endpoint.warnings.setdefault("transport", f"a report could not be sent ({error!r})")
