"""Whose datagrams are taken, and that a file gets every frame in its place. Time is simulated."""

import struct
import tracemalloc
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from relay import Call, Link, play, save
from support import each_mode, speech, split_stream

import splinecodec
from splinecodec import streaming

X = speech()[0][4800:]


def from_address(name, timed):
    return [(when, datagram, name) for when, datagram in timed]


def merged(*lists):
    return sorted((timed for each in lists for timed in each), key=lambda timed: timed[0])


def with_fields(datagram, sequence, timestamp, ssrc):
    return datagram[:2] + struct.pack("!HII", sequence, timestamp, ssrc) + datagram[12:]


@each_mode
def test_reordering_and_duplicates_change_no_sample_of_a_file(options):
    call, link = Call(X[:20001], 16000, counters=(65510, 2**32 - 5000), **options), Link(jitter=0.4, duplicates=0.2)
    heard, stats = save(link.carry(call.sent))
    assert np.array_equal(heard, call.offline())
    assert (stats.loss, stats.ignored_packets, stats.duplicate_packets) == (0, 0, link.duplicated)


@settings(max_examples=25)
@given(st.sets(st.integers(0, 20), max_size=8), st.integers(0, 99))
def test_a_file_holds_what_the_decoder_makes_of_the_same_losses(lost, seed):
    call = Call(X[:6500], 16000, kbps=32)
    lost -= {14}  # one header must come
    heard, stats = save(Link(jitter=0.1, seed=seed).carry(t for n, t in enumerate(call.sent) if n not in lost))
    assert np.array_equal(heard, call.offline(lost))
    assert stats.concealed_frames == len(lost)


def test_a_receiver_that_did_not_run_for_seconds_loses_nothing():
    call = Call(np.resize(X, 96000), 16000)
    assert np.array_equal(
        save([(max(when, 5) if when > 0.5 else when, data) for when, data in call.sent])[0], call.offline()
    )


def test_a_late_joiner_keeps_what_came_before_the_header_and_waits_for_no_more():
    call = Call(X[:32000], 16000)
    heard, stats = save(call.sent[28:])
    assert np.array_equal(heard, call.offline()[28 * 320 :])
    assert stats.max_delay_ms <= 40


@pytest.mark.parametrize("ends", [True, False], ids=["ended", "killed"])
def test_a_restarted_sender_is_followed_from_its_first_frame(ends):
    first, second = Call(X[:6400], 16000), Call(X[6400:32000], 16000, start=0.5, kbps=48)
    heard, stats = save(first.sent[: None if ends else 20] + second.sent)
    assert np.array_equal(heard, np.concatenate([first.offline(), second.offline()]))
    assert (stats.senders, stats.ignored_packets) == (2, 0)


def test_a_sender_that_restarts_with_its_old_ssrc_is_followed():
    first, second = Call(X[:6400], 16000), Call(X[6400:32000], 16000, start=0.5)
    again = [(when, data[:8] + first.sent[0][1][8:12] + data[12:]) for when, data in second.sent]
    assert np.array_equal(save(first.sent[:20] + again)[0], np.concatenate([first.offline(), second.offline()]))


def test_stragglers_of_an_ended_call_do_not_start_it_again():
    first, second = Call(X[:3200], 16000), Call(X[3200:6400], 16000, start=0.5)
    heard, stats = save(first.sent + second.sent + [(5, datagram) for _, datagram in first.sent])
    assert (len(heard), stats.senders) == (6400, 2)


def test_other_senders_and_noise_are_ignored_and_counted():
    call, rival = Call(X[:32000], 16000), Call(X[::-1][:8000], 16000, start=0.3)
    noise = [(n / 100, np.random.default_rng(n).bytes(n)) for n in range(149)] + [
        (1, rival.sent[0][1] + bytes(5_000_000))
    ]
    echo = [(when - 0.01, datagram[:-9] + bytes(9)) for when, datagram in call.sent[5:50]]  # our SSRC, from elsewhere
    arrivals = merged(from_address("a", call.sent), from_address("b", rival.sent + noise + echo))
    heard, stats = save(arrivals)
    assert np.array_equal(heard, call.offline())
    assert (stats.senders, stats.sender, stats.ignored_packets) == (1, "a", len(rival.sent) + 150 + 45)


