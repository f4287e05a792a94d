"""Settings of the whole process that make a command quicker. A library must not touch them."""

from __future__ import annotations

import contextlib
import gc
import os
from collections.abc import Iterator

_LARGEST_BLOCK_BYTES = 2**24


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
    # Once glibc has freed a block of this size it reuses smaller ones, which saves a page fault per 4 kB of audio.
    bytes(_LARGEST_BLOCK_BYTES)
