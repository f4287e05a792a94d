"""The sources that a quantiser can be designed for, and judged on. The paper knows only the first."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._errors import one_of
from .._samples import Floats
from . import laplacian, speech

_FAR = 600.0  # A tail of exp(-600) is still a float, and none further out matters.


@dataclass(frozen=True)
class Density:
    """A symmetric source of unit variance, whose magnitudes m have a generalised gamma density:

        p(m) is proportional to m**(shape - 1) * exp(-(m / scale)**power)

    The methods speak of magnitudes, so they cover both signs at once.
    """

    name: str
    title: str  # as it stands in a sentence
    shape: float
    power: float

    @functools.cached_property
    def scale(self) -> float:
        """The one that gives unit variance."""
        return math.sqrt(math.gamma(self.shape / self.power) / math.gamma((self.shape + 2) / self.power))

    def pdf(self, m: Floats) -> Floats:
        """The probability density of magnitudes above 0."""
        factor = self.power / self.scale / math.gamma(self.shape / self.power)
        density: Floats = factor * (m / self.scale) ** (self.shape - 1) * np.exp(-((m / self.scale) ** self.power))
        return density

    def tail(self, m: ArrayLike) -> Floats:
        """The probability of a magnitude beyond `m`."""
        return self._moment_beyond(m, 0)

    def centroid(self, m: ArrayLike) -> Floats:
        """The mean of the magnitudes beyond `m`: the best single level for them (eq. 20)."""
        near = np.minimum(m, self.scale * _FAR ** (1 / self.power))
        mean: Floats = self._moment_beyond(near, 1) / self._moment_beyond(near, 0) + (m - near)
        return mean

    def error_beyond(self, m: ArrayLike, level: ArrayLike, deviation: ArrayLike = 1.0) -> Floats:
        """The integral of the squared error of `level` over all magnitudes beyond `m`."""
        y, sigma = np.asarray(level, float), np.asarray(deviation, float)
        mass, first, second = (self._moment_beyond(m / sigma, order) for order in range(3))
        error: Floats = sigma**2 * second - 2 * sigma * y * first + y**2 * mass
        return error

    def distortion(self, edges: Floats, levels: Floats, variance: ArrayLike = 1.0) -> Floats:
        """The exact mean squared error of a symmetric quantiser, as `laplacian.distortion` describes it."""
        deviation = np.sqrt(np.asarray(variance, float))[..., None]
        cells = self.error_beyond(edges, levels, deviation)
        cells[..., :-1] -= self.error_beyond(edges[1:], levels[:-1], deviation)
        return np.asarray(cells.sum(axis=-1))

    def root_quantile(self, share: ArrayLike) -> Floats:
        """The magnitude below which this share of the density's cube root lies.

        The optimal compressor of eq. 6 is the integral of that root, so this is its inverse. The
        root of a generalised gamma density is one again.
        """
        from scipy.special import gammaincinv

        inner = gammaincinv((self.shape + 2) / 3 / self.power, np.asarray(share, float))
        m: Floats = self.scale * (3 * inner) ** (1 / self.power)
        return m

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        """Independent random samples of both signs."""
        magnitudes = self.scale * generator.standard_gamma(self.shape / self.power, count) ** (1 / self.power)
        return np.copysign(magnitudes, generator.random(count) - 0.5)

    def _moment_beyond(self, m: ArrayLike, order: int) -> Floats:
        from scipy.special import gammaincc

        a = (self.shape + order) / self.power
        whole = self.scale**order * math.gamma(a) / math.gamma(self.shape / self.power)
        moment: Floats = whole * gammaincc(a, (np.minimum(m, 1e9) / self.scale) ** self.power)
        return moment


class _Laplacian(Density):
    """The paper's closed forms. The default codec stands on them, so it starts without SciPy."""

    def pdf(self, m: Floats) -> Floats:
        return laplacian.ROOT2 * self.tail(m)

    def tail(self, m: ArrayLike) -> Floats:
        return np.asarray(np.exp(-laplacian.ROOT2 * np.asarray(m, float)))

    def centroid(self, m: ArrayLike) -> Floats:
        return np.asarray(np.asarray(m, float) + laplacian.TAIL_MEAN)

    def distortion(self, edges: Floats, levels: Floats, variance: ArrayLike = 1.0) -> Floats:
        return laplacian.distortion(edges, levels, variance)


LAPLACIAN = _Laplacian("laplacian", "Laplacian", shape=1, power=1)
SPEECH = Density("speech", "speech-like", shape=1, power=speech.POWER)
DENSITIES = {
    density.name: density
    for density in (
        LAPLACIAN,
        Density("gaussian", "Gaussian", shape=1, power=2),
        Density("gamma", "Gamma", shape=0.5, power=1),
        SPEECH,
    )
}


def density_named(name: object, option: str = "density") -> Density:
    """Look a density up. None is the paper's."""
    return LAPLACIAN if name is None else DENSITIES[one_of(option, name, DENSITIES)]