def test_a_sender_is_heard_through_a_flood_of_strangers():
    call = Call(X[:3200], 16000)
    flood = [(n / 20000, with_fields(call.sent[5][1], n, n, n)) for n in range(1000)]
    assert np.array_equal(save(merged(call.sent, flood))[0], call.offline())


def test_one_stray_datagram_does_not_take_the_line():
    call = Call(X[:3200], 16000, start=0.1)
    assert np.array_equal(save(Call(X[:800], 8000).sent[:1] + call.sent)[0], call.offline())


def test_a_change_of_options_takes_effect_at_its_frame_even_if_the_header_is_late():
    first, second = Call(X[:3200], 16000, bits=4), Call(X[3200:16000], 16000, kbps=48)
    packetizer = streaming.Packetizer(first.header)
    sent = [datagram for packet in first.packets for datagram in packetizer.pack(packet)]
    packetizer.change(second.header)
    sent += [datagram for packet in second.packets for datagram in packetizer.pack(packet)]
    heard, stats = save([(n / 50, datagram) for n, datagram in enumerate(sent) if n not in (10, 11, 12)])
    assert np.array_equal(heard[:3200], first.offline())
    joining = splinecodec.PacketDecoder(second.header, "int16")
    assert np.array_equal(heard[4160:], np.concatenate([joining.decode(packet) for packet in second.packets[3:]]))
    assert (stats.senders, stats.options) == (1, {"kbps": 48})


def test_a_header_that_demands_too_much_is_refused_by_name():
    call = Call(X[:3200], 16000, lossless=True)
    body = splinecodec.PacketEncoder(768000, 1024, frame_ms=1, lossless=True).header[:-4]
    huge = body + zlib.crc32(body).to_bytes(4, "little")
    heard, stats = save([(when, datagram.replace(call.header, huge)) for when, datagram in call.sent])
    assert (len(heard), stats.senders, stats.ignored_packets) == (0, 0, len(call.sent))
    assert "not 1024 channel(s) at 768000 Hz" in stats.warnings[0]


def test_a_change_to_a_header_that_has_no_packets_is_ignored_and_the_call_goes_on():
    call = Call(X[:9600], 16000)
    of_a_stream = split_stream(splinecodec.encode(X[:9], 16000, lossless=True))[0].packed
    when, datagram = call.sent[14]
    call.sent[14] = when, datagram[:13] + b"\1" + datagram[14:].replace(call.header, of_a_stream)
    heard, stats = save(call.sent)
    assert np.array_equal(heard, call.offline(lost={14}))
    assert stats.ignored_packets == play(call.sent)[1][-1].ignored_packets == 1


def test_jumping_timestamps_cannot_fill_a_disk():
    datagram = Call(X[:320], 16000).sent[0][1]
    heard, stats = save([(0, with_fields(datagram, n * 100, n * 32000, 7)) for n in range(500)])
    assert len(heard) < 16000 * 61
    assert stats.dropped_frames > 400
    assert "faster than real time" in stats.warnings[0]


@pytest.mark.parametrize("ssrcs", [1, 10**6], ids=["its own sender", "strangers"])
def test_memory_is_bounded_under_a_flood(ssrcs):
    large, buffer = Call(X[:320], 16000).sent[0][1] + bytes(3700), streaming.JitterBuffer(16000)
    tracemalloc.start()
    for n in range(3500):
        buffer.put(with_fields(large, n, 320 * n, n % ssrcs))
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert most < 12e6


