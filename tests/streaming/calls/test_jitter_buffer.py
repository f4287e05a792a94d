"""The way to a speaker, in simulated time. Delays are measured on the sound, and not taken from the figures."""

import random

import numpy as np
import pytest
from live import offset_of, share_within
from relay import Call, Link, delay_ms, play
from scipy.signal import resample_poly
from support import each_mode, ratio_db, speech

X = speech()[0][4800:]
LONG = np.resize(X, 16000 * 9)
START = 0.0037  # between two reads


def added_ms(x, heard, seconds):
    """From the sending of the audio at `seconds` to its playing."""
    return delay_ms(x, heard, seconds) - 1000 * START


def is_within(expected, heard):
    return expected.astype(np.float32).tobytes() in heard.astype(np.float32).tobytes()


@each_mode
def test_a_clean_link_gives_the_offline_samples_within_two_frames(options):
    call = Call(X[:20001], 16000, START, **options)
    heard, figures = play(call.sent)
    assert is_within(np.pad(call.offline(), 99), heard)
    assert 0 < added_ms(X, heard, 0.5) <= 40
    assert figures[-1].delay_ms == pytest.approx(added_ms(X, heard, 0.5), abs=5)
    assert (figures[-1].samples, figures[-1].loss, figures[-1].dropouts) == (20001, 0, 0)
    assert (figures[5].state, figures[-1].state) == ("receiving", "ended")


@pytest.mark.parametrize(("frame_ms", "block_ms"), [(20, 20), (20, 4), (7.3, 10), (25, 10), (200, 10), (2, 1)])
def test_frames_and_reads_need_not_have_the_same_length(frame_ms, block_ms):
    call = Call(X[:16000], 16000, START, frame_ms=frame_ms)
    heard, _ = play(call.sent, block_seconds=block_ms / 1000)
    assert is_within(call.offline(), heard)
    assert added_ms(X, heard, 0.5) <= 2 * max(frame_ms, block_ms)


def test_swaps_duplicates_and_wrapping_counters_change_no_sample():
    call = Call(X[:32000], 16000, START, counters=(65500, 2**32 - 9000), kbps=48)
    link = Link(duplicates=0.2, extra=lambda seconds: 0.0205 * (round((seconds - START) * 50) == 60))
    heard, figures = play(link.carry(call.sent))
    assert is_within(call.offline(), heard)
    assert (figures[-1].duplicate_packets, figures[-1].lost_packets) == (link.duplicated, 0)


