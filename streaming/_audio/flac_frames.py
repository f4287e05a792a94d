"""Finds the frames of a FLAC file without decoding them (RFC 9639).

    a frame:  sync FF F8, or FF F9 if its number counts samples | block size and rate codes u8 |
              channels and depth codes u8 | its number, coded as UTF-8 is | perhaps the block size and
              the rate | CRC-8 of all that | the samples | CRC-16 of the whole frame

Nothing says how long a frame is. The next one is known by its sync, its CRC-8 and its number.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from splinecodec import DataError

from .flac_blocks import MAGIC, StreamInfo
from .source import change_error, describe_kind, in_seconds
from .window import BLOCK_BYTES, Window

DEPTH_CODES = {8: 1, 12: 2, 16: 4, 20: 5, 24: 6, 32: 7}
_DEPTHS = {code: bits for bits, code in DEPTH_CODES.items()}
_RATES = (0, 88200, 176400, 192000, 8000, 16000, 22050, 24000, 32000, 44100, 48000, 96000)
_HEADER_BYTES = 16
_SYNC = re.compile(rb"\xff[\xf8\xf9]")
_STREAM_START = re.compile(MAGIC + rb"[\0\x80]\0\0\x22")
MOST_FRAME_BYTES = 2**22


def crc8(data: bytes) -> int:
    """The checksum of a frame's header."""
    value = int.from_bytes(data, "big") << 8
    while (excess := value.bit_length() - 9) >= 0:
        value ^= 0x107 << excess
    return value


def crc16(data: bytes) -> int:
    """The checksum of a frame, in a few operations on long integers.

    Its polynomial is (x + 1)(x^15 + x + 1). The first factor leaves the parity. Modulo the second,
    x^(15 n) = x^n + 1 for each power of two n, which folds a long number to about half its length.
    """
    value = int.from_bytes(data, "big") << 16
    parity = value.bit_count() & 1
    while (length := value.bit_length()) > 15:
        power = 1 << ((length - 1) // 15).bit_length() - 1
        high = value >> 15 * power
        value ^= high << 15 * power ^ high << power ^ high
    return value ^ 0x8003 if value.bit_count() & 1 != parity else value


class Frame(NamedTuple):
    """A frame's header."""

    offset: int
    number: int
    next_number: int
    samples: int
    kind: tuple[int, int, int]  # samplerate, channels, bits


def _frame(head: bytes, offset: int, info: StreamInfo) -> Frame | None:
    head = head.ljust(_HEADER_BYTES, b"\0")
    size_code, rate_code, channels_code, depth_code = head[2] >> 4, head[2] & 15, head[3] >> 4, head[3] >> 1 & 7
    ones = 8 - (head[4] ^ 0xFF).bit_length()
    if not size_code or rate_code == 15 or channels_code > 10 or depth_code == 3 or head[3] & 1 or ones in (1, 8):
        return None
    number, at = head[4] & 0x7F >> ones, 4 + max(1, ones)
    for byte in head[5:at]:
        number = number << 6 | byte & 0x3F
    if size_code in (6, 7):
        samples, at = int.from_bytes(head[at : at + size_code - 5], "big") + 1, at + size_code - 5
    else:
        samples = 192 if size_code == 1 else (144 if size_code < 6 else 1) << size_code
    if rate_code >= 12:
        width = 1 if rate_code == 12 else 2
        samplerate, at = int.from_bytes(head[at : at + width], "big") * (1000, 1, 10)[rate_code - 12], at + width
    else:
        samplerate = _RATES[rate_code] or info.samplerate
    if crc8(head[:at]) != head[at]:
        return None
    # Early encoders of blocks that vary in size counted samples without saying so.
    step = samples if head[1] & 1 or info.least_block != info.most_block else 1
    kind = samplerate, channels_code + 1 if channels_code < 8 else 2, _DEPTHS.get(depth_code, info.bits)
    return Frame(offset, number, number + step, samples, kind)


@dataclass
class Run:
    """Frames that follow one another."""

    first: Frame
    last: Frame
    samples: int
    stop: int = 0  # where the next run or stream starts, or the file ends


def next_stream(file: Window, start: int, end: int) -> int:
    """Where the next FLAC stream starts; else `end`."""
    return next((at for at, _ in file.marks((MAGIC,), start, end) if _STREAM_START.match(file.at(at, 8))), end)


def runs_of(file: Window, start: int, end: int, info: StreamInfo) -> list[Run]:
    """The frames from `start` up to `end`. There are several runs if the numbers start anew."""
    runs: list[Run] = []
    stray: Frame | None = None  # a header out of turn: chance, unless another follows it
    kind = info.samplerate, info.channels, info.bits
    for frame in _candidates(file, start, end, info):
        run = runs[-1] if runs else None
        in_turn = run and _follows(frame, run.last)
        if run and in_turn and frame.kind == kind:
            run.last, run.samples, stray = frame, run.samples + frame.samples, None
            continue
        count = sum(run.samples for run in runs)
        is_first = not run and (frame.offset == start or (frame.kind, frame.number) == (kind, 0))
        if is_first or (run and _is_whole(file, run.last.offset, frame.offset)):
            if frame.kind != kind:
                raise change_error(count, info.samplerate, describe_kind(*kind), describe_kind(*frame.kind))
            if run and frame.number:
                raise _damage(count, info, "frames are missing or out of order there")
            if run:
                run.stop = frame.offset
            runs.append(Run(frame, frame, frame.samples))
        elif stray and stray.kind == frame.kind and _follows(frame, stray):
            raise _damage(count - (run.last.samples if run else 0), info, "a frame there is not intact")
        else:
            stray = frame
    if stray and stray.kind == kind:
        raise _damage(sum(run.samples for run in runs), info, "a frame there is not intact")
    if runs:
        runs[-1].stop = end
    return runs


def _follows(frame: Frame, before: Frame) -> bool:
    return frame.number in (before.next_number, before.number + 1)


def _is_whole(file: Window, start: int, stop: int) -> bool:
    return stop - start <= MOST_FRAME_BYTES and not crc16(file.at(start, stop - start))


def _candidates(file: Window, start: int, end: int, info: StreamInfo) -> Iterator[Frame]:
    for base in range(start, end, BLOCK_BYTES):
        data = file.at(base, min(BLOCK_BYTES + _HEADER_BYTES, end - base))
        for found in _SYNC.finditer(data, 0, BLOCK_BYTES + 1):
            if frame := _frame(data[found.start() : found.start() + _HEADER_BYTES], base + found.start(), info):
                yield frame


def _damage(count: int, info: StreamInfo, reason: str) -> DataError:
    return DataError(
        f"the FLAC file is damaged at {in_seconds(count, info.samplerate)}: {reason}; "
        "get an intact copy, or save what is left with: flac -d -F"
    )
