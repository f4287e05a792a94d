"""An endpoint with its transport, and a thread that receives and keeps time."""

import threading
from collections.abc import Callable

from .endpoint import Endpoint
from .rtcp import is_rtcp
from .udp import TICK_SECONDS, UdpCaller, UdpListener

_MOST_QUEUED = 2**14  # datagrams; more than a socket's buffer holds, and so a bound for a flood alone
_JOIN_SECONDS = 1.5  # A program's function may never return.
Transport = UdpCaller | UdpListener | Callable[[bytes], object] | None  # A program hands what arrives to `put`.


class Connection(Endpoint):
    """Receives on a thread of its own, so that a slow disk or input can neither overflow a socket nor delay reports."""

    def __init__(self, key: str | None, is_caller: bool, transport: Transport, on_error: Callable[[Exception], None]):
        super().__init__(bytes.fromhex(key or ""), is_caller)
        self._transport, self._on_error, self.is_closed = transport, on_error, False
        self._socket = transport if isinstance(transport, UdpCaller | UdpListener) else None
        self._stopping, self._sending = threading.Event(), threading.RLock()
        self.thread = threading.Thread(target=self._run, name="splinecodec network", daemon=True)

    def send(self, datagram: bytes) -> None:
        super().send(datagram)
        self._flush()

    def close(self) -> None:
        """Take what has arrived so far, say goodbye, and let go of the socket."""
        self._stopping.set()
        if self.thread.is_alive():
            self.thread.join(_JOIN_SECONDS)
        if self._socket:
            self._socket.close()
        self.is_closed = True

    def _run(self) -> None:
        try:
            while not self._stopping.wait(0 if self._socket else TICK_SECONDS):
                self.tick()
                self._flush()
                self._receive(TICK_SECONDS)
            all(self._receive(0) for _ in range(_MOST_QUEUED))
            self.hang_up()
            self._flush()
        except Exception as error:
            self._on_error(error)

    def _receive(self, timeout: float) -> bool:
        for datagram, source in (arrived := self._socket.receive(timeout) if self._socket else []):
            self.put(datagram, source)
        return bool(arrived)

    def _flush(self) -> None:
        with self._sending:  # so that datagrams keep their order, and a program's function has one caller at a time
            for datagram, destination in self.take_outgoing():
                try:
                    if self._socket:
                        self._socket.send(datagram, destination)
                    elif callable(self._transport):
                        self._transport(datagram)
                except Exception as error:
                    if not is_rtcp(datagram):  # The last reports may find that a program has closed its transport.
                        raise
                    self.warnings.setdefault("transport", f"a report could not be sent ({error!r})")
