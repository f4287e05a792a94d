import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import cut, each_mode, ratio_db, round_trip, speech

import splinecodec
from splinecodec import Compandor, DataError, Decoder, Encoder, Error, OptionError


@each_mode
@pytest.mark.parametrize("length", [0, 1, 2, 319, 320, 321, 15999, 16000, 16001])
def test_every_length_comes_back(options, length):
    x = speech()[0][20000 : 20000 + length]
    y = round_trip(x, 16000, **options)
    assert y.shape == x.shape
    assert np.sum((x - y.astype(float)) ** 2) <= np.sum(x.astype(float) ** 2) / 100


@pytest.mark.parametrize("options", [{}, {"sqnr_db": 30}])
@pytest.mark.parametrize(
    ("samplerate", "channels", "frame_ms"),
    [(1, 1, 20), (11025, 2, 1), (768_000, 1, 200), (8000, 1024, 128), (44100, 7, 2.5)],
)
def test_the_limits_of_rate_channels_and_frame_work(options, samplerate, channels, frame_ms):
    x = np.random.default_rng(0).normal(size=(1100, channels)) * np.geomspace(1e-3, 1, channels)
    y, rate = splinecodec.decode(splinecodec.encode(x, samplerate, frame_ms=frame_ms, **options), "float64", True)
    assert rate == samplerate
    assert min(ratio_db(x[:, c], y[:, c]) for c in range(channels)) > 29


@each_mode
@settings(max_examples=15)
@given(st.lists(st.integers(0, 40000), max_size=8), st.booleans())
def test_any_chunking_gives_the_same_stream_and_samples(options, places, as_bytes):
    x = speech()[0][10000:28002].reshape(-1, 2)
    whole = splinecodec.encode(x, 8000, **options)
    encoder = Encoder(8000, 2, **options)
    pieces = [encoder.encode(chunk) for chunk in cut(x.astype("<i2").tobytes() if as_bytes else x, places)]
    assert b"".join(pieces) + encoder.finish() == whole
    decoder = Decoder()
    parts = [decoder.decode(piece) for piece in cut(whole, places)] + [decoder.finish()]
    assert np.array_equal(np.concatenate([part for part in parts if len(part)]), splinecodec.decode(whole)[0])


@each_mode
def test_one_sample_of_1024_channels_comes_back(options):
    x = speech()[0][20000:21024][None]
    options = {"kbps": 4 * 8 * 1024} if "kbps" in options else options
    assert round_trip(x, 8000, **options) == pytest.approx(x, rel=0.04, abs=1)


def test_a_decoder_takes_single_bytes_and_learns_the_header():
    data, decoder = splinecodec.encode(speech()[0][:500], 16000, frame_ms=10), Decoder("int16")
    assert (decoder.samplerate, decoder.channels, decoder.subtype, decoder.frame_length) == (None,) * 4
    y = np.concatenate([decoder.decode(bytes([byte])) for byte in data] + [decoder.finish()])
    assert (decoder.samplerate, decoder.channels, decoder.subtype, decoder.frame_length) == (16000, 1, "PCM_16", 160)
    assert np.array_equal(y, splinecodec.decode(data, "int16")[0])


def test_the_caller_may_reuse_its_buffer():
    x, encoder, buffer, data = speech()[0][:20000], Encoder(16000), np.empty(1000, np.int16), b""
    for chunk in x.reshape(-1, 1000):
        buffer[:] = chunk
        data += encoder.encode(buffer)
    assert data + encoder.finish() == splinecodec.encode(x, 16000)


@each_mode
def test_layout_and_type_of_the_array_do_not_matter(options):
    x = speech()[0][10000:14000].reshape(-1, 2)
    unaligned = np.frombuffer(b"\0" + x.tobytes(), np.int16, offset=1).reshape(x.shape)
    forms = [
        np.asfortranarray(x),
        x.astype(">i2"),
        x.repeat(2, axis=0)[::2],
        unaligned,
        x / 32768,
        x.astype("i4") << 16,
    ]
    expected = splinecodec.encode(x, 8000, **options)
    assert {splinecodec.encode(form, 8000, subtype="PCM_16", **options) for form in forms} == {expected}
    encoder = Encoder(8000, 2, **options)
    assert encoder.encode(x[:77]) + encoder.encode(x[77:] / 32768) + encoder.finish() == expected


@pytest.mark.parametrize(
    ("subtype", "pcm"), [("PCM_U8", b"\xc0\x40"), ("PCM_24", b"\0\0\x40\0\0\xc0"), ("FLOAT", b"\0\0\0\x3f\0\0\0\xbf")]
)
def test_pcm_bytes_are_read_in_the_subtype(subtype, pcm):
    encoder = Encoder(8000, subtype=subtype)
    data = b"".join(encoder.encode(bytes([byte])) for byte in pcm) + encoder.finish()
    assert data == splinecodec.encode(np.array([0.5, -0.5]), 8000, subtype=subtype)


