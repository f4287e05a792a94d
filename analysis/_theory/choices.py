"""From options that may each be a list, to the compandors that they ask for."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from splinecodec import Compandor, OptionError
from splinecodec._compandor import DEFAULT_BITS, Density, default_method, density_named, valid_segments


@dataclass(frozen=True)
class Design:
    """A compandor, and how it came about."""

    compandor: Compandor
    method: str  # for a caller's own compandors "own spline", "own spline 2", ...
    density: Density  # that it is made for; for a caller's own, that it is judged on


def listed(name: str, values: object) -> list[Any]:
    """One value or several as a list without repeats. Whoever uses them checks them."""
    many = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if not many:
        raise OptionError(f"`{name}` needs at least one value")
    return [value for i, value in enumerate(many) if value not in many[:i]]


def sizes(bits: int | Iterable[int] | None, segments: int | Iterable[int] | None) -> list[tuple[int, int]]:
    """Each pair of bits and segments that makes a quantiser."""
    usual = [Compandor.design(each) for each in listed("bits", DEFAULT_BITS if bits is None else bits)]
    if segments is None:
        return [(q.bits, q.segments) for q in usual]
    depths = [q.bits for q in usual]
    counts = [Compandor.design(max(depths), each).segments for each in listed("segments", segments)]
    Compandor.design(min(depths), min(counts))  # Every value must have a row.
    return [(b, s) for b in depths for s in counts if s in valid_segments(b)]


def chosen_densities(density: str | Iterable[str] | None) -> list[Density]:
    """By default the paper's."""
    return [density_named(name) for name in listed("density", density)]


def chosen_designs(
    pairs: list[tuple[int, int]], method: str | Iterable[str] | None, densities: list[Density]
) -> list[Design]:
    """Each size for each density by each method."""
    return [
        Design(Compandor.design(*size, each, density.name), each or default_method(density), density)
        for size in pairs
        for density in densities
        for each in listed("method", method)
    ]


def own_designs(compandor: Compandor | Iterable[Compandor] | None, density: Density) -> list[Design]:
    """A caller's compandors. Those with the same bits are numbered."""
    designs: list[Design] = []
    for each in [] if compandor is None else listed("compandor", compandor):
        if not isinstance(each, Compandor):
            raise OptionError(f"`compandor` must be a splinecodec.Compandor, not {type(each).__name__}")
        before = sum(design.compandor.bits == each.bits for design in designs)
        designs.append(Design(each, f"own spline {before + 1}" if before else "own spline", density))
    return designs
