"""What stands between an end's RTP and the wire: nothing, or SRTP with the caller's or the listener's key agreement.

These have no socket, clock or lock. What they send goes into `outbox`.
"""

from __future__ import annotations

import collections
import math
import os
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .keys import NONCE_BYTES, CallKeys, Kind, Message, parse_message
from .rtcp import is_rtcp
from .rtp import parse_datagram, ssrc_of
from .stats import Warnings, sender_at

_HELLO_SECONDS = 0.1  # between repeats
_REJOIN_SECONDS = 1.0  # the least time from one agreement to the next
_UNANSWERED_SECONDS = 1.5  # after which a caller asks for new keys
_BACKLOG_SECONDS, _MOST_BACKLOG = 3.0, 4096  # of audio that a caller can still send once there are keys
_OFFER_SECONDS, _CALL_SECONDS = 10.0, 30.0  # for which a listener keeps unused keys, and those of a silent caller
_MOST_OFFERS, _MOST_CALLS, _MOST_STRANGERS = 64, 8, 64
_KEPT_KEYS = 3  # of one call, for the datagrams that are under way when its keys change
_DUPLICATE_SECONDS, _MOST_RECENT = 0.5, 1024  # A copy that comes so soon is the network's doing.
_REFUSAL_SECONDS = 0.05  # between two refusals of a kind
_MOST_OUTBOX = 2 * _MOST_BACKLOG
_GIVE_KEY = "give both ends the same `key_file` or SPLINECODEC_KEY"
_REFUSALS = {
    Kind.WRONG_KEY: f"the receiver has another key, and plays nothing; {_GIVE_KEY}",
    Kind.KEY_NEEDED: f"the receiver needs a key, and plays nothing; {_GIVE_KEY}",
    Kind.KEY_UNEXPECTED: f"the receiver has no key, and plays nothing; {_GIVE_KEY}",
}


class Peer(NamedTuple):
    """The other end of a call."""

    ssrc: int
    address: Hashable


class Unencrypted:
    """Passes datagrams as they are. It tells an end with a key that this one has none."""

    def __init__(self, warnings: Warnings) -> None:
        self.outbox: collections.deque[tuple[bytes, Hashable]] = collections.deque(maxlen=_MOST_OUTBOX)
        self.rejected = self.duplicates = self.unsent = 0
        self._warnings = warnings
        self._last_refusal: dict[Kind, float] = {}

    @property
    def is_ready(self) -> bool:
        """Whether what is sent goes out at once."""
        return True

    def send(self, data: bytes, peer: Peer | None, now: float) -> None:
        """Send RTP or RTCP. A caller need not name its peer."""
        self.outbox.append((data, peer and peer.address))

    def receive(self, data: bytes, source: Hashable, now: float) -> bytes | None:
        """The RTP or RTCP in a datagram from the wire, if there is any."""
        if (message := parse_message(data)) is None:
            return data
        if message.kind == Kind.KEY_NEEDED:
            self._warnings.setdefault("refused", _REFUSALS[message.kind])
            return None
        self.rejected += 1
        if message.kind in (Kind.HELLO, Kind.REJOIN):
            self._warnings.setdefault("has a key", f"{sender_at(source)} has a key, and this end has none; {_GIVE_KEY}")
            self._refuse(Kind.KEY_UNEXPECTED, message.ssrc, source, now)
        return None

    def tick(self, now: float) -> None:
        """Do what is due."""

    def close(self) -> None:
        """Complete the counts and the warnings."""

    def _refuse(self, kind: Kind, ssrc: int, source: Hashable, now: float) -> None:
        if now - self._last_refusal.get(kind, -math.inf) >= _REFUSAL_SECONDS:
            self._last_refusal[kind] = now
            self.outbox.append((Message(kind, ssrc).pack(), source))


class _Encrypted(Unencrypted):
    def __init__(self, warnings: Warnings, key: bytes) -> None:
        super().__init__(warnings)
        self._key = key
        self._recent: dict[bytes, float] = {}  # when the latest authentic datagrams came

    def _encrypt(self, keys: CallKeys, data: bytes, address: Hashable) -> None:
        if encrypted := keys.encrypt(data):
            self.outbox.append((encrypted, address))

    def _decrypt(self, keys: CallKeys, data: bytes, now: float) -> bytes | None:
        if plain := keys.decrypt(data):
            self._recent[data] = now
            _trim(self._recent, _MOST_RECENT)
        return plain

    def _count_unused(self, data: bytes, now: float) -> bool:
        """Count a datagram that no keys accept, and say whether it is more than a duplicate."""
        is_duplicate = now - self._recent.get(data, -math.inf) <= _DUPLICATE_SECONDS
        self.duplicates += is_duplicate and not is_rtcp(data)
        self.rejected += not is_duplicate
        return not is_duplicate


