"""Keys and SRTP: in simulated time, and over UDP on the loopback address. Other addresses are only ever mocks."""

import contextlib
import hmac
import io
import random
import socket
import struct
import threading
import tracemalloc
import types

import numpy as np
import pylibsrtp
import pytest
from hypothesis import given
from hypothesis import strategies as st
from live import share_within, wait_for
from relay import Call, Link, Simulation, delay_ms, is_audio, relay, reserved_port
from support import speech

from splinecodec import Error, OptionError, streaming
from splinecodec.streaming._calls import new_key, packetizer, parse_key, receiver, udp
from splinecodec.streaming._calls.keys import Kind, Message, hkdf

X = np.resize(speech()[0][4800:], 16000 * 8)
TEXT = "0123456789abcdef" * 4
KEY, OTHER_KEY = bytes.fromhex(TEXT), bytes(32)


def far(**options):
    return Link(extra=lambda seconds: 0.1, **options)


def called(samples=X[:16000], key=KEY, sequence=None, **options):
    return Simulation(key=KEY, **options).call(samples, key, sequence, bits=4)


def expected(samples=X[:16000]):
    return Call(samples, 16000, bits=4).offline()


def said(end):
    return " ".join(end.warnings.values())


def test_hkdf_gives_the_first_test_case_of_rfc_5869():
    assert hkdf(b"\x0b" * 22, bytes(range(13)), bytes(range(0xF0, 0xFA)), 42).hex() == (
        "3cb25f25faacd57a90434f64d0362f2a2d2d0a90cf1a5a4c5db02d56ecc4c5bf34007208d5b887185865"
    )


def test_the_wire_is_srtp_under_the_documented_keys_and_shows_no_packet():
    call, reference = called().run(2), Call(X[:16000], 16000, bits=4)
    hello, welcome = (datagram for *_, datagram in call.wire[:2])
    for subtype, message in enumerate([hello, None, welcome]):
        if message:
            assert (message[:4], message[8:12]) == (bytes([0x80 + subtype, 204, 0, 16]), b"SPLK")
            assert message[52:] == hmac.digest(hkdf(KEY, b"", b"splinecodec messages", 32), message[:52], "sha256")[:16]
    sessions = [
        pylibsrtp.Session(
            pylibsrtp.Policy(
                hkdf(KEY, welcome[12:44], info, 44),
                pylibsrtp.Policy.SSRC_ANY_INBOUND,
                srtp_profile=pylibsrtp.Policy.SRTP_PROFILE_AEAD_AES_256_GCM,
            )
        )
        for info in (b"splinecodec caller", b"splinecodec listener")
    ]
    audio = [sessions[0].unprotect(datagram) for *_, datagram in call.wire if is_audio(datagram)]
    assert all(datagram.endswith(packet) for datagram, packet in zip(audio, reference.packets, strict=False))
    reports = [(back, sessions[back].unprotect_rtcp(data)[1]) for _, back, data in call.wire[2:] if not is_audio(data)]
    assert {(0, 200), (1, 201)} <= set(reports)
    everything = b"".join(datagram for *_, datagram in call.wire)
    assert not any(secret in everything for secret in (b"SPLC", KEY, *(packet[:12] for packet in reference.packets)))


@pytest.mark.parametrize("sequence", [5, 65535, 65500])
@pytest.mark.parametrize("first_lost", [0, 0.35])
def test_agreeing_on_keys_loses_no_audio(sequence, first_lost):
    call = called(sequence=sequence, link=far(loss=lambda t: t < first_lost), back=far()).run(3)
    assert np.array_equal(call.samples, expected())
    assert (said(call.caller), said(call.listener), call.caller.encryption.unsent) == ("", "", 0)


def test_a_speaker_plays_the_first_words_and_then_catches_up():
    call = called(X, link=far(), back=far(), speaker=True).run(8.5)
    assert share_within(expected(X)[:8000], call.samples) == 1
    assert delay_ms(expected(X), call.samples, 7) <= 100 + 45


def test_losing_all_datagrams_before_the_sequence_numbers_wrap_heals():
    link = Link(loss=lambda seconds: link.count == 1)
    assert np.array_equal(called(X[:48000], sequence=65535, link=link).run(5).samples, expected(X[:48000]))


def test_the_sender_may_start_first_and_sends_no_stale_audio():
    call = called(X[:96000])
    call.listener = None
    assert not any(is_audio(datagram) for *_, datagram in call.run(4).wire)
    assert "no receiver answers" in call.caller.trouble
    call.listen(KEY)
    assert np.array_equal(call.run(3).samples, expected(X[:96000])[64000:])
    assert (call.caller.encryption.unsent, call.caller.trouble) == (200, "")


