"""Settings of the whole process that make a command quicker. A library must not touch them."""

from __future__ import annotations

import contextlib
import gc
import os
import sys
from collections.abc import Iterator

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # glibc's numbers
_KEPT_BYTES, _LARGEST_BLOCK_BYTES = 2**25, 2**23


@contextlib.contextmanager
def tuned_for_speed(uses_blas: bool) -> Iterator[None]:
    """Import in this block: NumPy then starts no threads, and the modules are never searched for garbage."""
    if not uses_blas:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
    if sys.platform == "linux":
        _keep_freed_memory()


def _keep_freed_memory() -> None:
    """glibc gives each block of samples back to the system, and then takes a page fault for every 4 kB of the next."""
    import ctypes

    with contextlib.suppress(OSError, AttributeError):  # It is another C library.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_BLOCK_BYTES)
