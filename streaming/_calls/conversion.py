"""Brings one sender's audio after another's to one rate and one number of channels."""

from __future__ import annotations

import numpy as np

from splinecodec._samples import Samples, convert

from .._live import Resampler, mix
from .incoming_stream import IncomingStream


class Converter:
    """Audio that has the rate and the channels already passes untouched. `aligned` is as for `Resampler`."""

    def __init__(self, samplerate: int, channels: int, aligned: bool) -> None:
        self._samplerate, self._channels, self._aligned = samplerate, channels, aligned
        self._present: tuple[IncomingStream, Resampler] | None = None

    def process(self, stream: IncomingStream, frame: Samples) -> Samples:
        """The output that this frame completes, behind what was left of the sender before."""
        rest = frame[:0]
        if self._present is None or self._present[0] is not stream:
            rest = self.flush()
            self._present = stream, Resampler(stream.shape.samplerate, self._samplerate, self._channels, self._aligned)
        out = self._present[1].process(
            frame if frame.shape[1] == self._channels else mix(frame, self._channels, stream.tags)
        )
        return np.concatenate((convert(rest, out.dtype), out)) if len(rest) else out

    def flush(self) -> Samples:
        """What is left of the latest sender."""
        present, self._present = self._present, None
        return present[1].flush() if present else np.zeros((0, self._channels), np.float32)
