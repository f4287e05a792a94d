"""Finds an array's fill value in a chunk, where it pads the edge or marks what was never written.

A lossy codec sets its noise by the loudest samples nearby, so a fill value such as -9999 would drown the audio.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from splinecodec._samples import Samples

_LONG_RUN = 16  # Audio seldom holds one value for so many samples, unless it is silent or clipped.
_JUMP = 4  # times the peak of the samples before it


def fill_mask(samples: Samples, fill: float) -> NDArray[np.bool_]:
    """Where the samples are the fill value. Those that the waveform itself passes through, as it clips, are not."""
    mask: NDArray[np.bool_] = np.isnan(samples) if math.isnan(fill) else samples == fill
    for channel, marks in zip(samples.T, mask.T, strict=True):
        if math.isfinite(fill) and marks.any() and not marks.all():
            between = np.interp(np.flatnonzero(marks), np.flatnonzero(~marks), channel[~marks], left=0, right=0)
            marks[marks] = ~(np.abs(between - fill) < abs(fill) / 2)
    return mask


def likely_fill(samples: Samples) -> float:
    """The fill value as the samples suggest it, since numcodecs is not told it; 0 if there is no sign of one.

    A wrong guess costs some bytes and no quality.
    """
    if not samples.size:
        return 0.0
    if not np.isfinite(samples).all():
        return float(samples[~np.isfinite(samples)][0])
    values = samples.T.reshape(-1).astype(np.float64)
    starts = np.flatnonzero(np.diff(values, prepend=math.nan))
    lengths = np.where(values[starts] == 0, 0, np.diff(starts, append=len(values)))
    # A value far above all others is a marker, however seldom it comes.
    loudest = float(values[np.argmax(np.abs(values))])
    if abs(loudest) > _JUMP * np.abs(values[values != loudest]).max(initial=0):
        return loudest
    before_last_run = np.abs(values[: starts[-1]][-_LONG_RUN:]).max(initial=0)
    if lengths[-1] >= _LONG_RUN or abs(values[-1]) > _JUMP * before_last_run:
        return float(values[-1])
    return float(values[starts[np.argmax(lengths)]]) if lengths.max() >= _LONG_RUN else 0.0
