"""The running figures of a live session."""

import collections
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from splinecodec._format import Header
from splinecodec._metrics import Meter, ratio_db
from splinecodec._modes import Setting
from splinecodec._samples import Samples, convert

from .._files import EncodeReport, defined, encode_report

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
    setting_sqnr_db: float | None  # since the options last changed


class _Totals(NamedTuple):
    """The sums at one moment."""

    samples: int
    size: int
    signal_energy: float
    noise_energy: float

    def sqnr_db_since(self, earlier: "_Totals") -> float | None:
        return defined(ratio_db(self.signal_energy - earlier.signal_energy, self.noise_energy - earlier.noise_energy))


def level_db(samples: Samples) -> float | None:
    """The RMS in dBFS; None for silence."""
    power = float(np.mean(np.square(convert(samples, np.float64))))
    return 10 * math.log10(power) if power > 0 else None


class LiveCounters:
    """Adds up a session, on one thread."""

    def __init__(self, header: Header, options: dict[str, Setting]) -> None:
        self.meter = Meter(header.shape.samplerate, header.shape.subtype)
        self.samples = self.size = self.lost_packets = 0
        self.has_sound = False
        self._level_db: float | None = None
        self.start_setting(header, options)

    def start_setting(self, header: Header, options: dict[str, Setting]) -> None:
        """Note that what follows is coded otherwise. The figures that describe a setting start anew."""
        self.header, self.options, self._changed = header, options, self._totals()
        self._recent = collections.deque([self._changed])

    def add_input(self, samples: Samples) -> None:
        """Note the latest input."""
        if len(samples):
            self.samples += len(samples)
            self._level_db = level_db(samples)
            self.has_sound |= self._level_db is not None

    def snapshot(self, latency_seconds: float, dropouts: int, warnings: list[str]) -> LiveStats:
        """The figures now."""
        rate, recent = self.header.shape.samplerate, self._recent
        now = self._totals()
        if now.size > recent[-1].size:  # A recording's size and SQNR move only with each page.
            recent.append(now)
        while len(recent) > 2 and recent[-1].samples - recent[1].samples >= _RECENT_SECONDS * rate:
            recent.popleft()
        then, last = recent[0], recent[-1]
        span = last.samples - then.samples
        return LiveStats(
            **vars(encode_report(self.header, self.samples, self.size, self.meter, warnings)),
            latency_ms=1000 * latency_seconds,
            dropouts=dropouts,
            lost_packets=self.lost_packets,
            setting_sqnr_db=now.sqnr_db_since(self._changed),
            level_db=self._level_db,
            recent_sqnr_db=last.sqnr_db_since(then),
            recent_kbps=8 * (last.size - then.size) * rate / span / 1000 if span else None,
            options=self.options,
        )

    def _totals(self) -> _Totals:
        return _Totals(self.samples, self.size, self.meter.signal_energy, self.meter.noise_energy)
