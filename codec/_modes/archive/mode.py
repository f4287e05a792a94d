"""The archive mode, which has no options. core/src/modes/archive/ codes its pages, and reference.py reads them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._errors import DataError
from ..._samples import SUBTYPES, Bytes, Floats, Shape, check_range
from ..bit_exact import BitExactMode
from ..interface import FrameDecoder, Request
from ..native import has_core, native_decoder, native_residual
from ..predictive import FixedQualityMode


@dataclass(frozen=True)
class ArchiveMode(BitExactMode):
    """Lossless streams, in which each page is coded as suits its samples."""

    number = 3
    name = "archive"

    @classmethod
    def choose(cls, request: Request) -> ArchiveMode | None:
        return cls() if "lossless" in request.options and not request.packets else None

    def residual(self, shape: Shape, payload: Bytes, count: int) -> Floats | None:
        if (left := native_residual(self, shape, payload, count)) is not None or not has_core():
            return left
        # Other kinds of page predict something else than their samples, so those are predicted afresh.
        samples = np.empty((count, shape.channels), shape.subtype.dtype)
        self.decoder(shape).decode_page(payload, samples)
        try:
            check_range(samples)
        except DataError:
            return None
        fine, unrounded = FixedQualityMode(sqnr_db=120, noise_floor_db=-200), replace(shape, subtype=SUBTYPES["DOUBLE"])
        return fine.residual(unrounded, fine.encoder(unrounded, "normal").encode_page(samples), count)

    def max_page_bytes(self, shape: Shape, count: int) -> int:
        return 1 + count * shape.channels * shape.subtype.width

    def decoder(self, shape: Shape) -> FrameDecoder:
        if has_core():
            return native_decoder(self, shape)
        from .reference import ReferenceDecoder

        return ReferenceDecoder(shape)
