"""One datagram of a call: RTP's header (RFC 3550, 5.1), then our payload. All numbers are big-endian.

    0x80 | marker bit, payload type 96 | sequence u16 | timestamp u32 | SSRC u32 |
    flags u8 | setting u8 |
    if FRAGMENT:  index u16 | count u16
    if END:       overhang u32
    if HEADER:    age u8 | channel mask u32 | the codec's header
    the codec's packet, or this fragment of it

docs/calls.md explains each field.
"""

import contextlib
import io
import struct
from typing import NamedTuple

from splinecodec import DataError
from splinecodec._format import MAGIC, START_BYTES, header_size
from splinecodec._samples import Shape

from .rtcp import VERSION, VERSION_BITS, is_rtcp

PAYLOAD_TYPE = 96
HEADER, END, FRAGMENT = 0x80, 0x40, 0x20
SAFE_DATAGRAM_BYTES = 1200  # the most that a sender makes: it passes any IPv6 link, and most tunnels, in one piece
MAX_DATAGRAM_BYTES = 4096  # the most that a receiver takes
MAX_FRAGMENTS, MAX_AGE = 2048, 255
REPEATS = 3  # of a new header and of the end, so that one loss does not hide them
KEEPALIVE_SECONDS = 0.4  # between datagrams in a pause, so that the receiver does not take the sender for gone
# The format allows far more, and a stranger's header must not be able to demand it.
MIN_SAMPLERATE, MAX_SAMPLERATE, MAX_CHANNELS, MAX_SAMPLES_PER_SECOND = 1000, 192_000, 32, 768_000

RTP_HEAD = struct.Struct("!BBHII")
_PADDED, _EXTENDED, _CSRC_COUNT, _MARKER, TYPE_BITS = 0x20, 0x10, 0x0F, 0x80, 0x7F


class Datagram(NamedTuple):
    """The fields of a datagram."""

    ssrc: int
    sequence: int
    timestamp: int
    marker: bool
    setting: int
    data: bytes = b""
    fragment: int = 0
    fragments: int = 1
    overhang: int | None = None
    header: bytes = b""  # the codec's; a receiver needs it and the next two in order to join
    age: int = 0  # the frames that the call has had before this one, up to MAX_AGE
    channel_mask: int = 0

    def pack(self) -> bytes:
        """Its bytes. The counters wrap round here."""
        flags, fields = 0, b""
        if self.fragments > 1:
            flags, fields = FRAGMENT, struct.pack("!HH", self.fragment, self.fragments)
        if self.overhang is not None:
            flags, fields = flags | END, fields + struct.pack("!I", self.overhang)
        if self.header:
            flags, fields = flags | HEADER, fields + struct.pack("!BI", self.age, self.channel_mask) + self.header
        second = _MARKER * self.marker | PAYLOAD_TYPE
        rtp = RTP_HEAD.pack(VERSION, second, self.sequence % 2**16, self.timestamp % 2**32, self.ssrc)
        return rtp + bytes([flags, self.setting % 2**8]) + fields + self.data


def parse_datagram(data: bytes) -> Datagram | None:
    """The fields, or None if these bytes are no datagram of a call. The codec's header is not yet checked."""
    if ssrc_of(data) is None or data[1] & TYPE_BITS < PAYLOAD_TYPE or len(data) > MAX_DATAGRAM_BYTES:
        return None
    # We send no padding, contributing sources or extension, but a gateway on the way may add them.
    reader = io.BytesIO(data[: -data[-1]] if data[0] & _PADDED else data)

    def take(layout: str) -> tuple[int, ...]:
        return struct.unpack(layout, reader.read(struct.calcsize(layout)))

    with contextlib.suppress(struct.error, DataError):
        first, second, sequence, timestamp, ssrc = take(RTP_HEAD.format)
        reader.read(4 * (first & _CSRC_COUNT))
        if first & _EXTENDED:
            reader.read(4 * take("!2xH")[0])
        flags, setting = take("!BB")
        fragment, fragments = take("!HH") if flags & FRAGMENT else (0, 1)
        overhang = take("!I")[0] if flags & END else None
        age, mask = take("!BI") if flags & HEADER else (0, 0)
        rest = reader.read()
        size = header_size(rest[:START_BYTES]) if flags & HEADER else 0
        has_bad_header = flags & HEADER and (size > len(rest) or not rest.startswith(MAGIC))
        if fragment < fragments <= MAX_FRAGMENTS and not (has_bad_header or flags & ~(HEADER | END | FRAGMENT)):
            start = ssrc, sequence, timestamp, bool(second & _MARKER), setting
            return Datagram(*start, rest[size:], fragment, fragments, overhang, rest[:size], age, mask)
    return None


def ssrc_of(data: bytes) -> int | None:
    """The sender of anything that looks like RTP or RTCP, be it encrypted or another codec's."""
    if len(data) < RTP_HEAD.size or data[0] & VERSION_BITS != VERSION:
        return None
    return int.from_bytes(data[4:8] if is_rtcp(data) else data[8:12])


def why_no_call(shape: Shape) -> str:
    """Why a call cannot carry such audio; empty if it can."""
    rate, channels = shape.samplerate, shape.channels
    if MIN_SAMPLERATE <= rate <= MAX_SAMPLERATE and channels <= min(MAX_CHANNELS, MAX_SAMPLES_PER_SECOND / rate):
        return ""
    return (
        f"a call carries {MIN_SAMPLERATE} to {MAX_SAMPLERATE} Hz, up to {MAX_CHANNELS} channels and up to "
        f"{MAX_SAMPLES_PER_SECOND} samples a second in all, not {channels} channel(s) at {rate} Hz"
    )


def difference(later: int, earlier: int, bits: int) -> int:
    """How far one value of a wrapping counter lies after another; negative if it lies before."""
    half = 1 << (bits - 1)
    return (later - earlier + half) % (2 * half) - half
