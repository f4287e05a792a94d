"""Hides lost packets: the last pitch period is repeated and faded out, with no added delay."""

from __future__ import annotations

import collections

import numpy as np

from splinecodec._laplacian import Floats
from splinecodec._mode import Shape
from splinecodec._pcm import Samples, convert

# In seconds
_SHORTEST_PERIOD, _LONGEST_PERIOD, _MATCHED = 0.0025, 0.02, 0.01
_HOLD, _FADE, _REJOIN = 0.01, 0.06, 0.005
_SEARCH_RATE = 16_000  # Above it the period is first sought on every so many samples.


class Concealer:
    """Hears each decoded frame, and makes stand-ins for the lost ones. Frames have the subtype's dtype."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        self._needed = self._samples(_LONGEST_PERIOD) + self._samples(_MATCHED) + 1
        self._recent: collections.deque[bytes] = collections.deque(maxlen=-(-self._needed // shape.frame_length))
        self._cycle: Floats | None = None  # the period being repeated
        self._elapsed = 0  # samples since the loss began

    def heard(self, frame: Samples) -> Samples:
        """Take a decoded frame, and return it; after a loss, with its start blended in."""
        if self._cycle is not None:
            count = min(self._samples(_REJOIN), len(frame))
            rising = (np.arange(1, count + 1) / (count + 1))[:, None]
            blend = rising * convert(frame[:count], np.float64) + (1 - rising) * self._repeat(self._cycle, count)
            frame[:count] = self._shape.subtype.round(blend)
            self._cycle = None
        self._recent.append(frame.tobytes())  # a copy, since the caller may change the frame
        return frame

    def stand_in(self) -> Samples:
        """A frame in place of a lost one."""
        if self._cycle is None:
            self._cycle, self._elapsed = self._last_cycle(), 0
        frame = self._shape.subtype.round(self._repeat(self._cycle, self._shape.frame_length))
        self._recent.append(frame.tobytes())
        return frame

    def _samples(self, seconds: float) -> int:
        return max(1, round(seconds * self._shape.samplerate))

    def _repeat(self, cycle: Floats, count: int) -> Floats:
        times = np.arange(self._elapsed, self._elapsed + count)
        self._elapsed += count
        gain = (1 - (times - self._samples(_HOLD)) / self._samples(_FADE)).clip(0, 1)
        repeated: Floats = cycle[times % len(cycle)] * gain[:, None]
        return repeated

    def _last_cycle(self) -> Floats:
        """The last period, bent at its start so that it follows the last sample, and so itself."""
        shape = self._shape
        known = np.frombuffer(b"".join(self._recent), shape.subtype.dtype).reshape(-1, shape.channels)[-self._needed :]
        past = np.zeros((self._needed, shape.channels))
        past[len(past) - len(known) :] = convert(known, np.float64)
        period = self._period(past[:, np.argmax(np.square(past).sum(axis=0))])
        bend = (1 - np.arange(1, period + 1) / (period // 4 + 1)).clip(0)[:, None]
        cycle: Floats = past[-period:] + bend * (past[-1] - past[-period - 1])
        return cycle

    def _period(self, past: Floats) -> int:
        """The lag at which the past best matches its own end."""
        shortest, longest, matched = map(self._samples, (_SHORTEST_PERIOD, _LONGEST_PERIOD, _MATCHED))
        skip = max(1, self._shape.samplerate // _SEARCH_RATE)
        rough = skip * _best_lag(past[::-skip], -(-shortest // skip), longest // skip, matched // skip)
        return _best_lag(past[::-1], max(rough - skip, shortest), min(rough + skip, longest), matched)


def _best_lag(backwards: Floats, low: int, high: int, matched: int) -> int:
    """Among equals the longest lag wins, since a short period buzzes."""
    earlier = np.ascontiguousarray(backwards[low : high + matched])
    energy = np.correlate(earlier * earlier, np.ones(matched))
    fit = np.correlate(earlier, np.ascontiguousarray(backwards[:matched])) / np.sqrt(energy + 1e-300)
    return high - int(np.argmax(fit[::-1]))
