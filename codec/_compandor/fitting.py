"""Beyond the paper: the knots that give recordings their highest segmental SQNR.

Segmental SQNR is the mean of the frames' dB, so the cost is the mean log of the frames' errors.
Least squares would spend the levels on the few frames with a click in them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from .._errors import DataError
from .._metrics import ACTIVE_POWER, SEGMENTS_PER_SECOND
from .._samples import Floats, Samples, as_samples, check_range, convert, frame_length
from .laplacian import TAIL_MEAN, Counts, cell_edges, cell_levels, cells_per_segment, optimized_knots

MOST_FITTED_SEGMENTS = 32  # More would follow the recordings' chance rather than their density.
FEWEST_FRAMES = 25
_MOST_FRAMES = 20_000  # which bounds time and memory; of more, an even choice counts
_GAINS_PER_OCTAVE = 5  # as in direct mode's frames
_BINS_PER_ROOT = 48  # Bins are even in the root of the magnitude, so they are fine where cells are.
_BLUR_BINS = 1.0
_BLOCK_SAMPLES = 2**18


def as_recordings(samples: object) -> list[Samples]:
    """Check one array of samples, or several."""
    samples = list(samples) if isinstance(samples, Iterator) else samples
    several = isinstance(samples, list | tuple) and all(isinstance(each, np.ndarray) for each in samples)
    recordings = [as_samples(each) for each in (cast("Sequence[object]", samples) if several else [samples])]
    for recording in recordings:
        check_range(recording)
    return recordings


def frame_histograms(recordings: Sequence[Samples], samplerate: int) -> Floats:
    """A row for each frame that segmental SQNR counts: the histogram of its magnitudes over its gain."""
    length = frame_length(samplerate, 1000 / SEGMENTS_PER_SECOND)
    total = sum(map(len, _active_frames(recordings, length)))
    if total < FEWEST_FRAMES:
        raise DataError(
            f"a fit needs {FEWEST_FRAMES} frames of 20 ms above -60 dBFS, and these samples have {total}; "
            "give a longer or louder recording"
        )
    stride, bins = -(-total // _MOST_FRAMES), int((1.2 * length) ** 0.25 * _BINS_PER_ROOT) + 1
    parts, seen = [], 0
    for frames in _active_frames(recordings, length):
        chosen, seen = frames[-seen % stride :: stride], seen + len(frames)
        octaves = np.log2(np.mean(chosen**2, axis=1, keepdims=True)) / 2
        gains = 2 ** (np.rint(octaves * _GAINS_PER_OCTAVE) / _GAINS_PER_OCTAVE)
        places = (np.sqrt(np.abs(chosen) / gains) * _BINS_PER_ROOT).astype(np.intp)
        places += bins * np.arange(len(chosen))[:, None]
        parts.append(np.bincount(places.ravel(), minlength=bins * len(chosen)).reshape(-1, bins) / length)
    histograms = np.concatenate(parts)
    return np.ascontiguousarray(histograms[:, : np.flatnonzero(histograms.any(axis=0))[-1] + 1])


def bin_edges(histograms: Floats) -> Floats:
    """The magnitudes between which `frame_histograms` counts."""
    return (np.arange(histograms.shape[1] + 1) / _BINS_PER_ROOT) ** 2


def fitted_spline(histograms: Floats, bits: int, segments: int) -> tuple[Floats, float]:
    """The knots from 0 to the support, and the overload level."""
    from scipy.ndimage import gaussian_filter1d
    from scipy.optimize import approx_fprime, minimize

    cells = cells_per_segment(bits, min(segments, MOST_FITTED_SEGMENTS))
    bins = bin_edges(histograms)

    def points(log_steps: Floats) -> Floats:
        """The knots, and then the overload level. Log steps keep them in order."""
        return np.concatenate(([0.0], np.cumsum(np.exp(log_steps))))

    def errors(log_steps: Floats) -> Floats:
        *knots, overload = points(log_steps)
        # Blurred, so that the fit does not chase the places where single samples happen to lie.
        return gaussian_filter1d(_bin_errors(cell_edges(np.array(knots), cells), overload, bins), _BLUR_BINS)

    def cost(log_steps: Floats) -> tuple[float, Floats]:
        noise = histograms @ errors(log_steps)
        by_bin = (1 / noise) @ histograms / len(noise)
        return float(np.log(noise).mean()), by_bin @ approx_fprime(log_steps, errors, 1e-6)

    # The cost has several valleys, so start from the paper's spline, a narrow one and a straight line.
    paper = np.append(np.diff(optimized_knots(bits, cells)), TAIL_MEAN)
    starts = paper, paper / 2, np.append(cells, 1) / cells.sum() * min(paper.sum() / 2, 3)
    bounds = [(-7.0, 5.0)] * len(paper)  # which keep the knots apart in float32
    found = [minimize(cost, np.log(start), jac=True, method="L-BFGS-B", bounds=bounds) for start in starts]
    best = points(min(found, key=lambda result: result.fun).x)
    return subdivided(best[:-1], cells, cells_per_segment(bits, segments)), float(best[-1])


def subdivided(knots: Floats, cells: Counts, finer_cells: Counts) -> Floats:
    """The same cells, grouped into more segments."""
    finer: Floats = cell_edges(knots, cells)[np.cumsum([0, *finer_cells])]
    return finer


def _active_frames(recordings: Sequence[Samples], length: int) -> Iterator[Floats]:
    for samples in recordings:
        whole, step = (
            len(samples) - len(samples) % length,
            length * max(1, _BLOCK_SAMPLES // length // samples.shape[1]),
        )
        for start in range(0, whole, step):
            frames = convert(samples[start : min(start + step, whole)], np.float64).T.reshape(-1, length)
            yield frames[np.mean(frames**2, axis=1) > ACTIVE_POWER]


def _bin_errors(edges: Floats, overload: float, bins: Floats) -> Floats:
    """The mean squared error in each bin, if its magnitudes are spread evenly. It is smooth in the edges."""
    levels = cell_levels(edges, overload)
    below = np.append(0, np.cumsum(np.diff(edges) ** 3 / 12))
    cell = np.searchsorted(edges, bins, side="right") - 1
    integral = below[cell] + ((bins - levels[cell]) ** 3 - (edges[cell] - levels[cell]) ** 3) / 3
    errors: Floats = np.diff(integral) / np.diff(bins)
    return errors
