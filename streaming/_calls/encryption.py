"""What stands between an end's RTP and the wire: nothing, or SRTP with the caller's or the listener's key agreement.

These have no socket, clock or lock. What they send goes into `outbox`.
"""

import collections
import math
import os
from collections.abc import Hashable
from typing import NamedTuple

from .keys import NONCE_BYTES, CallKeys, Kind, Message, parse_message
from .rtcp import is_rtcp
from .rtp import parse_datagram, ssrc_of
from .stats import Warnings, put_last, sender_at

_HELLO_SECONDS = 0.1  # between repeats
_REJOIN_SECONDS, _UNANSWERED_SECONDS = 1.0, 1.5  # A caller asks for new keys at most so often, and when so long alone.
_GRACE_SECONDS = _REJOIN_SECONDS + _UNANSWERED_SECONDS  # in which a caller learns that the listener has restarted
_BACKLOG_SECONDS, _MOST_BACKLOG = 3.0, 4096  # of audio that a caller can still send once there are keys
_KEPT_KEYS = 3  # by a caller, for the datagrams that are under way when its keys change
_IDLE_SECONDS, _MOST_ENTRIES = 30.0, 64  # A listener forgets keys that are idle so long, or beyond so many.
_DUPLICATE_SECONDS, _MOST_RECENT = 0.5, 1024  # A copy that comes so soon is the network's doing.
_REFUSAL_SECONDS = 0.05  # between two refusals of a kind
_GIVE_KEY = "give both ends the same `key_file` or SPLINECODEC_KEY"
_REFUSALS = {
    Kind.WRONG_KEY: f"the receiver has another key, and plays nothing; {_GIVE_KEY}",
    Kind.KEY_NEEDED: f"the receiver needs a key, and plays nothing; {_GIVE_KEY}",
    Kind.KEY_UNEXPECTED: f"the receiver has no key, and plays nothing; {_GIVE_KEY}",
}
_NOT_PLAYED = "were altered, or recorded and sent again, and were not played"


class Peer(NamedTuple):
    """The other end of a call."""

    ssrc: int
    address: Hashable


class Encryption:
    """By itself, that of an end without a key: it passes datagrams as they are, and refuses an end with a key."""

    def __init__(self, warnings: Warnings, key: bytes = b"") -> None:
        self.outbox: collections.deque[tuple[bytes, Hashable]] = collections.deque(maxlen=2 * _MOST_BACKLOG)
        self.rejected = self.duplicates = self.unsent = 0
        self.is_ready = True  # whether what is sent goes out at once
        self._warn, self._key = warnings.setdefault, key
        self._last_refusal: dict[Kind, float] = {}
        self._recent: dict[bytes, float] = {}  # when the latest authentic datagrams came

    def send(self, data: bytes, peer: Peer | None, now: float) -> None:
        """Send RTP or RTCP. A caller need not name its peer."""
        self.outbox.append((data, peer and peer.address))

    def receive(self, data: bytes, source: Hashable, now: float) -> bytes | None:
        """The RTP or RTCP in a datagram from the wire, if there is any."""
        if message := parse_message(data, self._key):
            self._on_message(message, source, now)
        elif not self._key:
            return data
        elif now - self._recent.get(data, -math.inf) <= _DUPLICATE_SECONDS:
            self.duplicates += not is_rtcp(data)
        elif plain := self._decrypt(data, source, now):
            put_last(self._recent, data, now, _MOST_RECENT)
            return plain
        else:
            self.rejected += 1
        return None

    def tick(self, now: float, is_last: bool = False) -> None:
        """Do what is due."""

    def _decrypt(self, data: bytes, source: Hashable, now: float) -> bytes | None:
        raise NotImplementedError

    def _on_message(self, message: Message, source: Hashable, now: float) -> None:
        if message.kind == Kind.KEY_NEEDED:
            self._warn("refused", _REFUSALS[message.kind])
            return
        self.rejected += 1
        if message.kind in (Kind.HELLO, Kind.REJOIN):
            self._warn("has a key", f"{sender_at(source)} has a key, and this end has none; {_GIVE_KEY}")
            self._refuse(Kind.KEY_UNEXPECTED, message.ssrc, source, now)

    def _refuse(self, kind: Kind, ssrc: int, source: Hashable, now: float) -> None:
        if now - self._last_refusal.get(kind, -math.inf) >= _REFUSAL_SECONDS:
            self._last_refusal[kind] = now
            self.outbox.append((Message(kind, ssrc).pack(), source))


