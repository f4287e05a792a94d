"""Writes FLAC of any depth and rate, as restoring must. What libsndfile cannot write gets frames without compression.

a frame:  FF F8 | block size and rate codes u8 | channels and depth codes u8 | its number, coded as UTF-8 is |
          block size - 1 u16 | CRC-8 of all that | for each channel, 02 and its samples | CRC-16 of the whole frame
"""

import contextlib
import dataclasses
import struct
from collections.abc import Iterable, Sequence
from typing import BinaryIO

import numpy as np

from splinecodec._samples import Samples, Shape

from ..flac_format import STREAMINFO, Md5, MetadataBlock, StreamInfo, crc16, pack_blocks
from ..tags import Tags
from .libsndfile import LibsndfileSink, seekable

_DEPTH_CODES = {8: 1, 12: 2, 16: 4, 20: 5, 24: 6, 32: 7}
_VERBATIM, _BLOCK_SAMPLES = 0x02, 4096


def write_flac(
    output: BinaryIO, shape: Shape, bits: int, blocks: Sequence[MetadataBlock], audio: Iterable[Samples]
) -> list[str]:
    """Write FLAC of this depth with these metadata blocks, and return any warnings."""
    info, rate = StreamInfo(shape.samplerate, shape.channels, bits), shape.samplerate
    with seekable(output) as file, contextlib.ExitStack() as stack:
        # libsndfile writes only rates that a frame's header can state.
        if bits not in (8, 16, 24) or not (rate < 2**16 or (rate % 10 == 0 and rate < 10 * 2**16)):
            _write_verbatim(file, info, blocks, map(info.subtype.round, audio))
            return [f"FLAC of {bits} bits at {rate} Hz is not compressed; to shrink it, run: flac --force FILE"]
        sink = LibsndfileSink(file, "FLAC", dataclasses.replace(shape, subtype=info.subtype), Tags(), stack)
        sink.flac_blocks = blocks
        for samples in audio:
            sink.write(samples)
        sink.finish()
        return []


def _write_verbatim(
    file: BinaryIO, info: StreamInfo, blocks: Sequence[MetadataBlock], audio: Iterable[Samples]
) -> None:
    start, md5, number = file.tell(), Md5(info), 0
    file.write(pack_blocks([(STREAMINFO, info.pack()), *blocks]))
    held = np.empty((0, info.channels), info.subtype.dtype)
    for samples in audio:
        held = np.concatenate([held, md5.add(samples)])
        while len(held) > _BLOCK_SAMPLES:
            file.write(_frame(held[:_BLOCK_SAMPLES], number, info.bits))
            held, number = held[_BLOCK_SAMPLES:], number + 1
    file.write(_frame(held, number, info.bits) if len(held) else b"")
    end = file.tell()
    file.seek(start + 8)
    file.write(info._replace(samples=md5.count, md5=md5.digest()).pack(_BLOCK_SAMPLES))
    file.seek(end)


def _frame(samples: Samples, number: int, bits: int) -> bytes:
    count, channels = samples.shape
    head = bytes([0xFF, 0xF8, 0x70, channels - 1 << 4 | _DEPTH_CODES.get(bits, 0) << 1])
    more = (number.bit_length() - 2) // 5 if number >= 0x80 else 0  # Python's UTF-8 stops at 21 bits.
    head += bytes([0xFF80 >> more & 0xFF | number >> 6 * more if more else number])
    head += bytes(0x80 | number >> 6 * place & 0x3F for place in reversed(range(more))) + struct.pack(">H", count - 1)
    crc8 = int.from_bytes(head, "big") << 8
    while (excess := crc8.bit_length() - 9) >= 0:
        crc8 ^= 0x107 << excess
    big_endian = np.ascontiguousarray(samples.T, f">i{samples.itemsize}")
    rows = np.unpackbits(big_endian[..., None].view(np.uint8), axis=2)[..., :bits].reshape(channels, -1)
    kinds = np.unpackbits(np.full((channels, 1), _VERBATIM, np.uint8), axis=1)
    frame = head + bytes([crc8]) + np.packbits(np.hstack([kinds, rows])).tobytes()
    return frame + struct.pack(">H", crc16(frame))
