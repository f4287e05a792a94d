"""The predictive decoder in plain Python. This file is the section "Pages and packets" of docs/format.md.

    page:    stride | frames         packet:  fresh | one frame
    frame:   stretches of about equal length, each with one block for each channel in turn

In C: core/src/modes/predictive/decoder.c.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..._errors import DataError
from ..._samples import Bytes, Samples, Shape, convert
from ..native import WhyNotDecoded, breaks_the_rules, require_exact_doubles
from .block_reader import Block, BlockReader, Kind
from .constants import FRESH_PACKET, MAX_ORDER, PITCH_TAPS, STRIDES, model_for
from .range_reader import InvalidError, RangeReader
from .synthesis import gain_for_ceiling, rebuild


class Stretch(NamedTuple):
    """A part of a frame, with every channel's block."""

    start: int
    stop: int
    fresh: bool  # whether all samples before it are 0
    blocks: list[Block]


class ReferenceDecoder:
    """Implements `FrameDecoder`."""

    block_reader = BlockReader

    def __init__(self, shape: Shape, packet_sizes: range = range(0), why: WhyNotDecoded = breaks_the_rules) -> None:
        require_exact_doubles()
        self.shape, self.model = shape, model_for(shape.samplerate, shape.frame_length)
        self.packet_sizes, self._why = packet_sizes, why
        self._history = np.zeros((shape.channels, self.model.longest_lag + PITCH_TAPS + MAX_ORDER))

    def decode_page(self, payload: Bytes, out: Samples) -> None:
        try:
            self.play(self.parse(RangeReader(payload), False, len(out)), out)
        except InvalidError:
            raise DataError(self._why(len(payload), len(out), False)) from None

    def decode_packet(self, packet: Bytes, out: Samples) -> None:
        try:
            if len(packet) not in self.packet_sizes:
                raise InvalidError
            self.play_packet(packet, out)
        except InvalidError:
            raise DataError(self._why(len(packet), len(out), True)) from None

    def fill_gap(self, following: Bytes | None, out: Samples) -> bool:
        return False

    def is_paused(self) -> bool:
        return False

    def skip_packet(self, stand_in: Samples) -> None:
        self._history = np.hstack((self._history, convert(stand_in, np.float64).T))[:, len(stand_in) :]

    def play_packet(self, packet: Bytes, out: Samples) -> None:
        """Decode a packet of a valid size, or raise InvalidError."""
        self.play(self.parse(RangeReader(packet), True, len(out)), out)

    def stretches(self, count: int) -> Iterator[tuple[int, int]]:
        """Where each stretch of so many samples starts and stops."""
        for frame in range(0, count, self.shape.frame_length):
            n = min(self.shape.frame_length, count - frame)
            m = -(-n // self.model.longest_block)
            yield from itertools.pairwise(frame + n * i // m for i in range(m + 1))

    def parse(self, reader: RangeReader, is_packet: bool, count: int) -> Iterator[Stretch]:
        """Read a page or a packet of so many samples."""
        fresh, stride = (reader.flag(FRESH_PACKET), 1) if is_packet else (True, 2 ** reader.choice(STRIDES))
        channels = [self.block_reader(reader, self.model, c, stride, is_packet) for c in range(self.shape.channels)]
        for start, stop in self.stretches(count):
            yield Stretch(start, stop, fresh, [channel.read(stop - start, fresh) for channel in channels])
            fresh = False

    def play(self, stretches: Iterable[Stretch], out: Samples) -> None:
        """Rebuild each stretch in `out`. If one cannot be read, the history is forgotten."""
        try:
            for stretch in stretches:
                self._play_stretch(stretch, out)
        except InvalidError:
            self._history[:] = 0
            raise

    def _play_stretch(self, stretch: Stretch, out: Samples) -> None:
        if stretch.fresh:
            self._history[:] = 0
        length = stretch.stop - stretch.start
        y, gains = np.pad(self._history, ((0, 0), (0, length))), np.ones((self.shape.channels, 1))
        for c, block in enumerate(stretch.blocks):
            rebuild(block, y[c], y[block.original], length)
            if block.ceiling is not None:
                gains[c] = gain_for_ceiling(block.ceiling, y[c, -length:])
            elif block.kind == Kind.COPY or block.cross:
                gains[c] = gains[block.original]
        self._history = y[:, length:]
        out[stretch.start : stretch.stop] = self.shape.subtype.round((y[:, -length:] * gains).T)
