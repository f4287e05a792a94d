"""The live pipeline between two files, which needs no sound card."""

import io

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from support import CLIP, cut, each_mode, ratio_db, speech, through_packets
from wavs import chunk, fmt, riff

import splinecodec
from splinecodec import DataError, Error, OptionError, streaming
from splinecodec.streaming._live.resample import Resampler

X = speech("austen-short-16k")[0]


def loop_through(source=CLIP, **options):
    wav = io.BytesIO()
    with streaming.Loopback(input=source, output=wav, **options) as loop:
        loop.wait()
    return soundfile.read(io.BytesIO(wav.getvalue()), dtype="int16")[0], loop.stats()


def tone(hertz, samplerate):
    return np.sin(2 * np.pi * hertz * np.arange(samplerate // 2) / samplerate)[:, None]


@each_mode
def test_two_files_give_the_packet_codecs_output(options):
    y, stats = loop_through(**options)
    expected = through_packets(X, 16000, **options)[0]
    assert len(y) == stats.samples == len(X)
    assert np.array_equal(y[: len(expected)], expected)
    assert stats.sqnr_db == pytest.approx(splinecodec.sqnr_db(X, y))
    assert (stats.dropouts, stats.lost_packets, stats.latency_ms) == (0, 0, 20)


def test_loss_follows_its_share_and_its_seed():
    (first, stats), (again, _), (other, _) = (loop_through(loss=0.2, seed=seed, frame_ms=5) for seed in (1, 1, 2))
    assert stats.lost_packets == pytest.approx(0.2 * len(X) / 80, rel=0.25)
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert not loop_through(loss=1)[0].any()


def test_sqnr_is_the_codecs_alone_when_the_audio_is_resampled():
    y, stats = loop_through(samplerate=8000, channels=2, seconds=2)
    assert y.shape == (16000, 2)
    assert stats.sqnr_db == pytest.approx(36.2, abs=0.4)


def test_settings_change_while_it_runs():
    class Steering(io.BytesIO):
        def write(self, data):
            if self.tell() > 32000:
                loop.bypass = True
            elif self.tell() > 16000 and "kbps" not in loop.options:
                loop.configure(kbps=24)
            return super().write(data)

    loop = streaming.Loopback(input=CLIP, output=(wav := Steering()), bits=10, segments=4)
    with loop:
        loop.wait()
        with pytest.raises(OptionError, match="cannot change"):
            loop.configure(frame_ms=5)
    y = soundfile.read(io.BytesIO(wav.getvalue()), dtype="int16")[0]
    assert ratio_db(X[:7000], y[:7000]) > 45 > 35 > ratio_db(X[9000:15000], y[9000:15000])
    assert np.array_equal(y[17000:], X[17000:])
    assert loop.stats().options == {"kbps": 24}


def test_the_sqnr_of_a_setting_starts_anew_with_each_change():
    class Steering(io.BytesIO):
        def write(self, data):
            if self.tell() == 44 + 36 + 2 * 15680:  # behind the header, the last frame of the first second
                loop.configure(bits=10)
            return super().write(data)

    loop = streaming.Loopback(input=CLIP, output=(wav := Steering()), bits=3)
    with loop:
        loop.wait()
    y = soundfile.read(io.BytesIO(wav.getvalue()), dtype="int16")[0]
    assert loop.stats().setting_sqnr_db == pytest.approx(ratio_db(X[16000:], y[16000:]))
    assert loop.stats().setting_sqnr_db > 45 > 25 > loop.stats().sqnr_db


def test_bad_input_leaves_no_output(tmp_path):
    bad = riff(fmt(3, width=4), chunk(b"data", np.float32([0, np.nan]).tobytes()))
    with pytest.raises(DataError, match="NaN"), streaming.Loopback(input=bad, output=tmp_path / "a.wav") as loop:
        loop.wait()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("options", [{"loss": 5}, {"seconds": 0}, {"input_device": 0}, {"bits": 1}, {"samplerate": 0}])
def test_impossible_options_are_refused(options):
    with pytest.raises(OptionError, match=next(iter(options))):
        loop_through(**options)


def test_a_session_runs_once_and_inside_its_block():
    loop = streaming.Loopback(input=CLIP, output=io.BytesIO())
    with pytest.raises(Error, match="`with` block"):
        loop.wait()
    with loop:
        pass
    with pytest.raises(Error, match="only once"), loop:
        pass


@pytest.mark.parametrize(("source", "target"), [(48000, 8000), (8000, 48000), (44100, 16000), (8000, 44102)])
def test_resampling_keeps_the_band_in_place(source, target):
    resampler = Resampler(source, target, 1, aligned=True)
    y = np.concatenate([resampler.process(tone(3000, source)), resampler.flush()])
    assert len(y) == target // 2
    assert ratio_db(tone(3000, target)[500:-500], y[500:-500]) > 58


def test_resampling_lets_nothing_alias():
    assert np.abs(Resampler(48000, 8000, 1).process(tone(4200, 48000))[100:]).max() < 10 ** (-65 / 20)


@given(st.lists(st.integers(0, 3000), max_size=6))
def test_resampling_does_not_depend_on_the_blocks(places):
    x, whole, parts = X[:6000].reshape(-1, 2), Resampler(44100, 8000, 2), Resampler(44100, 8000, 2)
    assert np.concatenate([parts.process(part) for part in cut(x, places)]) == pytest.approx(whole.process(x), abs=1e-7)
