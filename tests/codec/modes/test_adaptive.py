"""Adaptive packets: a rate that changes, copies against loss, and pauses."""

import contextlib

import numpy as np
import pytest
from every_path import on_every_path
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, lfilter, welch
from signals import arbitrary_audio, as_int16, in_subtype, subtypes
from support import frame_powers, ratio_db, speech, through_packets

import splinecodec
from splinecodec import DataError, OptionError, PacketDecoder, PacketEncoder, _backend

RATE, FRAME = 16000, 320
VOICE = speech()[0][: 150 * FRAME]
TUNES = pytest.mark.parametrize("tune", ["waveform", "listening"])


def sender_of(kbps, tune="waveform", **changes):
    sender = PacketEncoder(RATE, kbps=kbps, tune=tune, adaptive=True)
    sender.adapt(**changes)
    return sender


def received(header, packets, lost=(), dtype="int16"):
    """Each frame; a lost one is rebuilt from the next packet, where that came."""
    receiver, came = PacketDecoder(header, dtype), [None if i in lost else packet for i, packet in enumerate(packets)]
    return np.array([receiver.decode(p, following=q) for p, q in zip(came, [*came[1:], None], strict=True)])


def with_pauses(background):
    """Half a second of background, a second of speech, two of background, and speech that starts within a frame."""
    clean = np.zeros(5 * RATE)
    clean[RATE // 2 : 3 * RATE // 2], clean[56_270:] = VOICE[8000:24000], VOICE[16000 : 16000 + 23_730]
    return as_int16(clean / 32768 + background[: len(clean)])


def noise(dbfs, b=(1,), a=(1,)):
    coloured = lfilter(b, a, np.random.default_rng(1).normal(size=5 * RATE))
    return coloured / coloured.std() * 10 ** (dbfs / 20)


# ---- The rate ----


def test_the_header_does_not_depend_on_the_rate():
    assert sender_of(24).header == sender_of(96, expected_loss=0.2, dtx=True).header


@TUNES
def test_the_rate_changes_at_any_packet_and_each_is_as_good_as_at_a_steady_rate(tune):
    sender, frames = sender_of(24, tune), VOICE[50 * FRAME :].reshape(-1, FRAME)
    rates, packets = np.random.default_rng(0).choice([24, 64], len(frames)), []
    for frame, kbps in zip(frames, rates.tolist(), strict=True):
        sender.adapt(kbps=kbps)
        packets.append(sender.encode(frame))
    assert [len(packet) for packet in packets] == (rates * 20 // 8).tolist()
    finest, coarsest = (
        through_packets(frames.ravel(), RATE, kbps=kbps, tune=tune)[0].reshape(frames.shape).astype(float)
        for kbps in (160, 24)
    )
    error, steady = finest - received(sender.header, packets), finest - coarsest
    # A click would stand out at the start of a frame.
    assert np.all(
        np.abs(error[:, :16]).max(axis=1)[1:]
        <= 3 * np.maximum(*(np.abs(steady).max(axis=1)[s] for s in (np.s_[1:], np.s_[:-1])))
    )
    assert np.median(np.sum(error**2, axis=1)[rates == 64] / np.sum(steady**2, axis=1)[rates == 64]) < 0.1


@pytest.mark.parametrize(("samplerate", "kbps", "size"), [(22050, 33.075, 82), (8000, 80, 200)])
def test_the_limits_of_the_rate_can_be_reached(samplerate, kbps, size):
    sender = PacketEncoder(samplerate, kbps=kbps, adaptive=True)
    assert len(sender.encode(VOICE[: sender.frame_length])) == size <= sender.max_packet_bytes


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kbps": 20}, "from 24 to 160"),
        ({"kbps": 64, "expected_loss": 10}, "`expected_loss` must be.* 0 to 1"),
        ({"kbps": 64, "expected_loss": np.nan}, "expected_loss"),
        ({"kbps": 64, "dtx": "yes"}, "True or False"),
    ],
)
def test_a_refused_change_changes_nothing(changes, message):
    sender = sender_of(32)
    with pytest.raises(OptionError, match=message):
        sender.adapt(**changes)
    assert len(sender.encode(VOICE[:FRAME])) == 80


