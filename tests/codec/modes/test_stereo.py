"""Channels that are alike share their bits at a fixed rate."""

import numpy as np
import pytest
from scipy.signal import lfilter
from support import ratio_db, round_trip, speech, through_packets

import splinecodec
from splinecodec import PacketEncoder, segmental_sqnr_db
from splinecodec._format import parse_header

VOICE, OTHER = speech("austen-short-16k")[0][:32000], speech()[0][40000:72000]


def mixed(*channels):
    return np.rint(np.column_stack(channels)).astype(np.int16)


@pytest.mark.parametrize("gains", [(1, 0.6), (0.6, 1), (1, -0.137), (0.11, 0.9), (0.5, 0, 1, 0.77)], ids=str)
def test_a_panned_voice_is_nearly_as_good_as_in_mono(gains):
    x, kbps = mixed(*(gain * VOICE for gain in gains)), 32 * max(2, len(gains) - 1)
    mono = ratio_db(VOICE, round_trip(VOICE, 16000, kbps=kbps))
    assert ratio_db(x, round_trip(x, 16000, kbps=kbps)) > mono - (2 if len(gains) == 2 else 3)


def test_adaptive_packets_and_listening_share_bits_too():
    x = mixed(VOICE, 0.6 * VOICE)
    for options in {"kbps": 64, "adaptive": True}, {"kbps": 32, "tune": "listening"}:
        mono = ratio_db(VOICE, through_packets(VOICE, 16000, **options)[0])
        assert ratio_db(x, through_packets(x, 16000, **options)[0]) > mono - 2.5


def test_a_channel_may_lean_on_one_that_is_not_its_neighbour():
    x = mixed(VOICE, OTHER, 0.7 * VOICE)
    assert (
        ratio_db(x[:, 2], round_trip(x, 16000, kbps=96)[:, 2]) > ratio_db(VOICE, round_trip(VOICE, 16000, kbps=48)) - 2
    )


@pytest.mark.parametrize("level", [1, 0.03])
def test_each_of_two_unrelated_channels_is_as_good_as_alone(level):
    x = mixed(VOICE, level * OTHER)
    for channel, y in zip(x.T, round_trip(x, 16000, kbps=64).T, strict=True):
        assert ratio_db(channel, y) > ratio_db(channel, round_trip(channel.copy(), 16000, kbps=32)) - 0.4


@pytest.mark.parametrize("right", [np.roll(VOICE, 3), lfilter([0.5, 0.3], [1], VOICE), 0.6 * VOICE + 0.05 * OTHER])
def test_a_channel_that_is_only_partly_alike_keeps_its_own_bits(right):
    x = mixed(VOICE, right)
    for channel, y in zip(x.T, round_trip(x, 16000, kbps=96).T, strict=True):
        alone = round_trip(channel.copy(), 16000, kbps=48)
        # By segments, since a few loud frames move the SQNR of the whole by half a dB either way.
        assert segmental_sqnr_db(channel, y, 16000) > segmental_sqnr_db(channel, alone, 16000) - 0.4


def test_stereo_at_a_fixed_rate_is_mode_5_in_a_stream_and_mode_1_in_packets():
    stream = parse_header(splinecodec.encode(mixed(VOICE[:99], OTHER[:99]), 16000, kbps=64)).mode
    assert (stream.number, stream.name, stream.options) == (5, "adaptive", {"kbps": 64})
    assert parse_header(PacketEncoder(16000, 2, kbps=64).header).mode.number == 1