class Caller(_Encrypted):
    """Says HELLO until it has keys, and again whenever those may no longer work. No audio leaves without keys."""

    def __init__(self, warnings: Warnings, key: bytes, ssrc: int) -> None:
        super().__init__(warnings, key)
        self._ssrc = ssrc
        self._keys: collections.deque[CallKeys] = collections.deque(maxlen=_KEPT_KEYS)  # the newest first
        self._nonce: bytes | None = os.urandom(NONCE_BYTES)  # while it waits for a WELCOME
        self._backlog: collections.deque[tuple[float, bytes]] = collections.deque()
        self._said_hello = self._agreed = self._answered = -math.inf

    @property
    def is_ready(self) -> bool:
        return bool(self._keys)

    def send(self, data: bytes, peer: Peer | None, now: float) -> None:
        if not is_rtcp(data):
            self._backlog.append((now, data))
            while len(self._backlog) > _MOST_BACKLOG or self._backlog[0][0] < now - _BACKLOG_SECONDS:
                self._backlog.popleft()
                self.unsent += not self._keys
        if self._keys:
            self._encrypt(self._keys[0], data, None)

    def receive(self, data: bytes, source: Hashable, now: float) -> bytes | None:
        if message := parse_message(data):
            if message.ssrc == self._ssrc:
                self._take_message(message, data, now)
            return None
        for keys in self._keys:
            if plain := self._decrypt(keys, data, now):
                self._answered = now
                return plain
        if self._count_unused(data, now) and self._keys:
            self._warnings.setdefault("altered", "datagrams that came back were altered or replayed, and were not used")
            self._rejoin(now)
        return None

    def tick(self, now: float) -> None:
        if now - self._answered > _UNANSWERED_SECONDS:
            self._rejoin(now)
        if self._nonce and now - self._said_hello >= _HELLO_SECONDS:
            self._said_hello = now
            hello = Message(Kind.REJOIN if self._keys else Kind.HELLO, self._ssrc, self._nonce, time=now)
            self.outbox.append((hello.pack(self._key), None))

    def close(self) -> None:
        self.unsent += 0 if self._keys else len(self._backlog)
        self._backlog.clear()

    def _take_message(self, message: Message, data: bytes, now: float) -> None:
        if message.kind == Kind.WELCOME:
            if message.caller_nonce == self._nonce and message.is_signed(data, self._key):
                self._agree(message, now)
        elif message.kind in (Kind.UNKNOWN_CALL, Kind.ALTERED):
            if message.kind == Kind.ALTERED:
                self._warnings.setdefault(
                    "altered", "the receiver gets altered or replayed datagrams, and does not play them"
                )
            self._rejoin(now)
        elif message.kind in _REFUSALS and self._nonce:
            self._warnings.setdefault("refused", _REFUSALS[message.kind])

    def _agree(self, welcome: Message, now: float) -> None:
        """The nonce is forgotten, so that no copy of this WELCOME can bring the same keys again."""
        wanted = [data for made, data in self._backlog if made >= welcome.time]
        self.unsent += 0 if self._keys else len(self._backlog) - len(wanted)
        self._keys.appendleft(CallKeys(self._key, welcome, is_caller=True))
        self._nonce, self._agreed, self._answered = None, now, now
        self._warnings.pop("refused", None)
        for data in wanted:
            self._encrypt(self._keys[0], data, None)

    def _rejoin(self, now: float) -> None:
        """The present keys stay in use meanwhile, so a forged refusal interrupts nothing."""
        if not self._nonce and now - self._agreed >= _REJOIN_SECONDS:
            self._nonce = os.urandom(NONCE_BYTES)


@dataclass
class _Offer:
    """Keys that nobody has used yet. The HELLO that asked for them may have been a recording."""

    hello: Message
    nonce: bytes
    keys: CallKeys
    made: float


@dataclass
class _Call:
    """A caller that has shown that it has the key."""

    heard: float
    settled: float  # Until then, datagrams under keys from before this listener's start may still arrive.
    keys: collections.deque[CallKeys] = field(default_factory=lambda: collections.deque(maxlen=_KEPT_KEYS))


