"""Beyond the paper: its recipe for other densities, and a design that moves every knot.

For a Laplacian source the first two methods are the paper's own, in laplacian.py.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._samples import Floats
from . import laplacian
from .densities import LAPLACIAN, Density
from .laplacian import Counts, cell_edges, cell_levels


def optimal_expander(share: ArrayLike, bits: int, density: Density) -> Floats:
    """The input at which the optimal compressor of eq. 6 reaches this share of its range.

    The support of eq. 7 leaves 3 / (N + 1) of the Laplacian's cube root outside. Said in that way,
    it serves any density.
    """
    return density.root_quantile(np.asarray(share, float) * (1 - 3 / (2**bits + 1)))


def formula_knots(bits: int, cells: Counts, density: Density) -> Floats:
    """The knots of eq. 11, from 0 to the support of eq. 7."""
    if density is LAPLACIAN:
        return laplacian.formula_knots(bits, cells)
    return optimal_expander(np.cumsum([0, *cells]) / cells.sum(), bits, density)


def last_segment_distortion(support: ArrayLike, start: float, cells: int, density: Density) -> Floats:
    """D_L of eq. 22: the granular noise from the knot `start` to `support`, plus overload."""
    end = np.asarray(support, float)
    granular = ((end - start) / cells) ** 2 / 12 * (density.tail(start) - density.tail(end))
    noise: Floats = granular + density.error_beyond(end, density.centroid(end))
    return noise


def optimized_knots(bits: int, cells: Counts, density: Density) -> Floats:
    """The formula's inner knots, with the support that minimises `last_segment_distortion`."""
    if density is LAPLACIAN:
        return laplacian.optimized_knots(bits, cells)
    from scipy.optimize import minimize_scalar

    knots = formula_knots(bits, cells, density)
    start = float(knots[-2])
    knots[-1] = minimize_scalar(
        lambda end: math.log(last_segment_distortion(end, start, int(cells[-1]), density)),
        bounds=(start, start + 4 * (knots[-1] - start)),
        options={"xatol": 1e-9},
    ).x
    return knots


def free_knots(bits: int, cells: Counts, density: Density) -> Floats:
    """The knots that minimise the exact distortion, all of them free to move."""
    from scipy.optimize import minimize

    first_cells = np.cumsum(cells) - cells

    def cost(log_widths: Floats) -> tuple[float, Floats]:
        """The log of the distortion and its gradient. Log widths keep the knots in order."""
        widths = np.exp(log_widths)
        edges = cell_edges(np.concatenate(([0.0], np.cumsum(widths))), cells)
        tail, centroid = density.tail(edges), density.centroid(edges)
        levels = cell_levels(edges, centroid[-1])
        total = float(density.distortion(edges, levels))
        # Moving an edge hands probability from one level to the next, and moves two midpoints.
        handover = density.pdf(edges[1:]) * ((edges[1:] - levels[:-1]) ** 2 - (edges[1:] - levels[1:]) ** 2)
        offset = tail * (centroid - levels)
        offset[:-1] -= tail[1:] * (centroid[1:] - levels[:-1])
        by_edge = handover - offset[:-1] - offset[1:]
        by_cell = np.cumsum(by_edge[::-1])[::-1]
        return math.log(total), np.add.reduceat(by_cell, first_cells) / cells * widths / total

    start = np.log(np.diff(optimized_knots(bits, cells, density)))
    best = minimize(cost, start, jac=True, method="L-BFGS-B", options={"ftol": 1e-12, "gtol": 1e-9})
    return np.concatenate(([0.0], np.cumsum(np.exp(best.x))))


METHODS = {"formula": formula_knots, "optimized": optimized_knots, "free": free_knots}
