import numpy as np
import pytest
import soundfile
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from signals import arbitrary_audio, as_int16, efforts, frame_durations, hard_signals, in_subtype, samplerates, subtypes
from support import frame_powers, ratio_db, round_trip, speech, through_packets

import splinecodec
from splinecodec import OptionError, PacketEncoder, segmental_sqnr_db


def assert_no_frame_worse_than_silence(x, y, length):
    x = x[: len(y)]
    scale = -float(np.iinfo(x.dtype).min) if x.dtype.kind == "i" else 1.0
    if len(x):
        assert np.all(frame_powers((x.astype(float) - y) / scale, length) <= frame_powers(x, length) * (1 + 1e-12))


@pytest.mark.parametrize(
    ("samplerate", "channels", "frame_ms", "kbps", "size"),
    [
        (8000, 1, 20, 32, 80),
        (8000, 1, 20, 32.39, 80),
        (8000, 1, 20, 32.4, 81),
        (8000, 1, 20, 12, 30),
        (44100, 2, 5, 300, 187),
        (16000, 1, 20, 160, 400),
    ],
)
def test_packets_have_the_largest_size_within_the_rate(samplerate, channels, frame_ms, kbps, size):
    x = np.append(speech()[0][:20000], np.zeros(2000, np.int16)).reshape(-1, channels)
    assert {len(packet) for packet in through_packets(x, samplerate, kbps=kbps, frame_ms=frame_ms)[1]} == {size}


def test_a_file_has_the_rate_and_little_more():
    x, rate = speech()
    assert 8 * len(splinecodec.encode(x, rate, kbps=48)) * rate / len(x) == pytest.approx(48_250, abs=150)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kbps": 11.9}, "from 12 to 80"),
        ({"kbps": 81}, "from 12 to 80"),
        ({"kbps": 32, "frame_ms": 1}, "from 40 to 80"),
        ({"kbps": 1, "samplerate": 100}, "raise `frame_ms`"),
        ({"kbps": "fast"}, "number"),
        ({"kbps": 32, "bits": 4}, "`bits` and `kbps`"),
        ({"kbps": 32, "lossless": True}, "`kbps` and `lossless`"),
        ({"sqnr_db": 32, "lossless": True}, "`sqnr_db` and `lossless`"),
        ({"sqnr_db": -3}, "from 0 to 400"),
        ({"noise_floor_db": np.nan}, "noise_floor_db"),
        ({"lossless": "yes"}, "True or False"),
    ],
)
def test_impossible_sizes_are_refused_with_what_is_possible(options, message):
    with pytest.raises(OptionError, match=message):
        PacketEncoder(**{"samplerate": 8000, **options})


@pytest.mark.parametrize("name", ["italian-8k", "russian-8k"])
def test_it_is_far_better_than_adpcm_at_the_same_rate(name, tmp_path):
    x, rate = speech(name)
    soundfile.write(tmp_path / "g721.wav", x, rate, "G721_32")
    peer = soundfile.read(tmp_path / "g721.wav", dtype="int16")[0][: len(x)]
    assert segmental_sqnr_db(x, round_trip(x, rate, kbps=32), rate) > segmental_sqnr_db(x, peer, rate) + 10


def test_more_effort_and_more_bits_give_more_quality():
    x, rate = speech()
    fast, normal, best = (
        segmental_sqnr_db(x, round_trip(x, rate, kbps=64, effort=e), rate) for e in ("fast", "normal", "best")
    )
    assert normal - 2.5 < fast < normal < best
    assert segmental_sqnr_db(x, round_trip(x, rate, kbps=48), rate) == pytest.approx(normal - 6.02, abs=2)


@pytest.mark.parametrize("samplerate", [8000, 48000])
@pytest.mark.parametrize("bits", [1.5, 4, 10])
@pytest.mark.parametrize("name", hard_signals(100))
def test_hard_signals_stay_stable(name, bits, samplerate):
    x = as_int16(hard_signals(samplerate)[name])
    for y in (
        round_trip(x, samplerate, kbps=bits * samplerate / 1000),
        through_packets(x, samplerate, kbps=bits * samplerate / 1000)[0],
    ):
        assert_no_frame_worse_than_silence(x, y, samplerate // 50)
        assert np.array_equal(x, y) or ratio_db(x, y) > 5 * bits - 4


@settings(max_examples=150)
@given(arbitrary_audio(), subtypes, samplerates, frame_durations, st.floats(1.5, 10), efforts)
def test_no_frame_of_any_signal_is_worse_than_silence(audio, subtype, samplerate, frame_ms, bits, effort):
    assume(bits * samplerate * frame_ms / 1000 >= 42)
    x = in_subtype(audio, subtype)
    options = {
        "kbps": bits * samplerate * x.shape[1] / 1000,
        "frame_ms": frame_ms,
        "subtype": subtype,
        "effort": effort,
    }
    for y in round_trip(x, samplerate, **options), through_packets(x, samplerate, **options)[0]:
        assert_no_frame_worse_than_silence(x, y, int(samplerate * frame_ms / 1000 + 0.5))


@pytest.mark.parametrize("name", ["austen-16k", "russian-8k"])
@pytest.mark.parametrize("bits", [2, 4])
def test_a_pages_first_frame_is_as_good_as_the_others(name, bits):
    (x, rate), differences = speech(name), []
    length = rate // 50

    def noise_db(first_frame):
        part = x[first_frame * length :] / 32768
        error = part - round_trip(part, rate, kbps=bits * rate / 1000)
        return 10 * np.log10(frame_powers(error, length)[:, 0] + 2.0**-30 / 12)

    for shift in 10, 20, 30, 40:  # The same frames, once first in a page and once not.
        differences += list((noise_db(shift) - noise_db(0)[shift:])[::50])
    assert abs(np.mean(differences)) < 1


def test_a_second_channel_like_the_first_costs_little():
    x, rate = speech("austen-short-16k")
    alone = ratio_db(x, round_trip(x, rate, kbps=64))
    for other, loss_db in (x, 0.3), (np.zeros_like(x), 0.3):
        assert ratio_db(x, round_trip(np.column_stack([x, other]), rate, kbps=64)[:, 0]) > alone - loss_db
