"""The section "Rebuilding a block" of docs/format.md, line by line. In C: core/src/modes/predictive/filter.c.

Every sum of floats runs in a fixed order, which is why this has loops where `sum` or `@` would do. An array of samples
holds the history and then the block, so its index is the format's n plus the length of the history.
"""

from __future__ import annotations

import math

import numpy as np

from ..._samples import Floats
from . import constants as f
from .block_reader import Block, Kind


def rebuild(block: Block, y: Floats, original: Floats, length: int) -> None:
    """Fill the last `length` samples of y. `original` holds those of the channel that the block names."""
    known = len(y) - length
    if block.kind == Kind.COPY:
        y[known:] = original[known:]
        return
    m = 1.5 * 2.0**53 * f.size(block.step) if block.kind == Kind.EXACT else 0.0  # (x + m) - m is snap(x).
    other = (block.cross / f.CROSS_ONE * original + m) - m if block.cross else np.zeros(len(y))
    own = 0.0 if block.kind == Kind.SILENT else _own_part(block, (y[:known] - other[:known]).tolist(), m)
    y[known:] = (own + other[known:]).clip(-f.MAX_SAMPLE, f.MAX_SAMPLE)


def gain_for_ceiling(ceiling: int, y: Floats) -> float:
    """What keeps a block under the level that the encoder saw, when a loss has spoilt the history."""
    a, e = f.size(f.STEPS_PER_CEILING * ceiling), float(np.cumsum(y * y)[-1])
    return math.sqrt(a * a * len(y) / e) if e > a * a * len(y) else 1.0


def _own_part(block: Block, own: list[float], m: float) -> Floats:
    """The block's own samples, given those before it."""
    q, known, length = f.size(block.step), len(own), len(block.level)
    a: list[list[float]] = [[]]  # by order; a[order][j - 1] is the tap on the sample j before
    for r in block.r:
        a.append([near - r * far for near, far in zip(a[-1], reversed(a[-1]), strict=True)] + [r])

    def predict(x: float, n: int, order: int) -> float:
        for tap, sample in zip(reversed(a[order]), own[known + n - order : known + n], strict=True):
            x += tap * sample
        return x

    order, w = len(block.r), block.warm_up
    for n in range(w):
        own.append((predict(0.0, n, n) + m) - m + block.level[n] * q)
    earliest = f.MAX_ORDER - known if any(block.pitch) else w
    e = {n: own[known + n] - predict(0.0, n, order) for n in range(earliest, w)}
    for b, pitch in enumerate(block.pitch):
        taps = (f.GAINS[pitch.gain] * f.TAPS[pitch.shape, pitch.lag % f.PITCH_PHASES]).tolist() if pitch else []
        lag = pitch.lag // f.PITCH_PHASES if pitch else 0
        for n in range(max(w, length * b // f.SUBBLOCKS), length * (b + 1) // f.SUBBLOCKS):
            p = 0.0
            for t, tap in enumerate(taps):
                p += tap * e[n - lag + f.TAPS_AHEAD - t]
            e[n] = p + block.level[n] * q
            own.append((predict(p, n, order) + m) - m + block.level[n] * q)
    samples = np.array(own[known:]) + 0.0  # no -0.0
    return samples if np.all(np.abs(samples) <= f.MAX_SAMPLE) else np.zeros(length)