@pytest.mark.parametrize("away", [0, 0.5, 3])
def test_the_receiver_may_restart_after_the_sequence_numbers_have_wrapped(away):
    call = called(X, sequence=65500, link=far(jitter=0.03), back=far()).run(2)
    call.listener = None
    call.run(away).listen(KEY)
    call.heard.clear()
    heard = call.run(8).samples
    assert len(heard) >= 16000 * (6 - away)
    assert np.array_equal(heard, expected(X)[-len(heard) :])
    call.listener.hang_up()
    assert (said(call.caller), said(call.listener)) == ("", "")


def test_the_sender_may_restart():
    call = called(X).run(1).call(X[:32000], KEY, bits=4).run(3)
    assert np.array_equal(call.samples, np.concatenate([expected(X)[:16000], expected(X[:32000])]))


def test_a_call_goes_on_after_an_outage_with_nothing_sent_twice():
    def outage(seconds):
        return 1 < seconds < 4

    call = called(X, link=Link(loss=outage), back=Link(loss=outage)).run(9)
    assert np.array_equal(call.samples[66000:], expected(X)[66000:])
    assert (call.buffer.stats().duplicate_packets, call.buffer.stats().senders, said(call.listener)) == (0, 1, "")


@pytest.mark.parametrize(
    ("sender_key", "receiver_key", "sender_says", "receiver_says"),
    [
        (OTHER_KEY, KEY, "the receiver has another key", "has another key"),
        (None, KEY, "the receiver needs a key", "has no key"),
        (KEY, None, "the receiver has no key", "has a key, and this end has none"),
    ],
)
def test_ends_whose_keys_differ_play_nothing_and_both_say_why(sender_key, receiver_key, sender_says, receiver_says):
    call = Simulation(key=receiver_key).call(X, sender_key).run(4)
    call.listener.hang_up()
    assert (len(call.samples), call.listener.encryption.rejected > 30) == (0, True)
    (sender_warning,), (receiver_warning,) = call.caller.warnings.values(), call.listener.warnings.values()
    assert sender_says in sender_warning
    assert receiver_says in receiver_warning
    assert sender_key is None or not any(is_audio(datagram) for *_, datagram in call.wire)
    call.listen(sender_key)
    assert (len(call.run(2).samples) > 16000, said(call.caller)) == (True, "")


def test_altered_datagrams_are_concealed_and_counted_and_both_ends_say_so():
    chance, numbers, altered = random.Random(1), iter(range(10**6)), set()

    def alter(datagram):
        if not is_audio(datagram) or (number := next(numbers)) % 7 != 5 or number > 190:
            return datagram
        altered.add(number)
        bit = chance.randrange(8 * len(datagram)) if number > 90 else number
        return (int.from_bytes(datagram, "little") ^ 1 << bit).to_bytes(len(datagram), "little")

    call = called(X[:64000], alter=alter, link=far(), back=far()).run(7)
    assert np.array_equal(call.samples, Call(X[:64000], 16000, bits=4).offline(altered))
    assert call.listener.encryption.rejected == len(altered)
    assert ("altered" in said(call.caller), "altered" in said(call.listener)) == (True, True)


@pytest.mark.parametrize("to", ["the same receiver", "a new receiver"])
@pytest.mark.parametrize("with_hello", [True, False])
def test_a_recorded_call_is_never_played_again(to, with_hello):
    call = called().run(2)
    recording = [data for _, back, data in call.wire if not back and (with_hello or data[1] != 204)]
    call.caller = None
    call.heard.clear()
    if to == "a new receiver":
        call.listen(KEY)
    for datagram in recording:
        call.listener.put(datagram, "here")
    assert len(call.run(3).samples) == 0
    assert call.listener.encryption.rejected >= sum(map(is_audio, recording)) == 53
    assert "recorded and sent again" in said(call.listener)


def test_the_networks_duplicates_are_no_replay():
    call = called(link=(link := Link(jitter=0.05, duplicates=0.3))).run(2)
    assert np.array_equal(call.samples, expected())
    encryption = call.listener.encryption
    assert (encryption.duplicates, encryption.rejected, said(call.listener)) == (link.duplicated, 0, "")


def test_nothing_that_is_reflected_or_forged_disturbs_a_call_or_brings_keys_again():
    call = called(X[:64000])
    for _ in range(45):
        sent = len(call.wire)
        call.run(0.1)
        for _, back, datagram in call.wire[sent:]:
            (call.listener if back else call.caller).put(datagram, "here")
        call.caller.put(call.wire[1][2], "there")  # the first WELCOME
        for kind in Kind:
            call.caller.put(Message(kind, call.caller.ssrc).pack(OTHER_KEY), "there")
    assert np.array_equal(call.samples, expected(X[:64000]))
    welcomes = [datagram[12:44] for _, back, datagram in call.wire if back and datagram[:2] == b"\x82\xcc"]
    assert len(set(welcomes)) == len(welcomes) <= 5


