"""From indices to samples that went through a gain. In C: core/src/modes/archive/gain.c."""

from __future__ import annotations

import math
import struct

import numpy as np

from ..._samples import Floats
from .side import SideReader, require

MAX_GAINS = 2
INDEX_SCALE = 2**15
MAX_INDEX, MAX_CORRECTED_INDEX = 2**24, 2**16
MAX_CORRECTION = 15
UNIT_EXPONENT_BITS, MIN_UNIT_EXPONENT = 8, -192
DIVISOR_BITS = 15
MAX_REAL = 2.0**64
SINGLE_PRECISION, DOUBLE_PRECISION = 24, 53
USUAL = 56
NOTHING, THE_RESULT, EACH_STEP, FLOAT_RULES = range(4)  # what is rounded to a float on the way


def apply_gains(reader: SideReader, sheet: Floats) -> None:
    """Turn each channel's indices into its samples. After a first gain, those may be the indices of a second."""
    for _ in range(1 + reader.choice(MAX_GAINS)):
        for channel in reader.own_channels(sheet):
            sheet[:, channel] = _levels(reader, np.rint(sheet[:, channel] * INDEX_SCALE))


def _levels(reader: SideReader, indices: Floats) -> Floats:
    floats = reader.choice(FLOAT_RULES)
    mirrored, divides_last, floors, corrected = (reader.raw(1) for _ in range(4))
    unit = math.ldexp(1, reader.raw(UNIT_EXPONENT_BITS) + MIN_UNIT_EXPONENT)
    divisor = 1 if reader.flag(USUAL) else 1 + reader.raw(DIVISOR_BITS)
    gain, offset, lowest, highest = (_real(reader, usual) for usual in (unit, 0.0, -MAX_REAL, MAX_REAL))
    require(np.abs(indices).max() <= MAX_INDEX)

    def rounded(x: Floats, rule: int = EACH_STEP) -> Floats:
        return x.astype(np.float32).astype(np.float64) if floats >= rule else x

    k = np.abs(indices) if mirrored else indices
    product = rounded(k * gain) / divisor if divides_last else rounded(k / divisor) * gain
    units = rounded(rounded(product) + offset, THE_RESULT) / unit
    levels: Floats = (np.floor(units) if floors else np.rint(units)) * unit
    if corrected:
        last_bits = np.ldexp(1.0, np.frexp(levels)[1] - (SINGLE_PRECISION if floats else DOUBLE_PRECISION))
        levels += _corrections(reader, indices) * np.where(levels == 0, unit, np.maximum(unit, last_bits))
    if mirrored:
        levels *= np.sign(indices)
    return np.minimum(np.maximum(levels, lowest), highest) + 0.0


def _real(reader: SideReader, usual: float) -> float:
    if reader.flag(USUAL):
        return usual
    bits = 8 * (1 + reader.choice(8))
    value: float = struct.unpack("<d", struct.pack("<Q", reader.wide(bits) << 64 - bits))[0]
    require(abs(value) <= MAX_REAL)
    return value


def _corrections(reader: SideReader, indices: Floats) -> Floats:
    """Each sample's correction. It is sent where its index first occurs."""
    known: dict[int, int] = {}
    whole = indices.astype(int).tolist()
    for index in dict.fromkeys(whole):
        if abs(index) <= MAX_CORRECTED_INDEX:
            opposite = known.get(-index)
            known[index] = reader.integer(None if opposite is None else (opposite > 0) - (opposite < 0))
            require(abs(known[index]) <= MAX_CORRECTION)
    return np.array([known.get(index, 0) for index in whole], np.float64)
