"""The paper's Table I, computed, beside the best that any quantiser can do."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from splinecodec import Compandor
from splinecodec._compandor import DENSITIES, LAPLACIAN, METHODS, SPEECH, Density

from .choices import Design, chosen_densities, chosen_designs, own_designs, sizes
from .quantisers import Quantiser, lloyd_max, smooth
from .sampling import measured_sqnr_db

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
    """One size of quantiser, designed for a source of unit variance and judged on it."""

    bits: int
    segments: int
    formula_support: float
    optimized_support: float
    free_support: float
    formula_sqnr_db: float
    optimized_sqnr_db: float
    free_sqnr_db: float
    smooth_sqnr_db: float  # of the optimal compandor that the spline approximates
    lloyd_max_sqnr_db: float  # of the best of all symmetric quantisers with as many levels
    measured_sqnr_db: float  # of random samples through the optimized design
    paper: PaperFigures | None
    density: str
    sampling_error_db: float  # three standard errors of `measured_sqnr_db`
    own_sqnr_db: float | None  # of the caller's first compandor of this size


@dataclass(frozen=True, kw_only=True)
class DesignRow:
    """One design, and its exact SQNR on each source."""

    bits: int
    segments: int
    method: str
    density: str | None  # that it is made for; None for a caller's own
    support: float
    laplacian_sqnr_db: float
    gaussian_sqnr_db: float
    gamma_sqnr_db: float
    speech_sqnr_db: float


@dataclass(frozen=True, kw_only=True)
class Computed:
    """The fields of `Theory`."""

    rows: tuple[TheoryRow, ...]
    notes: tuple[str, ...]  # why figures differ from the paper's, or from what one might expect
    designs: tuple[DesignRow, ...]  # those that the pictures show
    _designs: tuple[Design, ...] = field(default=(), repr=False, compare=False)
    _paper_only: bool = field(default=True, repr=False, compare=False)  # no method, density or compandor was named


_PRINTED = {
    8: PaperFigures(optimized_support=6.78, formula_sqnr_db=34.19, optimized_sqnr_db=34.76, smooth_sqnr_db=35.71),
    16: PaperFigures(optimized_support=7.28, formula_sqnr_db=35.21, optimized_sqnr_db=35.41, smooth_sqnr_db=35.71),
}
_REASONS = (
    "optimized: the paper's figures follow if the last segment is given half a cell too many.",
    "smooth: the paper's figure is above Lloyd-Max, which no quantiser can pass on a Laplacian source.",
    "support: the paper's 7.28 is within 0.01 of a very flat minimum.",
)
_ON_SPEECH = "free, for speech: fitted to recordings for their segmental SQNR, so it need not be best on this model."


def computed(
    bits: int | Iterable[int] | None,
    segments: int | Iterable[int] | None,
    method: str | Iterable[str] | None,
    density: str | Iterable[str] | None,
    compandor: Compandor | Iterable[Compandor] | None,
) -> Computed:
    """The work of `theory`, which explains the arguments."""
    densities = chosen_densities(density)
    own = own_designs(compandor, densities[0])
    if own and bits is None:
        bits = [each.compandor.bits for each in own]
        pairs = [] if segments is None else sizes(bits, segments)
    else:
        pairs = sizes(bits, segments)
    if segments is None:
        pairs = [(b, min(usual, most)) for b, most in pairs for usual in PAPER_SEGMENTS]
    pairs = list(dict.fromkeys([*pairs, *((each.compandor.bits, each.compandor.segments) for each in own)]))
    designs = (*own, *chosen_designs(pairs, method, densities))
    rows = tuple(_row(*size, each, own) for each in densities for size in pairs)
    return Computed(
        rows=rows,
        notes=(*(_REASONS if any(row.paper for row in rows) else ()), *[_ON_SPEECH] * (SPEECH in densities)),
        designs=tuple(map(_design_row, designs)),
        _designs=designs,
        _paper_only=method is None and density is None and not own,
    )


def _row(bits: int, segments: int, density: Density, own: list[Design]) -> TheoryRow:
    formula, optimized, free = (Compandor.design(bits, segments, method, density.name) for method in METHODS)
    same_size = [q for design in own if ((q := design.compandor).bits, q.segments) == (bits, segments)]
    measured_db, error_db = measured_sqnr_db(Quantiser.of(optimized), density)
    return TheoryRow(
        bits=bits,
        segments=segments,
        formula_support=formula.support,
        optimized_support=optimized.support,
        free_support=free.support,
        formula_sqnr_db=formula.sqnr_db(density=density.name),
        optimized_sqnr_db=optimized.sqnr_db(density=density.name),
        free_sqnr_db=free.sqnr_db(density=density.name),
        smooth_sqnr_db=smooth(bits, density).sqnr_db(density),
        lloyd_max_sqnr_db=lloyd_max(bits, density).sqnr_db(density),
        measured_sqnr_db=measured_db,
        paper=_PRINTED.get(segments) if bits == PAPER_BITS and density is LAPLACIAN else None,
        density=density.name,
        sampling_error_db=error_db,
        own_sqnr_db=same_size[0].sqnr_db(density=density.name) if same_size else None,
    )


def _design_row(design: Design) -> DesignRow:
    q = design.compandor
    return DesignRow(
        bits=q.bits,
        segments=q.segments,
        method=design.method,
        density=design.density.name if design.method in METHODS else None,
        support=q.support,
        **{f"{name}_sqnr_db": q.sqnr_db(density=name) for name in DENSITIES},
    )
