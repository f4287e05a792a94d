"""Writes FLAC without compression, for the depths and rates that libsndfile does not write (RFC 9639).

a frame:  FF F8 | block size and rate codes u8 | channels and depth codes u8 | its number, coded as UTF-8 is |
          block size - 1 u16 | CRC-8 of all that | for each channel, 02 and its samples | CRC-16 of the whole frame
"""

from __future__ import annotations

import hashlib
import struct
from collections.abc import Iterable, Sequence
from typing import BinaryIO

import numpy as np

from splinecodec._samples import Samples, Shape

from ..flac_metadata import STREAMINFO, STREAMINFO_BYTES, MetadataBlock, StreamInfo, md5_bytes, pack_blocks

_STREAMINFO_OFFSET = 8
_DEPTH_CODES = {8: 1, 12: 2, 16: 4, 20: 5, 24: 6, 32: 7}
_BLOCK_SAMPLES = 4096
_VERBATIM = 0x02


def write_verbatim(
    file: BinaryIO, shape: Shape, bits: int, blocks: Sequence[MetadataBlock], audio: Iterable[Samples]
) -> None:
    """Write FLAC of any depth, with frames that hold the samples as they are, into a file that can seek."""
    start, md5, count = file.tell(), hashlib.md5(usedforsecurity=False), 0
    file.write(pack_blocks([(STREAMINFO, bytes(STREAMINFO_BYTES)), *blocks]))
    held = np.empty((0, shape.channels), shape.subtype.dtype)
    for samples in audio:
        md5.update(md5_bytes(samples, bits))
        held = np.concatenate([held, samples])
        while len(held) >= _BLOCK_SAMPLES:
            file.write(_frame(held[:_BLOCK_SAMPLES], count // _BLOCK_SAMPLES, bits))
            held, count = held[_BLOCK_SAMPLES:], count + _BLOCK_SAMPLES
    if len(held):
        file.write(_frame(held, count // _BLOCK_SAMPLES, bits))
    count += len(held)
    info = StreamInfo(_BLOCK_SAMPLES, _BLOCK_SAMPLES, shape.samplerate, shape.channels, bits, count, md5.digest())
    end = file.tell()
    file.seek(start + _STREAMINFO_OFFSET)
    file.write(info.pack())
    file.seek(end)


def _frame(samples: Samples, number: int, bits: int) -> bytes:
    count, channels = samples.shape
    head = bytes([0xFF, 0xF8, 0x70, channels - 1 << 4 | _DEPTH_CODES.get(bits, 0) << 1])
    head += _as_utf8(number) + struct.pack(">H", count - 1)
    big_endian = np.ascontiguousarray(samples.T, f">i{samples.itemsize}")
    rows = np.unpackbits(big_endian[..., None].view(np.uint8), axis=2)[..., :bits].reshape(channels, -1)
    kinds = np.unpackbits(np.full((channels, 1), _VERBATIM, np.uint8), axis=1)
    frame = head + bytes([_crc8(head)]) + np.packbits(np.hstack([kinds, rows])).tobytes()
    return frame + struct.pack(">H", crc16(frame))


def _crc8(data: bytes) -> int:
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


def _as_utf8(number: int) -> bytes:
    """Python's UTF-8 stops at 21 bits, and FLAC's goes on."""
    if number < 0x80:
        return bytes([number])
    more = (number.bit_length() - 2) // 5
    rest = (0x80 | number >> 6 * place & 0x3F for place in reversed(range(more)))
    return bytes([0xFF80 >> more & 0xFF | number >> 6 * more, *rest])
