"""The running figures of a live session."""

from __future__ import annotations

import collections
import math
from dataclasses import dataclass

import numpy as np

from splinecodec._format import Header
from splinecodec._metrics import Meter, ratio_db
from splinecodec._modes import Setting
from splinecodec._samples import Samples, convert

from .._files import EncodeReport, defined, size_fields

_RECENT_SECONDS = 0.5


@dataclass(frozen=True, kw_only=True)
class LiveStats(EncodeReport):
    """A snapshot of a live session. SQNR is the codec's, lost packets included and resampling not."""

    latency_ms: float  # from input to output, going by what the devices report
    dropouts: int  # times that audio was dropped, or came too late
    lost_packets: int
    level_db: float | None  # the input's latest RMS in dBFS; None for silence
    recent_sqnr_db: float | None  # over about the last half second
    recent_kbps: float | None
    options: dict[str, Setting]  # those of the mode now in use


@dataclass(frozen=True)
class _Mark:
    """The totals at one moment."""

    samples: int
    size: int
    signal_energy: float
    noise_energy: float


class Tally:
    """Adds up a session, on one thread."""

    def __init__(self, header: Header) -> None:
        self.header = header  # of the setting now in use
        self.meter = Meter(header.shape.samplerate, header.shape.subtype)
        self.samples = self.size = self.lost_packets = 0
        self.heard_anything = False
        self._level = 0.0
        self._marks = collections.deque([_Mark(0, 0, 0.0, 0.0)])

    def hear(self, samples: Samples) -> None:
        """Note the latest input."""
        if len(samples):
            self.samples += len(samples)
            self._level = float(np.mean(np.square(convert(samples, np.float64))))
            self.heard_anything = self.heard_anything or self._level > 0

    def snapshot(self, latency_seconds: float, dropouts: int, warnings: tuple[str, ...]) -> LiveStats:
        """The figures now."""
        meter, rate, marks = self.meter, self.header.shape.samplerate, self._marks
        now = _Mark(self.samples, self.size, meter.signal_energy, meter.noise_energy)
        if now.size > marks[-1].size:  # A recording's size and SQNR move only with each page.
            marks.append(now)
        while len(marks) > 2 and marks[-1].samples - marks[1].samples >= _RECENT_SECONDS * rate:
            marks.popleft()
        then, last = marks[0], marks[-1]
        span = last.samples - then.samples
        return LiveStats(
            **size_fields(self.header, self.samples, self.size),
            sqnr_db=defined(meter.sqnr_db),
            segmental_sqnr_db=defined(meter.segmental_sqnr_db),
            warnings=warnings,
            latency_ms=1000 * latency_seconds,
            dropouts=dropouts,
            lost_packets=self.lost_packets,
            level_db=10 * math.log10(self._level) if self._level else None,
            recent_sqnr_db=defined(
                ratio_db(last.signal_energy - then.signal_energy, last.noise_energy - then.noise_energy)
            ),
            recent_kbps=8 * (last.size - then.size) * rate / span / 1000 if span else None,
            options=self.header.mode.options,
        )
