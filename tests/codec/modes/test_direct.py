import os
import zlib
from unittest import mock

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from support import ratio_db, round_trip, speech

import splinecodec
from splinecodec import Compandor, PacketDecoder, PacketEncoder, _backend
from splinecodec._format import Writer
from splinecodec._options import make_header

UNEVEN = Compandor.from_knots([1.0, 1.25, 4.0, 4.5], bits=5)  # not concave


@pytest.mark.parametrize("q", [Compandor.design(2), Compandor.design(), Compandor.design(12, 256), UNEVEN], ids=repr)
def test_a_packet_is_the_gain_and_the_compandors_indices(core, q):
    frame = speech()[0][20000:20320] / 32768
    packet = PacketEncoder(16000, compandor=q).encode(frame)
    assert len(packet) == 1 + 320 * q.bits // 8
    assert packet[0] == 175 + round(5 * np.log2(np.sqrt(np.mean(frame**2))))
    gain, number = 2 ** ((packet[0] - 175) / 5), int.from_bytes(packet[1:], "little")
    indices = np.array([number >> q.bits * i & 2**q.bits - 1 for i in range(320)])
    nearby = q.digitize(frame / gain * np.array([[1 - 2e-5], [1 + 2e-5]]))  # The gains have 17 bits.
    assert np.all((nearby == indices).any(axis=0))
    header = PacketEncoder(16000, compandor=q, subtype="FLOAT").header
    assert PacketDecoder(header).decode(packet) == pytest.approx(q.levels[indices] * gain, rel=2e-5)


@given(
    st.integers(0, 2**32),
    st.sampled_from([(2, 2), (3, 4), (7, 8), (7, 16), (8, 32), (9, 16), (11, 1024), (12, 16)]),
    st.sampled_from(["int16", "int32", "float32", "float64"]),
    st.sampled_from(["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"]),
    st.sampled_from(["normal", "best"]),
    st.integers(1, 3),
    st.floats(1, 30),
)
def test_all_paths_give_the_same_bytes_and_samples(seed, design, dtype, subtype, effort, channels, frame_ms):
    random = np.random.default_rng(seed)
    x = random.laplace(size=(random.integers(1, 700), channels)) * 10 ** random.uniform(-12, 1, channels)
    if dtype.startswith("int"):
        x = (np.clip(x * 1000, -1, 1) * np.iinfo(dtype).max).round()
    options = {"bits": design[0], "segments": design[1], "subtype": subtype, "effort": effort, "frame_ms": frame_ms}
    results = set()
    for path in _backend.AVAILABLE:
        with mock.patch.dict(os.environ, SPLINECODEC_CORE=path):
            data = splinecodec.encode(x.astype(dtype), 8000, **options)
            results.add((data, splinecodec.decode(data, "float64")[0].tobytes()))
    assert len(results) == 1


@pytest.mark.parametrize("bits", range(2, 9))
@pytest.mark.parametrize("frame_ms", [1, 4.4, 20])
def test_all_paths_decode_any_gain_and_index_alike(bits, frame_ms, monkeypatch):
    header = make_header(8000, 1, {"bits": bits, "frame_ms": frame_ms})
    payload, writer = np.random.default_rng(bits).bytes(header.mode.max_page_bytes(header.shape, 7777)), Writer(header)
    data, results = writer.page(7777, payload) + writer.end(b""), set()
    for path in _backend.AVAILABLE:
        monkeypatch.setenv("SPLINECODEC_CORE", path)
        results.add(splinecodec.decode(data, "int16")[0].tobytes())
    assert len(results) == 1


def test_every_gain_is_the_nearest_to_the_rms(core):
    octaves, sender = np.arange(-36, 15.99, 0.013), PacketEncoder(8000, frame_ms=1, subtype="PCM_16")
    codes = [sender.encode(np.full(8, 2**octave))[0] for octave in octaves]
    assert codes == pytest.approx((175 + 5 * octaves).clip(0), abs=0.5001)


@given(
    st.integers(0, 2**32),
    st.sampled_from([Compandor.design(2), Compandor.design(4), Compandor.design(), Compandor.design(7, 64), UNEVEN]),
    st.floats(1, 30),
)
def test_mono_16_bit_speech_gives_the_same_bytes_on_all_paths_at_any_level(seed, q, frame_ms):
    random = np.random.default_rng(seed)
    x = speech()[0][20000:24000] * np.repeat(10 ** random.uniform(-3.5, 2, 10), 400)
    x, results = x.clip(-32768, 32767).astype(np.int16), set()
    for path in _backend.AVAILABLE:
        with mock.patch.dict(os.environ, SPLINECODEC_CORE=path):
            results.add(splinecodec.encode(x, 8000, compandor=q, frame_ms=frame_ms))
    assert len(results) == 1


