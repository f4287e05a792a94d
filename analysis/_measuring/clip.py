"""A recording, copied to a temporary file so that it can be read many times in constant memory."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from splinecodec._compandor import Density
from splinecodec._metrics import ACTIVE_POWER, Meter
from splinecodec._samples import Samples, check_range, convert
from splinecodec.streaming._audio import Dropped, Source
from splinecodec.streaming._files.reports import defined

from .records import Excerpt, Measurement

EXCERPT_SECONDS = 8
SYNTHETIC_DEVIATION = 2.0**-5  # -30 dBFS, so that the peers do not clip the longest tail
_MOST_EXCERPT_SAMPLES = 400_000


class Clip:
    """The samples of a source that has been read to its end."""

    def __init__(self, source: Source, spool: BinaryIO, density: Density | None = None) -> None:
        self.samplerate, self.channels, self.subtype = source.samplerate, source.channels, source.subtype
        self._spool = spool
        self.density = density  # of random samples
        self.length, self.is_silent, energy = 0, True, 0.0
        for block in source.blocks:
            check_range(block, self.length)
            spool.write(block.tobytes())
            self.length += len(block)
            self.is_silent = self.is_silent and not block.any()
            energy += float(np.sum(convert(block, np.float64) ** 2))
        self.warnings = [each for each in source.warnings if not isinstance(each, Dropped)]  # No tags are kept here.
        # The one gain for the whole clip. Theory is for a source's true deviation, so take that where it is known.
        self.deviation = SYNTHETIC_DEVIATION if density else math.sqrt(energy / max(1, self.length * self.channels))

    def meter(self) -> Meter:
        """A new meter for this audio."""
        return Meter(self.samplerate, self.subtype)

    def measured(self, codec: str, setting: str, size: int, meter: Meter) -> Measurement:
        """The figures that every codec has."""
        note = None
        if self.is_silent:
            note = "the file is digital silence" if self.length else "the file has no samples"
        elif math.isnan(meter.segmental_sqnr_db):
            note = "no segmental SQNR: no whole 20 ms frame is above -60 dBFS"
        return Measurement(
            codec=codec,
            setting=setting,
            bytes=size,
            bits_per_sample=8 * size / (self.length * self.channels) if self.length else None,
            kbps=8 * size * self.samplerate / self.length / 1000 if self.length else None,
            sqnr_db=defined(meter.sqnr_db) if meter.signal_energy else None,
            segmental_sqnr_db=defined(meter.segmental_sqnr_db),
            sqnr_without_offset_db=meter.sqnr_without_offset_db and defined(meter.sqnr_without_offset_db),
            note=note,
        )

    def blocks(self, length: int | None = None) -> Iterator[Samples]:
        """All the audio, in blocks of this many samples per channel."""
        length = length or max(1, 2**16 // self.channels)
        return (self.read(start, length) for start in range(0, self.length, length))

    def excerpt(self) -> Excerpt | None:
        """The first seconds from where there is sound, of the channel that is loudest there."""
        second = min(self.samplerate, 2**20 // self.channels)
        start, power = 0, np.zeros(self.channels)
        for i, block in enumerate(self.blocks(second)):
            if (here := np.mean(convert(block, np.float64) ** 2, axis=0)).max() > power.max():
                start, power = i * second, here
            if power.max() > ACTIVE_POWER:
                break
        if not power.any():
            return None
        length, channel = min(EXCERPT_SECONDS * self.samplerate, _MOST_EXCERPT_SAMPLES), int(np.argmax(power))
        start = max(0, min(start, self.length - length))
        parts = (
            self.read(at, min(second, start + length - at))[:, channel].copy()
            for at in range(start, start + length, second)
        )
        return Excerpt(start, channel, convert(np.concatenate(list(parts)), np.float64))

    def read(self, start: int, length: int) -> Samples:
        """So many samples per channel, or fewer at the end."""
        size = self.channels * self.subtype.dtype.itemsize
        self._spool.seek(start * size)
        return np.frombuffer(self._spool.read(length * size), self.subtype.dtype).reshape(-1, self.channels)
