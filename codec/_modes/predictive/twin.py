"""The predictive decoder in plain Python: the reference for core/predictive/, and its stand-in.

    page:    stride | frames         packet:  fresh | one frame
    frame:   blocks of equal length, each with all its channels in turn

Every sum of floats runs in a fixed order, which is why this has loops where `sum` or `@` would do.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..._samples import Bytes, Floats, Samples, Shape, convert
from .block_reader import STEPS_PER_CEILING, Block, BlockReader, Kind
from .constants import (
    MAX_ORDER,
    OCTAVE,
    PITCH_GAINS,
    PITCH_PHASES,
    PITCH_SHAPES,
    PITCH_TAPS,
    STEPS_PER_OCTAVE,
    SUBBLOCKS,
    TAPS_AHEAD,
    model_for,
)
from .range_reader import InvalidError, RangeReader

MAX_SAMPLE = 2.0**18


class Twin:
    """Does what `_core.PredictiveDecoder` does."""

    def __init__(self, shape: Shape) -> None:
        self._shape, self._model = shape, model_for(shape.samplerate, shape.frame_length)
        self._history = np.zeros((shape.channels, self._model.longest_lag + PITCH_TAPS + MAX_ORDER))

    def decode(self, payload: Bytes, is_packet: bool, out: Samples) -> bool:
        """Fill `out` from a page or a packet; False if that is invalid."""
        try:
            for start, stop, fresh, blocks in self.parse(payload, is_packet, len(out)):
                if fresh:
                    self._history[:] = 0
                out[start:stop] = self._shape.subtype.round(self._rebuild(blocks, stop - start).T)
        except InvalidError:
            self._history[:] = 0
            return False
        return True

    def skip(self, stand_in: Samples) -> None:
        """Take these samples as those of a packet that was lost."""
        self._history = np.hstack((self._history, convert(stand_in, np.float64).T))[:, len(stand_in) :]

    def parse(self, payload: Bytes, is_packet: bool, count: int) -> Iterator[tuple[int, int, bool, list[Block]]]:
        """Each stretch's start and stop, whether silence is before it, and every channel's block."""
        reader, shape = RangeReader(payload), self._shape
        fresh, stride = (reader.flag(2), 1) if is_packet else (True, 1 << reader.choice(5))
        readers = [BlockReader(reader, self._model, c, stride, is_packet) for c in range(shape.channels)]
        for frame in range(0, count, shape.frame_length):
            length = min(shape.frame_length, count - frame)
            parts = -(-length // self._model.longest_block)
            for start, stop in itertools.pairwise(frame + length * part // parts for part in range(parts + 1)):
                yield start, stop, fresh, [each.read(stop - start, fresh) for each in readers]
                fresh = False

    def _rebuild(self, blocks: list[Block], length: int) -> Floats:
        """The samples of all channels, one a row."""
        known = self._history.shape[1]
        y, gains = np.pad(self._history, ((0, 0), (0, length))), np.ones((len(blocks), 1))
        for c, block in enumerate(blocks):
            if block.kind == Kind.COPY:
                y[c, known:], gains[c] = y[block.original, known:], gains[block.original]
            elif block.kind != Kind.SILENT:
                magic = _magic(block)
                other = (block.cross / 16 * y[c - 1] + magic) - magic if block.cross else np.zeros(y.shape[1])
                own = _synthesize(block, (y[c, :known] - other[:known]).tolist())
                y[c, known:] = (own + other[known:]).clip(-MAX_SAMPLE, MAX_SAMPLE)
                gains[c] = _gain_for_ceiling(block.ceiling, y[c, known:])
        self._history = y[:, length:]
        return y[:, known:] * gains


def step_size(step: int) -> float:
    """About 2 ** (step / 48)."""
    return math.ldexp(OCTAVE[step % STEPS_PER_OCTAVE], step // STEPS_PER_OCTAVE)


def _magic(block: Block) -> float:
    """Adding this and taking it off again rounds to an EXACT block's grid."""
    return 1.5 * 2.0**53 * step_size(block.step) if block.kind == Kind.EXACT else 0.0


def _raised(a: list[float], reflection: float) -> list[float]:
    """The predictor of one more order."""
    return [near - reflection * far for near, far in zip(a, reversed(a), strict=True)] + [reflection]


def _predicted(total: float, a: list[float], y: list[float], n: int) -> float:
    """`total` plus the prediction of y[n], added from the oldest sample on."""
    for tap, sample in zip(reversed(a), y[n - len(a) : n], strict=True):
        total += tap * sample
    return total


def _synthesize(block: Block, y: list[float]) -> Floats:
    """The block's samples, given those before it. If they blow up, they are silence."""
    step, magic, known, length = step_size(block.step), _magic(block), len(y), len(block.levels)
    a: list[float] = []
    for n, reflection in enumerate(block.reflections):
        if n < block.warm_up:
            y.append((_predicted(0.0, a, y, len(y)) + magic) - magic + block.levels[n] * step)
        a = _raised(a, reflection)
    # Only the pitch predictor needs the past excitation: what this block's predictor leaves of the past.
    excitation = [y[n] - _predicted(0.0, a, y, n) for n in range(MAX_ORDER, len(y))] if any(block.pitch) else []
    for part, pitch in enumerate(block.pitch):
        taps = (PITCH_GAINS[pitch.gain] * PITCH_SHAPES[pitch.shape, pitch.lag % PITCH_PHASES]).tolist() if pitch else []
        newest = TAPS_AHEAD - pitch.lag // PITCH_PHASES if pitch else 0
        for n in range(len(y) - known, length * (part + 1) // SUBBLOCKS):
            echo, residual = 0.0, block.levels[n] * step
            for delay, tap in enumerate(taps):
                echo += tap * excitation[newest - delay]
            excitation.append(echo + residual)
            y.append((_predicted(echo, a, y, len(y)) + magic) - magic + residual)
    samples = np.array(y[known:]) + 0.0  # no -0.0
    return samples if np.all(np.abs(samples) <= MAX_SAMPLE) else np.zeros(length)


def _gain_for_ceiling(ceiling: int | None, y: Floats) -> float:
    """What keeps a block under the level that the encoder saw, when a loss has spoilt the history."""
    if ceiling is None:
        return 1.0
    amplitude = step_size(ceiling * STEPS_PER_CEILING)
    allowed, energy = amplitude * amplitude * len(y), float(np.cumsum(y * y)[-1])
    return math.sqrt(allowed / energy) if energy > allowed else 1.0
