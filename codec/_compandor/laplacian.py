"""The paper's mathematics: a Laplacian source, and where to put a spline's knots for it.

Equation numbers are those of Velimirović, Perić, Stanković and Nikolić, "Design of Compandor
Based on Approximate the First-Degree Spline Function". docs/theory.md lists the three that are
misprinted there. Everything here is for the positive half; the other is its mirror image.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._samples import Floats

Counts = NDArray[np.int64]

ROOT2 = math.sqrt(2)
# How far the mean of a unit-variance Laplacian's tail lies beyond the tail's start (eq. 20).
TAIL_MEAN = 1 / ROOT2


def formula_support(bits: int) -> float:
    """The support threshold x_max of eq. 7."""
    return 3 / ROOT2 * math.log((2**bits + 1) / 3)


def optimal_expander(y: ArrayLike, support: float) -> Floats:
    """The inverse of the smooth compressor of eq. 6, which for 0 <= x <= support is

    c(x) = support * (1 - exp(-ROOT2 * x / 3)) / (1 - exp(-ROOT2 * support / 3))
    """
    x: Floats = -3 / ROOT2 * np.log1p(np.asarray(y, float) / support * math.expm1(-ROOT2 / 3 * support))
    return x


def cells_per_segment(bits: int, segments: int) -> Counts:
    """N/2L cells a segment (eq. 9); the last gives one up for the overload level (eq. 10)."""
    cells = np.full(segments // 2, 2**bits // segments, np.int64)
    cells[-1] -= 1
    return cells


def formula_knots(bits: int, cells: Counts) -> Floats:
    """The knots from 0 to the support of eq. 7."""
    support = formula_support(bits)
    step = 2 * support / (2**bits - 2)  # eq. 13
    inner = optimal_expander(np.cumsum(cells[:-1]) * step, support)  # eq. 11, which omits the step
    return np.concatenate(([0.0], inner, [support]))


def optimized_knots(bits: int, cells: Counts) -> Floats:
    """The formula's inner knots, with the support that minimises the last segment's distortion.

    For a last segment of n cells from `start` to `support`, that is granular noise plus overload:

        D_L = ((support - start) / n)**2 / 12 * (tail(start) - tail(support)) + tail(support) / 2

    with tail(x) = exp(-ROOT2 * x) (eq. 22). Its derivative has the sign of `slope`, which rises
    steadily. Bisection finds its zero to the last bit, where a search on the flat minimum would
    find half of the digits.
    """
    knots = formula_knots(bits, cells)

    def slope(width: float) -> float:
        return width * (ROOT2 * math.expm1(ROOT2 * width) + width) - 6 * int(cells[-1]) ** 2

    low, high = 0.0, 32.0
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if slope(middle) < 0 else (low, middle)
    knots[-1] = knots[-2] + low
    return knots


def cell_edges(knots: Floats, cells: Counts) -> Floats:
    """The edges from 0 to the support: equal cells within each segment (eqs. 12, 14 and 15)."""
    segment = np.repeat(np.arange(len(cells)), cells)
    within = np.arange(len(segment)) - (np.cumsum(cells) - cells)[segment]
    return np.append(knots[segment] + within * (np.diff(knots) / cells)[segment], knots[-1])


def cell_levels(edges: Floats, overload: float) -> Floats:
    """Each cell's midpoint, and then the one level for everything beyond the support."""
    return np.append((edges[:-1] + edges[1:]) / 2, overload)


def distortion(edges: Floats, levels: Floats, variance: ArrayLike) -> Floats:
    """The exact mean squared error of a symmetric quantiser on a Laplacian source (eq. 17).

    Level i serves the magnitudes from `edges[i]` to the next edge, and the last serves the rest.
    With s the mean magnitude, the error of level y on all beyond x integrates to
    exp(-x/s) * ((x - y + s)**2 + s**2). Eq. 16 approximates this by width**2 / 12 a cell.
    """
    scale = np.sqrt(np.asarray(variance, float) / 2)[..., None]

    def beyond(x: Floats, y: Floats) -> Floats:
        error: Floats = np.exp(-x / scale) * ((x - y + scale) ** 2 + scale**2)
        return error

    cells = beyond(edges, levels)
    cells[..., :-1] -= beyond(edges[1:], levels[:-1])
    return np.asarray(cells.sum(axis=-1))