@given(st.lists(st.tuples(st.integers(0, 12), st.integers(0, 50), st.integers(0, 255)), max_size=12))
def test_damaged_datagrams_raise_nothing(damage):
    sent = [(when, bytearray(data)) for when, data in Call(X[:3200], 16000, counters=(0, 0), kbps=32).sent]
    for number, place, value in damage:
        sent[number][1][place % len(sent[number][1])] = value
    assert np.isfinite(play(sent, seconds=0.3)[0]).all()
    assert len(save(sent)[0]) < 16000 * 61


def shifted(timed, sequence=0, timestamp=0, port=0):
    """From the 30th datagram on, something on the way changes these."""
    for n, (when, datagram) in enumerate(timed):
        number, moment, ssrc = struct.unpack_from("!HII", datagram, 2)
        fields = (number + sequence) % 2**16, (moment + timestamp) % 2**32, ssrc
        yield (when, with_fields(datagram, *fields), port) if n >= 30 else (when, datagram, 0)


CHANGES = [
    {"port": 1},
    *({"timestamp": step} for step in (1, 160, -160, 320, -320, 3200, 16000, -16000, 2**31, 320 * 10**6)),
    *({"sequence": step} for step in (-1, -5, 7, 500, 30000, -30000)),
    {"sequence": 30000, "timestamp": 320 * 30000},
    {"sequence": 12345, "timestamp": 987654321, "port": 1},
]


@pytest.mark.parametrize("change", CHANGES, ids=str)
@pytest.mark.parametrize("options", [{}, {"kbps": 32, "adaptive": True}], ids=["direct", "adaptive"])
def test_a_change_on_the_way_loses_no_sound_and_counts_no_loss(change, options):
    call = Call(X[:19200], 16000, 0.0037, **options)
    arrivals = list(shifted(call.sent, **change))
    (saved, filed), (_, (*_, played)) = save(arrivals), play(arrivals)
    assert np.array_equal(saved, call.offline())
    for stats in filed, played:
        assert (stats.samples, stats.loss, stats.ignored_packets, stats.senders) == (19200, 0, 0, 1)
        assert stats.sender == str(change.get("port", 0))


@pytest.mark.parametrize("change", [{"port": 1}, {"timestamp": 160}, {"sequence": 30000}], ids=str)
def test_a_change_is_followed_amid_loss_reordering_and_fragments(change):
    x = np.random.default_rng(1).integers(-9999, 9999, (16000, 3), np.int16)
    call = Call(x, 16000, lossless=True)
    arrivals = list(shifted(call.sent, **change))
    arrivals[28:32] = [(arrivals[31][0], *arrivals[n][1:]) for n in (30, 31, 28, 29)]
    heard, stats = save(arrivals[:32] + arrivals[34:])
    assert np.array_equal(heard, call.offline({16}))
    assert stats.lost_packets == 2


def test_lost_first_packets_are_counted():
    assert play(Call(X[:3200], 16000).sent[2:])[1][-1].lost_packets == 2


@pytest.mark.parametrize(("payload_type", "first_byte"), [(0, 0xFF), (111, 0x78), (96, 0x00)])
def test_another_codecs_rtp_is_named(payload_type, first_byte):
    heads = [struct.pack("!BBHII", 0x80, payload_type, n, 160 * n, 7) for n in range(100)]
    heard, stats = save([(n / 50, head + bytes([first_byte]) * 80, "there") for n, head in enumerate(heads)])
    assert (len(heard), stats.ignored_packets) == (0, 100)
    assert f"the sender at there is ignored: its RTP, of payload type {payload_type}, is another" in stats.warnings[0]


def test_a_sender_that_waits_its_turn_is_not_taken_for_another_codec():
    first, second = Call(X[:48000], 16000), Call(X[:48000], 16000, 0.1, frame_ms=2)
    assert save(merged(first.sent, second.sent))[1].warnings == ()
