"""The paper's quantiser. A newcomer starts here.

The paper is two files: laplacian.py places the knots, and spline.py quantises with them. The rest
goes beyond it: densities.py has other sources, designs.py the knots for those, fitting.py the
knots for recordings, and speech.py what such a fit gave. notebook.py only displays.
"""

from .densities import DENSITIES, LAPLACIAN, SPEECH, Density, density_named
from .designs import METHODS, last_segment_distortion, optimal_expander
from .fitting import MOST_FITTED_SEGMENTS, bin_edges, fitted_spline, frame_histograms
from .spline import (
    DEFAULT_BITS,
    MAX_BITS,
    MAX_KNOT,
    MIN_BITS,
    Compandor,
    default_method,
    knots_rise,
    valid_segments,
)

__all__ = [
    "DEFAULT_BITS",
    "DENSITIES",
    "LAPLACIAN",
    "MAX_BITS",
    "MAX_KNOT",
    "METHODS",
    "MIN_BITS",
    "MOST_FITTED_SEGMENTS",
    "SPEECH",
    "Compandor",
    "Density",
    "bin_edges",
    "default_method",
    "density_named",
    "fitted_spline",
    "frame_histograms",
    "knots_rise",
    "last_segment_distortion",
    "optimal_expander",
    "valid_segments",
]
