"""From the options of `compare`, several of which are lists, to the encoder's settings that they ask for."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from splinecodec import OptionError
from splinecodec._compandor import LAPLACIAN, METHODS, Density
from splinecodec._options import Options, check_options

from .._theory import Design, chosen_densities, chosen_designs, listed, own_designs, sizes

_DESIGN_OPTIONS = "bits", "segments", "method", "density"
_LABELS = {
    "kbps": "{:g} kbit/s",
    "sqnr_db": "SQNR {:g} dB",
    "noise_floor_db": "floor {:g} dBFS",
    "lossless": "lossless",
}
_FAMILIES = {"kbps": "fixed rate", "sqnr_db": "promised SQNR", "noise_floor_db": "noise floor", "lossless": "lossless"}


@dataclass(frozen=True)
class Setting:
    """One set of an encoder's options."""

    label: str  # the size, and what else tells it from the others
    family: str  # shared by those that differ only in size, and so lie on one curve
    options: Options
    design: Design | None = None  # if the options ask for a compandor


@dataclass(frozen=True)
class Plan:
    """All that is to be done with each file."""

    settings: dict[str, Setting] = field(default_factory=dict)  # by label
    densities: tuple[Density, ...] = (LAPLACIAN,)  # that the rivals are designed for
    common: Options = field(default_factory=Options)  # what all settings share
    normalize: bool = True


def planned(given: dict[str, Any], common: Options, normalize: bool, needs_setting: bool) -> Plan:
    """Check the options that are not None, and list every setting. The default is one if there must be any."""
    if not isinstance(normalize, bool | np.bool_):
        raise OptionError(f"`normalize` must be True or False, not {normalize!r}")
    densities = chosen_densities(given.get("density"))
    others = [_other(options | common) for options in _other_options(given)]
    own = own_designs(given.get("compandor"), densities[0])
    designed = []
    if given.keys() & set(_DESIGN_OPTIONS) or not (own or ((others or not needs_setting) and normalize)):
        depths = given.get("bits", [design.compandor.bits for design in own] or None)
        designed = chosen_designs(sizes(depths, given.get("segments")), given.get("method"), densities)
    varied = {
        "segments": "segments" in given and len({design.compandor.segments for design in designed}) > 1,
        "method": "method" in given and len({design.method for design in designed}) > 1,
        "density": len(densities) > 1,
    }
    settings = [*(_direct(design, varied, common) for design in (*own, *designed)), *others]
    return Plan({setting.label: setting for setting in settings}, tuple(densities), common, bool(normalize))


def _other_options(given: dict[str, Any]) -> Iterable[dict[str, Any]]:
    """Those that set the size in another way than by a compandor."""

    def picked(*names: str) -> dict[str, Any]:
        return {name: given[name] for name in names if name in given}

    if "kbps" in given:
        yield from ({"kbps": each} | picked("tune") for each in listed("kbps", given["kbps"]))
    elif "tune" in given:
        raise OptionError("`tune` goes with `kbps`; give a rate too")
    if "sqnr_db" in given:
        yield from ({"sqnr_db": each} | picked("noise_floor_db") for each in listed("sqnr_db", given["sqnr_db"]))
    elif "noise_floor_db" in given:
        yield picked("noise_floor_db")
    if given.get("lossless"):
        yield picked("lossless")


def _other(options: dict[str, Any]) -> Setting:
    check_options(cast(Options, options))
    names = [name for name in _LABELS if options.get(name) is not None]
    if not names:
        raise OptionError("a list of `kbps` or of `sqnr_db` must hold numbers, not None")
    tuned = ", listening" * (options.get("tune") == "listening")
    return Setting(label_of(options), _FAMILIES[names[0]] + tuned, cast(Options, options))


def label_of(options: Mapping[str, Any]) -> str:
    """What the options that set a size are called in a table."""
    labels = {"bits": "{} bits", **_LABELS}
    words = [label.format(options[name]) for name, label in labels.items() if options.get(name) is not None]
    return ", ".join(words + ["listening"] * (options.get("tune") == "listening"))


def _direct(design: Design, varied: dict[str, bool], common: Options) -> Setting:
    q = design.compandor
    words = {"segments": f"{q.segments} segments", "method": design.method, "density": design.density.name}
    details = [word for name, word in words.items() if varied[name]]
    family = ", ".join(("spline", *details))
    if design.method not in METHODS:
        details, family = [design.method], design.method
    options: Options = {**common, "compandor": q}
    check_options(options)
    return Setting(", ".join((f"{q.bits} bits", *details)), family, options, design)
