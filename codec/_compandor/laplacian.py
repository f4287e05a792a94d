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


def optimal_compressor(x: ArrayLike, support: float) -> Floats:
    """The smooth compressor c(x) of eq. 6, for 0 <= x <= support."""
    y: Floats = support * np.expm1(-ROOT2 / 3 * np.asarray(x, float)) / math.expm1(-ROOT2 / 3 * support)
    return y


def optimal_expander(y: ArrayLike, support: float) -> Floats:
    """The inverse of `optimal_compressor`."""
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


def last_segment_distortion(support: ArrayLike, start: float, cells: int) -> Floats:
    """D_L of eq. 22: the granular noise from the knot `start` to `support`, plus overload."""
    end = np.asarray(support, float)
    tail = np.exp(-ROOT2 * end)
    noise: Floats = ((end - start) / cells) ** 2 / 12 * (math.exp(-ROOT2 * start) - tail) + tail / 2
    return noise


def optimized_knots(bits: int, cells: Counts) -> Floats:
    """The formula's inner knots, with the support that minimises `last_segment_distortion`.

    The derivative of eq. 22 has the sign of `slope`, which rises steadily. Bisection finds its
    zero to the last bit, where a search on the flat minimum would find half of the digits.
    """
    knots = formula_knots(bits, cells)

    def slope(width: float) -> float:
        return width * (ROOT2 * math.expm1(ROOT2 * width) + width) - 6 * int(cells[-1]) ** 2

    low, high = 0.0, 32.0
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if slope(middle) < 0 else (low, middle)
    knots[-1] = knots[-2] + low
    return knots


def free_knots(bits: int, cells: Counts) -> Floats:
    """The knots that minimise the exact distortion, all of them free to move."""
    from scipy.optimize import minimize

    first_cells = np.cumsum(cells) - cells

    def cost(log_widths: Floats) -> tuple[float, Floats]:
        """The log of the distortion and its gradient. Log widths keep the knots in order."""
        widths = np.exp(log_widths)
        edges = cell_edges(np.concatenate(([0.0], np.cumsum(widths))), cells)
        levels = cell_levels(edges, edges[-1] + TAIL_MEAN)
        total = float(distortion(edges, levels, 1.0))
        # Moving an edge hands probability from one level to the next, and moves two midpoints.
        tail = np.exp(-ROOT2 * edges)
        handover = ROOT2 * tail[1:] * ((edges[1:] - levels[:-1]) ** 2 - (edges[1:] - levels[1:]) ** 2)
        offset = tail * (edges + TAIL_MEAN - levels)
        offset[:-1] -= tail[1:] * (edges[1:] + TAIL_MEAN - levels[:-1])
        by_edge = handover - offset[:-1] - offset[1:]
        by_cell = np.cumsum(by_edge[::-1])[::-1]
        return math.log(total), np.add.reduceat(by_cell, first_cells) / cells * widths / total

    start = np.log(np.diff(optimized_knots(bits, cells)))
    best = minimize(cost, start, jac=True, method="L-BFGS-B", options={"ftol": 1e-12, "gtol": 1e-9})
    return np.concatenate(([0.0], np.cumsum(np.exp(best.x))))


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
