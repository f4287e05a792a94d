"""The numbers that the predictive encoder and decoder agree on; docs/format.md defines them.

They are computed with integers and basic floating-point operations alone, so that every machine
gets the same. In C: core/src/modes/predictive/constants.c.
"""

from __future__ import annotations

import bisect
import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from . import trained

# ---- The table of named numbers. Chances are in 64ths, and scales as `RangeReader.number` takes them. ----

TABLES, SYMBOLS, SHARE_BITS = 40, 64, 15
ESCAPE, ESCAPE_LENGTHS = 63, 44
SCALE_ONE, SCALE_FLOOR = 256, 16
MAX_BLOCK, MAX_ORDER, SUBBLOCKS = 1024, 32, 4
STRIDES, FRESH_PACKET = 5, 2
SAME_KIND_AT_FIRST, SAME_KIND, SAME_ORIGINAL = 56, 63, 62
CROSS_ONE, CROSS_UNIT, MAX_CROSS, CROSS_SCALE = 32768, 2048, 64, 512
STEPS_PER_OCTAVE, MIN_STEP, MAX_STEP = 48, -7680, 864
FIRST_STEP, FIRST_STEP_SCALE, STEP_SCALE = -432, 49152, 20480
FIRST_EXACT_STEP, EXACT_STEP_SCALE = -768, 16
ORDER_SCALE = 768
ANY_PITCH, SUBBLOCK_ON, NEAR_LAST_LAG = 36, 55, 59
LAG_SCALE, LAG_SCALE_SLOPE = 512, 6
PITCH_TAPS, PITCH_PHASES, PITCH_SHAPES, PITCH_GAINS, TAPS_AHEAD = 6, 4, 3, 4, 2
CLASSES, FIRST_MEAN, ECHO_UNIT = 4, 1024, 51
FIRST_RESCALE_SCALE, RESCALE_SCALE, MAX_RESCALE, HALF_OCTAVE = 768, 384, 96, 1.40625
MAX_MAGNITUDE, MAX_SCALE, MAX_SAMPLE = 2**40, 2**48, 2**18
STEPS_PER_CEILING, USUAL_CEILING, CEILING_SCALE, MIN_CEILING, MAX_CEILING = 16, 17, 2560, -480, 55


def _root_of_two(step: int) -> int:
    """2 ** (16 + step / 48), rounded down. Bisection on integers, since `pow` differs between machines."""
    return bisect.bisect(range(2**17), 2 ** (16 * STEPS_PER_OCTAVE + step), key=lambda n: n**STEPS_PER_OCTAVE) - 1


OCTAVE = [_root_of_two(step) / 2**16 for step in range(STEPS_PER_OCTAVE)]
GAINS = [34 / 64, 46 / 64, 55 / 64, 61 / 64]
# Taps in 64ths by shape and phase, the shortest delay first: all of the band, then two low-passes.
TAPS = (
    np.array(
        [
            [[0, 1, 62, 1, 0, 0], [2, -8, 56, 18, -5, 1], [2, -8, 38, 38, -8, 2], [1, -5, 18, 56, -8, 2]],
            [[-3, 12, 46, 12, -3, 0], [-2, 4, 44, 23, -4, -1], [-2, -1, 35, 35, -1, -2], [-1, -4, 23, 44, 4, -2]],
            [[2, 17, 26, 17, 2, 0], [1, 13, 25, 20, 5, 0], [0, 9, 23, 23, 9, 0], [0, 5, 20, 25, 13, 1]],
        ]
    )
    / 64
)


@dataclass(frozen=True)
class Model:
    """What depends on the sample rate and the frame length."""

    longest_block: int
    shortest_lag: int  # in samples; both lags are 0 where there is no pitch prediction
    longest_lag: int
    usual_order: int
    # For each reflection coefficient:
    resolution: list[int]  # the index that would stand for 1.0
    mean: list[int]
    keep: list[int]  # in 64ths, the part of its last departure from the mean that is expected to stay
    alone: list[int]  # of the surprise, without a block before
    after: list[int]


def size(step: int) -> float:
    """About 2 ** (step / 48)."""
    return math.ldexp(OCTAVE[step % STEPS_PER_OCTAVE], step // STEPS_PER_OCTAVE)


def band_of(samplerate: int) -> int:
    """0 for narrow-band, 1 for wide-band, 2 for all above."""
    return (samplerate > 12_000) + (samplerate > 24_000)


@functools.lru_cache(maxsize=32)
def model_for(samplerate: int, frame_length: int) -> Model:
    """The model of a stream."""
    longest_block = min(max(samplerate // 40, 128), MAX_BLOCK)
    block = frame_length // -(-frame_length // longest_block)
    has_pitch, band = 4000 <= samplerate <= 24_000, band_of(samplerate)
    fineness = [160, 96, 48] + [24] * (MAX_ORDER - 3)  # The residual is most sensitive to the first few.
    resolution = [max(2, math.isqrt(max(block, 40) * factor // 64)) for factor in fineness]
    # A trained row serves its coefficient, and the last row all the rest.
    rows = [trained.ENVELOPE[band][min(i, len(trained.ENVELOPE[band]) - 1)] for i in range(MAX_ORDER)]
    pairs = list(zip(resolution, rows, strict=True))
    return Model(
        longest_block,
        samplerate // 400 if has_pitch else 0,
        samplerate * 37 // 2000 if has_pitch else 0,
        (10, 16, 24)[band],
        resolution,
        mean=[(top * row[0] + 128) // 256 for top, row in pairs],
        keep=[row[1] for _, row in pairs],
        alone=[2 * top * row[2] for top, row in pairs],
        after=[2 * top * row[3] for top, row in pairs],
    )


@functools.cache
def symbol_starts() -> NDArray[np.int64]:
    """Where each symbol's share starts: by class, table, quantiser (even, odd) and symbol."""
    return np.array([class_starts(shape) for shape in trained.SHAPES])


def class_starts(shape: tuple[int, ...]) -> NDArray[np.int64]:
    """The same for one class. Its levels follow Student's t, with a width that follows the scale."""
    weights = np.floor(class_weights(shape) * 2**24).astype(np.int64)
    shares = 1 + weights * (2**SHARE_BITS - SYMBOLS) // weights.sum(axis=-1, keepdims=True)
    shares[..., 0] += 2**SHARE_BITS - shares.sum(axis=-1)
    return np.concatenate((np.zeros((TABLES, 2, 1), np.int64), shares.cumsum(axis=-1)), axis=-1)


def class_weights(shape: tuple[float, ...]) -> NDArray[np.float64]:
    """How likely each symbol is, up to a factor, by table and quantiser."""
    power, slope, offset, even_zero, odd_zero, odd_one = shape
    table = np.arange(TABLES)[:, None, None, None]
    scale = (9 + 2 * (table % 4)) * 2 ** (table // 4) / 128  # the middle of the table's range
    shift, odd = np.maximum(table // 4 - 6, 0), np.arange(2)[:, None, None]
    # The last axis runs over the values of the raw low bits, each repeated to make eight.
    folded = (np.arange(SYMBOLS)[:, None] << shift) + (np.arange(8) >> (3 - shift))
    level = np.maximum((folded + 1) // 2 * 2 - odd, 0)
    ratio = level / ((slope * scale + offset) / 64)
    base = 1 / (1 + ratio * ratio)
    weight = np.where(level == 0, np.where(odd, odd_zero, even_zero), np.where(level == 1, odd_one, 64)) / 64
    for _ in range(int(power)):
        weight = weight * base
    weights: NDArray[np.float64] = np.floor(weight * 2**24).sum(axis=-1) / 2**24
    return weights
