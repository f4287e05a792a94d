"""Pages of different streams and lengths share the lanes of the predictive decoder."""

import numpy as np
import pytest
from support import speech

from splinecodec import _backend, decode, encode, streaming


@pytest.mark.parametrize("path", _backend.AVAILABLE[1:])
@pytest.mark.parametrize("options", [{"lossless": True}, {"kbps": 32}], ids=str)
def test_pages_that_end_at_different_frames_decode_as_they_do_alone(monkeypatch, path, options):
    random, x = np.random.default_rng(24), speech()[0]
    lengths = random.integers(1, 16000, 37)
    starts = random.integers(0, len(x) - 16000, len(lengths))
    streams = [
        encode(x[start : start + n], 16000, effort="fast", **options) for start, n in zip(starts, lengths, strict=True)
    ]
    stops = [int(n if i % 2 else random.integers(1, n + 1)) for i, n in enumerate(lengths)]
    monkeypatch.setenv("SPLINECODEC_CORE", "scalar")
    alone = [decode(data, "int16")[0] for data in streams]
    monkeypatch.setenv("SPLINECODEC_CORE", path)
    together = streaming.read_many(streams, stop=stops, dtype="int16")
    for (samples, _), whole, stop in zip(together, alone, stops, strict=True):
        assert np.array_equal(samples, whole[:stop])