def test_a_recording_is_not_played_once_its_keys_are_forgotten():
    call = called().run(2)
    recording, call.caller, call.now = [data for _, back, data in call.wire if not back], None, 100
    call.listener.tick()
    for datagram in recording:
        call.listener.put(datagram, "here")
    assert (call.buffer.stats().packets, call.listener.encryption.rejected >= 53) == (53, True)
    ((welcome, _),) = (answer for answer in call.listener.take_outgoing() if answer[0][:2] == b"\x82\xcc")
    assert welcome[28:44] != call.wire[1][2][28:44]  # the listener's nonce


def test_a_flood_of_recorded_hellos_does_not_displace_a_call():
    call, chance = called().run(0.3), random.Random(1)
    for _ in range(200):
        call.listener.put(Message(Kind.HELLO, call.caller.ssrc, chance.randbytes(16)).pack(KEY), "elsewhere")
    assert np.array_equal(call.run(2).samples, expected())
    assert call.listener.encryption.rejected == 0


def test_in_a_conversation_neither_end_hears_its_own_datagrams():
    def to_both(datagram):
        started.wait()
        caller.put(datagram)
        listener.put(datagram)

    there, back, started = [], [], threading.Event()
    both = {"duplex": True, "key": TEXT, "samplerate": 16000, "lossless": True}
    listener = streaming.Receiver(reply=to_both, input=X[3200:6400], output=there.append, once=True, **both)
    with listener, streaming.Sender(to_both, input=X[:3200], output=back.append, **both) as caller:
        started.set()
        assert caller.wait(30)
    assert np.array_equal(np.concatenate(there).ravel() * 32768, X[:3200])
    assert np.array_equal(np.concatenate(back).ravel() * 32768, X[3200:6400])
    assert min(listener.stats().rejected_packets, caller.stats().received.rejected_packets) >= 10


def test_either_end_of_a_conversation_may_restart_after_the_sequence_numbers_have_wrapped(monkeypatch):
    monkeypatch.setattr(packetizer, "os", types.SimpleNamespace(urandom=lambda size: b"\xff" * (size - 1) + b"\xf8"))
    options = {"duplex": True, "key": TEXT, "input": np.tile(X, 9), "samplerate": 16000, "output": len}

    def hears_more(stats):
        before = stats().samples
        wait_for(lambda: stats().samples > before + 4800)

    with reserved_port() as port, contextlib.ExitStack() as callers, contextlib.ExitStack() as listeners:
        for is_new_caller, is_new_listener in (True, True), (False, True), (True, False):
            if is_new_listener:
                listeners.close()
                listener = listeners.enter_context(streaming.Receiver(port, **options))
            if is_new_caller:
                callers.close()
                caller = callers.enter_context(streaming.Sender(("127.0.0.1", port), **options))
            hears_more(listener.stats)
            hears_more(lambda caller=caller: caller.stats().received)


def test_a_second_sender_with_the_key_waits_its_turn_and_is_told():
    call, rival = called(X[:64000]), called(X[::-1].copy())
    rival.listener = None
    for step in range(1200):
        sent, answered = len(rival.wire), len(call.wire)
        for *_, datagram in rival.run(0.005 * (step > 20)).wire[sent:]:
            call.listener.put(datagram, "elsewhere")
        for _, back, datagram in call.run(0.005).wire[answered:]:
            if back and datagram[1] == 204:
                rival.caller.put(datagram, "there")
        if step == 700:
            assert "busy with another sender" in rival.caller.trouble
    assert np.array_equal(call.samples[:64000], expected(X[:64000]))
    assert (call.buffer.stats().senders, call.listener.encryption.rejected) == (2, 0)


def test_memory_is_bounded_and_no_answer_is_longer_than_its_cause_before_a_sender_is_known():
    call, chance = Simulation(key=KEY), random.Random(1)
    tracemalloc.start()
    for n in range(600):
        call.now = n / 200
        recorded, guessed = (Message(Kind.HELLO, n, chance.randbytes(16)).pack(key) for key in (KEY, OTHER_KEY))
        for datagram in recorded, guessed, struct.pack("!BBHII", 0x80, 96, n, 0, n) + bytes(n % 2 * 60000):
            call.listener.put(datagram, n)
            assert sum(len(answer) for answer, _ in call.listener.take_outgoing()) <= len(datagram)
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert most < 500_000
    assert np.array_equal(call.call(X[:16000], KEY, bits=4).run(2).samples, expected())


