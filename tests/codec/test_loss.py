"""Lost packets, late joins, and bytes that are no packets."""

import contextlib

import numpy as np
import pytest
from every_path import on_every_path
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from signals import arbitrary_audio, as_int16, frame_durations, in_subtype, samplerates, subtypes
from support import each_mode, frame_powers, ratio_db, speech, through_packets

import splinecodec
from splinecodec import DataError, Error, PacketDecoder, PacketEncoder


@pytest.mark.parametrize("samplerate", [8000, 48000, 768_000])
def test_a_lost_vowel_is_carried_on_without_a_click(samplerate):
    t, length = np.arange(samplerate // 5) / samplerate, samplerate // 50
    x = 0.3 * np.sin(2 * np.pi * 130 * t) + 0.2 * np.sin(2 * np.pi * 390 * t + 1)
    y = through_packets(x, samplerate, lost={5}, bits=12, subtype="FLOAT")[0]
    assert ratio_db(x[5 * length : 6 * length], y[5 * length : 6 * length]) > 12
    assert np.abs(np.diff(y)).max() < 1.5 * np.abs(np.diff(x)).max() + 1e-3


def test_the_loudest_floats_after_silence_are_concealed_without_overflow():
    x = np.repeat([0, 65536.0, 0, 65536.0], [315, 5, 160, 320])
    y = through_packets(x, 8000, lost={0, 2}, sqnr_db=30, subtype="DOUBLE")[0]
    assert np.abs(y).max() < 2**18


@each_mode
def test_a_long_loss_fades_to_silence_and_sound_returns_smoothly(options):
    x = (8000 * np.cos(2 * np.pi * 100 * np.arange(8000) / 8000)).astype(np.int16)
    y = through_packets(x, 8000, lost=range(10, 30), **options)[0]
    assert np.all(np.diff(frame_powers(y, 160)[9:14, 0]) < 0)
    assert not y[25 * 160 : 30 * 160].any()
    assert abs(y[30 * 160]) < 1000


def test_a_background_goes_on_through_a_burst_of_losses_in_its_own_colour():
    x = lfilter([1], [1, -0.9], np.random.default_rng(0).normal(0, 0.01, 16000))
    y = through_packets(x, 16000, lost=range(20, 30), bits=12)[0][24 * 320 : 28 * 320]
    assert 0.1 < y.std() / x.std() < 0.7
    assert 0.8 < np.corrcoef(y[1:], y[:-1])[0, 1] < 0.97


@each_mode
@pytest.mark.parametrize(("samplerate", "channels"), [(8000, 1), (44100, 2), (400, 3)])
def test_a_loss_before_any_packet_is_silence(options, samplerate, channels):
    options = {"kbps": 8 * samplerate * channels / 1000} if "kbps" in options else options
    receiver = PacketDecoder(PacketEncoder(samplerate, channels, **options).header, "int16")
    frame = receiver.decode(None)
    assert (frame.size, frame.dtype, frame.any()) == (samplerate // 50 * channels, np.int16, False)


@pytest.mark.parametrize("name", ["austen-16k", "russian-8k"])
@pytest.mark.parametrize("size", [{"kbps": 2}, {"kbps": 4}, {"sqnr_db": 35}, {"lossless": True}], ids=str)
@pytest.mark.parametrize("joins", [False, True])
def test_after_a_loss_or_a_join_it_is_never_loud_and_soon_right(name, size, joins):
    x, rate = speech(name)
    length, options = rate // 50, {"kbps": size["kbps"] * rate / 1000} if "kbps" in size else size
    clean, packets = through_packets(x, rate, **options)
    header, x = PacketEncoder(rate, **options).header, x[: len(clean)].reshape(-1, length).astype(float)
    power, noise = np.mean(x**2, axis=1) + 1, np.mean((x - clean.reshape(x.shape)) ** 2, axis=1)
    for lost in range(1, len(packets) - 41, 9):
        receiver = PacketDecoder(header, "int16")
        for packet in packets[: 0 if joins else lost]:
            receiver.decode(packet)
        y = np.array([receiver.decode(packet) for packet in [None, *packets[lost + 1 : lost + 40]]], float)
        around = [power[frame - 1 : frame + 2].max() for frame in range(lost, lost + 40)]
        assert np.all(np.mean(y**2, axis=1) <= 2 * np.array(around))
        later = slice(lost + 25, lost + 40)
        assert np.all(np.mean((y[25:] - x[later]) ** 2, axis=1) <= noise[later] * 10**0.1)


def steady_signals(samplerate):
    t = np.arange(int(1.3 * samplerate)) / samplerate

    def tones(*frequencies):
        return sum(np.sin(2 * np.pi * hz * t) for hz in frequencies)

    return {
        "key": 0.3 * tones(770, 1336),
        "dial tone": 0.3 * tones(350, 440),
        "fading": tones(440) * 10 ** (-1.5 * t),
        "stepping down": tones(600) * np.where(t < 0.45, 0.9, 0.003),
        "panned": np.outer(tones(941, 1477), [0.4, 0.25]),
    }


@pytest.mark.parametrize("name", steady_signals(10))
@pytest.mark.parametrize(
    ("samplerate", "options"),
    [
        (8000, {"bits": 4}),
        (8000, {"bits": 10, "frame_ms": 60}),
        (16000, {"bits": 1.5}),
        (16000, {"bits": 6, "frame_ms": 10, "adaptive": True}),
        (8000, {"bits": 3, "tune": "listening"}),
        (8000, {"sqnr_db": 50}),
        (8000, {"lossless": True}),
    ],
    ids=str,
)
def test_a_steady_tone_is_right_again_half_a_second_after_a_loss_or_a_join(name, samplerate, options):
    x, options = as_int16(steady_signals(samplerate)[name]), dict(options)
    if "bits" in options:
        options["kbps"] = options.pop("bits") * samplerate * x.ndim / 1000
    clean, packets = through_packets(x, samplerate, **options)
    sender = PacketEncoder(samplerate, x.ndim, **options)
    x, half_a_second = x[: len(clean)].reshape(len(packets), -1).astype(float), samplerate // 2 // sender.frame_length
    allowed = np.maximum(np.sum(x**2, axis=1) / 100, 2 * np.sum((x - clean.reshape(x.shape)) ** 2, axis=1))
    # A packet that leans on none before it starts with a low byte. Losing just that one is the worst case.
    fresh = [i for i, packet in enumerate(packets[: -half_a_second - 1]) if packet[0] < 12]
    for lost, joins in [(1, False), (half_a_second // 2, True), *((i, False) for i in fresh[:2])]:
        receiver = PacketDecoder(sender.header, "int16")
        came = [*packets[: 0 if joins else lost], None, *packets[lost + 1 :]]
        y, later = np.array([receiver.decode(packet).ravel() for packet in came]), len(packets) - lost - half_a_second
        assert np.all(np.sum((x[-later:] - y[-later:]) ** 2, axis=1) <= allowed[-later:])


@settings(max_examples=150)
@given(
    st.lists(st.binary(max_size=90), max_size=4), st.sampled_from([{"kbps": 32}, {"sqnr_db": 30}]), st.integers(1, 2)
)
def test_any_bytes_decode_to_bounded_samples_or_raise_alike_on_every_path(packets, options, channels):
    sender = PacketEncoder(8000, channels, subtype="DOUBLE", frame_ms=5, **options)
    if "kbps" in options:
        packets = [packet.ljust(20, b"\x55")[:20] for packet in packets]

    def decode():
        receiver, frames = PacketDecoder(sender.header, "float64"), []
        for packet in packets:
            frames.append(None)
            with contextlib.suppress(DataError):
                frame = receiver.decode(packet)
                assert np.all(np.abs(frame) <= 2**18)
                frames[-1] = frame.tobytes()
        return tuple(frames)

    assert len(on_every_path(decode)) == 1


@given(
    arbitrary_audio(longest=900),
    subtypes,
    samplerates,
    frame_durations,
    st.sampled_from([{"sqnr_db": 15}, {"sqnr_db": 70}, {"sqnr_db": 150}, {"noise_floor_db": -60}]),
)
def test_the_reference_decodes_as_the_core_does(audio, subtype, samplerate, frame_ms, options):
    x, options = in_subtype(audio, subtype), {**options, "subtype": subtype, "frame_ms": frame_ms}
    sender = PacketEncoder(samplerate, x.shape[1], **options)
    data, packets = splinecodec.encode(x, samplerate, **options), sender.feed(x)

    def decode():
        receiver = PacketDecoder(sender.header, "float64")
        frames = [receiver.decode(None if i == 2 else packet).tobytes() for i, packet in enumerate(packets)]
        return splinecodec.decode(data, "float64")[0].tobytes(), *frames

    assert len(on_every_path(decode)) == 1


@pytest.mark.parametrize("options", [{"kbps": 48}, {"sqnr_db": 30, "effort": "best"}, {"lossless": True}], ids=str)
def test_the_compiled_paths_encode_alike_and_python_says_that_it_cannot(options):
    def encode():
        try:
            return splinecodec.encode(speech()[0][:20000], 16000, **options)
        except Error as error:
            return "C core" in str(error)

    assert on_every_path(encode) == {True, encode()}