@pytest.mark.parametrize(("subtype", "bits"), [("PCM_U8", 8), ("PCM_16", 16), ("ULAW", 16), ("PCM_24", 24)])
def test_samples_are_rounded_to_the_subtype_and_then_converted(subtype, bits):
    x = speech()[0][:4000] / 32768
    unrounded = splinecodec.decode(splinecodec.encode(x, 16000), "float64")[0]
    expected = np.rint(unrounded * 2 ** (bits - 1)) / 2 ** (bits - 1)
    data = splinecodec.encode(x, 16000, subtype=subtype)
    for dtype, scale in ("float32", 1), ("float64", 1), ("int32", 2**31):
        assert np.array_equal(splinecodec.decode(data, dtype)[0], expected * scale)
    assert np.array_equal(splinecodec.decode(data, "int16")[0], np.rint(expected * 2**15))


@each_mode
def test_digital_silence_is_exact_and_next_to_free(options):
    data = splinecodec.encode(np.zeros(80000, np.int16), 8000, **options)
    assert 8 * len(data) / 80000 < 0.05
    assert np.array_equal(splinecodec.decode(data)[0], np.zeros(80000))


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.array([0, np.nan]), "sample 1 is NaN"),
        (np.array([[0, 0], [0, 0], [0, -np.inf]]), "sample 2 of channel 1 is infinite"),
        (np.array([1e9]), "too loud"),
        (np.float32([3e38, 0]), "too loud"),
        (np.append(np.zeros(5000), -65537), "sample 5000 is -65537"),
        (np.zeros(4, np.int64), "dtype int64"),
        (np.zeros(4, np.uint8), "dtype uint8"),
        (np.zeros(4, complex), "dtype complex"),
        (np.zeros((2, 16000)), "transpose"),
        (np.zeros((2, 2, 2)), "shape"),
        (np.zeros((5, 0)), "0 channel"),
        ([[0.1], [0.1, 0.2]], "shape"),
        (0.5, "shape"),
        (b"\0\0", "Encoder"),
    ],
)
def test_bad_samples_are_refused_with_the_cause(samples, message):
    with pytest.raises(DataError, match=message):
        splinecodec.encode(samples, 8000)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"samplerate": 0}, "samplerate"),
        ({"samplerate": 768_001}, "samplerate"),
        ({"samplerate": 8000.5}, "samplerate"),
        ({"samplerate": 10**400}, "samplerate"),
        ({"channels": 1025}, "channels"),
        ({"frame_ms": 0.9}, "frame_ms"),
        ({"frame_ms": 201}, "frame_ms"),
        ({"frame_ms": float("nan")}, "frame_ms"),
        ({"samplerate": 768_000, "channels": 1024}, "1.3 or less"),
        ({"effort": "slow"}, "fast, normal, best"),
        ({"subtype": "PCM_12"}, "PCM_16"),
        ({"compandor": Compandor.design(), "bits": 7}, "leave `bits` out"),
        ({"compandor": [1, 2]}, "Compandor"),
        ({"bitz": 7}, "no option 'bitz'"),
    ],
)
def test_impossible_options_are_refused_with_the_way_out(options, message):
    with pytest.raises(OptionError, match=message):
        Encoder(**{"samplerate": 8000, **options})


def test_a_refused_chunk_leaves_the_encoder_as_it_was():
    x, encoder = speech()[0][:999], Encoder(16000)
    data = encoder.encode(x[:500])
    with pytest.raises(DataError, match="sample 501 is NaN"):
        encoder.encode(np.array([0, np.nan]))
    with pytest.raises(DataError, match="2 channel"):
        encoder.encode(np.zeros((9, 2)))
    data += encoder.encode(x[500:].tobytes()[:-1])
    with pytest.raises(DataError, match="into a sample"):
        encoder.finish()
    assert data + encoder.encode(x.tobytes()[-1:]) + encoder.finish() == splinecodec.encode(x, 16000)
    with pytest.raises(Error, match="finished"):
        encoder.encode(x)


def test_bad_arguments_to_decode_are_refused():
    data = splinecodec.encode(np.zeros((100, 2)), 8000)
    assert splinecodec.decode(data, max_samples=200)[0].shape == (100, 2)
    with pytest.raises(DataError, match="max_samples"):
        splinecodec.decode(data, max_samples=199)
    with pytest.raises(DataError, match="must be bytes"):
        splinecodec.decode("speech.splc")
    with pytest.raises(OptionError, match="dtype"):
        splinecodec.decode(data, "uint8")


def test_an_unknown_core_is_refused(monkeypatch):
    monkeypatch.setenv("SPLINECODEC_CORE", "neon")
    with pytest.raises(OptionError, match="SPLINECODEC_CORE"):
        Encoder(8000)


def test_floats_that_a_narrower_type_cannot_hold_clip_and_nan_is_zero_among_integers():
    data = splinecodec.encode(np.array([np.nan, np.inf, -1e300, 0.5]), 8000, lossless=True)
    assert splinecodec.decode(data, "int16")[0].tolist() == [0, 32767, -32768, 16384]
    assert splinecodec.decode(data, "float32")[0][1:].tolist() == [np.inf, -np.inf, 0.5]
