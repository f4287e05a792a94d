"""One channel's integers from their lanes, as docs/format.md tells it. In C: core/src/modes/fastest/lanes.h.

    blocks u8 | resolution u8 | 8 states u32 | words u16 ...

A row holds one number of each lane, so the arrays here have the lanes as their last axis.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .payload import Payload, require

LANES, MAX_TAPS, PHASES = 8, 32, 4
WORD_BITS, ESCAPE_BITS = 16, 48
STATE_LOW = 2**WORD_BITS
SCALE_BITS, MAX_TRACKED = 4, 2**27 - 1
STILL = -1
FINE_REFLECTIONS, FINE_FACTOR = 2, 3
USUAL_START, MAX_START = 6, 26
START_SCALE, PAIRS_SCALE, SCALE_PER_RESOLUTION = 64, 32, 3
LOWEST_PREDICTION, HIGHEST_PREDICTION = -(2**31), 2**31 - 128

Integers = NDArray[np.int64]


def wrapped(x: Integers, bits: int = 32) -> Integers:
    """The signed integers of so many bits that have the same low bits."""
    half = 1 << (bits - 1)
    return (x + half) % (2 * half) - half


def signed(values: Integers) -> Integers:
    """0, 1, 2, 3 ... as 0, -1, 1, -2 ..."""
    return np.where(values % 2, -(values + 1) // 2, values // 2)


class Codes:
    """The lanes' Rice codes. Each lane holds some bits in its state, and takes the next word when they run low."""

    def __init__(self, payload: Payload) -> None:
        self._payload = payload
        self.states = [payload.unsigned(32) for _ in range(LANES)]
        require(min(self.states) >= STATE_LOW)

    def row(self, scales: Integers) -> Integers:
        """One value for each lane. Where the scale is 0, nothing is stored and the value is 0."""
        plain = [(scale >> SCALE_BITS | 1).bit_length() - 1 for scale in scales.tolist()]
        zeros = [min((state & -state).bit_length() - 1, WORD_BITS) for state in self.states]
        lengths = {
            lane: ESCAPE_BITS if zeros[lane] == WORD_BITS else zeros[lane] + 1 + plain[lane]
            for lane in range(LANES)
            if scales[lane]
        }
        codes = dict.fromkeys(lengths, 0)
        for done in range(0, max(lengths.values(), default=0), WORD_BITS):
            for lane, length in lengths.items():
                if length > done:
                    codes[lane] |= self._take(lane, min(length - done, WORD_BITS)) << done
        values = np.zeros(LANES, np.int64)
        for lane, code in codes.items():
            z = zeros[lane]
            values[lane] = code >> z if z == WORD_BITS else z << plain[lane] | code >> (z + 1)
        return values

    def _take(self, lane: int, count: int) -> int:
        state, bits = divmod(self.states[lane], 1 << count)
        self.states[lane] = state if state >= STATE_LOW else state << WORD_BITS | self._payload.unsigned(WORD_BITS)
        return bits


class Envelope:
    """What each lane's predictor is made from. It changes from block to block."""

    def __init__(self, resolution: int) -> None:
        self._resolutions = np.full((MAX_TAPS, 1), resolution)
        self._resolutions[:FINE_REFLECTIONS] *= FINE_FACTOR
        self._indices = np.zeros((MAX_TAPS, LANES), np.int64)
        self.pairs = np.zeros(LANES, np.int64)

    def read(self, codes: Codes, is_first: bool) -> None:
        """Go on to the next block."""
        self.pairs += signed(codes.row(np.full(LANES, PAIRS_SCALE * (4 if is_first else 1))))
        require(self.pairs.min() >= STILL and self.pairs.max() <= MAX_TAPS // 2)
        stored = np.arange(MAX_TAPS)[:, None] < 2 * self.pairs
        scales = stored * SCALE_PER_RESOLUTION * self._resolutions * (2 if is_first else 1)
        self._indices = stored * (self._indices + signed(np.array([codes.row(row) for row in scales])))
        require((abs(self._indices) <= self._resolutions).all())
        self._indices[0, self.pairs == STILL] = self._resolutions[0]

    def predictors(self) -> NDArray[np.float32]:
        """The taps of each order from 0 to MAX_TAPS. Tap t weighs the sample t + 1 rows back."""
        u = self._indices.astype(np.float32) / self._resolutions.astype(np.float32)
        taps = np.zeros((1 + MAX_TAPS, MAX_TAPS, LANES), np.float32)
        for m, reflection in enumerate(u * (2 - abs(u))):
            taps[m + 1, :m] = taps[m, :m] - reflection * taps[m, :m][::-1]
            taps[m + 1, m] = reflection
        return taps


def predict(taps: NDArray[np.float32], history: NDArray[Any]) -> Integers:
    """The next row, from the MAX_TAPS before it. Every sum is made in the format's order, from the oldest on."""
    products = (taps[::-1] * history.astype(np.float32)).reshape(-1, PHASES, LANES)
    total = products.cumsum(axis=0)[-1].cumsum(axis=0)[-1]
    rounded: Integers = np.rint(total.clip(LOWEST_PREDICTION, HIGHEST_PREDICTION)).astype(np.int64)
    return rounded


def read_lanes(payload: Payload, length: int) -> Integers:
    """A channel's `length` integers."""
    if not (blocks := payload.unsigned(8)):
        return np.zeros(length, np.int64)
    stretch, resolution = -(-length // LANES), payload.unsigned(8)
    require(resolution > 0 and (blocks == 1 or stretch // blocks >= MAX_TAPS))
    codes, envelope = Codes(payload), Envelope(resolution)
    padded = np.zeros((MAX_TAPS + stretch, LANES), np.int64)
    rows = padded[MAX_TAPS:]

    start = USUAL_START + signed(codes.row(np.full(LANES, START_SCALE)))
    require(start.min() >= 0 and start.max() <= MAX_START)
    rows[0] = signed(codes.row(1 << (SCALE_BITS + np.minimum(start + 5, MAX_START))))
    scales = 3 << (SCALE_BITS - 1 + start)
    for block in range(blocks):
        envelope.read(codes, is_first=block == 0)
        predictors, coded = envelope.predictors(), envelope.pairs != STILL
        for i in range(max(stretch * block // blocks, 1), stretch * (block + 1) // blocks):
            values = codes.row(scales * coded)
            scales += coded * (np.minimum(values, MAX_TRACKED) - (scales >> SCALE_BITS))
            rows[i] = wrapped(predict(predictors[min(i, MAX_TAPS)], padded[i : i + MAX_TAPS]) + signed(values))
    require(codes.states == [STATE_LOW] * LANES)
    return rows.T.reshape(-1)[:length]
