"""The picture `histogram` of `compare`: the normalised amplitudes over the densities."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from splinecodec._compandor import DENSITIES, LAPLACIAN

from .._measuring import EDGES, Measured
from .style import BLACK, GREEN, GREY, RED, SKY, panels

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


def draw_histogram(result: Measured, place: FigureBase) -> None:
    """Needs a result with `amplitudes`."""
    assert result._histogram is not None
    counts, known = result._histogram, [file._density for file in result._averaged if file._density]
    per_frame = result._plan.normalize and not known
    title = "Amplitudes " + ("after each frame is normalised" if per_frame else "with one gain for the whole clip")
    (axes,) = panels(place, title, 1, f"magnitude ({'frame' if per_frame else 'clip'} RMS)", "probability density")
    edges, x = np.linspace(0, 8, 65), np.linspace(0.02, 8, 400)
    heights = np.diff(np.interp(edges, EDGES, np.append(0, np.cumsum(counts)))) / counts.sum() / np.diff(edges)
    axes.stairs(heights, edges, fill=True, color=SKY, alpha=0.6, label="measured: these samples")
    shown = {LAPLACIAN, DENSITIES["gaussian"], *result._plan.densities, *known}
    for density, line, colour in zip(
        DENSITIES.values(), ("-", "--", "-.", ":"), (RED, GREY, GREEN, BLACK), strict=True
    ):
        if density in shown:
            axes.plot(x, density.pdf(x), line, color=colour, label=f"theory: {density.title}")
    axes.set(yscale="log", ylim=(1e-5, max(2, 1.5 * heights.max())), xlim=(0, 8))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend(loc="upper right")
