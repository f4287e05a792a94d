"""The paper: the Laplacian density, the spline, and its designs. A newcomer starts here."""

from .laplacian import (
    ROOT2,
    TAIL_MEAN,
    distortion,
    formula_support,
    last_segment_distortion,
    optimal_compressor,
    optimal_expander,
)
from .spline import (
    DEFAULT_BITS,
    DEFAULT_METHOD,
    MAX_BITS,
    MAX_KNOT,
    METHODS,
    MIN_BITS,
    Compandor,
    knots_rise,
    valid_segments,
)

__all__ = [
    "DEFAULT_BITS",
    "DEFAULT_METHOD",
    "MAX_BITS",
    "MAX_KNOT",
    "METHODS",
    "MIN_BITS",
    "ROOT2",
    "TAIL_MEAN",
    "Compandor",
    "distortion",
    "formula_support",
    "knots_rise",
    "last_segment_distortion",
    "optimal_compressor",
    "optimal_expander",
    "valid_segments",
]
