"""The section "Reading a block" of docs/format.md, line by line. In C: core/src/modes/predictive/block.c.

kind | cross gain | step | envelope | pitch | class, rescale | warm-up | levels | ceiling
"""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass, field
from typing import NamedTuple

from . import constants as f
from .range_reader import InvalidError, RangeReader, within
from .trained import TRACKING


class Kind(enum.IntEnum):
    """How a block is coded."""

    SILENT, COPY, UNIFORM, TRELLIS, EXACT = range(5)


class Pitch(NamedTuple):
    """One sub-block's pitch predictor."""

    lag: int  # in quarters of a sample
    shape: int
    gain: int


@dataclass
class Block:
    """All that it takes to rebuild up to 25 ms of one channel."""

    kind: Kind
    original: int = 0
    cross: int = 0
    step: int = 0
    index: list[int] = field(default_factory=list)
    r: list[float] = field(default_factory=list)  # the reflection coefficients
    pitch: list[Pitch | None] = field(default_factory=lambda: [None] * f.SUBBLOCKS)
    level_class: int = 0
    rescale: int = 0
    warm_up: int = 0
    level: list[int] = field(default_factory=list)
    ceiling: int | None = None


class BlockReader:
    """Reads one channel's blocks in one page or packet. Its attributes are the values that last through that."""

    first_mean = f.FIRST_MEAN

    def __init__(self, reader: RangeReader, model: f.Model, channel: int, stride: int, in_packet: bool) -> None:
        self.reader, self.model, self.channel, self.stride, self.in_packet = reader, model, channel, stride, in_packet
        self.kind = Kind.TRELLIS
        self.original = self.cross = self.lag = 0
        self.step, self.exact_step = f.FIRST_STEP, f.FIRST_EXACT_STEP
        self.index: list[int] | None = None
        self.fast = self.slow = self.first_mean
        self.magnitude: list[int] = []
        self._lines_met: set[str] = set()

    def read(self, length: int, fresh: bool) -> Block:
        """The next block, of this many samples."""
        block = self.read_opening()
        if block.kind >= Kind.UNIFORM:
            block.step = self._read_step()
            block.index = self.index = read_envelope(self.reader, self.model, self.index)
            block.r = reflections(self.model, block.index)
            if self.model.longest_lag and self.reader.flag(f.ANY_PITCH):
                block.pitch = [self._read_pitch() for _ in range(f.SUBBLOCKS)]
            block.warm_up = min(len(block.index), length) if fresh else 0
            self.read_levels(block, length)
            if self.in_packet:
                usual, scale = self.ceiling_prior(block)
                ceiling = block.step // f.STEPS_PER_CEILING + usual + self.reader.number(scale)
                block.ceiling = within(ceiling, f.MIN_CEILING, f.MAX_CEILING)
        self.reader.check_length()
        return block

    def read_opening(self) -> Block:
        """The block's kind, and what it takes from another channel."""
        kind = self.read_kind()
        if kind == Kind.COPY:
            if self.channel == 0:
                raise InvalidError
            if not self.reader.flag(f.SAME_ORIGINAL):
                self.original = self.reader.choice(self.channel)
            return Block(kind, self.original)
        if kind == Kind.SILENT or self.channel == 0:
            return Block(kind)
        units = within(self.cross // f.CROSS_UNIT + self.reader.number(f.CROSS_SCALE), -f.MAX_CROSS, f.MAX_CROSS)
        self.cross = f.CROSS_UNIT * units
        return Block(kind, self.channel - 1, self.cross)

    def read_kind(self) -> Kind:
        """The kind, which is mostly that of the block before."""
        if not self.reader.flag(f.SAME_KIND_AT_FIRST if self._first("kind") else f.SAME_KIND):
            k = self.reader.choice(len(Kind) - 1)
            self.kind = Kind(k + (1 if k >= self.kind else 0))
        return self.kind

    def read_levels(self, block: Block, length: int) -> None:
        """The residual, whose scale is tracked from level to level."""
        reader, first = self.reader, self._first("levels")
        block.level_class = reader.choice(f.CLASSES)
        h = reader.number(f.FIRST_RESCALE_SCALE if first else f.RESCALE_SCALE)
        block.rescale = within(h, -f.MAX_RESCALE, f.MAX_RESCALE)
        fast, slow = rescaled(self.fast, h), rescaled(self.slow, h)

        for n in range(block.warm_up):
            p = math.prod(1 - r * r for r in block.r[n:])
            block.level.append(2 * reader.number(math.floor(min((slow + f.SCALE_FLOOR) / math.sqrt(p), f.MAX_SCALE))))
        reach = self.model.longest_lag + 2
        magnitude = [slow // f.SCALE_ONE] * reach if first else self.magnitude[-reach:]  # It ends at n - 1.
        magnitude += [slow // f.SCALE_ONE] * block.warm_up

        t = next((pitch.lag // f.PITCH_PHASES for pitch in block.pitch if pitch), 0)
        fast_rate, slow_rate, fast_weight, slow_weight, echo_weight = TRACKING[block.level_class]
        state = 0
        for _ in range(block.warm_up, length):
            echo = f.ECHO_UNIT * sum(magnitude[-t - 2 : -t + 3]) if t else slow
            scale = (fast_weight * fast + slow_weight * slow + echo_weight * echo) // 64
            k = reader.number(scale, block.level_class, state % 2)
            block.level.append(2 * k - ((k > 0) - (k < 0)) * (state % 2))
            magnitude.append(min(abs(block.level[-1]), f.MAX_MAGNITUDE))
            fast = fast * (256 - fast_rate) // 256 + magnitude[-1] * fast_rate
            slow = slow * (256 - slow_rate) // 256 + magnitude[-1] * slow_rate
            if block.kind == Kind.TRELLIS:
                state = (state // 2) ^ (5 * (state % 2)) ^ (2 * (abs(k) % 2))
        self.fast, self.slow, self.magnitude = fast, slow, magnitude

    def ceiling_prior(self, block: Block) -> tuple[int, int]:
        """What the ceiling is expected to be, over the step; and the scale of the surprise."""
        return f.USUAL_CEILING, f.CEILING_SCALE

    def _first(self, line: str) -> bool:
        """Whether this is the channel's first block that comes to this line."""
        first = line not in self._lines_met
        self._lines_met.add(line)
        return first

    def _read_step(self) -> int:
        if self.kind == Kind.EXACT:
            self.exact_step += f.STEPS_PER_OCTAVE * self.reader.number(f.EXACT_STEP_SCALE)
            return within(self.exact_step, f.MIN_STEP, f.MAX_STEP)
        scale = f.FIRST_STEP_SCALE if self._first("step") else f.STEP_SCALE
        self.step += self.stride * self.reader.number(scale // self.stride)
        return within(self.step, f.MIN_STEP, f.MAX_STEP)

    def _read_pitch(self) -> Pitch | None:
        reader = self.reader
        if not reader.flag(f.SUBBLOCK_ON):
            return None
        low, high = f.PITCH_PHASES * self.model.shortest_lag, f.PITCH_PHASES * (self.model.longest_lag + 1) - 1
        if self.lag > 0 and reader.flag(f.NEAR_LAST_LAG):
            self.lag = within(self.lag + reader.number(f.LAG_SCALE + f.LAG_SCALE_SLOPE * self.lag), low, high)
        else:
            self.lag = low + reader.choice(high - low + 1)
        return Pitch(self.lag, *divmod(reader.choice(f.PITCH_SHAPES * f.PITCH_GAINS), f.PITCH_GAINS))


def read_envelope(reader: RangeReader, model: f.Model, last: list[int] | None) -> list[int]:
    """The index of each reflection coefficient. `last` holds those of the envelope before, if there was one."""
    order = within(
        (model.usual_order if last is None else len(last)) + 2 * reader.number(f.ORDER_SCALE), 0, f.MAX_ORDER
    )
    index = []
    for i, mean in enumerate(model.mean[:order]):
        if last and i < len(last):
            value = mean + (model.keep[i] * (last[i] - mean) + 32) // 64 + reader.number(model.after[i])
        else:
            value = mean + reader.number(model.alone[i])
        index.append(within(value, 1 - model.resolution[i], model.resolution[i] - 1))
    return index


def reflections(model: f.Model, index: list[int]) -> list[float]:
    """An envelope's reflection coefficients."""
    fractions = (value / model.resolution[i] for i, value in enumerate(index))
    return [u * (3 - u * u) / 2 for u in fractions]


def rescaled(x: int, h: int) -> int:
    """A mean magnitude, times about 2 ** (h / 2)."""
    if h == 0:
        return x
    return math.floor(min((x + f.SCALE_FLOOR) * math.ldexp(f.HALF_OCTAVE if h % 2 else 1, h // 2), f.MAX_SCALE))
