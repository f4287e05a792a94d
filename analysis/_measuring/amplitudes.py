"""Histograms of normalised amplitudes, and what follows from them."""

from __future__ import annotations

import functools
import math

import numpy as np

from splinecodec import Compandor
from splinecodec._metrics import ACTIVE_POWER
from splinecodec._samples import Floats, convert

from .clip import Clip
from .records import Amplitudes

# Bins are even in the root of the magnitude: fine where cells are, and reaching past 400, which a
# lone click in the longest frame comes to.
_BINS_PER_ROOT, BINS = 1024, 21 * 1024
EDGES = (np.arange(BINS + 1) / _BINS_PER_ROOT) ** 2
_FEWEST_SAMPLES = 100


def histogram(normalised: Floats, weights: Floats | None = None) -> Floats:
    """Count magnitudes into the bins between EDGES."""
    bins = np.minimum(np.sqrt(np.abs(normalised.ravel())) * _BINS_PER_ROOT, BINS - 1).astype(np.intp)
    return np.bincount(bins, None if weights is None else weights.ravel(), BINS).astype(np.float64)


def clip_histogram(clip: Clip, frame_length: int | None) -> Floats:
    """The histogram of a clip's whole frames above -60 dBFS, each divided by its RMS.

    Without a frame length it is that of all samples, divided by the clip's one gain.
    """
    counts = np.zeros(BINS)
    if frame_length is None:
        for block in clip.blocks() if clip.deviation else ():
            counts += histogram(convert(block, np.float64) / clip.deviation)
        return counts
    for block in clip.blocks(frame_length * max(1, 2**16 // (frame_length * clip.channels))):
        whole = convert(block[: len(block) - len(block) % frame_length], np.float64)
        frames = whole.T.reshape(-1, frame_length)
        power = np.mean(frames**2, axis=1)
        counts += histogram(frames[power > ACTIVE_POWER] / np.sqrt(power[power > ACTIVE_POWER, None]))
    return counts


def describe_amplitudes(counts: Floats) -> Amplitudes | None:
    """Two measures of a histogram's shape; None if it holds too little."""
    if counts.sum() < _FEWEST_SAMPLES:
        return None
    first, second, fourth = (np.average(((EDGES[:-1] + EDGES[1:]) / 2) ** n, weights=counts) for n in (1, 2, 4))
    shapes = np.geomspace(0.1, 20, 400)
    ratios = [math.exp(2 * math.lgamma(2 / s) - math.lgamma(1 / s) - math.lgamma(3 / s)) for s in shapes]
    return Amplitudes(kurtosis=float(fourth / second**2), shape=float(np.interp(first**2 / second, ratios, shapes)))


@functools.lru_cache(maxsize=16)
def bin_errors(compandor: Compandor) -> tuple[Floats, Floats]:
    """The compandor's mean squared error in each bin: inside the support, and beyond it."""
    points = EDGES[:-1, None] + np.diff(EDGES)[:, None] * (np.arange(16) + 0.5) / 16
    error, beyond = (points - compandor.quantize(points)) ** 2, points >= compandor.support
    return np.mean(error * ~beyond, axis=1), np.mean(error * beyond, axis=1)
