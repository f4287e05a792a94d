"""Decoding the fastest mode's payloads: those written by hand from the format's text, wild ones and damaged ones."""

import os
import struct
from unittest import mock

import numpy as np
import pytest
from fastest_payloads import lanes, wild_lanes
from hypothesis import given, settings
from hypothesis import strategies as st
from support import speech

from splinecodec import DataError, _backend
from splinecodec._modes.fastest import FastestMode
from splinecodec._samples import SUBTYPES, Shape

needs_core = pytest.mark.skipif(len(_backend.AVAILABLE) == 1, reason="the C core is not built")
LENGTH = 512


def decoded(payload, subtype="PCM_16", length=LENGTH, channels=1):
    shape = Shape(8000, channels, 160, SUBTYPES[subtype])
    FastestMode().decoder(shape).decode_page(payload, out := np.empty((length, channels), shape.subtype.dtype))
    return out


def outcomes(payload, *shape):
    """What each path makes of a payload: its samples' bytes, or its error."""
    found = []
    for path in _backend.AVAILABLE:
        with mock.patch.dict(os.environ, SPLINECODEC_CORE=path):
            try:
                found.append(decoded(payload, *shape).tobytes())
            except DataError as error:
                found.append(str(error))
    return found


def alike(indices, numbers, resolution=4, start=0):
    """Lanes that are all the same, of one block. The numbers go on with zeros."""
    return lanes(resolution, [start] * 8, [[indices] * 8], [[*numbers, *[0] * (LENGTH // 8 - len(numbers))]] * 8)


def bits(text):
    """Bytes from bits in the order in which they are read."""
    text = text.replace(" ", "")
    return int(text[::-1], 2).to_bytes(-(-len(text) // 8), "little")


def test_predictions_round_to_the_even_neighbour(core):
    # Index 6 of 12 is the reflection 0.75. So 24 gives 18, 13.5, 10.5, 7.5, 6, 4.5, 3, 2.25 and then 1.5 for ever.
    assert decoded(b"\0" + alike([6, 0], [24]))[:11, 0].tolist() == [24, 18, 14, 10, 8, 6, 4, 3, 2, 2, 2]


def test_the_second_sample_is_predicted_with_one_reflection_only(core):
    # The reflections 1 and -1 make the taps 2 and -1, which carry a straight line on.
    line = 5 + 3 * np.arange(LENGTH // 8)
    assert np.array_equal(decoded(b"\0" + alike([12, -12], [5, 3]))[:, 0], np.tile(line, 8))


def test_a_still_block_repeats_the_sample_before_it(core):
    ramps = [[lane] + [1] * 63 for lane in range(8)]
    out = decoded(b"\0" + lanes(4, [0] * 8, [[[12, 0]] * 8, [None, []] * 4], ramps)).reshape(8, -1)
    assert out[2].tolist() == [*range(2, 34), *[33] * 32]
    assert out[3].tolist() == [*range(3, 35), *[1] * 32]


def test_predictions_stop_at_the_largest_float_that_fits_and_sums_wrap(core):
    out = decoded(b"\0" + alike([12, 0], [2**31 - 1, 0, 128, -1]), "PCM_32")
    assert out[:4, 0].tolist() == [2**31 - 1, 2**31 - 128, -(2**31), 2**31 - 1]


def test_a_channel_leans_on_the_one_before_as_that_was_before_its_shift(core):
    payload = b"\3" + alike([], [100, -3, 1]) + struct.pack("<Bh", 1, -384) + b"\0"
    # Times -1.5, with halves rounded up: -150, 5 and -1.
    assert (decoded(payload, "PCM_24", channels=2)[:3] >> 8).tolist() == [[800, -300], [-24, 10], [8, -2]]


def test_floats_get_their_missing_bits_and_their_runs(core):
    # 5 has three of the four significant bits, and -2 has two. The other 496 integers are 0.
    runs = "1 10", "011 01" + "1" + "0" * 21 + "1" * 9, "000000001 00110111 00"
    payload = struct.pack("<BhB", 0, -2, 4) + alike([], [5, -2]) + bits("1 01" * 8 + "".join(runs))
    out = decoded(payload, "FLOAT")[:, 0]
    assert out[-64:-62].tolist() == [5.5 / 4, -2.5 / 4]
    assert out[2:7].view(np.uint32).tolist() == [0x80000000, 0x7FC00001, 0x7FC00001, 0x7FC00001, 0]


GOOD = alike([6, 0], [24])
INVALID = {
    "a byte too many": ("PCM_16", b"\0" + GOOD + b"\0"),
    "a word too few": ("PCM_16", b"\0" + GOOD[:-2]),
    "no lanes": ("PCM_16", b"\0"),
    "a shift past the subtype": ("PCM_U8", b"\x08" + GOOD),
    "resolution 0": ("PCM_16", b"\0\1\0" + GOOD[2:]),
    "blocks under 32 rows": ("PCM_16", b"\0" + lanes(4, [0] * 8, [[[]] * 8] * 3, [[0] * 64] * 8)),
    "a state of 0": ("PCM_16", b"\0" + GOOD[:2] + bytes(4) + GOOD[6:]),
    "bits left in a state": ("PCM_16", b"\0" + lanes(4, [0] * 8, [[[]] * 8], [[0] * 65] * 8)),
    "a start of 27": ("PCM_32", b"\0" + alike([], [1], start=27)),
    "an index past its resolution": ("PCM_16", b"\0" + alike([0, 0, 0, 5], [1])),
    "more bytes than the PCM": ("PCM_U8", b"\0" + alike([], [1], start=20)),
    "a denormal step": ("FLOAT", struct.pack("<BhB", 0, -127, 0) + GOOD),
    "an infinite step": ("DOUBLE", struct.pack("<BhB", 0, 1024, 0) + GOOD),
    "more precision than a float has": ("FLOAT", struct.pack("<BhBB", 0, 0, 25, 0) + bits("0000000001 000000000 00")),
    "a run past the last zero": ("FLOAT", struct.pack("<BhBB", 0, 0, 1, 0) + bits("0000000001 100000000 00")),
}


@pytest.mark.parametrize(("subtype", "payload"), INVALID.values(), ids=INVALID)
def test_a_payload_that_breaks_a_rule_is_refused(core, subtype, payload):
    with pytest.raises(DataError, match="break the format's rules"):
        decoded(payload, subtype)


@needs_core
@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(760, 900), st.integers(1, 2), st.integers(-(2**15), 2**15 - 1))
def test_all_paths_decode_wild_payloads_alike(seed, length, blocks, weight):
    rng = np.random.default_rng(seed)
    payload = b"\0" + wild_lanes(rng, length, blocks) + struct.pack("<Bh", 0, weight) + wild_lanes(rng, length, 1)
    (samples,) = set(outcomes(payload, "PCM_32", length, 2))
    assert isinstance(samples, bytes)


@needs_core
@settings(max_examples=150)
@given(st.sampled_from(["PCM_16", "FLOAT", "DOUBLE"]), st.data())
def test_all_paths_make_the_same_of_a_damaged_payload(subtype, data):
    shape, voice = Shape(8000, 2, 160, SUBTYPES[subtype]), speech()[0][20000:20200] // 64
    page = np.column_stack([voice, voice // 2])
    page = page if subtype == "PCM_16" else (page / -3).astype(shape.subtype.dtype)
    payload = bytearray(FastestMode().encoder(shape, "fastest").encode_page(page))
    assert len(payload) < page.nbytes
    places = st.integers(0, 40) | st.integers(0, len(payload) - 1)
    for place, byte in data.draw(st.lists(st.tuples(places, st.integers(0, 255)), min_size=1, max_size=3)):
        payload[place] = byte
    assert len(set(outcomes(bytes(payload), subtype, len(page), 2))) == 1
