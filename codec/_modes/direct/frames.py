"""The paper's codec in plain NumPy: the reference for core/direct.c, and its stand-in.

Each channel of each frame is divided by its quantised RMS, compressed by the spline and cut into
equal cells. It is stored as

    gain code | index 0 | index 1 | ... | zero bits up to a whole byte
      8 bits    `bits` bits each, lowest bit first

A frame holds its channels one after the other, and a payload its frames. The arithmetic on samples
is float32, one operation at a time, so that every machine and the C core get the same result.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._compandor import Compandor
from ..._samples import Bytes, Samples, Shape, convert

Singles = NDArray[np.float32]
Indices = NDArray[np.intp]

# Code c stands for 2 ** ((c - 175) / 5), from 2 ** -34.8 to 2 ** 16, and code 0 for silence.
# The five steps of an octave are written out, since `pow` differs between machines.
_OCTAVE = np.array([65536, 75281, 86475, 99334, 114105]) / 65536
_STEPS = np.ldexp(_OCTAVE[np.arange(256) % 5], np.arange(256, dtype=np.int32) // 5 - 35)
GAINS: Singles = np.append(0, _STEPS[1:]).astype(np.float32)
# The least mean square that takes code c + 1: halfway between two gains, on a log scale.
GAIN_BOUNDS = _STEPS[:-1] * _STEPS[1:]
# The search of `effort="best"` tries this many codes on each side of the RMS's: 17 dB, which
# reaches from a square wave that fills the support to a lone click.
SEARCH_CODES = 14


@dataclass(frozen=True)
class Tables:
    """A compandor as the per-sample loops need it."""

    bits: int
    lines: Singles  # three rows, a column a segment: first knot, cells per unit, cells below
    levels: Singles


@functools.lru_cache(maxsize=32)
def tables(compandor: Compandor) -> Tables:
    """Lay a compandor out for `encode` and `decode`."""
    cells = np.array(compandor._cells)
    lines = compandor.knots[:-1], cells / np.diff(compandor.knots), np.cumsum(cells) - cells
    return Tables(compandor.bits, np.array(lines, np.float32), compandor.levels.astype(np.float32))


def payload_bytes(bits: int, shape: Shape, count: int) -> int:
    """The size of `count` samples per channel."""
    frames, rest = divmod(count, shape.frame_length)
    last = _row_bytes(bits, rest) if rest else 0
    return shape.channels * (frames * _row_bytes(bits, shape.frame_length) + last)


def encode(table: Tables, shape: Shape, search: bool, samples: Samples, real_length: int) -> bytes:
    """Code samples as frames. Those after `real_length` are padding, and do not set the gain."""
    parts = []
    for start, stop, length in _runs(len(samples), shape.frame_length):
        frames = convert(samples[start:stop], np.float32).reshape(-1, length, shape.channels)
        rows = frames.transpose(0, 2, 1).reshape(-1, length)
        real = rows[:, : real_length - start]
        codes = _rms_codes(real)
        if search:
            codes = _best_codes(table, real, codes)
        packed = _pack(_quantize(table, rows, codes), table.bits)
        parts.append(np.column_stack((codes.astype(np.uint8), packed)).tobytes())
    return b"".join(parts)


def decode(table: Tables, shape: Shape, payload: Bytes, out: Samples) -> None:
    """Fill `out` from a payload of the right size."""
    for start, stop, length, rows in _stored_rows(table.bits, shape, payload, len(out)):
        values = _expand(table, _unpack(rows[:, 1:], table.bits, length), rows[:, 0].astype(np.intp))
        frames = values.reshape(-1, shape.channels, length).transpose(0, 2, 1)
        out[start:stop] = shape.subtype.round(frames.reshape(-1, shape.channels))


def stored_gains(bits: int, shape: Shape, payload: Bytes, count: int) -> Singles:
    """The gain of each of `count` samples per channel, as a payload holds it."""
    runs = _stored_rows(bits, shape, payload, count)
    return np.concatenate(
        [GAINS[rows[:, 0]].reshape(-1, shape.channels).repeat(length, axis=0) for _, _, length, rows in runs]
    )


def _rms_codes(rows: Singles) -> Indices:
    """The code of the gain nearest to each row's RMS."""
    power: NDArray[np.float64] = np.square(rows, dtype=np.float64).mean(axis=1)
    return np.searchsorted(GAIN_BOUNDS, power, side="right")


def _best_codes(table: Tables, rows: Singles, rms_codes: Indices) -> Indices:
    """The code near the RMS's that leaves the least error in each row."""
    trials = (rms_codes + np.arange(-SEARCH_CODES, SEARCH_CODES + 1)[:, None]).clip(1, 255)
    errors = [
        np.square(rows - _expand(table, _quantize(table, rows, codes), codes), dtype=np.float64).sum(axis=1)
        for codes in trials
    ]
    return np.where(rms_codes, trials[np.argmin(errors, axis=0), np.arange(len(rows))], 0)


def _quantize(table: Tables, rows: Singles, codes: Indices) -> Indices:
    """Normalise, compress and quantise uniformly: each sample's index into the levels."""
    knots, slopes, cells_below = table.lines
    half = 2 ** (table.bits - 1)
    magnitude = np.abs(rows) * (np.float32(1) / GAINS[codes.clip(1), None])
    segment = np.searchsorted(knots, magnitude, side="right") - 1
    compressed = (magnitude - knots[segment]) * slopes[segment] + cells_below[segment]  # eq. 4, in cells
    cell = np.minimum(compressed, half - 1).astype(np.intp)  # the top one is the overload level
    indices: Indices = np.where(codes[:, None], np.where(rows < 0, half - 1 - cell, half + cell), half)
    return indices


def _expand(table: Tables, indices: Indices, codes: Indices) -> Singles:
    return table.levels[indices] * GAINS[codes, None]


def _pack(indices: Indices, bits: int) -> NDArray[np.uint8]:
    digits = (indices[..., None] >> np.arange(bits)) & 1
    return np.packbits(digits.reshape(len(indices), -1), axis=1, bitorder="little")


def _unpack(packed: NDArray[np.uint8], bits: int, length: int) -> Indices:
    digits = np.unpackbits(packed, axis=1, count=length * bits, bitorder="little")
    indices: Indices = digits.reshape(len(packed), length, bits) @ (1 << np.arange(bits))
    return indices


def _row_bytes(bits: int, length: int) -> int:
    return 1 + (length * bits + 7) // 8


def _stored_rows(
    bits: int, shape: Shape, payload: Bytes, count: int
) -> Iterator[tuple[int, int, int, NDArray[np.uint8]]]:
    """Each of `_runs` with its bytes: a row for each channel of each frame."""
    data = np.frombuffer(payload, np.uint8)
    for start, stop, length in _runs(count, shape.frame_length):
        run = data[payload_bytes(bits, shape, start) : payload_bytes(bits, shape, stop)]
        yield start, stop, length, run.reshape(-1, _row_bytes(bits, length))


def _runs(count: int, frame_length: int) -> Iterator[tuple[int, int, int]]:
    """Start, stop and frame length of the whole frames, and then of a last, short one."""
    whole = count - count % frame_length
    if whole:
        yield 0, whole, frame_length
    if whole < count:
        yield whole, count, count - whole
