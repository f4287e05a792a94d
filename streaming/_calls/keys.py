"""The key that both ends share, the messages that agree on a call's own keys, and SRTP under those.

Each message is an RTCP packet of the type APP, named "SPLK". Its subtype is its `Kind`.

    HELLO, REJOIN, WELCOME:  head | caller's nonce 16 | listener's nonce 16 | time f64 | HMAC-SHA-256, cut to 16
    the others:              head

The HMAC covers the head too, and so the kind and the caller's SSRC. docs/calls.md explains the exchange.
"""

import codecs
import contextlib
import enum
import hmac
import os
import re
import struct
from typing import NamedTuple

from pylibsrtp import Error, Policy, Session

from splinecodec import OptionError

from .rtcp import APPLICATION, VERSION, is_rtcp, pack_packet

Key = str | bytes  # as `new_key` gives it, or as a file holds that
NONCE_BYTES, SRTP_TAG_BYTES = 16, 16
_KEY_BYTES, _MAC_BYTES = 32, 16
_SRTP_KEY_BYTES = 32 + 12  # AES-256's key, and GCM's salt (RFC 7714)
_REPLAY_WINDOW = 4096  # datagrams by which one may be overtaken
_NAME = b"SPLK"
_HEAD, _BODY = struct.Struct("!BB2xI4s"), struct.Struct("!16s16sd")


class Kind(enum.IntEnum):
    """A message's purpose. Those after WELCOME prove nothing, so they only ever cause a warning or a REJOIN."""

    HELLO = 0
    REJOIN = 1  # a HELLO from a caller that has sent audio under earlier keys
    WELCOME = 2
    WRONG_KEY = 3
    KEY_NEEDED = 4
    KEY_UNEXPECTED = 5
    UNKNOWN_CALL = 6
    ALTERED = 7


class Message(NamedTuple):
    """A step of the key agreement, or a refusal."""

    kind: Kind
    ssrc: int  # the caller's
    caller_nonce: bytes = bytes(NONCE_BYTES)
    listener_nonce: bytes = bytes(NONCE_BYTES)
    time: float = 0.0  # on the caller's clock: when a HELLO was sent; in a WELCOME, from when on audio is wanted
    is_signed: bool = False  # whether it came with the HMAC of this end's key

    def pack(self, key: bytes = b"") -> bytes:
        """Its bytes. Without a key, the head alone, which is never longer than what it answers."""
        if not key:
            return pack_packet(APPLICATION, self.kind, self.ssrc, _NAME)
        body = _NAME + _BODY.pack(self.caller_nonce, self.listener_nonce, self.time) + bytes(_MAC_BYTES)
        signed = pack_packet(APPLICATION, self.kind, self.ssrc, body)[:-_MAC_BYTES]
        return signed + hmac.digest(hkdf(key, b"", b"splinecodec messages", _KEY_BYTES), signed, "sha256")[:_MAC_BYTES]


def parse_message(data: bytes, key: bytes) -> Message | None:
    """The fields, or None if these bytes are no message."""
    with contextlib.suppress(struct.error, ValueError):
        first, packet_type, ssrc, name = _HEAD.unpack_from(data)
        if packet_type == APPLICATION and name == _NAME:
            kind = Kind(first ^ VERSION)
            message = Message(kind, ssrc, *(_BODY.unpack_from(data, _HEAD.size) if kind <= Kind.WELCOME else ()))
            return message._replace(is_signed=bool(key) and hmac.compare_digest(data, message.pack(key)))
    return None


def new_key() -> str:
    """A random key for calls, as 64 hexadecimal digits."""
    return os.urandom(_KEY_BYTES).hex()


def parse_key(key: object, origin: str = "`key`") -> str:
    """A key's digits. A password is refused, since one recorded datagram would allow guessing it offline."""
    if isinstance(key, bytes):  # Windows PowerShell saves a command's output as UTF-16.
        key = key.decode("utf-16" if key.startswith(codecs.BOM_UTF16_LE) else "utf-8-sig", "replace")
    if not (isinstance(key, str) and re.fullmatch(f"[0-9a-fA-F]{{{2 * _KEY_BYTES}}}", key.strip())):
        raise OptionError(f"{origin} is no key of {2 * _KEY_BYTES} hexadecimal digits; make one with: splinecodec key")
    return key.strip().lower()


def check_key(key: Key | None, plain: bool) -> str | None:
    """An end's key as `new_key` would give it, if it has one."""
    if key is not None and plain:
        raise OptionError("`plain` means that there is no key, so give only one of the two")
    return None if key is None else parse_key(key)


def hkdf(key: bytes, salt: bytes, info: bytes, size: int) -> bytes:
    """HKDF with SHA-256 (RFC 5869)."""
    extracted, blocks = hmac.digest(salt, key, "sha256"), [b""]
    for number in range(1, -(-size // 32) + 1):
        blocks.append(hmac.digest(extracted, blocks[-1] + info + bytes([number]), "sha256"))
    return b"".join(blocks)[:size]


class CallKeys:
    """SRTP and SRTCP with AES-256-GCM, under the keys that a WELCOME gives. Each direction has its own.

    Never make two at one end from the same WELCOME: the second would reuse GCM's nonces, and accept replays.
    """

    def __init__(self, key: bytes, welcome: Message, is_caller: bool) -> None:
        def session(from_caller: bool, ssrc_type: int) -> Session:
            info = b"splinecodec caller" if from_caller else b"splinecodec listener"
            master = hkdf(key, welcome.caller_nonce + welcome.listener_nonce, info, _SRTP_KEY_BYTES)
            policy = Policy(master, ssrc_type, srtp_profile=Policy.SRTP_PROFILE_AEAD_AES_256_GCM)
            policy.window_size = _REPLAY_WINDOW
            return Session(policy)

        self._outgoing = session(is_caller, Policy.SSRC_ANY_OUTBOUND)
        self._incoming = session(not is_caller, Policy.SSRC_ANY_INBOUND)

    def encrypt(self, data: bytes) -> bytes:
        """The datagram for the wire. libsrtp refuses a sequence number that was used under these keys before."""
        return (self._outgoing.protect_rtcp if is_rtcp(data) else self._outgoing.protect)(data)

    def decrypt(self, data: bytes) -> bytes | None:
        """The datagram as the other end made it; None if it is anything else, or has come before."""
        try:
            return (self._incoming.unprotect_rtcp if is_rtcp(data) else self._incoming.unprotect)(data)
        except (Error, ValueError):  # The second is for a datagram that is too long.
            return None
