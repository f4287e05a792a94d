"""Calls with adaptive packets: copies of lost frames, pauses that are not sent, and changes of rate."""

import io

import numpy as np
import pytest
import soundfile
from live import offset_of, share_within
from relay import Call, Link, play, save
from support import CLIP, ratio_db, speech

import splinecodec
from splinecodec import OptionError, streaming

WORDS = speech()[0][4800:20800]
HUM = np.random.default_rng(1).normal(0, 20, 32000).astype(np.int16)
TALK = np.concatenate([HUM[:16000], WORDS, HUM, WORDS])
PROTECTED = {"adaptive": True, "kbps": 48, "adapt": {"expected_loss": 0.1}}
SPARING = {"adaptive": True, "kbps": 32, "adapt": {"dtx": True}}


def aligned(heard, expected):
    return heard[offset_of(expected, heard) :][: len(expected)]


@pytest.mark.parametrize("receive", [save, play])
def test_a_lost_frame_is_rebuilt_from_the_next_packet(receive):
    call, lost = Call(WORDS, 16000, 0.0037, **PROTECTED), {10, 20, 30}
    heard = aligned(receive([timed for n, timed in enumerate(call.sent) if n not in lost])[0], WORDS)
    assert np.array_equal(heard, call.offline(lost))
    decoder = splinecodec.PacketDecoder(call.header, "int16")
    concealed = np.concatenate([decoder.decode(None if n in lost else packet) for n, packet in enumerate(call.packets)])
    assert ratio_db(WORDS, heard) > ratio_db(WORDS, concealed) + 1


def test_on_a_link_with_loss_the_buffer_waits_one_frame_more_for_the_copy():
    def delay_ms(options):
        call = Call(np.tile(WORDS, 3), 16000, **options)
        return np.mean([stats.delay_ms for stats in play(Link(loss=0.1, jitter=0.04).carry(call.sent))[1][15:30]])

    assert delay_ms(PROTECTED) - delay_ms({"kbps": 48}) == pytest.approx(20, abs=8)


def test_a_pause_is_not_sent_and_is_no_loss():
    call = Call(TALK, 16000, 0.0037, **SPARING)
    in_pause = [datagram for when, datagram in call.sent if 3 <= when < 4]
    assert 2 <= len(in_pause) <= 8
    (saved, filed), (heard, (*_, played)) = save(call.sent), play(call.sent)
    assert np.array_equal(saved, call.offline())
    assert np.array_equal(aligned(heard, saved), saved)
    for stats in filed, played:
        assert (stats.loss, stats.concealed_frames, stats.dropouts, stats.samples) == (0, 0, 0, len(TALK))


def test_the_first_packet_after_a_pause_has_the_marker():
    sent = Call(TALK, 16000, **SPARING).sent
    after_a_gap = [when - before > 0.03 for (before, _), (when, _) in zip(sent, sent[1:], strict=False)]  # noqa: RUF007
    assert [datagram[1] >= 0x80 for _, datagram in sent[1:]] == after_a_gap
    assert any(after_a_gap)


def test_pauses_keep_their_length_and_their_noise_on_a_bad_link():
    call = Call(TALK, 16000, **SPARING)
    arrivals = Link(loss=0.1, jitter=0.06, seed=2).carry(call.sent)
    (saved, _), (heard, figures) = save(arrivals), play(arrivals)
    assert len(saved) == len(TALK)
    assert all(np.std(samples[52000:62000]) == pytest.approx(20, rel=0.4) for samples in (saved, heard))
    assert figures[-1].concealed_frames <= 2 * (figures[-1].lost_packets + figures[-1].late_packets)


def test_a_word_that_comes_late_after_a_pause_is_not_clipped():
    call = Call(TALK, 16000, 0.0037, **SPARING)
    heard, figures = play(Link(extra=lambda seconds: 0.1 * (seconds > 3.95)).carry(call.sent))
    assert figures[-1].late_packets == 0
    assert share_within(call.offline()[64000:64320], heard) > 0.5  # but for a splice


def test_the_rate_changes_during_a_call_with_no_new_header():
    def steer(datagram):
        datagrams.append(datagram)
        receiver.put(datagram)
        if len(datagrams) == 10:
            sender.adapt(kbps=64)

    datagrams, wav = [], io.BytesIO()
    sender = streaming.Sender(steer, input=CLIP, seconds=0.4, kbps=32, expected_loss=0.1)
    with streaming.Receiver(output=wav) as receiver, sender:
        sender.wait()
    x, encoder = speech("austen-short-16k")[0], splinecodec.PacketEncoder(16000, kbps=32, adaptive=True)
    encoder.adapt(expected_loss=0.1)
    packets = encoder.feed(x[:3200])
    encoder.adapt(kbps=64)
    packets += encoder.feed(x[3200:6400])
    decoder = splinecodec.PacketDecoder(encoder.header, "int16")
    heard = soundfile.read(io.BytesIO(wav.getvalue()), dtype="int16")[0]
    assert np.array_equal(heard, np.concatenate([decoder.decode(packet) for packet in packets]))
    assert {datagram[13] for datagram in datagrams} == {0}  # the setting
    assert sender.stats().options == {"kbps": 64, "expected_loss": 0.1, "adaptive": True}


def test_only_adaptive_packets_adapt():
    with streaming.Sender(len, input=CLIP, kbps=32) as sender, pytest.raises(OptionError, match="adaptive"):
        sender.adapt(dtx=True)
