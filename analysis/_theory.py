"""The paper's Table I, computed, beside the best that any quantiser can do."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from splinecodec import Compandor, OptionError
from splinecodec._compandor import (
    DEFAULT_BITS,
    METHODS,
    ROOT2,
    TAIL_MEAN,
    distortion,
    formula_support,
    optimal_expander,
    valid_segments,
)
from splinecodec._samples import Floats

T = TypeVar("T")
PAPER_BITS, PAPER_SEGMENTS = 7, (8, 16)


@dataclass(frozen=True, kw_only=True)
class PaperFigures:
    """What the paper prints for a row: quoted, not computed."""

    optimized_support: float
    formula_sqnr_db: float
    optimized_sqnr_db: float
    smooth_sqnr_db: float


@dataclass(frozen=True, kw_only=True)
class TheoryRow:
    """One size of quantiser on a Laplacian source of unit variance."""

    bits: int
    segments: int
    formula_support: float
    optimized_support: float
    free_support: float
    formula_sqnr_db: float
    optimized_sqnr_db: float
    free_sqnr_db: float
    smooth_sqnr_db: float  # of the optimal compandor that the spline approximates
    lloyd_max_sqnr_db: float  # of the best of all quantisers with as many levels
    measured_sqnr_db: float  # of Laplacian samples through the optimized design
    paper: PaperFigures | None


@dataclass(frozen=True, kw_only=True)
class Theory:
    """The rows, and why they differ from the paper's printed figures where they do."""

    rows: tuple[TheoryRow, ...]
    notes: tuple[str, ...]


_PRINTED = {
    8: PaperFigures(optimized_support=6.78, formula_sqnr_db=34.19, optimized_sqnr_db=34.76, smooth_sqnr_db=35.71),
    16: PaperFigures(optimized_support=7.28, formula_sqnr_db=35.21, optimized_sqnr_db=35.41, smooth_sqnr_db=35.71),
}
_REASONS = (
    "optimized: the paper's follow from half a cell too many in the last segment.",
    "smooth: the paper's is above Lloyd-Max, which no quantiser can pass.",
    "support: the paper's 7.28 is within 0.01 of a very flat minimum.",
)


def theory(*, bits: int | Iterable[int] = DEFAULT_BITS, segments: int | Iterable[int] | None = None) -> Theory:
    """Compute the paper's Table I.

    Args:
        bits: one number or several.
        segments: likewise; by default the paper's 8 and 16, or as many as fit. A number of
            segments that suits only some of the bits is left out for the others.
    """
    rows = tuple(_row(*size) for size in sizes(bits, segments))
    return Theory(rows=rows, notes=_REASONS if any(row.paper for row in rows) else ())


def listed(name: str, values: T | Iterable[T]) -> list[T]:
    """One value or several as a list without repeats."""
    many = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if not many:
        raise OptionError(f"`{name}` needs at least one value")
    return [value for i, value in enumerate(many) if value not in many[:i]]


def sizes(bits: int | Iterable[int], segments: int | Iterable[int] | None) -> list[tuple[int, int]]:
    """Each pair of bits and segments that makes a quantiser."""
    depths = [Compandor.design(each).bits for each in listed("bits", bits)]
    if segments is None:
        return [(b, s) for b in depths for s in sorted({min(usual, 2 ** (b - 1)) for usual in PAPER_SEGMENTS})]
    counts = [Compandor.design(max(depths), each).segments for each in listed("segments", segments)]
    Compandor.design(min(depths), min(counts))  # Every value must have a row.
    return [(b, s) for b in depths for s in counts if s in valid_segments(b)]


def smooth_sqnr_db(bits: int) -> float:
    """The exact SQNR of the compandor with the optimal compressor of eq. 6 itself."""
    support = formula_support(bits)
    points = optimal_expander(np.linspace(0, support, 2**bits - 1), support)
    return _sqnr_db(points[::2], np.append(points[1::2], support + TAIL_MEAN))


@functools.cache
def lloyd_max_sqnr_db(bits: int) -> float:
    """The exact SQNR of the best quantiser.

    Every level is its cell's centroid, and every edge lies half-way between two levels. A
    Laplacian's tail looks the same from any point, so this fixes the cells one by one from outside.
    """
    from scipy.optimize import brentq

    def centroid(width: float) -> float:
        return TAIL_MEAN - width / math.expm1(ROOT2 * width)

    widths, offsets = [], [TAIL_MEAN]  # An offset is a level's distance from its cell's inner edge.
    for _ in range(2 ** (bits - 1) - 1):
        widths.append(brentq(lambda width: width - centroid(width) - offsets[-1], offsets[-1], 2 * offsets[-1]))
        offsets.append(centroid(widths[-1]))
    edges = np.cumsum([0, *widths[::-1]])
    return _sqnr_db(edges, edges + offsets[::-1])


def measured_sqnr_db(compandor: Compandor) -> float:
    """The SQNR of Laplacian samples through the real quantiser.

    Rare overloads dominate the noise, so millions of random samples can be 0.05 dB off. These are
    the inverse CDF on even grids instead, one for each sixteenth of what is left of the tail, and
    each counts by the probability that it stands for.
    """
    share = 16.0 ** -np.arange(10)[:, None]
    magnitudes = -TAIL_MEAN * np.log(share * (1 - 15 / 16 * (np.arange(2**15) + 0.5) / 2**15))
    x = np.hstack((-magnitudes, magnitudes))
    return 10 * math.log10(np.sum(share * x**2) / np.sum(share * (x - compandor.quantize(x)) ** 2))


def _sqnr_db(edges: Floats, levels: Floats) -> float:
    return -10 * math.log10(distortion(edges, levels, 1.0))


def _row(bits: int, segments: int) -> TheoryRow:
    formula, optimized, free = (Compandor.design(bits, segments, method) for method in METHODS)
    return TheoryRow(
        bits=bits,
        segments=segments,
        formula_support=formula.support,
        optimized_support=optimized.support,
        free_support=free.support,
        formula_sqnr_db=formula.sqnr_db(),
        optimized_sqnr_db=optimized.sqnr_db(),
        free_sqnr_db=free.sqnr_db(),
        smooth_sqnr_db=smooth_sqnr_db(bits),
        lloyd_max_sqnr_db=lloyd_max_sqnr_db(bits),
        measured_sqnr_db=measured_sqnr_db(optimized),
        paper=_PRINTED.get(segments) if bits == PAPER_BITS else None,
    )
