"""The section "Adaptive mode" of docs/format.md, line by line. In C it is core/src/modes/adaptive/receiver.c.

block:   link | as in the predictive modes, from the kind on
packet:  pause | the background of each channel
         sound | has a copy | the frame before, if so | the frame
"""

from __future__ import annotations

import math
from dataclasses import replace

from ..._samples import Bytes, Samples, Shape
from ..native import WhyNotDecoded
from ..predictive.block_reader import Block, BlockReader, Kind, read_envelope, reflections
from ..predictive.constants import MAX_STEP, MIN_STEP, SCALE_FLOOR
from ..predictive.range_reader import InvalidError, RangeReader, within
from ..predictive.reference import ReferenceDecoder, Stretch

ADAPTIVE_FIRST_MEAN, ADAPTIVE_CEILING, ADAPTIVE_CEILING_SCALE = 96, -10, 1280
SAME_LINK, LINK_PRECISIONS, LINK_SCALE, MAX_LINK_GAIN = 48, 4, 2**23, 2**23
PAUSE, HAS_COPY = 1, 8
AUDIBLE, USUAL_NOISE_STEP, NOISE_STRIDE, NOISE_STEP_SCALE = 56, -816, 8, 8192
NOISE_MULTIPLIER, NOISE_INCREMENT = 1664525, 1013904223


class LinkedBlockReader(BlockReader):
    """Reads blocks that open with a link."""

    first_mean = ADAPTIVE_FIRST_MEAN

    def read_opening(self) -> Block:
        reader = self.reader
        if self.channel > 0 and not reader.flag(SAME_LINK):
            self.cross = 0
            if precision := reader.choice(LINK_PRECISIONS + 1):
                unit = 16 ** (LINK_PRECISIONS - precision)
                self.original = reader.choice(self.channel)
                self.cross = within(unit * reader.number(LINK_SCALE // unit), -MAX_LINK_GAIN, MAX_LINK_GAIN)
        if self.read_kind() == Kind.COPY:
            raise InvalidError
        return Block(self.kind, self.original, self.cross)

    def ceiling_prior(self, block: Block) -> tuple[int, int]:
        top = (self.slow + SCALE_FLOOR).bit_length() - 1
        exponent = math.frexp(math.prod(1 - r * r for r in block.r))[1]
        pitched = sum(pitch is not None for pitch in block.pitch)
        return ADAPTIVE_CEILING + 2 * top + pitched + -3 * exponent // 2, ADAPTIVE_CEILING_SCALE


class AdaptiveReferenceDecoder(ReferenceDecoder):
    """Implements `FrameDecoder`."""

    block_reader = LinkedBlockReader

    def __init__(self, shape: Shape, packet_sizes: range, why: WhyNotDecoded) -> None:
        super().__init__(shape, packet_sizes, why)
        self._backgrounds = [Block(Kind.SILENT)] * shape.channels
        self._seed = 0
        self._paused = False

    def play_packet(self, packet: Bytes, out: Samples) -> None:
        reader = RangeReader(packet)
        if not len(packet):
            self._play_noise(out)
        elif reader.flag(PAUSE):
            self._backgrounds = [self._read_background(reader) for _ in self._backgrounds]
            self._play_noise(out)
        else:
            if reader.flag(HAS_COPY):
                list(self.parse(reader, True, len(out)))
            self._paused = False
            self.play(self.parse(reader, True, len(out)), out)

    def fill_gap(self, following: Bytes | None, out: Samples) -> bool:
        if copy := self._copy_in(following, len(out)):
            self._paused = False
            self.play(copy, out)
        elif self._paused:
            self._play_noise(out)
        return bool(copy) or self._paused

    def is_paused(self) -> bool:
        return self._paused

    def _copy_in(self, packet: Bytes | None, count: int) -> list[Stretch]:
        """The copy that a packet holds; empty if it has no valid one."""
        if packet is None or not len(packet) or len(packet) not in self.packet_sizes:
            return []
        reader = RangeReader(packet)
        try:
            return list(self.parse(reader, True, count)) if not reader.flag(PAUSE) and reader.flag(HAS_COPY) else []
        except InvalidError:
            return []

    def _read_background(self, reader: RangeReader) -> Block:
        block = Block(Kind.SILENT)
        if reader.flag(AUDIBLE):
            step = within(USUAL_NOISE_STEP + NOISE_STRIDE * reader.number(NOISE_STEP_SCALE), MIN_STEP, MAX_STEP)
            block = Block(Kind.UNIFORM, step=step, r=reflections(self.model, read_envelope(reader, self.model, None)))
        reader.check_length()
        return block

    def _play_noise(self, out: Samples) -> None:
        self._paused = True
        for start, stop in self.stretches(len(out)):
            blocks = [self._noise(background, stop - start) for background in self._backgrounds]
            self.play([Stretch(start, stop, False, blocks)], out)

    def _noise(self, background: Block, length: int) -> Block:
        level = []
        for _ in range(0 if background.kind == Kind.SILENT else length):
            self._seed = (self._seed * NOISE_MULTIPLIER + NOISE_INCREMENT) % 2**32
            level.append(self._seed // 2**24 - self._seed // 2**16 % 256)
        return replace(background, level=level)
