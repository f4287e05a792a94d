"""A pipe is read by offset just as a file is."""

import contextlib
import io
import re

import numpy as np
import pytest
from wavs import Pipe

from splinecodec.streaming._audio import byte_reader
from splinecodec.streaming._io import open_input

NOISE = np.random.default_rng(0).bytes(600_001)


@pytest.fixture(params=[io.BytesIO, Pipe])
def opened(request):
    with contextlib.ExitStack() as stack:
        yield lambda data: byte_reader.ByteReader(stack.enter_context(open_input(request.param(data))), stack)


@pytest.mark.parametrize("filling", [NOISE, b"WA" * 300_000], ids=["noise", "near misses"])
def test_a_needle_is_found_at_any_offset_and_across_blocks(opened, filling):
    data = bytearray(filling)
    for at in 0, 11, 2**18 - 1, 2**19 - 2, len(data) - 4:
        data[at : at + 4] = b"WAVE"
    expected = [found.start() for found in re.finditer(b"WAVE", data)]
    assert list(opened(data).search(b"WAVE", 0, len(data))) == expected
    assert list(opened(data).marks((b"FORM", b"WAVE"), 0, len(data))) == [(at, b"WAVE") for at in expected]


def test_a_far_look_ahead_loses_nothing_that_is_not_released(opened, monkeypatch):
    monkeypatch.setattr(byte_reader, "_MOST_HELD", 5000)
    file = opened(NOISE)
    assert file.at(0, 2000) == NOISE[:2000]
    file.release(1000)
    assert file.at(600_000, 9) == NOISE[600_000:]
    assert b"".join(file.blocks(1000)) == NOISE[1000:]
