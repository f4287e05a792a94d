"""The sessions that know their audio's shape from the start, and report `LiveStats`."""

import contextlib
from collections.abc import Iterable, Iterator

from splinecodec._samples import Samples

from .device_streams import Microphone
from .session import Session
from .stats import LiveCounters, LiveStats

_SILENT_SECONDS = 1.5
_SILENT_MICROPHONE = (
    "the microphone gives only zeros; check that it is not muted, and that this program has permission to "
    "use it (the system's privacy settings)"
)


class MeteredSession(Session[LiveStats]):
    """Moves audio from an input to an output, and counts it. `_open` sets these two."""

    _counters: LiveCounters
    _codec_latency_seconds = 0.0

    def _read_microphone(self, stack: contextlib.ExitStack, microphone: Microphone) -> Iterator[Samples]:
        self._add_stream(stack, microphone.stream)
        self._input_is_live = True
        return microphone.blocks()

    def _limited(self, blocks: Iterator[Samples]) -> Iterator[Samples]:
        """The input's blocks until its end, the time limit or a stop. What a microphone has heard by then is taken."""
        left = round(self._seconds * self._counters.header.shape.samplerate)
        while left > 0:
            is_last = self._stopping.is_set()
            if (is_last and not self._input_is_live) or (block := next(blocks, None)) is None:
                return
            yield block[:left]
            left = 0 if is_last else left - len(block)
            self._update()

    def _warnings(self) -> list[str]:
        return []

    def _snapshot(self) -> LiveStats:
        counters, warnings = self._counters, self._warnings()
        enough = 1 if self._done.is_set() else _SILENT_SECONDS * counters.header.shape.samplerate
        if self._input_is_live and counters.samples >= enough and not counters.has_sound:
            warnings.append(_SILENT_MICROPHONE)
        latency = self._codec_latency_seconds + sum(stream.latency_seconds for stream in self._streams)
        return counters.snapshot(latency, sum(stream.dropouts for stream in self._streams), warnings)


def split(blocks: Iterable[Samples], most_samples: float) -> Iterator[Samples]:
    """The same audio in shorter blocks."""
    length = max(1, round(most_samples))
    return (block[start : start + length] for block in blocks for start in range(0, len(block), length))