class Caller(Encryption):
    """Says HELLO until it has keys, and again whenever those may no longer work. No audio leaves without keys."""

    def __init__(self, warnings: Warnings, key: bytes, ssrc: int) -> None:
        super().__init__(warnings, key)
        self._ssrc, self.is_ready = ssrc, False
        self._keys: collections.deque[CallKeys] = collections.deque(maxlen=_KEPT_KEYS)  # the newest first
        self._nonce: bytes | None = os.urandom(NONCE_BYTES)  # while it waits for a WELCOME
        self._backlog: collections.deque[tuple[float, bytes]] = collections.deque(maxlen=_MOST_BACKLOG)
        self._said_hello = self._agreed = self._answered = -math.inf

    def send(self, data: bytes, peer: Peer | None, now: float) -> None:
        if not is_rtcp(data):
            self._backlog.append((now, data))
            self.unsent += not self.is_ready
        if self.is_ready:
            self.outbox.append((self._keys[0].encrypt(data), None))

    def tick(self, now: float, is_last: bool = False) -> None:
        if now - self._answered > _UNANSWERED_SECONDS:
            self._rejoin(now)
        if self._nonce and now - self._said_hello >= _HELLO_SECONDS:
            self._said_hello = now
            hello = Message(Kind.REJOIN if self.is_ready else Kind.HELLO, self._ssrc, self._nonce, time=now)
            self.outbox.append((hello.pack(self._key), None))

    def _decrypt(self, data: bytes, source: Hashable, now: float) -> bytes | None:
        for keys in self._keys:
            if plain := keys.decrypt(data):
                self._answered = now
                return plain
        if self.is_ready:
            self._warn("altered", f"datagrams that came back {_NOT_PLAYED}")
            self._rejoin(now)
        return None

    def _on_message(self, message: Message, source: Hashable, now: float) -> None:
        if message.ssrc != self._ssrc:
            self.rejected += 1
        elif message.kind == Kind.WELCOME and message.is_signed and message.caller_nonce == self._nonce:
            self._agree(message, now)
        elif message.kind in _REFUSALS and self._nonce:
            self._warn("refused", _REFUSALS[message.kind])
        elif message.kind in (Kind.UNKNOWN_CALL, Kind.ALTERED):
            if message.kind == Kind.ALTERED:
                self._warn("altered", f"datagrams that reached the receiver {_NOT_PLAYED}")
            self._rejoin(now)

    def _agree(self, welcome: Message, now: float) -> None:
        """The nonce is forgotten, so that no copy of this WELCOME can bring the same keys again."""
        wanted = [data for made, data in self._backlog if made >= max(welcome.time, now - _BACKLOG_SECONDS)]
        self._keys.appendleft(keys := CallKeys(self._key, welcome, is_caller=True))
        self.outbox.extend((keys.encrypt(data), None) for data in wanted)
        self.unsent -= 0 if self.is_ready else len(wanted)
        self._nonce, self._agreed, self._answered, self.is_ready = None, now, now, True

    def _rejoin(self, now: float) -> None:
        """The present keys stay in use meanwhile, so a forged refusal interrupts nothing."""
        if not self._nonce and now - self._agreed >= _REJOIN_SECONDS:
            self._nonce = os.urandom(NONCE_BYTES)


class _Agreement(NamedTuple):
    """The keys that one HELLO has led to."""

    hello: Message
    nonce: bytes  # the listener's
    keys: CallKeys
    made: float
    used: float


