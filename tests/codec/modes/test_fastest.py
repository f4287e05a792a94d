"""Lossless coding with the effort "fastest": what comes back, and at what size."""

import io
import os
from unittest import mock

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.signal import resample_poly
from support import speech, split_stream

import splinecodec
from splinecodec import DataError, _backend, streaming

pytestmark = pytest.mark.skipif(len(_backend.AVAILABLE) == 1, reason="encoding needs the C core")
FASTEST = {"lossless": True, "effort": "fastest"}
DTYPES = {"PCM_U8": "i2", "PCM_16": "i2", "PCM_24": "i4", "PCM_32": "i4", "FLOAT": "f4", "DOUBLE": "f8"}
VOICE = speech()[0][16000:64000]
SMOOTH = resample_poly(VOICE / 32768, 3, 2)  # every bit of a double is in use


def encode(samples, samplerate=16000, **options):
    return splinecodec.encode(samples, samplerate, **FASTEST, **options)


def size(samples, samplerate=16000, **options):
    """That of a stream which gives the samples back."""
    data = encode(samples, samplerate, **options)
    assert splinecodec.decode(data, samples.dtype)[0].tobytes() == samples.tobytes()
    return len(data)


def flac_size(samples, samplerate=16000, subtype="PCM_16"):
    soundfile.write(file := io.BytesIO(), samples, samplerate, subtype, format="FLAC", compression_level=1)
    return len(file.getvalue())


def payloads(data):
    return [bytes(record.payload) for record, _ in split_stream(data)[1] if record.samples]


def held_by(subtype, x):
    """Floats of full scale 1.0, rounded to the subtype, in its dtype."""
    dtype = np.dtype(DTYPES[subtype])
    if dtype.kind == "f":
        return x.astype(dtype)
    bits = int(subtype.strip("PCM_U"))
    return np.rint(x * 2 ** (bits - 1)).astype(dtype) << (8 * dtype.itemsize - bits)


def noise(subtype, shape):
    dtype = np.dtype(DTYPES[subtype])
    x = np.frombuffer(np.random.default_rng(4).bytes(np.prod(shape) * dtype.itemsize), dtype).reshape(shape)
    return x & -256 if subtype in ("PCM_U8", "PCM_24") else x


def assert_exact_on_every_path(samples, samplerate, paths=_backend.AVAILABLE, **options):
    data = encode(samples, samplerate, **options)
    for path in paths:
        with mock.patch.dict(os.environ, SPLINECODEC_CORE=path):
            assert path == "python" or encode(samples, samplerate, **options) == data
            assert splinecodec.decode(data, samples.dtype)[0].tobytes() == samples.tobytes()
    return data


def test_a_stream_gets_mode_4_and_is_described_as_lossless():
    data = encode(VOICE)
    assert (data[17], data[18]) == (4, 3)
    info = streaming.info(data)
    assert (info.mode, info.options) == ("fastest", {"lossless": True})


def test_packets_and_other_modes_take_fastest_as_fast():
    fast, fastest = (splinecodec.PacketEncoder(16000, lossless=True, effort=effort) for effort in ("fast", "fastest"))
    assert fastest.header == fast.header
    fast, fastest = (splinecodec.encode(VOICE[:999], 16000, sqnr_db=30, effort=name) for name in ("fast", "fastest"))
    assert fastest == fast


@pytest.mark.parametrize("subtype", DTYPES)
def test_every_path_gives_every_subtype_back_from_the_same_bytes(subtype):
    x = SMOOTH[3000:5501]
    x = np.column_stack([x, 0 * x, x, x, -0.6 * x + 0.01 * x[::-1]])[: 2501 if subtype == "PCM_16" else 601]
    samples = held_by(subtype, x)
    data = assert_exact_on_every_path(samples, 8000, subtype=subtype)
    assert len(data) < 0.8 * samples.nbytes


@pytest.mark.parametrize("samplerate", [1, 50, 11025, 48000, 768_000])
def test_pages_of_any_rate_come_back(samplerate):
    assert_exact_on_every_path(np.resize(VOICE, samplerate + 77), samplerate, _backend.AVAILABLE[1:])


