import hashlib
import io

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from signals import arbitrary_audio, efforts, frame_durations, in_subtype, samplerates, subtypes
from support import frame_powers, ratio_db, round_trip, speech, split_stream, through_packets

import splinecodec
from splinecodec import DataError, Encoder, Error, streaming
from splinecodec._format import Writer


def size(samples, samplerate=16000, **options):
    return len(splinecodec.encode(samples, samplerate, **options))


@settings(max_examples=250)
@given(
    arbitrary_audio(),
    subtypes,
    samplerates,
    frame_durations,
    efforts,
    st.tuples(st.floats(0, 200), st.none()) | st.tuples(st.none() | st.floats(0, 200), st.floats(-200, 0)),
)
def test_every_frame_of_any_signal_keeps_the_promise(audio, subtype, samplerate, frame_ms, effort, promise):
    x, (sqnr_db, noise_floor_db) = in_subtype(audio, subtype), promise
    options = {
        "sqnr_db": sqnr_db,
        "noise_floor_db": noise_floor_db,
        "subtype": subtype,
        "frame_ms": frame_ms,
        "effort": effort,
    }
    length = int(samplerate * frame_ms / 1000 + 0.5)
    scale = -float(np.iinfo(x.dtype).min) if x.dtype.kind == "i" else 1.0
    for y in round_trip(x, samplerate, **options), through_packets(x, samplerate, **options)[0]:
        if len(y):
            by_ratio = 0 if sqnr_db is None else frame_powers(x[: len(y)], length) * 10 ** (-sqnr_db / 10)
            allowed = np.maximum(by_ratio, 0 if noise_floor_db is None else 10 ** (noise_floor_db / 10))
            assert np.all(frame_powers((x[: len(y)].astype(float) - y) / scale, length) <= allowed)


@settings(max_examples=100)
@given(
    arbitrary_audio(),
    st.sampled_from(["PCM_U8", "PCM_16", "PCM_24"]),
    st.booleans(),
    samplerates,
    frame_durations,
    efforts,
)
def test_any_signal_comes_back_from_packets_bit_for_bit(audio, subtype, as_floats, samplerate, frame_ms, effort):
    x = in_subtype(audio, subtype)
    if as_floats:
        x, subtype = (x / -float(np.iinfo(x.dtype).min)).astype(np.float32), "FLOAT"
    options = {"lossless": True, "subtype": subtype, "frame_ms": frame_ms, "effort": effort}
    y = through_packets(x, samplerate, **options)[0]
    assert y.tobytes() == x[: len(y)].tobytes()


@pytest.mark.parametrize("name", ["austen-16k", "italian-8k"])
@pytest.mark.parametrize("sqnr_db", [10, 20, 30, 40])
@pytest.mark.parametrize("effort", ["fast", "normal"])
def test_the_mean_on_speech_lands_within_a_decibel_above(name, sqnr_db, effort):
    x, rate = speech(name)
    assert (
        sqnr_db
        < splinecodec.segmental_sqnr_db(x, round_trip(x, rate, sqnr_db=sqnr_db, effort=effort), rate)
        < sqnr_db + 1
    )


def test_a_noise_floor_makes_pauses_next_to_free():
    pause = np.random.default_rng(0).normal(scale=5, size=80000).astype(np.int16)
    assert 8 * size(pause, sqnr_db=30) / len(pause) > 4
    assert 8 * size(pause, sqnr_db=30, noise_floor_db=-70) / len(pause) < 0.05


@pytest.mark.parametrize("options", [{"lossless": True}, {"sqnr_db": 35}])
def test_identical_channels_unused_bits_and_silence_cost_next_to_nothing(options):
    x = speech()[0]
    plain = size(x, **options)
    assert size(np.column_stack([x, np.zeros_like(x), x, x]), **options) < 1.01 * plain
    assert size(x.astype(np.int32) << 16, subtype="PCM_24", **options) < 1.01 * plain
    gaps = np.insert(x, np.arange(6400, len(x), 6400).repeat(9600), 0)
    assert 8 * (size(gaps, **options) - plain) / (len(gaps) - len(x)) < 0.05


