"""Addresses, and the two ends' UDP sockets."""

import contextlib
import errno
import ipaddress
import re
import selectors
import socket
import sys
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

from splinecodec import Error, OptionError

from .rtcp import is_rtcp

Address = str | int | tuple[str, int]  # "HOST:PORT", "[IPV6]:PORT", a port, or a host and a port
Place = tuple[socket.AddressFamily, Any]  # one of a host's addresses, as a socket takes it

_ADDRESS = re.compile(r"(?:(?:\[(?P<ipv6>[^\[\]]+)\]|(?P<host>[^:\[\]]+)):)?(?P<port>[0-9]{1,5})")
_LOOPBACK = "127.0.0.1", "::1"  # both, since a sender's "localhost" may mean either
_RECEIVE_BUFFER_BYTES = 2**22  # for the times when this process does not run; the system may grant less
TICK_SECONDS = 0.02  # for which a datagram, or room for one, is waited for
_LARGEST_DATAGRAM_BYTES = 2**16
_MOST_FAILURES = 10  # datagrams in a row, after which a new socket is tried
_IP_PKTINFO, _ANCILLARY_BYTES = 8, 128  # Linux's number, which Python names only from 3.12 on


def split_address(address: object, needs_host: bool) -> tuple[str | None, int]:
    """The host, if one is named, and the port."""
    host, port = address if isinstance(address, tuple) and len(address) == 2 else (None, address)
    if isinstance(address, str) and (match := _ADDRESS.fullmatch(address)):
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


def resolve(host: str | None, port: int) -> list[Place]:
    """The host's addresses; the loopback ones for None. IPv4 comes first, which a receiver on any wildcard hears."""
    try:
        names = [host] if host else _LOOPBACK
        found = [each for name in names for each in socket.getaddrinfo(name, port, type=socket.SOCK_DGRAM)]
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "it is no valid name"
        raise Error(f"cannot find the host {host!r} ({reason}); check its spelling, or give its IP address") from None
    return sorted(dict.fromkeys((family, place) for family, *_, place in found), key=lambda f: f[0] != socket.AF_INET)


def are_loopback(places: list[Place]) -> bool:
    """Whether nothing can leave this machine, or enter it, by any of these. The addresses count, and never a name."""
    addresses = [ipaddress.ip_address(place[0]) for _, place in places]
    return all((getattr(address, "ipv4_mapped", None) or address).is_loopback for address in addresses)


class UdpCaller:
    """Goes on whatever the network answers: the other end may come, or come back."""

    def __init__(self, name: str, places: list[Place]) -> None:
        self.unsent = self._failures = 0  # datagrams of audio in all, and any datagrams in a row
        self._name, self._places, self.trouble = name, places, ""  # The last holds until an answer comes.
        self._socket = self._connect()

    def receive(self, timeout: float) -> list[tuple[bytes, Hashable]]:
        if self._failures >= _MOST_FAILURES:  # A socket's own address is gone once the machine is on another network.
            with contextlib.suppress(Error):
                self._failures, old, self._socket = 0, self._socket, self._connect()
                old.close()
        try:
            self._socket.settimeout(timeout)
            datagram, self.trouble = self._socket.recv(_LARGEST_DATAGRAM_BYTES), ""
            return [(datagram, self._name)]
        except OSError as error:
            self._note(error)
            return []

    def send(self, datagram: bytes, destination: Hashable) -> None:
        for _ in range(2):  # The error that an earlier datagram caused is reported in place of sending this one.
            try:
                self._socket.send(datagram)
                self._failures = 0
                return
            except OSError as error:
                self._note(error)
        self.unsent += not is_rtcp(datagram)
        self._failures += 1

    def close(self) -> None:
        self._socket.close()

    def _note(self, error: OSError) -> None:
        if isinstance(error, ConnectionRefusedError | ConnectionResetError):
            self.trouble = f"nothing listens at {self._name}; sending goes on, so start splinecodec receive there"
        elif not isinstance(error, TimeoutError | BlockingIOError):
            self.trouble = f"cannot send to {self._name} ({error.strerror}); trying on"

    def _connect(self) -> socket.socket:
        for family, place in self._places:
            try:
                return _open_socket(family, place, listens=False)
            except OSError as error:
                reason = error.strerror
        raise Error(f"cannot send to {self._name} ({reason}); check the address, and this machine's network")


