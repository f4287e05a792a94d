"""The sessions that know their audio's shape from the start, and report `LiveStats`."""

from __future__ import annotations

from collections.abc import Iterator

from splinecodec._samples import Samples

from .device_streams import Speaker
from .session import Session
from .stats import LiveCounters, LiveStats

_SILENT_SECONDS = 1.5
_SILENT_MICROPHONE = (
    "the microphone gives only zeros; check that it is not muted, and that this program has permission to "
    "use it (the system's privacy settings)"
)


class MeteredSession(Session[LiveStats]):
    """Moves audio from an input to an output, and counts it."""

    def __init__(self, seconds: float | None) -> None:
        super().__init__(seconds)
        # For `_open` to set:
        self._counters: LiveCounters
        self._codec_latency_seconds = 0.0

    def _warnings(self) -> list[str]:
        return []

    def _sample_limit(self) -> int:
        return round(min(self._seconds, 1e12) * self._counters.header.shape.samplerate)

    def _input(self, blocks: Iterator[Samples], speaker: Speaker | None = None) -> Iterator[Samples | None]:
        """The input's blocks until its end, the time limit or a stop; None while there is none to take."""
        left = self._sample_limit()
        while left:
            # What a microphone has heard by the stop is still taken.
            if (stopping := self._stopping.is_set()) and not self._input_is_live:
                return
            if speaker and not speaker.has_room():
                yield None
                continue
            if (block := next(blocks, None)) is None:
                return
            yield block[:left] if len(block) else None
            left = 0 if stopping else max(0, left - len(block))

    def _snapshot(self) -> LiveStats:
        counters = self._counters
        waited = counters.samples >= (1 if self._done.is_set() else _SILENT_SECONDS * counters.header.shape.samplerate)
        silent = [_SILENT_MICROPHONE] * (self._input_is_live and waited and not counters.has_sound)
        latency = self._codec_latency_seconds + sum(stream.latency_seconds for stream in self._streams)
        return counters.snapshot(latency, self._dropouts(), (*self._warnings(), *silent))
