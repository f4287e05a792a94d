"""Channels of mu-law or A-law values. In C: core/src/modes/archive/g711.c.

Each value has the probability of its cell, the numbers nearer to it than to any other, under a bell around the
prediction.
"""

from __future__ import annotations

import functools
import itertools
import math

from ..._samples import Floats, coding_named
from .forecast import Forecast
from .side import SideReader

LAWS = (None, "ULAW", "ALAW")
MAX_CELLS = 256
CELL_SHARES = 2**16
BELL_STEPS, STEPS_PER_SPREAD, BELL_WIDTH = 512, 16, 8704
LAW_EXPONENT_BITS, MIN_LAW_EXPONENT = 7, -64
JOINT_CHANCE = 32


def read_g711(reader: SideReader, sheet: Floats) -> None:
    """Fill the sheet, which starts as zeros."""
    for channel in reader.own_channels(sheet):
        if law := LAWS[reader.choice(len(LAWS))]:
            size = math.ldexp(1, reader.raw(LAW_EXPONENT_BITS) + MIN_LAW_EXPONENT)
            forecast, values = Forecast(channel > 0 and reader.flag(JOINT_CHANCE)), _values(law)
            for n, other in enumerate((sheet[:, channel - 1] / size).tolist()):
                start_of = functools.partial(_start, values, forecast.predict(other), forecast.spread)
                value = values[reader.share(CELL_SHARES, len(values), start_of)]
                reader.check_length()
                forecast.learn(value)
                sheet[n, channel] = value * size


def _start(values: list[float], prediction: float, spread: float, cell: int) -> int:
    """The shares below a cell."""
    if not 0 < cell < len(values):
        return CELL_SHARES if cell else 0
    edge, below = (values[cell - 1] + values[cell]) / 2, _bell()
    position = (edge - prediction) * (STEPS_PER_SPREAD / spread) + BELL_STEPS / 2
    step, fraction = divmod(int(min(max(position, 0), BELL_STEPS) * 256), 256)
    return cell + below[step] + (below[step + 1] - below[step]) * fraction // 256


@functools.cache
def _values(law: str) -> list[float]:
    return sorted(set(map(float, coding_named(law).from_bytes(bytes(range(MAX_CELLS))))))


@functools.cache
def _bell() -> list[int]:
    """The shares below each step."""
    bases = (1 / (1 + (2 * step - (BELL_STEPS - 1)) ** 2 / BELL_WIDTH) for step in range(BELL_STEPS))
    sums = [0, *itertools.accumulate(int((base * base) * (base * base) * 2**24) for base in bases)]
    return [part * (CELL_SHARES - MAX_CELLS) // sums[-1] for part in (*sums, sums[-1])]