@dataclass(frozen=True)
class _Source:
    """Where a datagram came from, and the way back."""

    place: tuple[Any, ...]
    arrived_at: socket.socket = field(compare=False)
    ancillary: list[tuple[int, int, bytes]] = field(compare=False)  # names the address that it was sent to

    def __str__(self) -> str:
        return address_text(self.place[0].removeprefix("::ffff:"), self.place[1])


class UdpListener:
    """On Linux it answers from the address that was called, whichever the system would pick."""

    def __init__(self, places: list[Place]) -> None:
        self._selector, port = selectors.DefaultSelector(), places[0][1][1]
        self._sockets: list[socket.socket] = []
        for family, place in places:
            try:
                self._sockets.append(bound := _open_socket(family, (place[0], port, *place[2:]), listens=True))
                self._selector.register(bound, selectors.EVENT_READ, bound)
                self.address: tuple[str, int] = self._sockets[0].getsockname()[:2]
                port = self.address[1]  # For port 0, the one that the system chose.
            except OSError as error:  # That is no fault where a machine has only one of IPv4 and IPv6.
                if (error.errno == errno.EADDRINUSE and place[1]) or (place is places[-1][1] and not self._sockets):
                    self.close()
                    is_foreign, name = error.errno == errno.EADDRNOTAVAIL, address_text(places[0][1][0], port)
                    way_out = "name an address of this machine" if is_foreign else "choose another port"
                    raise Error(f"cannot listen on {name} ({error.strerror}); {way_out}") from None

    def receive(self, timeout: float) -> list[tuple[bytes, Hashable]]:
        arrived: list[tuple[bytes, Hashable]] = []
        for ready, _ in self._selector.select(timeout):
            with contextlib.suppress(TimeoutError, ConnectionError):  # A datagram with a bad checksum vanishes.
                if sys.platform == "linux":
                    data, ancillary, _, place = ready.data.recvmsg(_LARGEST_DATAGRAM_BYTES, _ANCILLARY_BYTES)
                else:
                    (data, place), ancillary = ready.data.recvfrom(_LARGEST_DATAGRAM_BYTES), []
                arrived.append((data, _Source(place, ready.data, ancillary)))
        return arrived

    def send(self, datagram: bytes, destination: Hashable) -> None:
        if isinstance(destination, _Source):
            with contextlib.suppress(OSError):  # The caller counts it as lost.
                if sys.platform == "linux":
                    destination.arrived_at.sendmsg([datagram], destination.ancillary, 0, destination.place)
                else:
                    destination.arrived_at.sendto(datagram, destination.place)

    def close(self) -> None:
        self._selector.close()
        for each in self._sockets:
            each.close()


def _open_socket(family: socket.AddressFamily, place: tuple[Any, ...], listens: bool) -> socket.socket:
    """Only a connected socket learns that nothing listens, and it takes datagrams from no other address."""
    with contextlib.ExitStack() as stack:
        made = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
        made.settimeout(TICK_SECONDS)
        with contextlib.suppress(OSError):
            made.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
        if place[0] == "::":  # All addresses: systems differ on whether that includes IPv4's.
            made.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
        if sys.platform == "linux" and family == socket.AF_INET:
            made.setsockopt(socket.IPPROTO_IP, _IP_PKTINFO, 1)
        elif sys.platform == "linux":
            made.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)
        (made.bind if listens else made.connect)(place)
        stack.pop_all()
    return made
