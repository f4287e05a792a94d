"""Addresses, and the two ends' UDP sockets."""

from __future__ import annotations

import contextlib
import errno
import math
import re
import select
import socket
import threading
import time
from collections.abc import Callable
from typing import Any

from splinecodec import Error, OptionError

from .datagram import LARGEST_DATAGRAM_BYTES

Address = str | int | tuple[str, int]  # "HOST:PORT", "[IPV6]:PORT", a port, or a host and a port

_ADDRESS = re.compile(r"(?:(?:\[(?P<ipv6>[^\[\]]+)\]|(?P<host>[^:\[\]]+)):)?(?P<port>[0-9]{1,5})")
_LOOPBACK = "127.0.0.1", "::1"  # both, since a sender's "localhost" may mean either
_RECEIVE_BUFFER_BYTES = 2**22  # for the times when this process does not run; the system may grant less
_MOST_QUEUED = 2**14  # datagrams; more than that buffer holds, and so a bound for a flood alone
_POLL_SECONDS = 0.05
_TROUBLE_SECONDS = 1.5  # A host answers at most about once a second that its port is closed.


def split_address(address: object, needs_host: bool) -> tuple[str | None, int]:
    """The host, if one is named, and the port."""
    host: object = None
    port: object = address
    if isinstance(address, tuple) and len(address) == 2:
        host, port = address
    elif isinstance(address, str) and (match := _ADDRESS.fullmatch(address)):
        host, port = match["ipv6"] or match["host"], int(match["port"])
    if type(port) is not int or (not (isinstance(host, str) and host) and (needs_host or host is not None)):
        form = "HOST:PORT" if needs_host else "PORT or HOST:PORT"
        raise OptionError(f"the address must be {form}, such as localhost:5004 or [::1]:5004, not {address!r}")
    if not needs_host <= port <= 65535:
        raise OptionError(f"the port must be from 1 to 65535, not {port}")
    return host if isinstance(host, str) else None, port


def address_text(host: str, port: int) -> str:
    """An address as it would be typed."""
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _resolve(host: str, port: int) -> list[tuple[socket.AddressFamily, Any]]:
    """The host's addresses. IPv4 comes first, which a receiver on all addresses of either kind hears."""
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "it is no valid name"
        raise Error(f"cannot find the host {host!r} ({reason}); check its spelling, or give its IP address") from None
    return sorted(dict.fromkeys((family, place) for family, *_, place in found), key=lambda f: f[0] != socket.AF_INET)


class UdpSender:
    """Sends datagrams, and goes on whatever the network answers: the other end may come, or come back."""

    def __init__(self, host: str, port: int) -> None:
        self._name = address_text(host, port)
        self.unsent = 0
        self.is_hanging_up = False  # The receiver may then leave at any moment, which is no trouble.
        self._trouble, self._trouble_began = "", -math.inf
        for self._place in _resolve(host, port):
            try:
                self._socket = self._connect()
                return
            except OSError as error:
                reason = error.strerror
        raise Error(f"cannot send to {self._name} ({reason}); check the address, and this machine's network")

    def send(self, datagram: bytes) -> None:
        """Send one, or count it as unsent."""
        for _ in range(2):  # The error that an earlier datagram caused is reported in place of sending this one.
            try:
                self._socket.send(datagram)
                return
            except (ConnectionRefusedError, ConnectionResetError):
                self._note(f"nothing listens at {self._name}; sending goes on, so start splinecodec receive there")
            except OSError as error:
                if not self.warnings():
                    self._reconnect()
                    self._note(f"cannot send to {self._name} ({error.strerror}); trying on")
        self.unsent += 1

    def warnings(self) -> list[str]:
        """What is wrong at present."""
        return [self._trouble] * (time.monotonic() - self._trouble_began < _TROUBLE_SECONDS)

    def close(self) -> None:
        """Let go of the socket."""
        self._socket.close()

    def _note(self, trouble: str) -> None:
        if not self.is_hanging_up:
            self._trouble, self._trouble_began = trouble, time.monotonic()

    def _connect(self) -> socket.socket:
        """Only a connected socket learns that nothing listens."""
        family, place = self._place
        with contextlib.ExitStack() as stack:
            connected = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
            connected.connect(place)
            stack.pop_all()
        return connected

    def _reconnect(self) -> None:
        """A socket keeps its own address, which is gone once the machine has moved to another network."""
        with contextlib.suppress(OSError):
            old, self._socket = self._socket, self._connect()
            old.close()


class UdpListener:
    """Hands each datagram on from a thread of its own, so that a slow disk cannot make the socket overflow."""

    def __init__(self, host: str | None, port: int) -> None:
        self._sockets: list[socket.socket] = []
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self.error: Exception | None = None
        refusal: OSError | None = None
        is_chosen = port != 0
        for family, place in (found for name in ([host] if host else _LOOPBACK) for found in _resolve(name, port)):
            try:
                self._sockets.append(_bound(family, (place[0], port, *place[2:])))
                port = self.address[1]  # For port 0, the one that the system chose.
            except OSError as error:  # A machine need not have both IPv4 and IPv6.
                refusal = refusal if refusal and error.errno != errno.EADDRINUSE else error
        taken = is_chosen and refusal is not None and refusal.errno == errno.EADDRINUSE
        if refusal and (taken or not self._sockets):
            self.close()
            way_out = (
                "name an address of this machine" if refusal.errno == errno.EADDRNOTAVAIL else "choose another port"
            )
            raise Error(f"cannot listen on {address_text(host or _LOOPBACK[0], port)} ({refusal.strerror}); {way_out}")

    @property
    def address(self) -> tuple[str, int]:
        """The host and the port."""
        host, port, *_ = self._sockets[0].getsockname()
        return host, port

    def start(self, take: Callable[[bytes, str], None]) -> None:
        """Call `take` with each datagram and its sender's address."""
        self._thread = threading.Thread(target=self._listen, args=(take,), name="splinecodec socket", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Hand on what has arrived so far, and no more."""
        self._stopping.set()
        if self._thread:
            self._thread.join()

    def close(self) -> None:
        """Stop, and let go of the port."""
        self.stop()
        for each in self._sockets:
            each.close()

    def _listen(self, take: Callable[[bytes, str], None]) -> None:
        def receive(timeout: float) -> bool:
            ready = select.select(self._sockets, [], [], timeout)[0]
            for each in ready:
                with contextlib.suppress(BlockingIOError, ConnectionError):  # A datagram with a bad checksum vanishes.
                    data, (host, port, *_) = each.recvfrom(LARGEST_DATAGRAM_BYTES)
                    take(data, address_text(host.removeprefix("::ffff:"), port))
            return bool(ready)

        try:
            while not self._stopping.is_set():
                receive(_POLL_SECONDS)
            for _ in range(_MOST_QUEUED):
                if not receive(0):
                    break
        except Exception as error:  # The session's own thread raises it.
            self.error = error


def _bound(family: socket.AddressFamily, place: tuple[Any, ...]) -> socket.socket:
    with contextlib.ExitStack() as stack:
        bound = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
        with contextlib.suppress(OSError):
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
        if place[0] == "::":  # All addresses: systems differ on whether that includes IPv4's.
            with contextlib.suppress(OSError):
                bound.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
        bound.bind(place)
        bound.setblocking(False)
        stack.pop_all()
    return bound
