"""The adaptive mode: which options ask for it, and how its header holds them.

    packet bytes u32, or 0 for adaptive packets | tune u8

Its frames are those of the predictive modes, with finer links between channels. Its packets may also describe a pause,
or carry a copy of the frame before. libsplc writes and reads them, and reference.py reads them.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypedDict, cast

import numpy as np

from ... import _backend
from ..._errors import DataError, OptionError, one_of, real_number
from ..._samples import Bytes, Floats, Shape
from ..interface import FrameDecoder, FrameEncoder, Mode, Request, Setting
from ..native import has_core, native_decoder, native_encoder, native_residual
from ..predictive import bytes_at_rate, check_rate_bytes, kbps_of, most_rate_bytes, why_not_decoded

TUNES = ("waveform", "listening")  # in the order of their numbers in a header
_OPTIONS = struct.Struct("<IB")


class AdaptiveOptions(TypedDict, total=False):
    """The keywords that go with `kbps`."""

    tune: str | None
    adaptive: bool | None


@dataclass(frozen=True)
class AdaptiveMode(Mode):
    """A fixed rate, which adaptive packets may change as they go."""

    packet_bytes: int  # 0 for adaptive packets
    kbps: float  # what that size comes to
    tune: str

    number = 5
    name = "adaptive"

    @classmethod
    def choose(cls, request: Request) -> AdaptiveMode | None:
        options, shape = request.options, request.shape
        tune, adaptive = one_of("tune", options.get("tune", TUNES[0]), TUNES), "adaptive" in options
        if adaptive and not request.packets:
            raise OptionError("`adaptive` is for packets, and a stream has one rate; leave it out")
        if "kbps" not in options:
            if adaptive or tune == "listening":
                raise OptionError(f"`{'adaptive' if adaptive else 'tune'}` works only at a fixed rate; give `kbps` too")
            return None
        # Packets may be stored without their header, so plain `kbps` always gives them the fixed-rate mode.
        # A stream of one channel has nothing to gain here.
        if not (adaptive or tune == "listening" or (shape.channels > 1 and not request.packets)):
            return None
        size = bytes_at_rate(options["kbps"], shape, listening=tune == "listening")
        return cls(0, 0.0, tune) if adaptive else cls(size, kbps_of(size, shape), tune)

    @classmethod
    def unpack(cls, data: bytes, shape: Shape) -> AdaptiveMode:
        """Read and check what `pack` wrote."""
        size, tune = _OPTIONS.unpack(data)
        check_rate_bytes(size or most_rate_bytes(shape), shape)
        if tune >= len(TUNES):
            raise DataError(f"there is no tune {tune}")
        return cls(size, kbps_of(size, shape), TUNES[tune])

    def pack(self) -> bytes:
        return _OPTIONS.pack(self.packet_bytes, TUNES.index(self.tune))

    @property
    def options(self) -> dict[str, Setting]:
        rate: dict[str, Setting] = {"adaptive": True} if self.adapts else {"kbps": self.kbps}
        return rate if self.tune == TUNES[0] else {**rate, "tune": self.tune}

    @property
    def adapts(self) -> bool:
        return not self.packet_bytes

    @property
    def has_fixed_rate(self) -> bool:
        return not self.adapts

    def adapt(self, encoder: FrameEncoder, shape: Shape, changes: Mapping[str, object]) -> None:
        if not self.adapts:
            super().adapt(encoder, shape, changes)
        numbers = {name: self._checked(name, value, shape) for name, value in changes.items()}
        for name, number in numbers.items():
            cast("_backend.core.Encoder", encoder).adapt(name, number)

    def residual(self, shape: Shape, payload: Bytes, count: int) -> Floats | None:
        return native_residual(self, shape, payload, count)

    def max_page_bytes(self, shape: Shape, count: int) -> int:
        return -(-count // shape.frame_length) * self.packet_bytes

    def max_packet_bytes(self, shape: Shape) -> int:
        return self.packet_bytes or most_rate_bytes(shape)

    def encoder(self, shape: Shape, effort: str) -> FrameEncoder:
        return native_encoder(self, shape, effort, lambda *_: "the samples do not fit the rate; raise `kbps`")

    def decoder(self, shape: Shape) -> FrameDecoder:
        sizes = range(self.packet_bytes, self.max_packet_bytes(shape) + 1)
        if has_core():
            return native_decoder(self, shape, why_not_decoded(sizes))
        from .reference import AdaptiveReferenceDecoder

        return AdaptiveReferenceDecoder(shape, sizes, why_not_decoded(sizes))

    def _checked(self, name: str, value: object, shape: Shape) -> float:
        if name == "kbps":
            bytes_at_rate(value, shape, listening=self.tune == "listening")
            return real_number(name, value, 0, math.inf)
        if name == "expected_loss":
            return real_number(name, value, 0, 1)
        if not isinstance(value, bool | np.bool_):
            raise OptionError(f"`{name}` must be True or False, not {value!r}")
        return float(value)
