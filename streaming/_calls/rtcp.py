"""RTCP (RFC 3550, 6), which shares the audio's port (RFC 5761). All numbers are big-endian.

A report is one compound packet: a sender report or a receiver report, the source's name, and at the end a goodbye.

    0x80 + blocks | 200 | length u16 | SSRC u32 | NTP time u64 | timestamp u32 | packets u32 | bytes u32 | blocks
    0x80 + blocks | 201 | length u16 | SSRC u32 | blocks
    0x81 | 202 | length u16 | SSRC u32 | 1 | size u8 | CNAME | zeros
    0x81 | 203 | length u16 | SSRC u32

    block:  SSRC u32 | fraction lost u8 | lost s24 | highest sequence u32 | jitter u32 | last SR u32 | delay u32
"""

import struct
from typing import NamedTuple

SENDER_REPORT, RECEIVER_REPORT, DESCRIPTION, GOODBYE, APPLICATION = range(200, 205)
TICKS_PER_SECOND = 2**16  # of `last_report` and `delay`
_PACKET_TYPES = range(192, 224)
_HEAD, _SENDER_INFO, _BLOCK = struct.Struct("!BBHI"), struct.Struct("!QIII"), struct.Struct("!IB3sIIII")
VERSION, VERSION_BITS, _COUNT_BITS, _CNAME = 0x80, 0xC0, 0x1F, 1
_MOST_LOST = 2**23 - 1


class SenderInfo(NamedTuple):
    """What an end has sent, and when it says so."""

    ntp_time: int
    timestamp: int
    packets: int
    payload_bytes: int


class ReportBlock(NamedTuple):
    """What has arrived from the sender with this SSRC."""

    ssrc: int
    fraction_lost: int  # in 256ths, since the block before
    lost: int
    highest_sequence: int  # counted on past each wrap
    jitter: int  # in samples
    last_report: int = 0  # the middle 32 bits of the NTP time in its latest sender report; 0 for none
    delay: int = 0  # since that arrived


class Report(NamedTuple):
    """The contents of a compound packet."""

    ssrc: int
    sent: SenderInfo | None = None
    blocks: tuple[ReportBlock, ...] = ()
    says_goodbye: bool = False

    def pack(self, name: bytes) -> bytes:
        """Its bytes. The counters wrap round here."""
        body = b""
        if self.sent:
            body += _SENDER_INFO.pack(self.sent.ntp_time % 2**64, *(count % 2**32 for count in self.sent[1:]))
        for block in self.blocks:
            lost = min(block.lost, _MOST_LOST).to_bytes(3, signed=True)
            body += _BLOCK.pack(block.ssrc, block.fraction_lost, lost, *(count % 2**32 for count in block[3:]))
        item = bytes([_CNAME, len(name)]) + name
        return (
            pack_packet(SENDER_REPORT if self.sent else RECEIVER_REPORT, len(self.blocks), self.ssrc, body)
            + pack_packet(DESCRIPTION, 1, self.ssrc, item + bytes(4 - len(item) % 4))
            + (pack_packet(GOODBYE, 1, self.ssrc, b"") if self.says_goodbye else b"")
        )


def pack_packet(kind: int, count: int, ssrc: int, body: bytes) -> bytes:
    """One RTCP packet, whose body is a whole number of 32-bit words."""
    return _HEAD.pack(VERSION | count, kind, len(body) // 4 + 1, ssrc) + body


def is_rtcp(data: bytes) -> bool:
    """Whether a datagram claims to be RTCP rather than RTP. That holds under SRTP too."""
    return len(data) >= _HEAD.size and data[1] in _PACKET_TYPES


def parse_report(data: bytes) -> Report | None:
    """The contents, or None if these bytes fail the checks of RFC 3550, A.2."""
    at, kinds = 0, []
    while at + _HEAD.size <= len(data) and data[at] & VERSION_BITS == VERSION:
        kinds.append(data[at + 1])
        at += 4 + 4 * _HEAD.unpack_from(data, at)[2]
    if at != len(data) or not kinds or kinds[0] not in (SENDER_REPORT, RECEIVER_REPORT):
        return None
    first, kind, words, ssrc = _HEAD.unpack_from(data)
    body, start = data[_HEAD.size : 4 + 4 * words], _SENDER_INFO.size if kind == SENDER_REPORT else 0
    if len(body) < (end := start + _BLOCK.size * (first & _COUNT_BITS)):
        return None
    sent = SenderInfo(*_SENDER_INFO.unpack_from(body)) if start else None
    blocks = tuple(
        ReportBlock(source, fraction_lost, int.from_bytes(lost, signed=True), *rest)
        for source, fraction_lost, lost, *rest in _BLOCK.iter_unpack(body[start:end])
    )
    return Report(ssrc, sent, blocks, GOODBYE in kinds)