class Listener(_Encrypted):
    """Answers each HELLO with a WELCOME, and accepts a caller with its first datagram under the new keys."""

    def __init__(self, warnings: Warnings, key: bytes, now: float) -> None:
        super().__init__(warnings, key)
        self._began = now
        self._offers: dict[bytes, _Offer] = {}  # by the caller's nonce
        self._calls: dict[int, _Call] = {}  # by SSRC, the longest silent first
        self._strangers: dict[int, tuple[float, Hashable]] = {}  # by SSRC: when each was first heard, and from where

    def send(self, data: bytes, peer: Peer | None, now: float) -> None:
        if peer and (call := self._calls.get(peer.ssrc)):
            self._encrypt(call.keys[0], data, peer.address)

    def receive(self, data: bytes, source: Hashable, now: float) -> bytes | None:
        if message := parse_message(data):
            self._answer(message, data, source, now)
        elif (ssrc := ssrc_of(data)) is None:
            self.rejected += 1
        elif plain := self._decrypt_from(ssrc, data, now):
            return plain
        elif self._count_unused(data, now):
            self._explain(ssrc, data, source, now)
        return None

    def tick(self, now: float) -> None:
        self._offers = {nonce: offer for nonce, offer in self._offers.items() if now - offer.made < _OFFER_SECONDS}
        self._calls = {ssrc: call for ssrc, call in self._calls.items() if now - call.heard < _CALL_SECONDS}
        self._warn_of_strangers(now - _UNANSWERED_SECONDS - _REJOIN_SECONDS)

    def close(self) -> None:
        self._warn_of_strangers(math.inf)

    def _answer(self, hello: Message, data: bytes, source: Hashable, now: float) -> None:
        if hello.kind not in (Kind.HELLO, Kind.REJOIN):
            self.rejected += 1
        elif not hello.is_signed(data, self._key):
            self.rejected += 1
            self._warnings.setdefault(
                "wrong key", f"{sender_at(source)} has another key, and is not played; {_GIVE_KEY}"
            )
            self._refuse(Kind.WRONG_KEY, hello.ssrc, source, now)
        else:
            offer = self._offers.get(hello.caller_nonce)
            # The caller sends what it has made since this end began to listen, unless that has arrived already.
            wanted = math.inf if hello.ssrc in self._calls else hello.time - (now - self._began)
            nonce = offer.nonce if offer else os.urandom(NONCE_BYTES)
            welcome = Message(Kind.WELCOME, hello.ssrc, hello.caller_nonce, nonce, wanted)
            if offer is None:
                self._offers[hello.caller_nonce] = _Offer(hello, nonce, CallKeys(self._key, welcome, False), now)
                _trim(self._offers, _MOST_OFFERS)
            self.outbox.append((welcome.pack(self._key), source))

    def _decrypt_from(self, ssrc: int, data: bytes, now: float) -> bytes | None:
        call = self._calls.get(ssrc)
        plain = next(filter(None, (self._decrypt(keys, data, now) for keys in (call.keys if call else ()))), None)
        for offer in () if plain else self._offers_to(ssrc):
            if plain := self._decrypt(offer.keys, data, now):
                call = call or _Call(now, now + _REJOIN_SECONDS * (offer.hello.kind == Kind.REJOIN))
                call.keys.appendleft(self._offers.pop(offer.hello.caller_nonce).keys)
                self._strangers.pop(ssrc, None)
                break
        if plain and call:
            call.heard = now
            self._calls[ssrc] = self._calls.pop(ssrc, call)
            _trim(self._calls, _MOST_CALLS)
        return plain

    def _offers_to(self, ssrc: int) -> list[_Offer]:
        return [offer for offer in self._offers.values() if offer.hello.ssrc == ssrc]

    def _explain(self, ssrc: int, data: bytes, source: Hashable, now: float) -> None:
        """Tell both ends why a datagram is not played. A caller that has yet to learn of a restart is no fault."""
        call, datagram = self._calls.get(ssrc), parse_datagram(data)
        if datagram and datagram.description:
            self._warnings.setdefault("no key", f"{sender_at(source)} has no key, and is not played; {_GIVE_KEY}")
            self._strangers[ssrc] = math.inf, source
            self._refuse(Kind.KEY_NEEDED, ssrc, source, now)
        elif now >= call.settled if call else any(offer.hello.kind == Kind.HELLO for offer in self._offers_to(ssrc)):
            text = f"datagrams of {sender_at(source)} were altered, or recorded and sent again, and were not played"
            self._warnings.setdefault("altered", text)
            self._refuse(Kind.ALTERED, ssrc, source, now)
        elif not call:
            self._strangers.setdefault(ssrc, (now, source))
            self._refuse(Kind.UNKNOWN_CALL, ssrc, source, now)
        _trim(self._strangers, _MOST_STRANGERS)

    def _warn_of_strangers(self, heard_before: float) -> None:
        for heard, source in self._strangers.values():
            if heard < heard_before:
                self._warnings.setdefault(
                    "stranger",
                    f"{sender_at(source)} is not played, since it has agreed on no keys with this end: its datagrams "
                    "are altered, recorded and sent again, or another program's RTP",
                )


def _trim(table: dict[Any, Any], most: int) -> None:
    while len(table) > most:
        del table[next(iter(table))]
