"""Chooses what runs the per-sample loops: AVX2, plain C, or their NumPy twin."""

from __future__ import annotations

import os
import zlib
from collections.abc import Callable

from ._errors import OptionError

__all__ = ["AVAILABLE", "core", "crc32", "path"]

# The paths that this installation can take on this processor, slowest first.
try:
    import splinecodec._core as core

    AVAILABLE = ["python", "scalar", "avx2"] if core.HAS_AVX2 else ["python", "scalar"]
except ImportError:
    AVAILABLE = ["python"]


def path() -> str:
    """The path for a new encoder or decoder: the fastest, unless SPLINECODEC_CORE names one."""
    wanted = os.environ.get("SPLINECODEC_CORE") or AVAILABLE[-1]
    if wanted not in AVAILABLE:
        raise OptionError(
            f"SPLINECODEC_CORE is {wanted!r}, but this installation has only "
            f"{', '.join(AVAILABLE)}; unset it, or name one of those"
        )
    return wanted


def crc32() -> Callable[[bytes | bytearray | memoryview, int], int]:
    """The fastest function that gives what `zlib.crc32` does."""
    return core.crc32 if path() == "avx2" else zlib.crc32
