"""Lossless streams: what each kind of source costs."""

import subprocess

import numpy as np
import pytest
import soundfile
from sources import AFTER_GAIN, PROCESSED, ROUNDINGS, as_16_bit, through_g711
from support import SHARED, needs_program, needs_shared, speech

import splinecodec
from splinecodec._modes.archive import ArchiveMode

VOICE = speech()[0][14000:34000]  # a page and a quarter at 16 kHz
CALL = speech("italian-8k")[0][:20000]


def bits(x, samplerate=16000, **options):
    """Bits a sample of the whole stream, which must give the samples back."""
    stream = splinecodec.encode(x, samplerate, **{"lossless": True, "effort": "fast", **options})
    assert splinecodec.decode(stream, x.dtype)[0].tobytes() == x.tobytes()
    return 8 * len(stream) / x.size


@pytest.fixture
def bits_by_prediction(monkeypatch):
    """As `bits`, in the fixed-quality mode, which only predicts."""

    def measure(*arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr(ArchiveMode, "choose", lambda request: None)
            return bits(*arguments, **options)

    return measure


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_any_gain_on_16_bit_audio_costs_under_a_quarter_of_a_bit(rounding):
    x = VOICE // 5
    gains = 1.25, 1.5, 1.95, 2.5, 10 ** (9 / 20), 5.0, 11.7
    assert max(bits(as_16_bit(ROUNDINGS[rounding](x * gain))) for gain in gains) < bits(x) + 0.25


@pytest.mark.parametrize("gain", [0.3, 0.99, 1.04, 1.1, 7.77, 30.0])
def test_a_gain_that_is_slight_or_that_clips_costs_under_half_a_bit(gain):
    assert bits(as_16_bit(np.rint(VOICE * gain))) < bits(VOICE) + 0.5


@pytest.mark.parametrize("name", AFTER_GAIN)
def test_a_gain_into_a_wider_format_costs_under_a_quarter_of_a_bit(name):
    subtype = "PCM_24" if name.startswith("24-bit") else None
    for gain in 0.013, 10 ** (-3 / 20), -0.8, 1.234:
        assert bits(AFTER_GAIN[name](VOICE, gain), subtype=subtype) < bits(VOICE) + 0.25


def test_an_offset_or_a_second_gain_hides_no_gain():
    x = VOICE // 5
    amplified = as_16_bit(np.trunc(x * 3.49))
    for y in amplified, as_16_bit(np.rint(x * 2.3 + 311.3)), AFTER_GAIN["floats"](amplified, 0.7):
        assert bits(y) < bits(x) + 0.2
    for rounded in ROUNDINGS.values():
        assert bits(as_16_bit(rounded(amplified * 0.9))) < bits(x) + 0.5


def test_each_channel_may_have_its_own_gain_or_none():
    x = np.column_stack([VOICE, VOICE[::-1], VOICE[::-1], 0 * VOICE, np.roll(VOICE, 999)]) // 3
    gains = np.array([1, 1.7, 1.7, 2, 4.1])
    assert bits(as_16_bit(np.rint(x * gains))) < bits(x) + 0.03
    assert bits((x * gains / 32768).astype(np.float32)) < bits(x) + 0.03


@pytest.mark.parametrize("law", ["ULAW", "ALAW"])
def test_g711_shrinks_alike_in_every_format(law, bits_by_prediction):
    x = through_g711(CALL, law)
    plain = bits(x, 8000)
    assert plain < min(0.7 * bits_by_prediction(x, 8000), 5)
    assert bits(x.astype(np.int32) << 16, 8000, subtype="PCM_24") == plain
    assert bits(x / np.float32(32768), 8000) == plain
    assert bits(x // 4, 8000) == plain
    assert bits(x / 32767, 8000) < plain + 0.05
    assert 3 * bits(np.column_stack([x, 0 * x, x]), 8000) < plain + 0.02
    edited = x.copy()
    edited[3000:5000], edited[::1000] = 0, 1001
    assert bits(edited, 8000) < plain


def test_g711_channels_that_are_alike_share_their_cost():
    left, right = through_g711(CALL, "ULAW"), through_g711(CALL // 3, "ALAW")
    assert 2 * bits(np.column_stack([left, right]), 8000) < bits(left, 8000) + bits(right, 8000) - 1


@needs_shared
@pytest.mark.parametrize(("law", "most"), [("ULAW", 4.6), ("ALAW", 4.5)])
def test_calls_reach_their_target(law, most):
    clips = [soundfile.read(path, dtype="int16")[0] for path in (SHARED / "speech/narrow").glob("*.wav")]
    assert np.mean([bits(through_g711(x, law), 8000) for x in clips]) <= most


@needs_program("wavpack")
@pytest.mark.parametrize("name", PROCESSED)
def test_processed_floats_are_smaller_than_wavpack_makes_them(name, tmp_path):
    y, samplerate = PROCESSED[name](VOICE, 16000)
    soundfile.write(tmp_path / "x.wav", y := y.astype(np.float32), samplerate, "FLOAT")
    subprocess.run(["wavpack", "-q", "-hh", "-x4", tmp_path / "x.wav"], check=True)
    assert bits(y, samplerate, effort="normal") * len(y) / 8 < 0.99 * (tmp_path / "x.wv").stat().st_size


def test_floats_pay_only_for_the_bits_that_they_have():
    y = PROCESSED["high-passed"](VOICE, 16000)[0].astype(np.float32)
    single = bits(y)
    assert bits(y.astype(np.float64)) == single
    assert bits(y * np.float32(2.0**70)) < single + 0.02
    assert 2 * bits(np.column_stack([y, y])) < single + 0.02
    assert 2 * bits(np.insert(y, 5000, np.full(len(y), np.nan))) < single + 0.3


def test_the_sign_of_a_zero_costs_about_one_bit():
    x = np.rint(VOICE / 100) / 32768
    assert np.signbit(x[x == 0]).mean() == pytest.approx(0.5, abs=0.2)
    assert bits(x) < bits(x + 0) + np.mean(x == 0) + 0.05


def test_ordinary_audio_is_smaller_than_by_prediction_alone_by_the_options_in_the_header(bits_by_prediction):
    assert (bits_by_prediction(VOICE) - bits(VOICE)) * len(VOICE) / 8 == pytest.approx(16)


def test_audio_that_is_on_a_grid_only_in_part_never_grows(bits_by_prediction):
    random, x = np.random.default_rng(0), VOICE[:6000] // 4
    parts = [
        *(np.rint(x * gain) for gain in (1, 1.3, 4 / 3, 3, 5)),
        np.rint(x * np.linspace(1, 4, len(x))),
        x // 64 * 64,
        x // 256 * 3,
        through_g711(x, "ULAW"),
        through_g711(x // 200, "ALAW"),
        np.sign(x) * 999,
        0 * x,
    ]
    for _ in range(150):
        one, other = (parts[i] for i in random.integers(len(parts), size=2))
        cut, length = random.integers(len(x)), random.choice([1, 30, 600, 6000])
        y = as_16_bit(np.column_stack([one, other]) if cut % 4 == 0 else np.r_[one[:cut], other[cut:]])[-length:]
        assert bits(y, 4000) < bits_by_prediction(y, 4000)
