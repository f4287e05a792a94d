"""The mode that `lossless` gives with the effort "fastest". It has no options in the header, and no packets."""

from __future__ import annotations

from dataclasses import dataclass

from ..._errors import DataError
from ..._samples import Samples, Shape
from ..interface import EFFORTS, FrameDecoder, FrameEncoder, Mode, Request, Setting
from ..native import has_core, native_decoder, native_encoder


@dataclass(frozen=True)
class FastestMode(Mode):
    """Every sample comes back bit for bit, and speed goes before size."""

    number = 4
    name = "fixed-quality"
    efforts = EFFORTS
    takes_any_float = True

    @classmethod
    def choose(cls, request: Request) -> FastestMode | None:
        return cls() if "lossless" in request.options and request.effort == "fastest" and not request.packets else None

    @classmethod
    def unpack(cls, data: bytes, shape: Shape) -> FastestMode:
        if data:
            raise DataError("its mode's options have the wrong size")
        return cls()

    def pack(self) -> bytes:
        return b""

    @property
    def options(self) -> dict[str, Setting]:
        return {"lossless": True}

    @property
    def lossless(self) -> bool:
        return True

    def max_page_bytes(self, shape: Shape, count: int) -> int:
        return count * shape.channels * shape.subtype.width

    def encoder(self, shape: Shape, effort: str) -> FrameEncoder:
        return native_encoder(self, shape, effort, _why_not_encoded)

    def decoder(self, shape: Shape) -> FrameDecoder:
        if has_core():
            return native_decoder(self, shape)
        from .twin import Twin

        return Twin(shape.subtype)


def _why_not_encoded(status: int, samples: Samples, position: int) -> str:
    return f"samples of dtype {samples.dtype} are not those of the stream's subtype; convert them first"
