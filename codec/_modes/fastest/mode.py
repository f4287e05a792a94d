"""The mode that `lossless` gives with the effort "fastest"."""

from __future__ import annotations

from dataclasses import dataclass

from ..._samples import Shape
from ..bit_exact import BitExactMode
from ..interface import EFFORTS, FrameDecoder, Request
from ..native import has_core, native_decoder


@dataclass(frozen=True)
class FastestMode(BitExactMode):
    """Every sample comes back bit for bit, and speed goes before size."""

    number = 4
    name = "fastest"
    efforts = EFFORTS

    @classmethod
    def choose(cls, request: Request) -> FastestMode | None:
        return cls() if "lossless" in request.options and request.effort == "fastest" and not request.packets else None

    def max_page_bytes(self, shape: Shape, count: int) -> int:
        return count * shape.channels * shape.subtype.width

    def decoder(self, shape: Shape) -> FrameDecoder:
        if has_core():
            return native_decoder(self, shape)
        from .reference import ReferenceDecoder

        return ReferenceDecoder(shape.subtype)