@given(st.integers(0, 60), st.integers(0, 80), st.binary(max_size=4), st.booleans())
def test_no_damage_to_a_datagram_of_a_call_raises_anything(number, place, damage, cut):
    call = called(X[:3200]).run(0.1)
    datagram = call.wire[number % len(call.wire)][2]
    for end in call.caller, call.listener:
        end.put(datagram[:place] + damage + (b"" if cut else datagram[place + len(damage) :]), "here")
    assert np.array_equal(call.run(0.3).samples, expected(X[:3200]))


def test_an_encrypted_datagram_keeps_to_1200_bytes():
    noise = np.random.default_rng(1).integers(-(2**15), 2**15, (2000, 2), np.int16)
    heard, seen, options = [], [], {"input": noise, "samplerate": 48000, "lossless": True, "key": TEXT}
    with (
        streaming.Receiver(0, output=heard.append, key=TEXT, once=True) as listener,
        relay(listener.address[1], far(), far(), seen=seen) as port,
    ):
        with streaming.Sender(("127.0.0.1", port), **options) as sender:  # It ends before the first answer comes.
            assert sender.wait(30)
        assert listener.wait(30)
    assert np.array_equal(np.concatenate(heard) * 32768, noise)
    assert max(len(datagram) for *_, datagram in seen) == 1200


@pytest.mark.parametrize("saved", [TEXT, f" {TEXT.upper()}\r\n".encode("utf-8-sig"), f"{TEXT}\r\n".encode("utf-16")])
def test_a_key_may_be_saved_as_people_save_it(saved):
    assert parse_key(saved) == TEXT


@pytest.mark.parametrize("key", ["", "correct horse", TEXT[:-1], TEXT + "0", b"\xff" * 64, 5])
def test_anything_else_is_refused_without_being_shown(key):
    with pytest.raises(
        OptionError, match=r"^`key` is no key of 64 hexadecimal digits; make one with: splinecodec key$"
    ):
        streaming.Sender(len, key=key)


def test_a_key_and_plain_exclude_each_other():
    with pytest.raises(OptionError, match="only one"):
        streaming.Receiver(0, key=new_key(), plain=True)


@pytest.fixture
def no_sockets(monkeypatch):
    """Names resolve by this table, and a socket cannot be made."""
    hosts = {"localhost": ["192.0.2.7"], "both": ["127.0.0.1", "192.0.2.7"], "near": ["127.8.0.1", "::ffff:127.0.0.1"]}

    def getaddrinfo(host, port, **_):
        return [(socket.AF_INET, 0, 0, "", (address, port)) for address in hosts.get(host, [host])]

    def refuse(*_, **__):
        raise Error("a socket was wanted")

    monkeypatch.setattr(socket, "getaddrinfo", getaddrinfo)
    monkeypatch.setattr(udp, "_open_socket", refuse)


@pytest.mark.parametrize("host", ["192.0.2.7", "2001:db8::1", "::ffff:192.0.2.7", "0.0.0.0", "localhost", "both"])
def test_without_a_key_nothing_is_sent_beyond_this_machine(host, no_sockets):
    with pytest.raises(OptionError, match=r"nothing was sent.*`key`.*`plain`"):
        streaming.Sender((host, 5004), input=X, samplerate=16000).__enter__()
    for address, options in (host, {"key": TEXT}), (host, {"plain": True}), ("near", {}):
        with pytest.raises(Error, match="a socket was wanted"):
            streaming.Sender((address, 5004), input=X, samplerate=16000, **options).__enter__()


@contextlib.contextmanager
def as_if_on_the_network(monkeypatch, **options):
    monkeypatch.setattr(receiver, "are_loopback", lambda places: False)
    with streaming.Receiver("127.0.0.1:0", output=io.BytesIO(), **options) as listener:
        yield listener


def send(address, **options):
    with streaming.Sender(address, input=X[:3200], samplerate=16000, **options) as sender:
        sender.wait()
    return sender.stats()


def test_on_the_network_a_receiver_makes_a_key_and_needs_it_even_from_this_machine(monkeypatch):
    with as_if_on_the_network(monkeypatch) as listener:
        send(listener.address)
        wait_for(lambda: listener.stats().rejected_packets == 13)
        refused = send(listener.address, key=new_key())
        assert (refused.refused, refused.lost_packets, listener.stats().senders) == (True, 13, 0)
        assert not send(listener.address, key=listener.key).refused
    assert (listener.stats().samples, listener.stats().encrypted) == (3200, True)
    assert listener.key not in repr(listener.stats())


def test_a_plain_receiver_on_the_network_hears_anyone(monkeypatch):
    with as_if_on_the_network(monkeypatch, plain=True) as listener:
        send(listener.address)
    assert (listener.key, listener.stats().samples) == (None, 3200)