@pytest.mark.parametrize("rms", [3, 700, 4400, 9000, 30000])
def test_every_16_bit_value_takes_the_same_cell_on_all_paths(rms, monkeypatch):
    values = np.arange(max(-32768, -12 * rms), min(32768, 12 * rms))  # Eight a frame, whose other samples set the gain.
    values = np.resize(values, (-(-len(values) // 8), 8))
    x, results = np.hstack([values, np.full((len(values), 152), rms)]).astype(np.int16).ravel(), set()
    for path in _backend.AVAILABLE[-2:]:
        monkeypatch.setenv("SPLINECODEC_CORE", path)
        results.add(splinecodec.encode(x, 8000))
    assert len(results) == 1


@given(st.binary(max_size=600), st.sampled_from(_backend.AVAILABLE))
def test_a_records_checksum_is_zlibs(data, path):
    with mock.patch.dict(os.environ, SPLINECODEC_CORE=path):
        stream = Writer(header := make_header(8000, 1, {})).metadata(b"note", data)
    start = len(header.packed)
    expected = zlib.crc32(stream[start:-4], int.from_bytes(stream[start - 4 : start], "little"))
    assert int.from_bytes(stream[-4:], "little") == expected


@pytest.mark.parametrize("name", ["austen-16k", "italian-8k", "russian-8k"])
def test_seven_bits_match_the_eight_of_g711_and_beat_them_at_best_effort(name, tmp_path):
    x, rate = speech(name)
    soundfile.write(tmp_path / "g711.wav", x, rate, "ULAW")
    g711 = soundfile.read(tmp_path / "g711.wav", dtype="int16")[0]
    peer_db = splinecodec.segmental_sqnr_db(x, g711, rate)
    assert splinecodec.segmental_sqnr_db(x, round_trip(x, rate), rate) == pytest.approx(peer_db, abs=0.5)
    assert splinecodec.segmental_sqnr_db(x, round_trip(x, rate, effort="best"), rate) > peer_db
    assert 7 < 8 * len(splinecodec.encode(x, rate)) / len(x) <= 7.15


def test_laplacian_noise_measures_a_little_above_theory():
    x = np.random.default_rng(1).laplace(scale=0.01, size=400_000)
    assert ratio_db(x, round_trip(x, 8000)) == pytest.approx(35.6, abs=0.1)


@pytest.mark.parametrize("level_db", [-60, -23.5, 40, 90])
def test_sqnr_does_not_depend_on_the_level(level_db):
    x = speech()[0] / 32768
    scaled = (x * 10 ** (level_db / 20)).astype(np.float32)
    assert ratio_db(scaled, round_trip(scaled, 16000)) == pytest.approx(ratio_db(x, round_trip(x, 16000)), abs=0.2)


def test_best_effort_is_better_overall_and_worse_in_no_frame():
    x = speech()[0][:32000] / 32768
    plain, best = (np.square(x - round_trip(x, 16000, effort=e)).reshape(-1, 320).sum(1) for e in ("normal", "best"))
    assert np.all(best <= plain * (1 + 1e-6))
    assert best.sum() < 0.8 * plain.sum()


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT"])
@pytest.mark.parametrize("dtype", ["int16", "int32"])
def test_integer_output_clips_and_never_wraps(core, subtype, dtype):
    x = np.tile([3.0, -3.0], 200)
    y = splinecodec.decode(splinecodec.encode(x, 8000, subtype=subtype), dtype)[0]
    assert np.all(y[0::2] > 0.99 * np.iinfo(dtype).max)
    assert np.all(y[1::2] == np.iinfo(dtype).min)


def test_a_last_short_frame_is_not_diluted_by_padding(core):
    x = np.array([9000, -11000], np.int16)
    sender = PacketEncoder(48000)
    assert sender.feed(x) == []
    padded = PacketDecoder(sender.header, "int16").decode(*sender.flush())
    assert ratio_db(x, padded[:2]) > 30
    assert np.array_equal(round_trip(x, 48000), padded[:2])


def test_silent_and_too_quiet_frames_decode_to_zeros(core):
    x = np.concatenate([np.zeros(160), np.full(160, 1e-12), np.full(160, 1e-320), np.full(160, 0.5)])
    y = round_trip(x, 8000)
    assert y[:480].tobytes() == bytes(8 * 480)
    assert y[480:] == pytest.approx(0.5, rel=0.03)


def test_the_least_bit_of_24_survives():
    x = np.tile(np.array([256, 0, -256, 0], np.int32), 100)
    assert np.array_equal(round_trip(x, 8000, subtype="PCM_24"), x)
