"""Runs one job on each path of the core: NumPy, plain C, vectors of 128 bits, and AVX2."""

import os
from unittest import mock

from splinecodec import _backend


def on_every_path(job):
    """The distinct results."""
    results = set()
    for path in _backend.AVAILABLE:
        with mock.patch.dict(os.environ, SPLINECODEC_CORE=path):
            results.add(job())
    return results
