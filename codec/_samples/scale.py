"""Refuses samples that a format would ruin, where that format was assumed and not asked for."""

from __future__ import annotations

import math

import numpy as np

from .._errors import DataError
from .pcm import SUBTYPE_OF_DTYPE, Samples, convert, full_scale
from .shape import Shape

MAX_OVERSHOOT = 1.5  # of full scale. Filtering and resampling take clipped audio to about 1.4.
_FAINT_STEPS = 128  # 24-bit values in the low bits of int32 stay under this many 16-bit steps.
_SPEECH_RANGE = 100  # Speech has frames with this many times the power of others, and a room's noise has none.
_RECORDING_SECONDS = 0.5  # A microphone delivers less at a time.


class ScaleCheck:
    """Watches the chunks of one encoder whose sample format holds integers.

    Audio is too loud once it passes `MAX_OVERSHOOT`. It can be too faint only until the first sound at an ordinary
    level, so that a pause or a fade is never refused. Nor is a microphone that starts in a quiet room.
    """

    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        self._is_faint = True
        # The faint audio so far: its peak, the range of its frames' powers, and its length.
        self._peak, self._least_power, self._most_power, self._length = 0.0, math.inf, 0.0, 0

    def check(self, samples: Samples) -> None:
        """Raise DataError if the format would clip these samples badly, or round them to next to nothing."""
        subtype, is_float = self._shape.subtype, samples.dtype.kind == "f"
        if samples.dtype == subtype.dtype or not len(samples):
            return
        if not self._is_faint and (not is_float or float(np.vdot(samples, samples)) <= MAX_OVERSHOOT**2):
            return
        peak = max(float(samples.max()), -float(samples.min())) / full_scale(samples.dtype)
        if peak > MAX_OVERSHOOT:
            raise self._refusal(samples, f"reach {peak:.3g} times full scale, and would be clipped")
        self._is_faint &= peak < _FAINT_STEPS * subtype.lsb
        if self._is_faint and self._is_lost(samples, peak):
            level = 20 * math.log10(self._peak)
            raise self._refusal(samples, f"reach only {level:.0f} dBFS, and would be rounded away")

    def _is_lost(self, samples: Samples, peak: float) -> bool:
        subtype, values = self._shape.subtype, convert(samples, np.float64)
        if np.array_equal(convert(subtype.round(samples), np.float64), values):
            return False
        frames = np.array_split(values, max(1, len(values) // max(1, self._shape.samplerate // 50)))
        powers = [power for frame in frames if (power := float(np.mean(frame**2)))]
        self._least_power, self._most_power = min([self._least_power, *powers]), max([self._most_power, *powers])
        self._peak, self._length = max(self._peak, peak), self._length + len(samples)

        vanishes, varies = self._peak <= subtype.lsb, self._most_power > _SPEECH_RANGE * self._least_power
        long = _RECORDING_SECONDS * self._shape.samplerate
        if samples.dtype == np.int32 and vanishes and (samples & 0xFF).any():  # No 24-bit converter sets these bits.
            return True
        return (vanishes or varies) if len(samples) >= long else (vanishes and varies and self._length >= long)

    def _refusal(self, samples: Samples, fault: str) -> DataError:
        assumed, wanted = self._shape.subtype.name, SUBTYPE_OF_DTYPE[samples.dtype].name
        return DataError(
            f"these {samples.dtype} samples {fault} as {assumed}; set `subtype` to {wanted} to keep them, "
            f"or to {assumed} to accept that, or scale them to a full scale of {full_scale(samples.dtype):.10g}"
        )
