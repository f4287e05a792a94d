"""The two halves in real time, between files: without a socket, and over UDP on the loopback address."""

import contextlib
import errno
import io
import itertools
import os
import socket
import subprocess
import sys
import time
import types

import numpy as np
import pytest
import soundfile
from live import wait_for
from relay import Call, Link, is_audio, relay, reserved_port
from support import CLIP, ROOT, ratio_db, speech

import splinecodec
from splinecodec import Error, OptionError, streaming
from splinecodec.streaming._calls import incoming_audio, outputs

X = speech("austen-short-16k")[0]


def has_ipv6():
    try:
        with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as probe:
            probe.bind(("::1", 0))
    except OSError:
        return False
    return True


def send(to, **options):
    with streaming.Sender(to, **{"input": CLIP, **options}) as sender:
        sender.wait()
    return sender.stats()


def written(file):
    return soundfile.read(io.BytesIO(file.getvalue()), dtype="int16")[0]


def test_the_halves_need_no_socket_and_a_file_is_sent_in_real_time():
    with streaming.Receiver(output=(wav := io.BytesIO()), once=True) as receiver:
        start = time.monotonic()
        sent = send(receiver.put, seconds=0.51, kbps=32)
        assert time.monotonic() - start > 0.5
        assert receiver.wait(30)
    expected = Call(X[:8160], 16000, kbps=32).offline()
    assert np.array_equal(written(wav), expected)
    assert sent.sqnr_db == pytest.approx(ratio_db(X[:8160], expected))
    assert (receiver.address, receiver.stats().bytes, sent.bytes) == (None, 26 * 80, 26 * 80)


@pytest.mark.parametrize(
    ("listen", "to"), [("", "localhost"), ("", "[::1]"), ("[::1]:", "[::1]"), ("localhost:", "127.0.0.1")]
)
def test_names_and_both_kinds_of_address_reach_the_receiver(listen, to):
    if "::" in to and not has_ipv6():
        pytest.skip("this machine has no IPv6")
    with streaming.Receiver(f"{listen}0", output=(wav := io.BytesIO()), once=True) as receiver:
        assert receiver.address[0] in ("127.0.0.1", "::1")
        send(f"{to}:{receiver.address[1]}", seconds=0.05, lossless=True)
        assert receiver.wait(30)
    assert np.array_equal(written(wav), X[:800])


def test_a_call_survives_a_relay_that_loses_delays_and_reorders(monkeypatch):
    monkeypatch.setattr(outputs, "_FILE_WAIT_SECONDS", 60)  # however long the relay is held up
    link = Link(loss=0.1, jitter=0.08, duplicates=0.1)
    with streaming.Receiver(0, output=(wav := io.BytesIO())) as receiver, relay(receiver.address[1], link) as port:
        send(("127.0.0.1", port), seconds=1, kbps=48)
    assert len(link.lost) > 2
    assert np.array_equal(written(wav), Call(X[:16000], 16000, kbps=48).offline(link.lost))
    assert receiver.stats().duplicate_packets == link.duplicated


def test_the_sender_may_start_first_and_the_receiver_may_restart(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.tile(X[:16000], 60), 16000)
    twice = Call(np.tile(X[:16000], 2), 16000).offline()
    with reserved_port() as port, streaming.Sender(f"127.0.0.1:{port}", input=tmp_path / "a.wav") as sender:
        wait_for(lambda: "nothing listens" in "".join(sender.stats().warnings))
        for _ in range(2):
            with streaming.Receiver(port, output=(wav := io.BytesIO())) as receiver:
                wait_for(lambda receiver=receiver: receiver.stats().packets > 20)
            assert written(wav)[-3200:].tobytes() in twice.tobytes()
    assert sender.stats().lost_packets == 0


def test_an_end_that_leaves_while_the_other_speaks_says_goodbye():
    options = {"duplex": True, "input": np.tile(X, 20), "samplerate": 16000, "frame_ms": 5, "output": len}
    with streaming.Receiver(0, **options) as receiver:
        with streaming.Sender(receiver.address, **options) as sender:
            wait_for(lambda: sender.stats().received.samples)
        wait_for(lambda: receiver.connection.peer_has_left)


def test_options_change_during_a_call():
    def steer(datagram):
        receiver.put(datagram)
        sender.configure(lossless=True)

    sender = streaming.Sender(steer, input=CLIP, seconds=0.1, bits=2)
    with streaming.Receiver(output=(wav := io.BytesIO())) as receiver, sender:
        sender.wait()
    assert np.array_equal(written(wav), np.concatenate([Call(X[:320], 16000, bits=2).offline(), X[320:1600]]))
    assert receiver.stats().options == {"lossless": True}


def test_a_later_sender_is_converted_to_the_files_format_and_seconds_cut_it(monkeypatch):
    monkeypatch.setattr(incoming_audio, "time", types.SimpleNamespace(monotonic=float))  # Only audio can end it.
    tone = (8000 * np.sin(2 * np.pi * 440 * np.arange(8000) / 8000)).astype(np.int16)
    calls = Call(X[:3200], 16000, lossless=True), Call(np.column_stack([tone, tone]), 8000, lossless=True)
    with streaming.Receiver(output=(wav := io.BytesIO()), seconds=1.005) as receiver:
        for _, datagram in calls[0].sent + calls[1].sent:
            receiver.put(datagram)
        assert receiver.wait(30)
    heard = written(wav)
    assert len(heard) == receiver.stats().samples == 16080
    assert np.array_equal(heard[:3200], X[:3200])
    assert ratio_db(8000 * np.sin(2 * np.pi * 440 * np.arange(99, 12880) / 16000), heard[3299:]) > 55
    assert "converted to the output's 16000 Hz" in receiver.stats().warnings[0]