def test_lossless_beats_flac_also_on_related_channels():
    x, flac = speech()[0], io.BytesIO()
    stereo = np.column_stack([x, np.rint(0.7 * x + 0.02 * x[::-1]).astype(np.int16)])
    soundfile.write(flac, stereo, 16000, format="FLAC", compression_level=1)
    assert size(stereo, lossless=True) < 0.98 * len(flac.getvalue())


def test_the_hash_is_that_of_the_pcm_and_is_checked():
    x = speech()[0][:20000]
    data = splinecodec.encode(x, 16000, lossless=True)
    assert streaming.info(data).pcm_sha256 == hashlib.sha256(x.astype("<i2").tobytes()).hexdigest()
    header, records = split_stream(data)
    writer = Writer(header)
    forged = b"".join(writer.page(record.samples, bytes(record.payload)) for record, _ in records[:-1]) + writer.end(
        bytes(32)
    )
    for attempt in splinecodec.decode, streaming.read:
        with pytest.raises(DataError, match="hash"):
            attempt(forged)
    assert "hash" in streaming.verify(forged).problems[0]


def test_in_packets_minus_zero_counts_as_zero():
    y = through_packets(np.tile([-0.0, 0.5], 80), 8000, lossless=True)[0]
    assert y.tobytes() == np.tile([0.0, 0.5], 80).tobytes()


@pytest.mark.parametrize("sample", [np.float64(0.1), np.float64(1), np.int32(1)])
def test_lossless_packets_take_24_bits_at_most(sample):
    with pytest.raises(DataError, match="is no 24-bit value"):
        through_packets(np.full(160, sample), 8000, lossless=True, subtype="DOUBLE")


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (np.array([256], np.int32), {"lossless": True, "subtype": "PCM_16"}, "wider `subtype`"),
        (np.full(99, 1e-5), {"sqnr_db": 20, "subtype": "PCM_16"}, "rounding to PCM_16"),
        (np.full(99, 2.0), {"sqnr_db": 20, "subtype": "PCM_16"}, "clips"),
        (np.full(99, 1e-200), {"sqnr_db": 20}, "noise_floor_db"),
        (np.full(99, 1e-70), {"sqnr_db": 20}, "noise_floor_db"),
        (np.sin(np.arange(99.0)), {"sqnr_db": 390}, "ask for less"),
    ],
)
def test_a_promise_that_cannot_be_kept_is_refused(samples, options, message):
    with pytest.raises(DataError, match=message):
        splinecodec.encode(samples, 8000, **options)


def test_the_promise_holds_across_a_drop_of_400_db():
    x = np.sin(np.arange(640) / 3) * np.repeat([1, 1e-20, 1, 1e-20], 160)
    for y in round_trip(x, 8000, sqnr_db=110), through_packets(x, 8000, sqnr_db=110, subtype="DOUBLE")[0]:
        assert np.all(frame_powers(x - y, 160) <= 1e-11 * frame_powers(x, 160))


def test_a_constant_whose_error_ignores_the_step_stays_cheap():
    x = np.full(4000, -0.00039730290444078327)
    y, packets = through_packets(x, 8000, sqnr_db=116.22531214724954, subtype="DOUBLE", effort="fast", frame_ms=25.1)
    assert ratio_db(x[: len(y)], y) > 116.2
    assert max(map(len, packets)) < 60


def test_a_floor_covers_floats_too_faint_to_code():
    assert not round_trip(np.full(99, 1e-200), 8000, sqnr_db=20, noise_floor_db=-300).any()


def test_a_broken_promise_ends_the_stream():
    encoder = Encoder(8000, sqnr_db=20, subtype="PCM_16")
    with pytest.raises(DataError, match=r"between 1\.00 s and 2\.00 s"):
        encoder.encode(np.repeat([0.5, 2.0], 8000))
    with pytest.raises(Error, match="stopped at an error"):
        encoder.finish()