def test_lost_packets_are_concealed_in_their_places_and_add_no_delay():
    call, lost = Call(X[:32000], 16000, START, kbps=48), {10, 25, 26, 27, 28, 60}
    heard, figures = play([timed for n, timed in enumerate(call.sent) if n not in lost])
    expected = call.offline(lost)
    heard = heard[offset_of(expected, heard) :][: len(expected)]
    differing = {int(n) // 320 for n in np.flatnonzero(heard != expected)}
    assert differing <= {25, 26, 27, 28, 29}  # With nothing in the buffer, the stand-in is made apart from the decoder.
    assert heard[25 * 320 : 26 * 320].any()
    assert (figures[-1].lost_packets, figures[-1].concealed_frames, figures[-1].loss) == (6, 6, 6 / 103)


def test_the_delay_grows_to_suit_heavy_jitter():
    heard, figures = play(Link(jitter=0.12).carry(Call(LONG, 16000, START).sent))
    assert figures[-1].late_packets <= 0.02 * 450
    assert 110 < added_ms(LONG, heard, 8) < 200
    assert figures[80].jitter_ms == pytest.approx(120 / 3, rel=0.3)  # the mean distance of two uniform draws


@pytest.mark.parametrize("kind", ["stall", "jitter"])
def test_the_delay_shrinks_again_after_a_burst(kind):
    chance = random.Random(1).random
    burst = {"stall": lambda t: (1.3 - t) * (1 < t < 1.3), "jitter": lambda t: 0.3 * chance() * (0.5 < t < 1.5)}[kind]
    heard, figures = play(Link(extra=burst).carry(Call(LONG, 16000, START).sent))
    assert added_ms(LONG, heard, 2) > 200
    assert added_ms(LONG, heard, 8) <= 40
    assert figures[-1].late_packets <= (0 if kind == "stall" else 50 / 3)  # of the burst's 50


def test_a_slight_excess_of_delay_is_cut_only_if_it_lasts():
    call = Call(np.resize(X, 16000 * 11), 16000, START)
    heard, _ = play(Link(extra=lambda seconds: -0.02 * (seconds > 0.5)).carry(call.sent))  # The speaker lost 20 ms.
    assert is_within(call.offline()[: 16000 * 7], heard)
    assert added_ms(call.offline(), heard, 10) + 20 <= 40


def test_a_stall_leaves_the_predictor_intact():
    call = Call(X[:32000], 16000, START, kbps=96)
    heard, figures = play(Link(extra=lambda t: (1.2 - t) * (1 < t < 1.2)).carry(call.sent))
    assert share_within(call.offline()[16000:20000], heard) > 0.9
    assert (figures[-1].dropouts, figures[-1].concealed_frames) == (1, 0)


@pytest.mark.parametrize("speed", [0.99, 1.01])
def test_drifting_clocks_cost_no_packet_and_no_click(speed):
    tone = (8000 * np.sin(2 * np.pi * 210 * np.arange(len(LONG)) / 16000)).astype(np.int16)
    heard, figures = play(Call(tone, 16000, START, speed, lossless=True).sent)
    sounding = np.flatnonzero(heard)
    assert sounding[-1] / 16000 - 9 / speed < 0.06
    assert np.abs(np.diff(heard[sounding[0] : sounding[-1]])).max() < 1.05 * np.abs(np.diff(tone)).max()
    assert (figures[-1].late_packets, figures[-1].dropouts, figures[-1].samples) == (0, 0, len(tone))


def test_a_late_joiner_hears_exact_audio_within_a_third_of_a_second():
    call = Call(X[:32000], 16000, START)
    heard, figures = play(call.sent[28:])
    assert figures[-1].loss == 0
    assert is_within(call.offline()[28 * 320 + 4800 :], heard)
    assert added_ms(X, heard, 1.5) <= 40


def test_audio_goes_on_without_delay_after_an_outage():
    call = Call(LONG[:80000], 16000, START)
    heard, figures = play([timed for timed in call.sent if not 1 < timed[0] < 3])
    assert not heard[23000:47000].any()
    assert is_within(call.offline()[50000:], heard)
    assert added_ms(LONG, heard, 4) <= 40
    assert (figures[25].state, figures[-1].senders, figures[-1].lost_packets) == ("silent", 1, 100)


def test_a_sender_that_is_killed_and_restarted_with_other_audio_is_followed():
    second = speech("italian-8k")[0][4000:24000]
    heard, figures = play(Call(X[:16000], 16000).sent[:40] + Call(second, 8000, 1.0, lossless=True).sent, channels=2)
    expected = resample_poly(second.astype(float), 2, 1)[16000:-99]
    assert np.array_equal(heard[:, 0], heard[:, 1])
    assert ratio_db(expected, heard[offset_of(expected, heard[:, 0]) :, 0][: len(expected)]) > 25
    assert figures[-1].loss == 0
    assert (figures[-1].senders, figures[-1].samplerate, figures[-1].options) == (2, 8000, {"lossless": True})


def test_a_late_start_may_skip_frames_that_lie_beyond_the_announced_end():
    sent = Call(X[:6400], 16000).sent
    when, datagram = sent[13]
    early_end = when, datagram[:12] + b"\x40\0" + (4 * 320).to_bytes(4)
    assert play([*sent[3:13], early_end, sent[14]])[1][-1].state == "ended"


def test_the_recent_rate_is_that_of_the_last_second():
    _, figures = play(Call(X[:16000], 16000, kbps=96).sent + Call(X[:32000], 16000, 1.1, kbps=32).sent)
    assert (figures[8].recent_kbps, figures[28].recent_kbps) == (pytest.approx(96), pytest.approx(32))
