"""The sessions that know their audio's shape from the start, and the figures that they report."""

import collections
import contextlib
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from splinecodec._format import Header
from splinecodec._metrics import Meter, ratio_db
from splinecodec._modes import Setting
from splinecodec._samples import Samples, convert

from .._files.reports import EncodeReport, defined, encode_report
from .device_streams import Microphone
from .session import Session

_RECENT_SECONDS, _SILENT_SECONDS = 0.5, 1.5
_SILENT_MICROPHONE = (
    "the microphone gives only zeros; check that it is not muted, and that this program has permission to "
    "use it (the system's privacy settings)"
)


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


class MeteredSession(Session[LiveStats]):
    """Moves audio from an input to an output, and counts it."""

    def _start_meter(self, header: Header, options: dict[str, Setting]) -> None:
        self._shape, self._meter = header.shape, Meter(header.shape.samplerate, header.shape.subtype)
        self._samples = self._size = self._lost_packets = 0
        self._has_sound, self._codec_latency_seconds = False, 0.0
        self._level_db: float | None = None
        self._start_setting(header, options)

    def _start_setting(self, header: Header, options: dict[str, Setting]) -> None:
        """Note that what follows is coded otherwise. The figures that describe a setting start anew."""
        self._header, self._setting, self._setting_began = header, options, self._totals()
        self._recent = collections.deque([self._setting_began])

    def _count_input(self, samples: Samples) -> None:
        self._samples, self._level_db = self._samples + len(samples), level_db(samples)
        self._has_sound |= self._level_db is not None

    def _read_microphone(self, stack: contextlib.ExitStack, microphone: Microphone) -> Iterator[Samples]:
        self._add_stream(stack, microphone.stream)
        self._input_is_live = True
        return microphone.blocks()

    def _limited(self, blocks: Iterator[Samples]) -> Iterator[Samples]:
        """The input's blocks until its end, the time limit or a stop. What a microphone has heard by then is taken."""
        left = round(self._seconds * self._shape.samplerate)
        while left > 0:
            is_last = self._stopping.is_set()
            if (is_last and not self._input_is_live) or (block := next(blocks, None)) is None:
                return
            if len(block):
                yield block[:left]
            left = 0 if is_last else left - len(block)
            self._update()

    def _warnings(self) -> list[str]:
        enough = 1 if self._done.is_set() else _SILENT_SECONDS * self._shape.samplerate
        return [_SILENT_MICROPHONE] if self._input_is_live and self._samples >= enough and not self._has_sound else []

    def _totals(self) -> _Totals:
        return _Totals(self._samples, self._size, self._meter.signal_energy, self._meter.noise_energy)

    def _snapshot(self) -> LiveStats:
        rate, recent, now = self._shape.samplerate, self._recent, self._totals()
        if now.size > recent[-1].size:  # A recording's size and SQNR move only with each page.
            recent.append(now)
        while len(recent) > 2 and recent[-1].samples - recent[1].samples >= _RECENT_SECONDS * rate:
            recent.popleft()
        then, last = recent[0], recent[-1]
        span = last.samples - then.samples
        return LiveStats(
            **vars(encode_report(self._header, self._samples, self._size, self._meter, self._warnings())),
            latency_ms=1000 * (self._codec_latency_seconds + sum(stream.latency_seconds for stream in self._streams)),
            dropouts=sum(stream.dropouts for stream in self._streams),
            lost_packets=self._lost_packets,
            setting_sqnr_db=now.sqnr_db_since(self._setting_began),
            level_db=self._level_db,
            recent_sqnr_db=last.sqnr_db_since(then),
            recent_kbps=8 * (last.size - then.size) * rate / span / 1000 if span else None,
            options=self._setting,
        )


def split(blocks: Iterable[Samples], most_samples: float) -> Iterator[Samples]:
    """The same audio in shorter blocks."""
    length = max(1, round(most_samples))
    return (block[start : start + length] for block in blocks for start in range(0, len(block), length))