def test_pages_of_every_short_length_come_back():
    for length in range(1, 340):
        assert_exact_on_every_path(VOICE[4000 : 4000 + length] // 16, 48000, _backend.AVAILABLE[1:])


def test_the_largest_page_of_the_most_channels_comes_back():
    samples = np.resize(VOICE, (1024, 961)).T.copy()
    assert size(samples, 48000) < 0.7 * samples.nbytes


@st.composite
def spoilt_speech(draw):
    """Speech of any subtype and loudness, in which some runs of samples are any bit patterns at all."""
    subtype = draw(st.sampled_from(list(DTYPES)))
    length, channels = draw(st.integers(1, 500)), draw(st.integers(1, 3))
    x = draw(st.sampled_from([SMOOTH, VOICE / 32768]))[5000 : 5000 + length * channels].reshape(channels, -1).T
    lowest, highest = {"FLOAT": (-150, 127), "DOUBLE": (-1075, 1023)}.get(subtype, (-12, 0))
    gain = 2.0 ** draw(st.sampled_from([0, lowest + 20, highest]) | st.integers(lowest, highest))
    samples = np.ascontiguousarray(held_by(subtype, x * min(gain, 2.0**highest)))
    patterns = samples.view(f"u{samples.itemsize}")
    top = 2 ** (8 * samples.itemsize - 1)
    special = st.sampled_from([0, 1, top, top - 1, 2 * top - 1, top - top // 256 + 1, top - top // 2048 + 1])
    for pattern in draw(arrays(patterns.dtype, st.integers(0, 4), elements=special | st.integers(0, 2 * top - 1))):
        start = draw(st.integers(0, length - 1))
        patterns[start : start + draw(st.sampled_from([1, 2, 90])), draw(st.integers(0, channels - 1))] = pattern
    return samples & -256 if subtype in ("PCM_U8", "PCM_24") else samples, subtype


@given(spoilt_speech())
def test_any_bit_pattern_comes_back(case):
    assert_exact_on_every_path(case[0], 8000, subtype=case[1])


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_32"])
def test_leaps_between_the_ends_of_the_range_come_back(subtype):
    ends = np.iinfo(DTYPES[subtype])
    square = np.where(np.arange(1500) // 170 % 2, ends.max, ends.min).astype(ends.dtype)
    samples = np.column_stack([square, ~square])
    assert len(assert_exact_on_every_path(samples, 8000)) < samples.nbytes


def test_a_page_depends_on_its_own_samples_alone():
    stereo = np.column_stack([VOICE, VOICE[::-1] // 3 + VOICE // 2])[:40001]
    alone = [payloads(encode(stereo[start : start + 16000]))[0] for start in (0, 16000, 32000)]
    assert payloads(encode(stereo)) == alone


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT", "DOUBLE"])
def test_the_dtype_of_the_array_does_not_matter(subtype):
    sources = VOICE, VOICE.astype(np.int32) << 16, VOICE / np.float32(32768), VOICE / 32768
    (data,) = {encode(source, subtype=subtype) for source in sources}
    assert np.array_equal(splinecodec.decode(data, "int16")[0], VOICE)


@pytest.mark.parametrize(
    ("samples", "subtype"),
    [
        (np.int16([256, 1]), "PCM_U8"),
        (np.int32([256, 1]), "PCM_24"),
        (np.float32([0.5, 1]), "PCM_16"),
        (np.float32([0.5, np.nan]), "PCM_16"),
        (np.float64([0.5, 0.1]), "FLOAT"),
        (np.int32([256, 2**24 + 1]), "FLOAT"),
    ],
)
def test_a_value_that_the_subtype_cannot_hold_is_refused(samples, subtype):
    with pytest.raises(DataError, match="subtype"):
        encode(samples, subtype=subtype)


@pytest.mark.parametrize("name", ["austen-16k", "austen-short-16k", "italian-8k", "russian-8k"])
def test_speech_is_no_larger_than_in_flac_at_its_best(name):
    assert size(*speech(name)) <= flac_size(*speech(name))


def test_speech_with_an_empty_upper_band_is_no_larger_than_in_flac():
    samples = held_by("PCM_16", resample_poly(VOICE / 32768, 3, 1))
    assert size(samples, 48000) <= flac_size(samples, 48000)


def test_24_bits_are_no_larger_than_in_flac():
    samples = held_by("PCM_24", SMOOTH)
    assert size(samples, 24000, subtype="PCM_24") <= flac_size(samples, 24000, "PCM_24")


@pytest.mark.parametrize("right", [VOICE, VOICE // -2, VOICE[::-1], VOICE + VOICE[::-1] // 50])
def test_stereo_is_no_larger_than_in_flac(right):
    stereo = np.column_stack([VOICE, right])
    assert size(stereo) <= flac_size(stereo)


@pytest.mark.parametrize(
    "samples",
    [VOICE.astype(np.int32) << 16, VOICE / np.float32(32768), VOICE / 32768, VOICE.astype(np.float32)],
    ids=["int32", "float32", "float64", "float32 at int16 scale"],
)
def test_unused_bits_cost_nothing(samples):
    assert size(samples) <= size(VOICE) + 3 * 3  # the grid of each page


def test_a_few_odd_floats_cost_little():
    samples = VOICE / np.float32(32768)
    samples[1000::7000], samples[2000::7000], samples[samples == 0] = np.nan, -np.inf, -0.0
    assert size(samples) < 1.02 * size(VOICE)


@pytest.mark.parametrize(("samples", "quiet"), [(VOICE, 0), (VOICE, 8), (SMOOTH[:48000].astype("f4"), -0.0)])
def test_silence_within_a_page_is_cheap(samples, quiet):
    gapped = samples.copy().reshape(3, -1)
    gapped[:, 4000:] = quiet
    assert size(gapped.ravel()) - size(gapped[:, :4000].ravel()) < 0.15 / 8 * gapped[:, 4000:].size


@pytest.mark.parametrize("subtype", DTYPES)
@pytest.mark.parametrize("shape", [(3000, 1), (1, 1024)])
def test_random_bits_do_not_grow(subtype, shape):
    samples = noise(subtype, shape)
    (payload,) = payloads(assert_exact_on_every_path(samples, 8000, subtype=subtype))
    assert len(payload) == samples.size * {"PCM_U8": 1, "PCM_24": 3}.get(subtype, samples.itemsize)
