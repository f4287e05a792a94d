"""SQNR on random samples, and how far chance may carry it from theory."""

from __future__ import annotations

import functools
import math

import numpy as np

from splinecodec._compandor import Density
from splinecodec._samples import Floats

from .quantisers import Quantiser

SAMPLES = 1_000_000
_STANDARD_ERRORS = 3
_DB_PER_SHARE = 10 / math.log(10)  # for small changes of a ratio
_DEVIATIONS = 1, 1, 2, 4  # of equal parts of `_weighted_samples`


def sampling_error_db(quantiser: Quantiser, source: Density) -> float:
    """Three standard errors of the SQNR of SAMPLES independent samples.

    It is integrated, not estimated from the samples, which may hold none of the rare overloads
    that make up most of it. Gauss's rule runs over the root of the magnitude, where Gamma's pole is gone.
    """
    ends = np.sqrt(np.union1d(quantiser.edges, np.linspace(0, 64, 257)))
    nodes, weights = np.polynomial.legendre.leggauss(6)
    roots = ends[:-1, None] + np.diff(ends)[:, None] * (nodes + 1) / 2
    x = roots**2
    mass = np.diff(ends)[:, None] * weights * roots * source.pdf(x)
    noise = (x - quantiser.quantize(x)) ** 2
    variance = np.sum(mass * (x**2 - noise / np.sum(mass * noise)) ** 2)
    return _STANDARD_ERRORS * _DB_PER_SHARE * math.sqrt(variance / SAMPLES)


def measured_sqnr_db(quantiser: Quantiser, source: Density) -> tuple[float, float]:
    """The SQNR of seeded random samples through the quantiser, and three standard errors of it."""
    x, weights = _weighted_samples(source)
    signal, noise = weights * x**2, weights * (x - quantiser.quantize(x)) ** 2
    error = float(np.std(signal / signal.mean() - noise / noise.mean())) / math.sqrt(SAMPLES)
    return 10 * math.log10(signal.sum() / noise.sum()), _STANDARD_ERRORS * _DB_PER_SHARE * error


@functools.lru_cache(maxsize=1)
def _weighted_samples(source: Density) -> tuple[Floats, Floats]:
    """Importance sampling: half are drawn too large, and count for as much less.

    Plain samples meet the overload so seldom that a million leave 0.4 dB of doubt at 7 bits, which
    would hide the differences in the paper's table.
    """
    drawn = source.sample(SAMPLES, np.random.default_rng(0)).reshape(len(_DEVIATIONS), -1)
    x = np.sort(drawn * np.array(_DEVIATIONS)[:, None], axis=None)  # Sorted values are quantised faster.
    return x, source.pdf(np.abs(x)) / sum(source.pdf(np.abs(x) / each) / each for each in _DEVIATIONS)