def test_only_packets_at_a_rate_can_be_adaptive():
    with pytest.raises(OptionError, match="give `kbps`"):
        PacketEncoder(RATE, adaptive=True)
    with pytest.raises(OptionError, match="is for packets"):
        splinecodec.encode(VOICE, RATE, kbps=32, adaptive=True)
    with pytest.raises(OptionError, match="only adaptive packets"):
        PacketEncoder(RATE, kbps=32, tune="listening").adapt(kbps=24)


# ---- Copies ----


@TUNES
def test_a_lost_frame_is_rebuilt_from_the_next_packet_within_the_same_rate(tune):
    sender, frames, lost = sender_of(48, tune, expected_loss=0.1), VOICE.reshape(-1, FRAME), list(range(12, 149, 8))
    packets = sender.feed(VOICE)
    assert {len(packet) for packet in packets} == {120}
    assert ratio_db(frames[lost], received(sender.header, packets, lost)[lost]) > 9
    concealed = through_packets(VOICE, RATE, lost, kbps=48, tune=tune)[0].reshape(frames.shape)
    assert ratio_db(frames[lost], concealed[lost]) < 4


def test_copies_start_and_stop_with_the_next_packet():
    sender, frames, packets = sender_of(48), VOICE.reshape(-1, FRAME), []
    for i, frame in enumerate(frames[:60]):
        sender.adapt(expected_loss=0.1 if i == 51 else 0)
        packets.append(sender.encode(frame))
    assert ratio_db(frames[50], received(sender.header, packets, [50])[50]) > 9
    assert np.array_equal(received(sender.header, packets, [51])[51], received(sender.header, packets, [51, 52])[51])


@pytest.mark.parametrize("following", [b"", b"\x08" * 3, b"\x08" + b"\xff" * 119, bytes(401)], ids=len)
def test_a_following_packet_that_is_no_use_leaves_the_frame_to_concealment(following):
    sender = sender_of(48, expected_loss=0.1)
    packets, frames = sender.feed(VOICE[: 52 * FRAME]), []
    for given_after in following, None:
        receiver = PacketDecoder(sender.header)
        for packet in packets[:50]:
            receiver.decode(packet)
        frames.append([receiver.decode(None, following=given_after), receiver.decode(packets[51])])
    assert np.array_equal(*frames)


# ---- Pauses ----


