"""Chooses what runs the per-sample loops: AVX2, vectors of 128 bits, plain C, or NumPy."""

from __future__ import annotations

import os
import zlib
from collections.abc import Callable

from ._errors import OptionError

__all__ = ["AVAILABLE", "core", "core_path", "crc32", "path"]

# The order of `enum path` in core/src/base/cpu.h.
_CORE_PATHS = ["scalar", "vector", "avx2"]

# The paths that this installation can take on this processor, slowest first.
try:
    import splinecodec._core as core

    AVAILABLE = ["python", *_CORE_PATHS[: core.BEST_PATH + 1]]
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


def core_path() -> int:
    """The core's number for `path()`, which is not "python"."""
    return _CORE_PATHS.index(path())


def crc32() -> Callable[[bytes | bytearray | memoryview, int], int]:
    """The fastest function that gives what `zlib.crc32` does."""
    return zlib.crc32 if path() in ("python", "scalar") else core.crc32
