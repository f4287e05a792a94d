"""`tune="listening"`: the noise is shaped for the ear."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter, welch
from signals import arbitrary_audio, as_int16, efforts, frame_durations, hard_signals, in_subtype, samplerates, subtypes
from support import frame_powers, ratio_db, round_trip, speech, through_packets

import splinecodec
from splinecodec import OptionError, PacketEncoder

LISTENING = {"tune": "listening"}


@pytest.mark.parametrize(("name", "kbps", "least"), [("russian-8k", 8, 2.9), ("austen-short-16k", 16, 3.1)])
def test_one_bit_a_sample_sounds_better_than_a_waveform_of_half_as_much_again(name, kbps, least):
    pesq = pytest.importorskip("pesq").pesq
    x, rate = speech(name)
    x, band = x[: 3 * rate // 320 * 320 - 320], "nb" if rate == 8000 else "wb"
    shaped = pesq(rate, x, through_packets(x, rate, kbps=kbps, adaptive=True, **LISTENING)[0], band)
    assert shaped > least
    assert shaped > pesq(rate, x, through_packets(x, rate, kbps=1.5 * kbps)[0], band) - (0.3 if rate == 8000 else 0)


def test_the_noise_gathers_under_a_formant_and_leaves_the_valley():
    vowel = lfilter(
        [1], [1, -1.9 * np.cos(2 * np.pi * 1000 / 16000), 0.95**2], np.random.default_rng(0).normal(size=16000)
    )

    def peak_over_valley_db(**options):
        error = vowel / 100 - round_trip(vowel / 100, 16000, kbps=48, **options)
        power = welch(error, 16000, nperseg=160)[1]  # 100 Hz apart
        return 10 * np.log10(power[9:12].mean() / power[28:36].mean())

    assert abs(peak_over_valley_db()) < 2
    assert peak_over_valley_db(**LISTENING) > 8


@pytest.mark.parametrize("hz", [0, 8])
def test_an_offset_or_a_rumble_hides_no_noise(hz):
    x, rate = speech()
    x = x[: 2 * rate] / 2**16
    unheard = x.std() * np.cos(2 * np.pi * hz * np.arange(len(x)) / rate)

    def low_noise_db(source):
        power = welch(source - round_trip(source, rate, kbps=32, **LISTENING), rate, nperseg=320)[1]  # 50 Hz apart
        return 10 * np.log10(power[2:6].mean())

    assert low_noise_db(x + unheard) < low_noise_db(x) + 1


def test_packets_drop_an_offset_and_spend_no_bits_on_it():
    x, rate = speech("italian-8k")
    x = x / 2**16

    def error_above_100_hz(source):
        y = through_packets(source, rate, kbps=8, **LISTENING)[0][rate:]
        assert abs(y.mean()) < 0.02 / 5
        frequencies, power = welch(x[rate:][: len(y)] - y, rate, nperseg=160, average="median")
        return np.mean(10 * np.log10(power[frequencies > 100]))

    assert error_above_100_hz(x + 0.02) < error_above_100_hz(x) + 0.3


@pytest.mark.parametrize(("hz", "least_db", "most_db"), [(31, -2.5, -1), (60, -2.5, -1), (200, -0.2, 0.1)])
def test_packets_turn_rumble_down_a_little_and_leave_a_voice(hz, least_db, most_db):
    x = 0.1 * np.sin(2 * np.pi * hz * np.arange(32000) / 16000)
    y = through_packets(x, 16000, kbps=32, **LISTENING)[0]
    assert least_db < 20 * np.log10(y[16000:].std() / x[16000:].std()) < most_db


def test_rates_go_down_to_three_quarters_of_a_bit_a_sample():
    x, rate = speech()
    assert {len(packet) for packet in through_packets(x[:16000], rate, kbps=12, **LISTENING)[1]} == {30}
    assert 8 * len(splinecodec.encode(x, rate, kbps=12, **LISTENING)) * rate / len(x) == pytest.approx(12_250, abs=150)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kbps": 11.9, **LISTENING}, "from 12 to 160"),
        ({"kbps": 16}, "from 24 to 160.*listening it goes down to 12"),
        (LISTENING, "`tune` works only at a fixed rate"),
        ({"lossless": True, **LISTENING}, "give `kbps`"),
        ({"kbps": 32, "tune": "ear"}, "waveform.*listening"),
    ],
)
def test_what_it_cannot_do_is_refused(options, message):
    with pytest.raises(OptionError, match=message):
        PacketEncoder(16000, **options)


@pytest.mark.parametrize("options", [{}, {"kbps": 32}, {"lossless": True}], ids=str)
def test_the_default_tune_may_be_named_and_changes_no_header(options):
    assert PacketEncoder(8000, 2, tune="waveform", **options).header == PacketEncoder(8000, 2, **options).header


@pytest.mark.parametrize(("samplerate", "bits"), [(8000, 1), (16000, 0.75), (16000, 3), (48000, 1.5)])
@pytest.mark.parametrize("name", hard_signals(100))
def test_hard_signals_keep_their_level_and_tones_stay_clean(name, samplerate, bits):
    x = as_int16(hard_signals(samplerate, 0.6)[name] * 0.9)
    y = through_packets(x, samplerate, kbps=bits * samplerate / 1000, **LISTENING)[0]
    assert -9 < 10 * np.log10(np.mean(y.astype(float) ** 2) / np.mean(x.astype(float) ** 2)) < 1.5
    if name in ("tone", "DTMF"):
        assert ratio_db(x, y) > 10 + 5 * bits
    if name == "hum":  # It is turned down, and its phase turns, but all that comes out is still at 50 Hz.
        power = np.abs(np.fft.rfft(y[-samplerate // 2 :])) ** 2
        assert 10 * np.log10(power[25] / (power.sum() - power[25])) > 10 + 5 * bits


@settings(max_examples=60)
@given(arbitrary_audio(longest=1500), subtypes, samplerates, frame_durations, st.floats(0.75, 10), efforts)
def test_no_signal_comes_out_much_louder_than_it_went_in(audio, subtype, samplerate, frame_ms, bits, effort):
    assume(bits * samplerate * frame_ms / 1000 >= 42)
    x, length = in_subtype(audio, subtype), int(samplerate * frame_ms / 1000 + 0.5)
    options = {
        "kbps": bits * samplerate * x.shape[1] / 1000,
        "frame_ms": frame_ms,
        "subtype": subtype,
        "effort": effort,
    }
    y = round_trip(x, samplerate, **options, **LISTENING)
    assert not len(y) or np.all(frame_powers(y, length) <= 8 * frame_powers(x, length) * (1 + 1e-6))
    if len(y := through_packets(x, samplerate, **options, **LISTENING)[0]):
        loudest = np.maximum.accumulate(frame_powers(x[: len(y)], length))  # An offset that ends dies away slowly.
        assert np.all(frame_powers(y, length) <= 8 * loudest * (1 + 1e-6))


def test_a_pages_bytes_do_not_depend_on_the_pages_before_it():
    x, rate = speech("russian-8k")
    whole, second = (splinecodec.encode(part, rate, kbps=12, **LISTENING) for part in (x[:16000], x[8000:16000]))
    assert second[50:1500] in whole


@pytest.mark.parametrize(
    ("samplerate", "channels", "bits"), [(8000, 1, 0.75), (8000, 2, 1), (16000, 1, 0.75), (16000, 2, 0.75)]
)
@pytest.mark.parametrize("name", ["sweep", "vibrato", "noise"])
def test_every_frame_of_a_page_keeps_its_level(name, samplerate, channels, bits):
    t = np.arange(int(2.1 * samplerate)) / samplerate  # The last page has five frames.
    x = {
        "sweep": 0.15 * np.sin(2 * np.pi * (300 * t + 387.5 * t * t)),
        "vibrato": 0.3 * np.sin(2 * np.pi * 800 * t + 8 * np.sin(2 * np.pi * 6 * t)),
        "noise": np.random.default_rng(0).normal(0, 0.05, len(t)),
    }[name]
    x = np.column_stack([x, x[::-1]][:channels])
    y = round_trip(x, samplerate, kbps=bits * samplerate * channels / 1000, **LISTENING)
    assert np.abs(y).max() < 2 * np.abs(x).max()
    assert frame_powers(y, samplerate // 50).min() > np.mean(x**2) / 4


@pytest.mark.parametrize("name", ["austen-16k", "russian-8k"])
def test_the_last_frames_of_a_page_are_no_worse_than_packets(name):
    x, rate = speech(name)
    x, length = x[: len(x) // rate * rate].astype(float) / 2**15, rate // 50
    options = {"kbps": 0.75 * rate / 1000, **LISTENING}
    in_pages, in_packets = (
        10 * np.log10(frame_powers(x - y, length).reshape(-1, 50)[:, -4:])
        for y in (round_trip(x, rate, **options), through_packets(x, rate, **options)[0])
    )
    assert np.mean(in_pages - in_packets) < 0.5
