"""Reads one block of a predictive frame: the twin of the readers in core/predictive/.

    kind | cross gain | step | envelope | pitch | class, rescale | warm-up | levels | ceiling

docs/format.md explains each field. Chances are in 64ths, and scales as `RangeReader.number` takes them.
"""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass, field
from typing import NamedTuple

from .constants import MAX_ORDER, PITCH_GAINS, PITCH_PHASES, PITCH_SHAPES, STEPS_PER_OCTAVE, SUBBLOCKS, Model
from .range_reader import InvalidError, RangeReader
from .trained import TRACKING

MIN_STEP, MAX_STEP = -160 * STEPS_PER_OCTAVE, 18 * STEPS_PER_OCTAVE
STEPS_PER_CEILING = 16
_MAX_MAGNITUDE, _MAX_SCALE = 2**40, 2**48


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
    indices: list[int] = field(default_factory=list)
    reflections: list[float] = field(default_factory=list)
    pitch: list[Pitch | None] = field(default_factory=list)
    table_class: int = 0
    rescale: int = 0
    warm_up: int = 0
    levels: list[int] = field(default_factory=list)
    ceiling: int | None = None


class BlockReader:
    """Reads one channel's blocks in one page or packet, each in the light of those before."""

    def __init__(self, reader: RangeReader, model: Model, channel: int, stride: int, in_packet: bool) -> None:
        self._reader, self._model, self._channel = reader, model, channel
        self._stride, self._in_packet = stride, in_packet
        self._kind: Kind | None = None
        self._step: int | None = None
        self._indices: list[int] | None = None
        self._exact_step = -16 * STEPS_PER_OCTAVE
        self._original = self._cross = self._lag = 0
        self._fast = self._slow = 1024
        self._magnitudes: list[int] = []

    def read(self, length: int, fresh: bool) -> Block:
        """The next block, of this many samples."""
        reader, block = self._reader, Block(self._read_kind())
        if block.kind == Kind.COPY:
            _within(self._channel, 1, math.inf)
            if not reader.flag(62):
                self._original = reader.choice(self._channel)
            block.original = self._original
        elif block.kind != Kind.SILENT:
            if self._channel:
                block.cross = self._cross = _within(self._cross + reader.number(512), -64, 64)
            block.step = self._read_step(block.kind)
            is_first = self._indices is None
            block.indices = self._indices = self._read_envelope()
            block.reflections = [
                _reflection(index / top) for index, top in zip(block.indices, self._model.resolution, strict=False)
            ]
            any_pitch = self._model.longest_lag and reader.flag(36)
            block.pitch = [self._read_pitch() if any_pitch and reader.flag(55) else None for _ in range(SUBBLOCKS)]
            block.warm_up = min(len(block.indices), length) if fresh else 0
            self._read_levels(block, length, is_first)
            if self._in_packet:
                ceiling = block.step // STEPS_PER_CEILING + 17 + reader.number(2560)
                block.ceiling = _within(ceiling, MIN_STEP // STEPS_PER_CEILING, MAX_STEP // STEPS_PER_CEILING + 1)
        reader.check_length()
        return block

    def _read_kind(self) -> Kind:
        kind, chance = (Kind.TRELLIS, 56) if self._kind is None else (self._kind, 63)
        if not self._reader.flag(chance):
            other = self._reader.choice(len(Kind) - 1)
            kind = Kind(other + (other >= kind))
        self._kind = kind
        return kind

    def _read_step(self, kind: Kind) -> int:
        if kind == Kind.EXACT:
            self._exact_step += STEPS_PER_OCTAVE * self._reader.number(16)
            return _within(self._exact_step, MIN_STEP, MAX_STEP)
        last, scale = (-9 * STEPS_PER_OCTAVE, 49152) if self._step is None else (self._step, 20480)
        self._step = last + self._stride * self._reader.number(scale // self._stride)
        return _within(self._step, MIN_STEP, MAX_STEP)

    def _read_envelope(self) -> list[int]:
        model, last = self._model, self._indices or []
        last_order = model.usual_order if self._indices is None else len(last)
        indices = []
        for i in range(_within(last_order + 2 * self._reader.number(768), 0, MAX_ORDER)):
            expected, scale = model.mean[i], model.scale_alone[i]
            if i < len(last):
                expected += (model.keep[i] * (last[i] - expected) + 32) // 64
                scale = model.scale_after[i]
            indices.append(
                _within(expected + self._reader.number(scale), 1 - model.resolution[i], model.resolution[i] - 1)
            )
        return indices

    def _read_pitch(self) -> Pitch:
        reader = self._reader
        low, high = PITCH_PHASES * self._model.shortest_lag, PITCH_PHASES * (self._model.longest_lag + 1) - 1
        if self._lag and reader.flag(59):
            self._lag = _within(self._lag + reader.number(512 + 6 * self._lag), low, high)
        else:
            self._lag = low + reader.choice(high - low + 1)
        return Pitch(self._lag, *divmod(reader.choice(len(PITCH_SHAPES) * len(PITCH_GAINS)), len(PITCH_GAINS)))

    def _read_levels(self, block: Block, length: int, is_first: bool) -> None:
        reader = self._reader
        block.table_class = reader.choice(len(TRACKING))
        block.rescale = _within(reader.number(768 if is_first else 384), -96, 96)
        fast, slow = (_rescaled(mean, block.rescale) for mean in (self._fast, self._slow))
        for i in range(block.warm_up):
            unexplained = math.prod(1 - k * k for k in block.reflections[i:])
            block.levels.append(2 * reader.number(int(min((slow + 16) / math.sqrt(unexplained), _MAX_SCALE))))

        reach = self._model.longest_lag + 5
        past = [slow // 256] * reach if is_first else self._magnitudes[-reach:]
        past += [slow // 256] * block.warm_up
        lag = next((pitch.lag // PITCH_PHASES for pitch in block.pitch if pitch), 0)
        fast_rate, slow_rate, fast_weight, slow_weight, echo_weight = TRACKING[block.table_class]
        state = 0
        for _ in range(block.warm_up, length):
            echo = 51 * sum(past[-lag - 2 : -lag + 3]) if lag else slow
            scale = (fast_weight * fast + slow_weight * slow + echo_weight * echo) // 64
            k = reader.number(scale, block.table_class, state & 1)
            magnitude = 2 * abs(k) - (state & 1) if k else 0
            block.levels.append(magnitude if k > 0 else -magnitude)
            past.append(magnitude := min(magnitude, _MAX_MAGNITUDE))
            fast = fast * (256 - fast_rate) // 256 + magnitude * fast_rate
            slow = slow * (256 - slow_rate) // 256 + magnitude * slow_rate
            if block.kind == Kind.TRELLIS:
                state = state >> 1 ^ (state & 1) * 5 ^ (k & 1) * 2
        self._fast, self._slow, self._magnitudes = fast, slow, past


def _within(value: int, low: float, high: float) -> int:
    if not low <= value <= high:
        raise InvalidError
    return value


def _reflection(u: float) -> float:
    return u * (3 - u * u) / 2


def _rescaled(mean: int, half_octaves: int) -> int:
    if not half_octaves:
        return mean
    return int(min((mean + 16) * math.ldexp(1.40625 if half_octaves % 2 else 1, half_octaves // 2), _MAX_SCALE))
