"""The pictures of `theory`. Each shows every design that was asked for, in as many panels as that takes."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from splinecodec import Compandor
from splinecodec._compandor import (
    DENSITIES,
    MAX_BITS,
    METHODS,
    MIN_BITS,
    last_segment_distortion,
    optimal_expander,
)

from .._theory import Computed, Design, lloyd_max
from . import level
from .sheet import HEIGHT, WIDTH, Picture
from .style import BLACK, GREY, grid_of, legend_below, legend_inches, looks, nested_size, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

THEORY_PICTURES = ("support", "compressor", "bits", "level")
Looks = dict[str, dict[str, Any]]
_MOST_LONE_PANELS = 4  # Up to so many, each size has a panel of the support to itself, as in the paper.
_PANEL_INCHES = 3.0
_NOISE_SAMPLES, _NOISE_SAMPLERATE = 24_000, 8000


def theory_pictures(result: Computed) -> dict[str, Picture]:
    """Each picture by its name."""
    designs = sorted(result._designs, key=lambda d: list(DENSITIES).index(d.density.name))
    by_bits = _grouped(designs, lambda d: f"{d.compandor.bits} bits, {d.density.title}")
    by_size = _grouped(
        designs, lambda d: f"{d.compandor.bits} bits, {d.compandor.segments} segments, {d.density.title}"
    )
    drawn = (
        _panelled(
            by_size if len(by_size) <= _MOST_LONE_PANELS else by_bits,
            _draw_support,
            "The last segment's distortion against the support (eq. 22)",
            "support",
            "distortion (dB)",
        ),
        _panelled(
            by_bits,
            _draw_compressor,
            "The optimal compressor and its splines",
            "input (standard deviations)",
            "output (cells)",
        ),
        _panelled(
            _grouped(designs, lambda d: d.density.title),
            functools.partial(_draw_bits, result),
            "SQNR against bits, by its distance from the best quantiser",
            "bits a sample, and Lloyd-Max's SQNR in dB",
            "against Lloyd-Max (dB)",
        ),
        _panelled(
            by_bits, _draw_level, "SQNR against the level of random samples, as 16-bit input", level.ACROSS, level.UP
        ),
    )
    return dict(zip(THEORY_PICTURES, drawn, strict=True))


def _label(design: Design) -> str:
    return f"{design.compandor.segments} segments, {design.method}"


def _grouped(designs: Sequence[Design], title: Callable[[Design], str]) -> dict[str, list[Design]]:
    groups: dict[str, list[Design]] = {}
    for design in designs:
        groups.setdefault(title(design), []).append(design)
    return groups


def _panelled(
    groups: dict[str, list[Design]], draw: Callable[[Axes, list[Design], Looks], None], title: str, across: str, up: str
) -> Picture:
    """A panel for each group, and one legend for all."""
    designs = sorted((design for group in groups.values() for design in group), key=lambda d: d.compandor.segments)
    look = looks(map(_label, designs))
    wide = len(groups) > (2 if draw is _draw_support else 1)
    width = WIDTH * (1 + wide)

    def draw_all(place: FigureBase) -> None:
        all_axes = panels(place, title, len(groups), across, up)
        for label, style in look.items():  # so that the legend has them first, and in order
            all_axes[0].plot([], [], label=label, **style)
        for axes, (name, group) in zip(all_axes, groups.items(), strict=True):
            axes.set_title(name)
            draw(axes, group, look)
        legend_below(place, all_axes, width)

    panel_inches = max(HEIGHT - 0.4, _PANEL_INCHES * grid_of(len(groups))[0])
    return Picture(draw_all, panel_inches + legend_inches([*look, *level.KEYS], width), wide)


def _draw_support(axes: Axes, designs: list[Design], look: Looks) -> None:
    """The paper's Figs. 1 and 2. A design's curve keeps its inner knots, and its marker stands at its support."""
    density, bits = designs[0].density, designs[0].compandor.bits
    formula = float(optimal_expander(1, bits, density))
    last_segments: dict[tuple[float, int], list[Design]] = {}
    for design in designs:
        q = design.compandor
        last_segments.setdefault((q.knots[-2], 2**bits // q.segments - 1), []).append(design)
    for (start, cells), group in last_segments.items():  # `formula` and `optimized` lie on one curve.
        ends = [design.compandor.support for design in group]
        margin = 0.3 * (min(ends) - start)
        supports = np.linspace(max(min(formula, *ends) - margin, start), max(formula, *ends) + margin, 200)
        curve, marks = (10 * np.log10(last_segment_distortion(x, start, cells, density)) for x in (supports, ends))
        axes.plot(supports, curve, lw=1.2, color=look[_label(group[int(np.argmin(marks))])]["color"])
        for design, end, mark in zip(group, ends, marks, strict=True):
            axes.plot(end, mark, mew=1.5, ms=7, zorder=3, **look[_label(design)])
    if len(designs) == 1:
        axes.set_xlabel(f"support, marked at {designs[0].compandor.support:.2f}")
    axes.axvline(formula, ls="--", lw=1, color=GREY, label="the support of eq. 7")


def _draw_compressor(axes: Axes, designs: list[Design], look: Looks) -> None:
    """The output is counted in cells, so that splines with different supports share one scale."""
    density, bits = designs[0].density, designs[0].compandor.bits
    shares, top = np.linspace(0, 1, 400), 2 ** (bits - 1) - 1
    smooth = optimal_expander(shares, bits, density)
    axes.plot(smooth, top * shares, color=GREY, lw=5, alpha=0.3, label="optimal compressor (eq. 6)")
    for i, design in enumerate(designs):
        q = design.compandor
        marks: dict[str, Any] = {"ms": nested_size(i, len(designs)), "markevery": max(1, q.segments // 32)}
        axes.plot(q.knots, top * q.compress(q.knots) / q.support, lw=1, **marks, **look[_label(design)])
    axes.locator_params(axis="y", integer=True)


def _draw_bits(result: Computed, axes: Axes, designs: list[Design], look: Looks) -> None:
    """The designs lie too close for a scale of SQNR itself. Lines run over all bits, and mark those asked for."""
    density = designs[0].density
    best = {bits: lloyd_max(bits, density).sqnr_db(density) for bits in range(MIN_BITS, MAX_BITS + 1)}

    def distance(q: Compandor) -> float:
        return q.sqnr_db(density=density.name) - best[q.bits]

    for i, (label, group) in enumerate(groups := _grouped(designs, _label).items()):
        segments, method = group[0].compandor.segments, group[0].method
        if method in METHODS:
            line = [Compandor.design(bits, segments, method, density.name) for bits in best if segments < 2**bits]
            axes.plot([q.bits for q in line], [*map(distance, line)], lw=1, color=look[label]["color"])
        asked, size = [design.compandor for design in group], 2 + nested_size(i, len(groups))
        axes.plot([q.bits for q in asked], [*map(distance, asked)], ls="", ms=size, **look[label])
    optimized = {(d.compandor.bits, d.compandor.segments) for d in designs if d.method == "optimized"}
    if rows := [r for r in result.rows if r.density == density.name and (r.bits, r.segments) in optimized]:
        measured = [row.measured_sqnr_db - best[row.bits] for row in rows]
        axes.plot([row.bits for row in rows], measured, ".", ms=3, color=BLACK, mfc=BLACK, label="measured")
    axes.axhline(0, color=GREY, lw=1)
    axes.set_xlim(MIN_BITS - 0.4, MAX_BITS + 0.4)
    axes.set_xticks(list(best), [f"{bits}\n{db:.1f}" for bits, db in best.items()], fontsize=8.5)


def _draw_level(axes: Axes, designs: list[Design], look: Looks) -> None:
    noise = designs[0].density.sample(_NOISE_SAMPLES, np.random.default_rng(0))
    curves = [level.Curve(_label(d), look[_label(d)], {"compandor": d.compandor}, d) for d in designs]
    level.draw_levels(axes, noise, _NOISE_SAMPLERATE, curves)
