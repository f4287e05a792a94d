"""The keywords that choose direct mode's compandor."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypedDict

from ..._compandor import Compandor
from ..._errors import OptionError


class DirectOptions(TypedDict, total=False):
    """The arguments of `Compandor.design`, or a finished compandor."""

    bits: int | None
    segments: int | None
    method: str | None
    density: str | None
    compandor: Compandor | None


def compandor_for(options: Mapping[str, Any]) -> Compandor:
    """The compandor that these keywords ask for."""
    design = {name: options[name] for name in DirectOptions.__annotations__ if name in options and name != "compandor"}
    if "compandor" not in options:
        return Compandor.design(**design)
    if design:
        raise OptionError(f"`compandor` is a finished design, so leave `{next(iter(design))}` out")
    if not isinstance(compandor := options["compandor"], Compandor):
        raise OptionError(f"`compandor` must be a splinecodec.Compandor, not {type(compandor).__name__}")
    return compandor
