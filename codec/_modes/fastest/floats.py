"""Floats from integers on a grid, and the bits that those leave over. In C: core/src/modes/fastest/floats.h."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._samples import Samples
from .lanes import Integers
from .payload import Payload, require

MAX_RUN_BITS = 20


def join_floats(payload: Payload, integers: Integers, exponent: int, precision: int, dtype: np.dtype[Any]) -> Samples:
    """A channel's samples. They are finished as bit patterns, so that NaNs keep their payloads."""
    form = np.finfo(dtype)
    require(form.minexp <= exponent < form.maxexp and precision <= form.nmant + 1)
    with np.errstate(over="ignore"):
        samples: Samples = integers.astype(dtype) * dtype.type(2.0**exponent)
    if not precision:
        return samples

    patterns = samples.view(f"u{dtype.itemsize}")
    missing = [max(precision - abs(integer).bit_length(), 0) if integer else 0 for integer in integers.tolist()]
    patterns |= np.array([payload.unsigned(bits) << (form.nmant + 1 - precision) for bits in missing], patterns.dtype)

    zeros = np.flatnonzero(integers == 0)
    while len(zeros):
        top = 0
        while not payload.unsigned(1):
            top += 1
            require(top <= MAX_RUN_BITS)
        run = (1 << top) + payload.unsigned(top)
        require(run <= len(zeros))
        sign = payload.unsigned(1) << (form.bits - 1)
        patterns[zeros[:run]] = sign | (payload.unsigned(form.bits - 1) if payload.unsigned(1) else 0)
        zeros = zeros[run:]
    payload.skip_to_byte()
    return samples