class Listener(Encryption):
    """Answers each HELLO with a WELCOME, and accepts a caller with its first datagram under the new keys."""

    def __init__(self, warnings: Warnings, key: bytes) -> None:
        super().__init__(warnings, key)
        # By the caller's nonce, the latest last. A HELLO may be a recording, so offers cannot displace calls.
        self._offers: dict[bytes, _Agreement] = {}
        self._calls: dict[bytes, _Agreement] = {}
        self._strangers: dict[int, tuple[float, Hashable]] = {}  # by SSRC: when each was first heard, and from where

    def send(self, data: bytes, peer: Peer | None, now: float) -> None:
        if peer and (calls := _of_caller(peer.ssrc, self._calls)):
            self.outbox.append((calls[0].keys.encrypt(data), peer.address))

    def tick(self, now: float, is_last: bool = False) -> None:
        self._offers = {nonce: each for nonce, each in self._offers.items() if now - each.used < _IDLE_SECONDS}
        self._calls = {nonce: each for nonce, each in self._calls.items() if now - each.used < _IDLE_SECONDS}
        for heard, source in self._strangers.values():
            if now - heard > (0 if is_last else _GRACE_SECONDS):
                text = f"has agreed on no keys with this end: its datagrams are another program's, or {_NOT_PLAYED}"
                self._warn("stranger", f"{sender_at(source)} {text}")

    def _on_message(self, message: Message, source: Hashable, now: float) -> None:
        if message.kind not in (Kind.HELLO, Kind.REJOIN):
            self.rejected += 1
        elif not message.is_signed:
            self.rejected += 1
            self._warn("wrong key", f"{sender_at(source)} has another key, and is not played; {_GIVE_KEY}")
            self._refuse(Kind.WRONG_KEY, message.ssrc, source, now)
        elif message.caller_nonce not in self._calls:
            self._welcome(message, source, now)

    def _welcome(self, hello: Message, source: Hashable, now: float) -> None:
        # The caller sends what it has made since this end began to listen, at 0, unless that has arrived already.
        wanted = math.inf if _of_caller(hello.ssrc, self._calls) else hello.time - now
        offer = self._offers.get(hello.caller_nonce)
        nonce = offer.nonce if offer else os.urandom(NONCE_BYTES)
        welcome = Message(Kind.WELCOME, hello.ssrc, hello.caller_nonce, nonce, wanted)
        offer = offer or _Agreement(hello, nonce, CallKeys(self._key, welcome, is_caller=False), now, now)
        put_last(self._offers, hello.caller_nonce, offer, _MOST_ENTRIES)
        self.outbox.append((welcome.pack(self._key), source))

    def _decrypt(self, data: bytes, source: Hashable, now: float) -> bytes | None:
        if (ssrc := ssrc_of(data)) is None:
            return None
        agreements = _of_caller(ssrc, self._calls) + _of_caller(ssrc, self._offers)
        for each in agreements:
            if plain := each.keys.decrypt(data):
                put_last(self._calls, each.hello.caller_nonce, each._replace(used=now), _MOST_ENTRIES)
                self._offers.pop(each.hello.caller_nonce, None)
                self._strangers.pop(ssrc, None)
                return plain
        # Both ends are told why. A caller that has yet to learn of a restart, or has only just learnt it, is no fault.
        if (datagram := parse_datagram(data)) and datagram.header:
            self._warn("no key", f"{sender_at(source)} has no key, and is not played; {_GIVE_KEY}")
            put_last(self._strangers, ssrc, (math.inf, source), _MOST_ENTRIES)
            self._refuse(Kind.KEY_NEEDED, ssrc, source, now)
        elif any(each.hello.kind == Kind.HELLO or now - each.made > _GRACE_SECONDS for each in agreements):
            self._warn("altered", f"datagrams of {sender_at(source)} {_NOT_PLAYED}")
            self._refuse(Kind.ALTERED, ssrc, source, now)
        elif not _of_caller(ssrc, self._calls):
            put_last(self._strangers, ssrc, self._strangers.get(ssrc, (now, source)), _MOST_ENTRIES)
            self._refuse(Kind.UNKNOWN_CALL, ssrc, source, now)
        return None


def _of_caller(ssrc: int, table: dict[bytes, _Agreement]) -> list[_Agreement]:
    return [each for each in reversed(table.values()) if each.hello.ssrc == ssrc]
