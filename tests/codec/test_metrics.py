import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import cut, round_trip, speech

from splinecodec import DataError, segmental_sqnr_db, sqnr_db
from splinecodec._metrics import Meter
from splinecodec._samples import convert
from splinecodec._samples.pcm import SUBTYPES


def test_sqnr_reads_each_array_at_its_own_full_scale():
    assert sqnr_db(np.array([16384, -16384], np.int16), np.array([0.55, -0.45])) == pytest.approx(20)


def test_segmental_sqnr_averages_the_whole_frames_that_are_loud_enough():
    source = np.repeat(np.array([1000, 10000, 30, 5000], np.int16), [160, 160, 160, 159])
    assert segmental_sqnr_db(source, source + np.int16(100), 8000) == pytest.approx((20 + 40) / 2)


def test_segmental_error_is_floored_at_the_sources_rounding_noise():
    x = np.full(160, 1024, np.int16)
    assert segmental_sqnr_db(x, x, 8000) == pytest.approx(10 * math.log10(12 * 1024**2))
    assert segmental_sqnr_db(x, x, 8000, subtype="PCM_U8") == pytest.approx(10 * math.log10(12 * 4**2))


def test_exact_silent_and_empty_audio_have_their_own_values():
    assert sqnr_db(np.ones(3), np.ones(3)) == math.inf
    assert sqnr_db(np.zeros(3), np.ones(3)) == -math.inf
    assert math.isnan(sqnr_db(np.zeros(0), np.zeros(0)))
    assert math.isnan(segmental_sqnr_db(np.zeros(800), np.zeros(800), 8000))


def test_arrays_must_match_and_be_finite():
    with pytest.raises(DataError, match="same shape"):
        sqnr_db(np.ones(3), np.ones(4))
    with pytest.raises(DataError, match="NaN"):
        sqnr_db(np.ones(1), np.array([np.nan]))


@given(st.lists(st.integers(0, 4000), max_size=10))
def test_the_meter_does_not_depend_on_the_blocks(places):
    x = speech()[0][10000:18000].reshape(-1, 2)
    y, meter = round_trip(x, 8000), Meter(8000, SUBTYPES["PCM_16"])
    for pair in zip(cut(x, places), cut(y, places), strict=True):
        meter.add(*pair)
    assert (meter.sqnr_db, meter.segmental_sqnr_db) == pytest.approx((sqnr_db(x, y), segmental_sqnr_db(x, y, 8000)))


@pytest.mark.parametrize("dtype", ["int16", "int32", "float32"])
def test_the_sqnr_without_an_offset_is_that_of_the_sound_alone(dtype, core):
    sound = np.random.default_rng(0).normal(0, 0.004, (9001, 2))
    source = convert(sound + np.array([0.03, -0.02]), dtype)
    decoded, meter = round_trip(source, 8000), Meter(8000, SUBTYPES["PCM_16"])
    for part in slice(0, 5000), slice(5000, None):
        meter.add(source[part], decoded[part])
    expected = 10 * np.log10(source.var(0, float).sum() * len(source) / np.sum((source - decoded.astype(float)) ** 2))
    assert meter.sqnr_without_offset_db == pytest.approx(expected, abs=0.01)
    assert meter.sqnr_db > expected + 15
    (plain := Meter(8000, SUBTYPES["PCM_16"])).add(sound, sound / 2)
    assert plain.sqnr_without_offset_db is None