def test_a_files_depth_and_speaker_layout_arrive_with_it(tmp_path):
    x = np.column_stack([X[:999], X[999:1998], X[:999] // 3]).astype(np.int32) * 256 * 255
    soundfile.write(tmp_path / "a.wav", x, 16000, "PCM_24", format="WAVEX")
    with open(tmp_path / "a.wav", "r+b") as file:
        file.seek(40)
        file.write((0x103).to_bytes(4, "little"))
    with streaming.Receiver(output=tmp_path / "b.wav") as receiver:
        send(receiver.put, input=tmp_path / "a.wav", lossless=True)
    assert np.array_equal(soundfile.read(tmp_path / "b.wav", dtype="int32")[0], x)
    streaming.encode_file(tmp_path / "b.wav")
    assert streaming.info(tmp_path / "b.splc").channel_mask == 0x103


def test_without_a_sender_seconds_end_it_and_no_file_is_made_or_replaced(tmp_path):
    (old := tmp_path / "a.wav").write_text("precious")
    with streaming.Receiver(output=old, seconds=0.05, force=True) as receiver:
        assert receiver.wait(30)
    assert (receiver.stats().state, receiver.stats().warnings) == (
        "waiting",
        ("no audio arrived, so nothing was written",),
    )
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_a_fault_in_the_block_keeps_what_was_received(tmp_path):
    def interrupted():
        with streaming.Receiver(output=tmp_path / "a.wav") as receiver:
            for _, datagram in Call(X[:3200], 16000, lossless=True).sent[:-3]:
                receiver.put(datagram)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert np.array_equal(soundfile.read(tmp_path / "a.wav", dtype="int16")[0], X[:3200])


def test_a_port_in_use_is_named(tmp_path):
    with streaming.Receiver(0, output=io.BytesIO()) as first, pytest.raises(Error, match="choose another port"):
        streaming.Receiver(first.address[1], output=tmp_path / "a.wav").__enter__()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "address", ["5004", 5004, "localhost", "localhost:", "::1:5004", "localhost:0", "localhost:65536", None]
)
def test_a_sender_needs_a_host_and_a_port(address):
    with pytest.raises(OptionError, match=r"HOST:PORT|1 to 65535"):
        streaming.Sender(address)


def test_an_async_function_is_refused_rather_than_never_awaited():
    async def forward(datagram):
        pass

    with pytest.raises(OptionError, match="async with"):
        send(forward)


def test_the_example_survives_loss_and_reordering(tmp_path):
    soundfile.write(tmp_path / "a.wav", X[:16000], 16000)
    argv = [sys.executable, ROOT / "examples/udp_call.py", tmp_path / "a.wav", tmp_path / "b.wav"]
    words = subprocess.run(argv, capture_output=True, text=True, check=True).stdout.split()
    assert 1 <= int(words[2]) <= 8 < 45 <= int(words[0])
    assert splinecodec.segmental_sqnr_db(X[:16000], soundfile.read(tmp_path / "b.wav")[0], 16000) > 25


@pytest.mark.parametrize("failing", [range(5, 6), range(5, 7), range(5, 45)], ids=["once", "a datagram", "long"])
def test_errors_in_sending_cost_only_the_datagrams_that_they_hit(failing, monkeypatch):
    attempts, unsent = itertools.count(), []

    class Failing(socket.socket):
        def send(self, datagram):
            if not is_audio(datagram) or next(attempts) not in failing:
                return super().send(datagram)
            unsent.append(datagram)
            raise OSError(errno.ENETUNREACH, "Network is unreachable")

    monkeypatch.setattr(socket, "socket", Failing)
    with streaming.Receiver(0, output=(wav := io.BytesIO()), once=True) as receiver:
        send(receiver.address, seconds=0.7)
        assert receiver.wait(30)
    lost = set(range(5, 5 + len(unsent) // 2))  # Each is tried twice.
    assert np.array_equal(written(wav), Call(X[:11200], 16000).offline(lost))
    assert (receiver.stats().senders, receiver.stats().lost_packets) == (1, len(lost))


def test_a_call_works_in_a_process_with_many_descriptors():
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.ExitStack() as stack:
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(2048, limits[0]), limits[1]))
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
        for _ in range(1100):
            stack.callback(os.close, os.open(os.devnull, os.O_RDONLY))
        with streaming.Receiver(0, output=(wav := io.BytesIO()), once=True) as receiver:
            send(receiver.address, seconds=0.05, lossless=True)
    assert np.array_equal(written(wav), X[:800])


@pytest.mark.parametrize("raw", [False, True])
def test_a_live_pipe_is_sent_as_it_comes(raw):
    datagrams, (reading, writing) = [], os.pipe()
    soundfile.write(wav := io.BytesIO(), X[:3200], 16000, format="WAV")
    header = wav.getvalue()[:4] + b"\xff" * 4 + wav.getvalue()[8:40] + b"\xff" * 4
    os.write(writing, (b"" if raw else header) + X[:3200].tobytes())
    with open(reading, "rb") as pipe, streaming.Sender(datagrams.append, input=pipe, raw=raw, samplerate=16000):
        try:
            wait_for(lambda: sum(map(is_audio, datagrams)) == 10)
        finally:
            os.close(writing)
