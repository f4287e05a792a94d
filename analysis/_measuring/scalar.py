"""Audio through a bare quantiser, with the gains that the codec would use or with one for all."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from splinecodec._format import PageEncoder
from splinecodec._options import make_header
from splinecodec._samples import Floats, Samples, convert

from .._theory import Quantiser
from .clip import Clip
from .settings import Plan

# As the codec's own search: so many steps to each side of the RMS, five to an octave.
_SEARCHED = 2 ** (np.arange(-14, 15) / 5)
_GAIN_BYTES = 4


class IndexCounts:
    """How often each level is used. Frames of digital silence have no gain, and do not count."""

    def __init__(self, quantiser: Quantiser) -> None:
        self._quantiser, self._counts = quantiser, np.zeros(2 * len(quantiser.levels), np.int64)

    def quantize(self, source: Floats, gains: Floats) -> Floats:
        """Count these samples, and give what comes back for them."""
        normalised = _normalised(source, gains)
        cells = self._quantiser.cells(normalised)
        self._counts += np.bincount((2 * cells + (normalised < 0))[gains > 0], minlength=len(self._counts))
        return np.copysign(self._quantiser.levels[cells], normalised) * gains

    @property
    def entropy_bits(self) -> float | None:
        """What an ideal coder of single indices would spend on each."""
        shares = self._counts[self._counts > 0] / max(1, self._counts.sum())
        return float(shares @ np.log2(1 / shares)) if len(shares) else None


class Gains:
    """What each sample of a clip is divided by on its way into a quantiser."""

    def __init__(self, clip: Clip, plan: Plan) -> None:
        self._clip, self.per_frame = clip, plan.normalize and clip.density is None
        self._header = make_header(clip.samplerate, clip.channels, {**plan.common, "effort": None}, clip.subtype.name)
        self._search = self.per_frame and plan.common.get("effort") == "best"

    def blocks(self) -> Iterator[tuple[Samples, Floats, Floats]]:
        """Each block as it is, the same as floats, and its gains."""
        shape, encoder = self._header.shape, PageEncoder(self._header)
        for block in self._clip.blocks(shape.page_length):
            gains = None
            if self.per_frame and (payload := encoder.payload(block)):
                gains = self._header.mode.gains(shape, payload, len(block))
            if gains is None:
                gains = np.full(block.shape, 0.0 if self.per_frame else self._clip.deviation)
            yield block, convert(block, np.float64), gains

    def suited(self, quantiser: Quantiser, source: Floats, gains: Floats) -> Floats:
        """At the best effort the codec searches each frame's gain, so every quantiser may."""
        if not self._search:
            return gains
        length, normalised = self._header.shape.frame_length, _normalised(source, gains)
        starts = np.arange(0, len(source), length)
        errors = [
            np.add.reduceat((normalised - f * quantiser.quantize(normalised / f)) ** 2, starts) for f in _SEARCHED
        ]
        best: Floats = _SEARCHED[np.argmin(errors, axis=0)].repeat(length, axis=0)[: len(source)]
        return gains * best


def bare_bytes(clip: Clip, bits: int) -> int:
    """The size of the packed indices and one gain."""
    return math.ceil(bits * clip.length * clip.channels / 8) + _GAIN_BYTES


def _normalised(source: Floats, gains: Floats) -> Floats:
    normalised: Floats = np.divide(source, gains, out=np.zeros_like(source), where=gains > 0)
    return normalised
