"""The textbook's quantisers, each designed for a density, to set beside the spline at the same bits."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from splinecodec import Compandor
from splinecodec._compandor import Density, optimal_expander
from splinecodec._samples import Floats

MU, A = 255, 87.6  # G.711's constants
_TABLE_BINS = 2**14


@dataclass(frozen=True, eq=False)
class Quantiser:
    """Any symmetric quantiser, by its positive half. Level i serves from edge i on; the first edge is 0."""

    edges: Floats
    levels: Floats

    @classmethod
    def of(cls, compandor: Compandor) -> Quantiser:
        """A compandor's cells."""
        half = len(compandor.levels) // 2
        return cls(compandor.thresholds[half - 1 :], compandor.levels[half:])

    def cells(self, x: Floats) -> NDArray[np.intp]:
        """The cell of each value's magnitude."""
        magnitudes = np.abs(x)
        cells = self._table[self._bins(magnitudes)]
        unsure = cells < 0
        cells[unsure] = np.searchsorted(self.edges[1:], magnitudes[unsure], side="right")
        return cells

    def quantize(self, x: Floats) -> Floats:
        """Each value's level."""
        return np.copysign(self.levels[self.cells(x)], x)

    def sqnr_db(self, density: Density) -> float:
        """The exact SQNR on a source of unit variance."""
        return -10 * math.log10(density.distortion(self.edges, self.levels))

    def _bins(self, magnitudes: Floats) -> NDArray[np.intp]:
        return np.asarray(np.minimum(magnitudes * (_TABLE_BINS / self.edges[-1]), _TABLE_BINS + 1), np.intp)

    @functools.cached_property
    def _table(self) -> NDArray[np.intp]:
        """The cell of each of many equal bins, or -1 where a bin holds an edge. It is quicker than a search."""
        edges = np.bincount(self._bins(self.edges[1:]), minlength=_TABLE_BINS + 2)
        return np.where(edges, -1, np.cumsum(edges))


def smooth(bits: int, density: Density) -> Quantiser:
    """The compandor with the optimal compressor of eq. 6 itself, which the spline approximates."""
    points = optimal_expander(np.linspace(0, 1, 2**bits - 1), bits, density)
    return Quantiser(points[::2], np.append(points[1::2], density.centroid(points[-1])))


@functools.cache
def lloyd_max(bits: int, density: Density) -> Quantiser:
    """The best symmetric quantiser: every level is its cell's centroid, and every edge half-way between two.

    Lloyd's own iteration would take millions of rounds at 12 bits. An edge depends only on its
    neighbours, so Newton's method has a tridiagonal system to solve, and takes a few.
    """
    from scipy.linalg import solve_banded

    def cells(edges: Floats) -> tuple[Floats, Floats]:
        tail = density.tail(edges)
        mass = -np.diff(tail, append=0)
        return mass, -np.diff(tail * density.centroid(edges), append=0) / mass

    edges = smooth(bits, density).edges.copy()
    for _ in range(12):
        (mass, levels), inner = cells(edges), edges[1:]
        # How far an edge drags the level below it, and the one above, along.
        below = density.pdf(inner) * (inner - levels[:-1]) / mass[:-1]
        above = density.pdf(inner) * (levels[1:] - inner) / mass[1:]
        slopes = np.array([below, below + above - 2, above])
        edges[1:] -= solve_banded((1, 1), slopes, levels[:-1] + levels[1:] - 2 * inner)
    return Quantiser(edges, cells(edges)[1])


@functools.cache
def _loaded(expander: Callable[[Floats], Floats], bits: int, density: Density) -> Quantiser:
    """Equal cells through an expander of 0..1, stretched to the support that suits the density best."""
    from scipy.optimize import minimize_scalar

    points = expander(np.arange(2**bits) / 2**bits)

    def stretched(log_support: float) -> Quantiser:
        return Quantiser(math.exp(log_support) * points[::2], math.exp(log_support) * points[1::2])

    def cost(log_support: float) -> float:
        return -stretched(log_support).sqnr_db(density)

    # With few bits the cost has several valleys, so a grid finds the deepest first.
    grid, step = np.linspace(0, 5, 51, retstep=True)
    near = min(grid, key=cost)
    return stretched(minimize_scalar(cost, bounds=(near - step, near + step)).x)


def _mu_law(y: Floats) -> Floats:
    return np.asarray(np.expm1(y * math.log1p(MU)) / MU)


def _a_law(y: Floats) -> Floats:
    stretched = y * (1 + math.log(A))
    return np.where(stretched < 1, stretched, np.exp(stretched - 1)) / A


# By their `codec` names, which differ from those of G.711 and of uniform PCM from the first word on.
RIVALS: dict[str, Callable[[int, Density], Quantiser]] = {
    "Lloyd-Max": lloyd_max,
    "matched mu-law": functools.partial(_loaded, _mu_law),
    "matched A-law": functools.partial(_loaded, _a_law),
    "best uniform": functools.partial(_loaded, np.asarray),
}
