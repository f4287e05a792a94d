"""One datagram of a call: RTP's header (RFC 3550, 5.1), then our payload. All numbers are big-endian.

    0x80 | marker bit, payload type 96 | sequence u16 | timestamp u32 | SSRC u32 |
    flags u8 | setting u8 |
    if FRAGMENT:  index u16 | count u16
    if END:       overhang u32
    if HEADER:    age u8 | channel mask u32 | the codec's header
    the codec's packet, or this fragment of it

docs/calls.md explains each field.
"""

from __future__ import annotations

import struct
from dataclasses import dataclass

from splinecodec import DataError
from splinecodec._format import MAGIC, START_BYTES, header_size
from splinecodec._samples import Shape

from .rtcp import is_rtcp

PAYLOAD_TYPE = 96
HEADER, END, FRAGMENT = 0x80, 0x40, 0x20
SAFE_DATAGRAM_BYTES = 1200  # the most that a sender makes: it passes any IPv6 link, and most tunnels, in one piece
LARGEST_DATAGRAM_BYTES = 2**16  # UDP's limit, and so that of any other transport
MAX_FRAGMENTS = 2048
MAX_AGE = 255
REPEATS = 3  # of a new header and of the end, so that one loss does not hide them
KEEPALIVE_SECONDS = 0.4  # between datagrams in a pause, so that the receiver does not take the sender for gone
# The format allows far more, and a stranger's header must not be able to demand it.
MIN_CALL_SAMPLERATE, MAX_CALL_SAMPLERATE, MAX_CALL_CHANNELS, MAX_CALL_SAMPLES_PER_SECOND = 1000, 192_000, 32, 768_000

RTP_HEAD, _START = struct.Struct("!BBHII"), struct.Struct("!BB")
_FRAGMENT, _END, _DESCRIPTION = struct.Struct("!HH"), struct.Struct("!I"), struct.Struct("!BI")
_EXTENSION = struct.Struct("!2xH")
_VERSION, _VERSION_BITS, _PADDED, _EXTENDED, _CSRC_COUNT, _MARKER = 0x80, 0xC0, 0x20, 0x10, 0x0F, 0x80
_DYNAMIC_TYPES = range(96, 128)


@dataclass(frozen=True)
class Description:
    """What a receiver needs in order to join."""

    header: bytes
    channel_mask: int  # 0 for none
    age: int  # the frames that the call has had before this one, up to MAX_AGE


@dataclass(frozen=True, kw_only=True)
class Datagram:
    """The fields of a datagram."""

    ssrc: int
    sequence: int
    timestamp: int
    marker: bool
    setting: int
    fragment: int = 0
    fragments: int = 1
    overhang: int | None = None
    description: Description | None = None
    data: bytes = b""

    def pack(self) -> bytes:
        """Its bytes. The counters wrap round here."""
        flags, fields = 0, b""
        if self.fragments > 1:
            flags |= FRAGMENT
            fields += _FRAGMENT.pack(self.fragment, self.fragments)
        if self.overhang is not None:
            flags |= END
            fields += _END.pack(self.overhang)
        if described := self.description:
            flags |= HEADER
            fields += _DESCRIPTION.pack(described.age, described.channel_mask) + described.header
        second = _MARKER * self.marker | PAYLOAD_TYPE
        rtp = RTP_HEAD.pack(_VERSION, second, self.sequence % 2**16, self.timestamp % 2**32, self.ssrc)
        return rtp + _START.pack(flags, self.setting % 2**8) + fields + self.data


def parse_datagram(data: bytes) -> Datagram | None:
    """The fields, or None if these bytes are no datagram of a call. The codec's header is not yet checked."""
    try:
        return _parse(data) if len(data) <= LARGEST_DATAGRAM_BYTES else None
    except (struct.error, DataError):
        return None


def _parse(data: bytes) -> Datagram | None:
    first, second, sequence, timestamp, ssrc = RTP_HEAD.unpack_from(data)
    if first & _VERSION_BITS != _VERSION or payload_type_of(data) not in _DYNAMIC_TYPES:
        return None
    # We send none of these three, but a gateway on the way may add them.
    at = RTP_HEAD.size + 4 * (first & _CSRC_COUNT)
    if first & _PADDED:
        data = data[: -data[-1]]
    if first & _EXTENDED:
        at += _EXTENSION.size + 4 * _EXTENSION.unpack_from(data, at)[0]

    def take(layout: struct.Struct) -> tuple[int, ...]:
        nonlocal at
        at += layout.size
        return layout.unpack_from(data, at - layout.size)

    flags, setting = take(_START)
    fragment, fragments = take(_FRAGMENT) if flags & FRAGMENT else (0, 1)
    if flags & ~(HEADER | END | FRAGMENT) or not fragment < fragments <= MAX_FRAGMENTS:
        return None
    overhang = take(_END)[0] if flags & END else None
    description = None
    if flags & HEADER:
        age, mask = take(_DESCRIPTION)
        size = header_size(data[at : at + START_BYTES])
        if not data.startswith(MAGIC, at) or at + size > len(data):
            return None
        description, at = Description(data[at : at + size], mask, age), at + size
    return Datagram(
        ssrc=ssrc,
        sequence=sequence,
        timestamp=timestamp,
        marker=bool(second & _MARKER),
        setting=setting,
        fragment=fragment,
        fragments=fragments,
        overhang=overhang,
        description=description,
        data=data[at:],
    )


def ssrc_of(data: bytes) -> int | None:
    """The sender of anything that looks like RTP or RTCP, be it encrypted or another codec's."""
    if len(data) < RTP_HEAD.size or data[0] & _VERSION_BITS != _VERSION:
        return None
    return int.from_bytes(data[4:8] if is_rtcp(data) else data[8:12])


def payload_type_of(data: bytes) -> int:
    """That of any RTP datagram."""
    return data[1] & ~_MARKER


def why_no_call(shape: Shape) -> str:
    """Why a call cannot carry such audio; empty if it can."""
    if (
        MIN_CALL_SAMPLERATE <= shape.samplerate <= MAX_CALL_SAMPLERATE
        and shape.channels <= MAX_CALL_CHANNELS
        and shape.samplerate * shape.channels <= MAX_CALL_SAMPLES_PER_SECOND
    ):
        return ""
    return (
        f"a call carries {MIN_CALL_SAMPLERATE} to {MAX_CALL_SAMPLERATE} Hz, up to {MAX_CALL_CHANNELS} channels and up "
        f"to {MAX_CALL_SAMPLES_PER_SECOND} samples a second in all, not {shape.channels} channel(s) at "
        f"{shape.samplerate} Hz"
    )


def difference(later: int, earlier: int, bits: int) -> int:
    """How far one value of a wrapping counter lies after another; negative if it lies before."""
    half = 1 << (bits - 1)
    return (later - earlier + half) % (2 * half) - half