@pytest.mark.parametrize(
    "background",
    [noise(-40), noise(-50, a=[1, -0.9]), noise(-65, *butter(1, 2000, "high", fs=RATE)), noise(-50) + 0.01],
    ids=["white", "dull", "bright", "offset"],
)
def test_a_pause_costs_little_and_has_the_backgrounds_level_and_colour(background):
    x, sender = with_pauses(background), sender_of(24, "listening", dtx=True)
    packets = sender.feed(x)
    assert sum(map(len, packets[75:175])) < 0.1 * 100 * 60
    y, pause = received(sender.header, packets).ravel(), slice(2 * RATE, 7 * RATE // 2)
    heard, made = (np.add.reduceat(welch(each[pause], nperseg=128)[1], [3, 8, 16, 32, 48]) for each in (x, y))
    assert np.abs(10 * np.log10(made / heard)).max() < 2


@TUNES
def test_the_start_of_a_word_is_not_clipped(tune):
    x, sender = with_pauses(noise(-55)), sender_of(32, tune, dtx=True)
    packets = sender.feed(x)
    assert [len(packet) < 20 for packet in packets[174:177]] == [True, False, False]  # 175 holds its first 3 ms.
    assert ratio_db(x[56_270:56_640], received(sender.header, packets).ravel()[56_270:56_640]) > 12
    loud = frame_powers(x, FRAME)[:, 0] > 10**-4.9
    assert {len(packet) for packet, is_loud in zip(packets, loud, strict=True) if is_loud} == {80}


def test_digital_silence_stays_silent():
    sender = sender_of(24, dtx=True)
    packets = sender.feed(with_pauses(np.zeros(5 * RATE)))
    assert sum(map(len, packets[80:175])) < 20
    assert not received(sender.header, packets)[76:175].any()


@pytest.mark.parametrize("frequencies", [[100], [770, 1336], [440, 480], [220, 277, 330, 441]], ids=str)
def test_a_steady_tone_is_no_pause(frequencies):
    tones = sum(np.sin(2 * np.pi * hz * np.arange(2 * RATE) / RATE) for hz in frequencies)
    assert {len(packet) for packet in sender_of(32, dtx=True).feed(as_int16(0.03 * tones))} == {80}


def music(seconds):
    """Chords of rich notes that change every 0.4 s and ring on, over a beat."""
    rng, t = np.random.default_rng(0), np.arange(seconds * RATE) / RATE
    x = rng.normal(size=len(t)) * 3 * np.exp(-(t % 0.4) / 0.02)
    for start in np.arange(0, seconds, 0.4):
        ringing = (t >= start) * np.exp(-np.abs(t - start) / 1.5)
        for hz in 110 * 2 ** (rng.integers(0, 30, 2) / 12):
            x += ringing * sum(np.sin(2 * np.pi * hz * k * t) / k for k in range(1, 6))
    return x / x.std()


@pytest.mark.parametrize("dbfs", [-24, -40])
def test_music_is_no_pause(dbfs):
    packets = sender_of(32, dtx=True).feed(as_int16(music(4) * 10 ** (dbfs / 20)))
    assert {len(packet) for packet in packets[25:]} == {80}


@pytest.mark.parametrize("notes", [(110, 139, 165), (147, 175, 220, 262, 330), (392, 494, 587, 740)], ids=str)
def test_a_held_chord_of_rich_notes_is_no_pause(notes):
    rng, t = np.random.default_rng(0), np.arange(2 * RATE) / RATE
    wavering = (t + 0.002 / 30 * np.sin(30 * t + rng.uniform(0, 7)) for _ in notes)
    x = sum(
        np.sin(2 * np.pi * hz * k * time + rng.uniform(0, 7)) / k
        for hz, time in zip(notes, wavering, strict=True)
        for k in range(1, 10)
    )
    assert {len(packet) for packet in sender_of(32, dtx=True).feed(as_int16(0.02 * x))[20:]} == {80}


@pytest.mark.parametrize(("dbfs", "seconds"), [(-45, 3), (-30, 6)])
def test_a_background_that_grows_louder_is_a_pause_once_it_has_lasted(dbfs, seconds):
    levels = np.repeat([10 ** (-70 / 20), 10 ** (dbfs / 20)], [RATE // 2, (seconds + 1) * RATE])
    packets = sender_of(24, dtx=True).feed(as_int16(levels * np.random.default_rng(0).normal(size=len(levels))))
    assert sum(map(len, packets[-50:])) < 0.1 * 50 * 60


def test_a_packet_that_was_not_sent_sounds_as_an_empty_one_once_a_pause_has_begun():
    sender = sender_of(24, dtx=True)
    packets = sender.feed(with_pauses(noise(-50)))
    unsent = [i for i, packet in enumerate(packets) if not packet]
    assert len(unsent) > 90
    assert np.array_equal(received(sender.header, packets, unsent), received(sender.header, packets))
    receiver = PacketDecoder(sender.header)
    assert [(receiver.decode(packet), receiver.paused)[1] for packet in packets] == [len(p) < 20 for p in packets]


def test_a_late_join_in_a_pause_soon_hears_the_background():
    x, sender = with_pauses(noise(-50)), sender_of(24, dtx=True)
    y = received(sender.header, sender.feed(x)[100:175])
    assert y[20:].std() == pytest.approx(32768 * 10**-2.5, rel=0.15)


def test_dtx_can_be_switched_off_in_a_pause():
    x, sender = as_int16(noise(-40)[:RATE]), sender_of(64, dtx=True)
    packets = sender.feed(x[: 40 * FRAME])
    sender.adapt(dtx=False)
    packets += sender.feed(x[40 * FRAME :])
    assert len(packets[39]) < 20
    assert ratio_db(x[40 * FRAME :], received(sender.header, packets)[40:].ravel()) > 18


# ---- C and the reference decoder ----


@settings(max_examples=25)
@given(arbitrary_audio(longest=700), subtypes, st.sampled_from([(4000, 10), (8000, 33), (32000, 2.5)]), st.data())
def test_the_reference_decodes_copies_pauses_and_pages_as_the_core_does(audio, subtype, shape, data):
    (rate, frame_ms), channels = shape, audio.shape[1]
    hush = np.random.default_rng(0).normal(0, 0.01, (rate // 5 if rate < 32000 else 99, channels))
    x, tune = in_subtype(np.vstack([hush, audio]), subtype), data.draw(st.sampled_from(["waveform", "listening"]))
    options = {"kbps": 3 * rate * channels / 1000, "frame_ms": frame_ms, "subtype": subtype, "tune": tune}
    sender = PacketEncoder(rate, channels, adaptive=True, **options)
    sender.adapt(expected_loss=0.1, dtx=True)
    packets, stream = sender.feed(x), splinecodec.encode(x[len(hush) :], rate, **options)
    lost = data.draw(st.sets(st.integers(0, len(packets))))

    def decode():
        return received(sender.header, packets, lost, "float64").tobytes(), splinecodec.decode(stream, "float64")[
            0
        ].tobytes()

    assert len(on_every_path(decode)) == 1


@settings(max_examples=120)
@given(
    st.lists(st.tuples(st.booleans(), st.sampled_from([0, 3, 8, 30, 99]), st.binary(max_size=90)), max_size=4),
    st.integers(1, 3),
)
def test_any_bytes_decode_to_bounded_samples_or_raise_alike_on_every_path(packets, channels):
    sender = PacketEncoder(8000, channels, kbps=24 * channels, adaptive=True, subtype="DOUBLE", frame_ms=5)
    valid = sender.encode(np.column_stack([VOICE[16000:16040]] * channels))

    def decode():
        receiver, frames = PacketDecoder(sender.header, "float64"), []
        for is_following, first, rest in packets:  # The first byte picks a pause, a copy or neither.
            packet = bytes([first]) + rest if rest else b""
            frames.append(receiver.paused)
            with contextlib.suppress(DataError):
                frame = receiver.decode(None, following=packet) if is_following else receiver.decode(packet)
                assert np.all(np.abs(frame) <= 2**18)
                frames.append(frame.tobytes())
        assert receiver.decode(valid).any()  # Whatever came before, the decoder is still usable.
        return tuple(frames)

    assert len(on_every_path(decode)) == 1


def test_the_compiled_paths_encode_alike_and_python_says_that_it_cannot():
    x = np.column_stack([with_pauses(noise(-50))[: 2 * RATE]] * 2) // np.int16([1, 3])

    def encode():
        sender = PacketEncoder(RATE, 2, kbps=40, tune="listening", adaptive=True)
        sender.adapt(expected_loss=0.1, dtx=True)
        return tuple(sender.feed(x))

    def encode_or_refuse():
        if _backend.path() != "python":
            return encode()
        with pytest.raises(splinecodec.Error, match="C core"):
            encode()
        return packets

    packets = encode()
    assert (len(packets), min(map(len, packets)), max(map(len, packets))) == (100, 0, 100)
    assert on_every_path(encode_or_refuse) == {packets}
