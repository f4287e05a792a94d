"""The paper's quantiser: a first-degree spline compressor in front of a uniform quantiser."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import DataError, OptionError, one_of, real_number, whole_number
from .._float_state import with_default_floats
from .._samples import MAX_SAMPLERATE, Floats, Samples
from . import fitting, laplacian, speech
from .densities import DENSITIES, SPEECH, Density, density_named
from .designs import METHODS
from .notebook import segment_table

MIN_BITS, MAX_BITS = 2, 12
DEFAULT_BITS, DEFAULT_SEGMENTS, DEFAULT_METHOD = 7, 16, "optimized"
# Knots lie in this range, so that the codec's float32 arithmetic neither overflows nor underflows.
MIN_KNOT, MAX_KNOT = 2.0**-20, 2.0**20


@dataclass(frozen=True, repr=False)
class Compandor:
    """A symmetric quantiser with 2**bits levels, for a source of unit variance.

    The knots cut each half of the support into segments, and each segment into equal cells. A
    cell's level is its midpoint; one more level on each side serves all beyond the support.
    Make one with `design`, `fit` or `from_knots`. It is immutable, and so are its arrays.
    """

    _knots: tuple[float, ...]
    _cells: tuple[int, ...]
    _overload: float

    @classmethod
    @with_default_floats
    def design(
        cls,
        bits: int = DEFAULT_BITS,
        segments: int | None = None,
        method: str | None = None,
        density: str | None = None,
    ) -> Compandor:
        """Design the compandor for a source. By default it is the paper's.

        Args:
            bits: 2 to 12.
            segments: the paper's 2L, over both signs: a power of two from 2 to 2**(bits - 1).
                By default 16, or as many as fit.
            method: "formula" takes the support from eq. 7; "optimized", the default, moves the last
                knot to the minimum of eq. 22; "free" moves all knots to the least exact distortion.
            density: "laplacian", the default, "gaussian", "gamma" or "speech". For speech the default
                method is "free", whose knots were fitted to recordings as `fit` does, and are stored.
        """
        source = density_named(density)
        method = default_method(source) if method is None else one_of("method", method, METHODS)
        return _designed(*_size(bits, segments), method, source)

    @classmethod
    @with_default_floats
    def fit(
        cls,
        samples: ArrayLike | Iterable[Samples],
        samplerate: int,
        bits: int = DEFAULT_BITS,
        segments: int | None = None,
    ) -> Compandor:
        """Fit the knots to recordings, for their highest segmental SQNR in the codec's 20 ms frames.

        To keep it, note its `knots` and its `overload_level`, from which `from_knots` makes it again.

        Args:
            samples: an array as for `splinecodec.encode`, or a list of them. Half a second of
                sound is the least, and a minute is plenty.
            samplerate: theirs, in Hz.
            bits, segments: as for `design`.
        """
        bits, segments = _size(bits, segments)
        samplerate = whole_number("samplerate", samplerate, 1, MAX_SAMPLERATE)
        histograms = fitting.frame_histograms(fitting.as_recordings(samples), samplerate)
        knots, overload = fitting.fitted_spline(histograms, bits, segments)
        return cls.from_knots(knots, bits, overload)

    @classmethod
    @with_default_floats
    def from_knots(cls, knots: ArrayLike, bits: int = DEFAULT_BITS, overload_level: float | None = None) -> Compandor:
        """Make the compandor of your own spline.

        Args:
            knots: where the positive half's segments end, rising to the support; a leading 0 is
                optional. The segments share the levels equally, so there are 1, 2, 4, ... of them.
            bits: 2 to 12.
            overload_level: the level for all beyond the support. By default it is the paper's, the
                centroid of a Laplacian's tail.
        """
        bits = whole_number("bits", bits, MIN_BITS, MAX_BITS)
        try:
            ends = np.array(knots, float)
        except (TypeError, ValueError):
            raise OptionError("`knots` must be a list of numbers") from None
        if ends.ndim != 1:
            raise OptionError(f"`knots` must be a flat list of numbers, not of shape {ends.shape}")
        ends = ends[1:] if len(ends) and ends[0] == 0 else ends
        counts = [segments // 2 for segments in valid_segments(bits)]
        if len(ends) not in counts:
            raise OptionError(
                f"at {bits} bits the number of `knots` above 0 must be one of "
                f"{', '.join(map(str, counts))}, not {len(ends)}"
            )
        if not knots_rise(ends):
            raise OptionError(
                f"`knots` must rise strictly, also as float32, and lie from {MIN_KNOT:.3g} to "
                f"{MAX_KNOT:.3g}; give the positive half only"
            )
        cells = laplacian.cells_per_segment(bits, 2 * len(ends))
        support = float(ends[-1])
        if overload_level is None:
            overload_level = support + laplacian.TAIL_MEAN  # eq. 20
        overload = real_number("overload_level", overload_level, support, 2 * MAX_KNOT)
        return cls((0.0, *ends.tolist()), tuple(cells.tolist()), overload)

    def __reduce__(self) -> tuple[type[Compandor], tuple[object, ...]]:
        return Compandor, (self._knots, self._cells, self._overload)  # Pickled arrays would thaw.

    def __repr__(self) -> str:
        return f"Compandor(bits={self.bits}, segments={self.segments}, support={self.support:.4f})"

    def _repr_html_(self) -> str:
        ratios = {density.title: self.sqnr_db(density=name) for name, density in DENSITIES.items()}
        return segment_table(self.bits, self._knots, self._cells, self._overload, ratios)

    @property
    def bits(self) -> int:
        """The bits of one index."""
        return (sum(self._cells) + 1).bit_length()

    @property
    def segments(self) -> int:
        """The number of segments over both signs: the paper's 2L."""
        return 2 * len(self._cells)

    @property
    def support(self) -> float:
        """The last knot, x_max, where overload begins."""
        return self._knots[-1]

    @property
    def overload_level(self) -> float:
        """The level for all beyond the support."""
        return self._overload

    @functools.cached_property
    @with_default_floats
    def knots(self) -> Floats:
        """The L + 1 knots of the positive half, from 0 to the support."""
        return _frozen(np.array(self._knots))

    @functools.cached_property
    @with_default_floats
    def thresholds(self) -> Floats:
        """All 2**bits - 1 decision thresholds, ascending."""
        edges = laplacian.cell_edges(self.knots, np.array(self._cells))
        return _frozen(np.concatenate((-edges[:0:-1], edges)))

    @functools.cached_property
    @with_default_floats
    def levels(self) -> Floats:
        """All 2**bits reproduction levels, ascending."""
        positive = laplacian.cell_levels(self._edges, self._overload)
        return _frozen(np.concatenate((-positive[::-1], positive)))

    def compress(self, x: ArrayLike) -> Floats:
        """The spline g(x) of eq. 4. It maps the support onto itself, and every cell to one width."""
        return _odd_spline(_numbers(x), self.knots, self._heights)

    def expand(self, y: ArrayLike) -> Floats:
        """The inverse of `compress`."""
        return _odd_spline(_numbers(y), self._heights, self.knots)

    def digitize(self, x: ArrayLike) -> NDArray[np.intp]:
        """Each value's index into `levels`. A value on a threshold takes the level above."""
        return np.searchsorted(self.thresholds, _numbers(x), side="right")

    def quantize(self, x: ArrayLike) -> Floats:
        """Each value's reproduction level."""
        return self.levels[self.digitize(x)]

    @overload
    def sqnr_db(self, variance: float = ..., density: str = ...) -> float: ...
    @overload
    def sqnr_db(self, variance: list[float] | Floats, density: str = ...) -> Floats: ...
    def sqnr_db(self, variance: ArrayLike = 1.0, density: str = "laplacian") -> float | Floats:
        """The exact SQNR (eq. 21) on a source of this density and variance, or of each variance in an array."""
        try:
            power = np.asarray(variance, float)
        except (TypeError, ValueError):
            power = np.array(np.nan)
        if not np.all((power >= 1e-300) & (power <= 1e300)):
            raise OptionError("variance must be a positive, finite number, or an array of them")
        noise = density_named(density).distortion(self._edges, self.levels[len(self.levels) // 2 :], power)
        ratio_db: Floats = 10 * (np.log10(power) - np.log10(noise))
        return ratio_db if ratio_db.ndim else float(ratio_db)

    @property
    def _edges(self) -> Floats:
        return self.thresholds[len(self.thresholds) // 2 :]

    @property
    def _heights(self) -> Floats:
        """The spline's value at each knot: one step of eq. 13 for each cell below it."""
        return np.asarray(np.cumsum((0, *self._cells)) / sum(self._cells) * self.support)


def valid_segments(bits: int) -> list[int]:
    """The values of 2L that give each segment a whole number of levels, and two at least."""
    return [2**power for power in range(1, bits)]


def knots_rise(ends: Floats) -> bool:
    """Whether the knots above 0 are in range, and still rise as the float32 that a stream holds."""
    in_range = np.all((ends >= MIN_KNOT) & (ends <= MAX_KNOT))
    return bool(in_range and np.all(np.diff(ends.astype(np.float32)) > 0))


def default_method(density: Density) -> str:
    """The paper's, but for speech, whose point is its fitted knots."""
    return "free" if density is SPEECH else DEFAULT_METHOD


def _size(bits: object, segments: object) -> tuple[int, int]:
    bits = whole_number("bits", bits, MIN_BITS, MAX_BITS)
    valid = valid_segments(bits)
    if segments is None:
        segments = min(DEFAULT_SEGMENTS, valid[-1])
    if not isinstance(segments, int | float | np.number) or segments not in valid:
        raise OptionError(
            f"at {bits} bits `segments` must be one of {', '.join(map(str, valid))}, "
            f"not {segments!r}: the segments share the {2**bits} levels equally, two or more each"
        )
    return bits, int(segments)


@functools.cache
def _designed(bits: int, segments: int, method: str, density: Density) -> Compandor:
    cells = laplacian.cells_per_segment(bits, segments)
    if density is SPEECH and method == "free":
        stored = min(segments, fitting.MOST_FITTED_SEGMENTS)
        points = np.array([0, *speech.SPLINES[bits, stored]]) / 1000
        knots = fitting.subdivided(points[:-1], laplacian.cells_per_segment(bits, stored), cells)
        return Compandor.from_knots(knots, bits, points[-1])
    knots = METHODS[method](bits, cells, density)
    return Compandor.from_knots(knots, bits, float(density.centroid(knots[-1])))  # eq. 20


def _odd_spline(x: Floats, knots: Floats, heights: Floats) -> Floats:
    """The line segments through the points, mirrored about 0; the last one runs on."""
    last_slope = (heights[-1] - heights[-2]) / (knots[-1] - knots[-2])
    beyond = np.maximum(np.abs(x) - knots[-1], 0)
    y: Floats = np.copysign(np.interp(np.abs(x), knots, heights) + last_slope * beyond, x)
    return y


def _numbers(x: ArrayLike) -> Floats:
    values = np.asarray(x)
    if values.dtype.kind not in "fiu":
        raise DataError(f"a compandor takes real numbers, not {values.dtype}")
    if np.isnan(values).any():
        raise DataError("the values hold NaN; replace it first, for example with numpy.nan_to_num")
    return values.astype(np.float64, copy=False)


def _frozen(values: Floats) -> Floats:
    values.flags.writeable = False
    return values
