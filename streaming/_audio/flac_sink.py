"""Writes FLAC with metadata blocks of the caller's, which libsndfile cannot."""

from __future__ import annotations

import hashlib
import struct
from collections.abc import Iterable, Sequence
from typing import BinaryIO

import numpy as np

from splinecodec._samples import Samples, Shape

from .flac_blocks import PADDING, STREAMINFO, STREAMINFO_BYTES, Block, StreamInfo, pack_blocks
from .flac_frames import DEPTH_CODES, crc8, crc16
from .flac_source import md5_bytes

_HEAD_BYTES = 4
_BLOCK_SAMPLES = 4096
_VERBATIM = 0x02


def room_for(blocks: Sequence[Block]) -> int:
    """The bytes to leave free before a FLAC file, so that `put_blocks` can give it these blocks."""
    return sum(_HEAD_BYTES + len(data) for _, data in blocks) + _HEAD_BYTES


def put_blocks(file: BinaryIO, start: int, blocks: Sequence[Block], info: bytes, header_bytes: int) -> None:
    """Write a header from `start` up to the frames of a FLAC file whose own header has this size and STREAMINFO."""
    padding = header_bytes - 2 * _HEAD_BYTES - STREAMINFO_BYTES
    file.seek(start)
    file.write(pack_blocks([(STREAMINFO, info), *blocks, (PADDING, bytes(padding))]))


def write_verbatim(file: BinaryIO, shape: Shape, bits: int, blocks: Sequence[Block], audio: Iterable[Samples]) -> None:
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
    file.seek(start + 2 * _HEAD_BYTES)
    file.write(info.pack())
    file.seek(end)


def _frame(samples: Samples, number: int, bits: int) -> bytes:
    count, channels = samples.shape
    head = bytes([0xFF, 0xF8, 0x70, channels - 1 << 4 | DEPTH_CODES.get(bits, 0) << 1])
    head += _as_utf8(number) + struct.pack(">H", count - 1)
    big_endian = np.ascontiguousarray(samples.T, f">i{samples.itemsize}")
    rows = np.unpackbits(big_endian[..., None].view(np.uint8), axis=2)[..., :bits].reshape(channels, -1)
    kinds = np.unpackbits(np.full((channels, 1), _VERBATIM, np.uint8), axis=1)
    frame = head + bytes([crc8(head)]) + np.packbits(np.hstack([kinds, rows])).tobytes()
    return frame + struct.pack(">H", crc16(frame))


def _as_utf8(number: int) -> bytes:
    """Python's UTF-8 stops at 21 bits, and FLAC's goes on."""
    if number < 0x80:
        return bytes([number])
    more = (number.bit_length() - 2) // 5
    rest = (0x80 | number >> 6 * place & 0x3F for place in reversed(range(more)))
    return bytes([0xFF80 >> more & 0xFF | number >> 6 * more, *rest])
