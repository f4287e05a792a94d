"""What the modes for lossless streams have in common."""

from __future__ import annotations

from typing import Self

from .._errors import DataError
from .._samples import Shape
from .interface import FrameEncoder, Mode, Setting
from .native import native_encoder


class BitExactMode(Mode):
    """A mode that gives back any samples bit for bit. It has no options in the header, and no packets."""

    takes_any_float = True
    has_packets = False

    @classmethod
    def unpack(cls, data: bytes, shape: Shape) -> Self:
        if data:
            raise DataError("its mode's options have the wrong size")
        return cls()

    def pack(self) -> bytes:
        return b""

    @property
    def lossless(self) -> bool:
        return True

    @property
    def options(self) -> dict[str, Setting]:
        return {"lossless": True}

    def encoder(self, shape: Shape, effort: str) -> FrameEncoder:
        return native_encoder(self, shape, effort, lambda *_: "its samples are not those of the stream's subtype")
