"""Changes the sample rate of audio that arrives in blocks."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from splinecodec._samples import Samples, convert

# The filter reaches this many samples of the lower rate each way, which is also its delay: 3 ms at
# 8 kHz. It is flat up to 0.41 of the lower rate, and 70 dB down from 0.51. Libraries for whole
# files are sharper, but hold back far more.
_REACH = 24
_CUTOFF, _KAISER_BETA = 0.46, 7.0
_MOST_PHASES = 1024  # With more, the nearest is taken; that is early or late by 1/2000 of a sample.


class Resampler:
    """A polyphase FIR filter, for float32 blocks of shape (frames, channels).

    Args:
        aligned: take the filter's delay out, as a file needs; `flush` then gives the end. Without
            it, every `source_rate` samples in give exactly `target_rate` samples out.
    """

    def __init__(self, source_rate: int, target_rate: int, channels: int, aligned: bool = False) -> None:
        common = math.gcd(source_rate, target_rate)
        self._up, self._down = target_rate // common, source_rate // common
        stretch = max(1.0, source_rate / target_rate)
        self.delay = 0 if self._up == self._down else math.ceil(_REACH * stretch)  # in source samples
        self._phases = min(self._up, _MOST_PHASES)
        # Row p weighs the last 2 * delay + 1 samples for the instant p / phases after their middle.
        times = np.arange(-self.delay, self.delay + 1) - np.arange(self._phases + 1)[:, None] / self._phases
        window = np.i0(_KAISER_BETA * np.sqrt((1 - (times / (self.delay + 1)) ** 2).clip(0)))
        taps = np.sinc(2 * _CUTOFF / stretch * times) * window
        self._taps = (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)
        self._past = np.zeros((2 * self.delay, channels), np.float32)
        self._next = self.delay * self._up if aligned else 0  # the next output, in 1/up of a source sample

    def process(self, block: Samples) -> Samples:
        """The output that this block completes. At equal rates, the block itself."""
        if not self.delay:
            return block
        known = np.concatenate((self._past, convert(block, np.float32)))
        instants = np.arange(self._next, len(block) * self._up, self._down)
        self._next += len(instants) * self._down - len(block) * self._up
        self._past = known[len(block) :]
        out = np.empty((len(instants), known.shape[1]), np.float32)
        step = max(1, 2**18 // (self._past.size + 1))
        for start in range(0, len(instants), step):
            first, phase = np.divmod(instants[start : start + step], self._up)
            windows = sliding_window_view(known, 2 * self.delay + 1, axis=0)[first]
            taps = self._taps[(phase * self._phases + self._up // 2) // self._up]
            np.einsum("nct,nt->nc", windows, taps, out=out[start : start + step])
        return out

    def flush(self) -> Samples:
        """What the filter still holds."""
        return self.process(np.zeros((self.delay, self._past.shape[1]), np.float32))
