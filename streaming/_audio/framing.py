"""The formats of FFmpeg's that are a run of units, each of which states its size.

Stepping from one unit to the next shows where such a file ends, and whether its last unit is whole.

    WavPack    "wvpk" | the size of the rest u32
    AAC        a header of ADTS (mpeg_header.py), or of LOAS: 11 bits of sync | the size of the rest, 13 bits
    AC-3       0B 77 | CRC u16 | samplerate, 2 bits | bit rate, 5 | padded, 1 | version, 5
    E-AC-3     0B 77 | 5 bits | words less one, 11 | 8 bits | version, 5, which is over 10
    DTS        7F FE 80 01 | 14 bits | bytes less one, 14
    AMR        a line of text, then frames: 0 | type, 4 bits | intact, 1 | 00
    MPEG-TS    47, in packets of 188 bytes
    FLV        a header, then tags: type u8 | size u24 | time u32 | 0 u24 | data | the tag's size u32
    Matroska   an id | the size of the rest, all ones if unknown. The leading zeros of each count its further bytes
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

from .mpeg_header import adts_size
from .padding import id3v2_size
from .signatures import AAC, AC3, AMR, DTS, FLV, MATROSKA, TRANSPORT_STREAM, WAVPACK

HEAD_BYTES = 16
_AC3_KBPS = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640)
_AC3_RATES, _AC3_SAMPLES = (48000, 44100, 32000), 1536
_AMR_SIZES = {  # by the first line, and the type of the frame
    b"#!AMR\n": (13, 14, 16, 18, 20, 21, 27, 32, 6, 0, 0, 0, 0, 0, 0, 1),
    b"#!AMR-WB\n": (18, 24, 33, 37, 41, 47, 51, 59, 61, 6, 0, 0, 0, 0, 1, 1),
}
_SEGMENT, _CLUSTER = bytes.fromhex("18538067"), bytes.fromhex("1f43b675")
# The header, the segment, and what stands directly in a segment or a cluster.
_MATROSKA_IDS = (
    _SEGMENT,
    _CLUSTER,
    *map(bytes.fromhex, ("1a45dfa3", "114d9b74", "1549a966", "1654ae6b", "1c53bb6b", "1941a469", "1043a770")),
    *map(bytes.fromhex, ("1254c367", "e7", "5854", "a7", "ab", "a3", "a0", "af", "bf", "ec")),
)


class Framing(NamedTuple):
    """How to step through one file."""

    size_of: Callable[[bytes], int]  # the unit that starts with these HEAD_BYTES, or 0 if none does
    mark: bytes = b""  # by which more units would show after damage; empty if any bytes may be audio


def framing_of(name: str | None, head: bytes) -> Framing | None:
    """The framing of a file of this format that starts with these bytes, if it is known."""
    framings = {
        WAVPACK: Framing(_wavpack_size, b"wvpk"),
        AAC: Framing(_aac_size, head[:3]) if adts_size(head) else Framing(_loas_size, b"\x56"),
        AC3: Framing(_ac3_size, head[:2]),
        DTS: Framing(_dts_size, head[:4]),
        AMR: Framing(functools.partial(_amr_size, head[: head.find(b"\n") + 1])),
        TRANSPORT_STREAM: Framing(lambda head: 188 * head.startswith(b"G"), b"G"),
        FLV: Framing(_flv_size),
        MATROSKA: Framing(_matroska_size),
    }
    framing = framings.get(name or "")
    return framing if framing and framing.size_of(head) else None


def _bits(head: bytes, start: int, count: int) -> int:
    return int.from_bytes(head, "big") >> 8 * len(head) - start - count & (1 << count) - 1


def _wavpack_size(head: bytes) -> int:
    return 8 + int.from_bytes(head[4:8], "little") if head.startswith(b"wvpk") else 0


def _aac_size(head: bytes) -> int:
    return adts_size(head) or id3v2_size(head)  # A broadcast has tags between its frames.


def _loas_size(head: bytes) -> int:
    return 3 + _bits(head, 11, 13) if _bits(head, 0, 11) == 0x2B7 else 0


def _ac3_size(head: bytes) -> int:
    if not head.startswith(b"\x0b\x77"):
        return 0
    if _bits(head, 40, 5) > 10:
        return 2 * (_bits(head, 21, 11) + 1)
    rate, kbps = _bits(head, 32, 2), _bits(head, 34, 5)
    if rate >= len(_AC3_RATES) or kbps >= len(_AC3_KBPS):
        return 0
    words, rest = divmod(1000 * _AC3_KBPS[kbps] * _AC3_SAMPLES, 16 * _AC3_RATES[rate])
    return 2 * (words + (_bits(head, 39, 1) if rest else 0))


def _dts_size(head: bytes) -> int:
    return _bits(head, 46, 14) + 1 if head.startswith(b"\x7f\xfe\x80\x01") else 0


def _amr_size(first_line: bytes, head: bytes) -> int:
    if first_line not in _AMR_SIZES or not any(head):  # Zeros would pass for frames.
        return 0
    if head.startswith(first_line):
        return len(first_line)
    return 0 if head[0] & 0x83 else _AMR_SIZES[first_line][head[0] >> 3]


def _flv_size(head: bytes) -> int:
    if head.startswith(b"FLV"):
        return 13
    return 15 + _bits(head, 8, 24) if head[0] in (8, 9, 18) and not any(head[8:11]) else 0


def _matroska_sizes(head: bytes) -> tuple[int, int]:
    """The bytes of an element's id and size, or 0 if none starts here; and those of the rest, or 0 if unknown."""
    if not head.startswith(_MATROSKA_IDS) or not head[(id_bytes := 9 - head[0].bit_length())]:
        return 0, 0
    width = 9 - head[id_bytes].bit_length()
    size = _bits(head, 8 * id_bytes + width, 7 * width)
    return id_bytes + width, 0 if size == (1 << 7 * width) - 1 else size


def _matroska_size(head: bytes) -> int:
    return sum(_matroska_sizes(head))  # What has no size is stepped into.


def matroska_break(head_at: Callable[[int], bytes], start: int, stop: int) -> int | None:
    """Where the blocks first fail to fill their cluster. FFmpeg gives up the rest of such a cluster without a word."""
    cluster_end = start
    while start < stop:
        opening, rest = _matroska_sizes(head := head_at(start))
        if start < cluster_end and not start < start + opening + rest <= cluster_end:
            return start
        if not opening:
            break
        if head.startswith(_CLUSTER):
            cluster_end = start + opening + rest
        start += opening + (0 if head.startswith((_SEGMENT, _CLUSTER)) else rest)
    return None
