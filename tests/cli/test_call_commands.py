"""`send` and `receive` as installed, on the loopback address."""

import contextlib
import os
import re
import signal
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from live import Terminal, finish, needs_sound, run_live, share_within, speaker, voice
from relay import BOTH_ENDS, Call, reserved_port
from support import CLIP, COMMAND, ratio_db, run, run_json, speech, strict_json

from splinecodec.cli import main
from splinecodec.streaming._calls import receiver as receiver_module
from splinecodec.streaming._calls import sender as sender_module

X = speech("austen-short-16k")[0]


def port_of(receiver):
    """From the line that it prints once it listens."""
    return int(re.search(r"listening on 127.0.0.1:(\d+)", receiver.stderr.readline())[1])


@contextlib.contextmanager
def started(*words, **options):
    def hear_interrupts():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    with subprocess.Popen([COMMAND, *map(str, words)], preexec_fn=hear_interrupts, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_file_arrives_as_the_offline_codec_gives_it_and_ctrl_c_completes_it(tmp_path):
    with started("receive", 0, "--output", tmp_path / "a.wav", "--json") as receiver:
        sent = run_json("send", f"localhost:{port_of(receiver)}", "--input", CLIP, "--kbps", 32, "--seconds", 0.505)
        receiver.send_signal(signal.SIGINT)
        result = finish(receiver)
    stats, expected = strict_json(result.stdout), Call(X[:8080], 16000, kbps=32).offline()
    assert result.returncode == 0
    assert np.array_equal(soundfile.read(tmp_path / "a.wav", dtype="int16")[0], expected)
    assert sent["sqnr_db"] == pytest.approx(ratio_db(X[:8080], expected))
    assert (stats["samples"], stats["options"], stats["lost_packets"]) == (8080, {"kbps": 32}, 0)


@pytest.mark.parametrize(
    ("words", "status", "phrase"),
    [
        ("send 5004", 2, "HOST:PORT"),
        ("send HERE --dtx", 2, "--dtx works within a fixed rate, so give --kbps"),
        ("send HERE --expected-loss 0.1 --lossless", 2, "--expected-loss works"),
        (f"send HERE --input {CLIP} --samplerate 384000", 2, "set --samplerate"),
        ("send a..b:5004", 1, "cannot find the host"),
        ("send HERE --output a.wav", 2, "set --duplex"),
        (f"send HERE --key-file {CLIP}", 2, "no key of 64 hexadecimal digits"),
        ("send HERE --key-file missing.key", 1, "missing.key"),
        (f"receive 0 --key-file {CLIP} --output {CLIP} --force", 2, "is the input too"),
        ("receive 0 --kbps 32", 2, "set --duplex"),
        ("receive 70000", 2, "1 to 65535"),
        ("receive 0 --output a.splc", 2, "no audio format"),
        (f"receive 0 --output {CLIP}", 1, "--force"),
        ("receive 0 --output missing/a.wav", 1, "missing"),
    ],
)
def test_a_mistake_is_named_before_the_call(words, status, phrase, capsys):
    with reserved_port() as port:
        assert main(words.replace("HERE", f"127.0.0.1:{port}").split()) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert phrase in line


def test_both_ends_have_a_live_display_and_a_key_changes_the_rate(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.resize(X, 16000 * 60), 16000)
    with (
        reserved_port() as port,
        Terminal() as left,
        Terminal() as right,
        started("receive", port, "--output", tmp_path / "b.wav", "--once", **right.streams) as receiver,
        contextlib.ExitStack() as stack,
    ):
        right.wait_for("waiting for a sender")  # Otherwise the first packets may be lost, and rightly counted so.
        words = "send", f"127.0.0.1:{port}", "--input", tmp_path / "a.wav", "--kbps", 32
        sender = stack.enter_context(started(*words, **left.streams))
        left.wait_for(r"SQNR +now +\d\d\.\d dB", right)
        right.wait_for(r"--kbps 32.*\n.*loss +0.0%.*\n.*jitter +[\d.]+ ms.*\n.*delay +[\d.]+ ms", left)
        left.press("+")
        right.wait_for("--kbps 48", left)
        left.press("q")
        right.wait_for(r"\x1b\[\?1049l", left)
        assert "--kbps 48 at the end" in sender.communicate(timeout=30)[0]
        assert "0 lost and 0 late" in receiver.communicate(timeout=30)[0]


@needs_sound
def test_a_call_with_real_portaudio_at_both_ends(tmp_path):
    """They share one device, whose clock waits for both. Two would drift apart by as much as the machine is busy."""
    second = voice(8000, 1)
    microphone = np.tile(second[:, None], (30, 2))  # It speaks from before the sender starts.
    words = sys.executable, "-c", BOTH_ENDS, COMMAND, "--lossless", "--seconds", 1.5
    stats = strict_json(run_live(tmp_path, microphone, 8000, *words).stdout)
    left, right = speaker(tmp_path).T * 32768
    assert np.array_equal(left, right)
    assert (stats["lost_packets"], stats["samples"]) == (0, 12000)
    # The buffer splices when a thread is held up. Between splices, each sample is exact.
    assert share_within(second, left) > 0.5


def test_a_conversation_needs_two_commands_one_port_and_a_key_from_a_file_or_the_environment(tmp_path):
    key = run("key").stdout
    (tmp_path / "call.key").write_bytes(key)
    assert key != run("key").stdout
    soundfile.write(tmp_path / "there.wav", X[8000:16000], 16000)
    soundfile.write(tmp_path / "back.wav", X[16000:28000], 16000)
    words = "receive 0 --duplex --key-file call.key --input back.wav --output a.wav --lossless --once"
    with started(*words.split(), cwd=tmp_path) as receiver:
        words = f"send localhost:{port_of(receiver)} --duplex --input there.wav --output b.wav --lossless"
        stats = run_json(*words.split(), cwd=tmp_path, env={"SPLINECODEC_KEY": key.decode()})
        result = finish(receiver)
    assert np.array_equal(soundfile.read(tmp_path / "a.wav", dtype="int16")[0], X[8000:16000])
    assert np.array_equal(soundfile.read(tmp_path / "b.wav", dtype="int16")[0], X[16000:28000])
    assert (stats["encrypted"], stats["loss"], stats["received"]["samples"], stats["warnings"]) == (True, 0, 12000, [])
    assert re.search(r"privacy +encrypted.*SENT.*round trip", result.stdout, re.DOTALL)
    assert key.decode().strip() not in result.stdout + result.stderr


def test_a_wrong_key_is_named_at_both_ends_and_fails_the_sender(tmp_path):
    with started("receive", 0, "--output", tmp_path / "a.wav", env=os.environ | {"SPLINECODEC_KEY": "a" * 64}) as there:
        words = "send", f"localhost:{port_of(there)}", "--input", CLIP, "--seconds", 0.1
        sent = run(*words, env={"SPLINECODEC_KEY": "b" * 64})
        there.send_signal(signal.SIGINT)
        received = finish(there)
    assert (sent.returncode, "the receiver has another key" in sent.stderr) == (1, True)
    assert re.search("the sender at 127.0.0.1:.* has another key.*--key-file or SPLINECODEC_KEY", received.stderr)
    assert list(tmp_path.iterdir()) == []


def test_the_network_needs_a_key_and_receive_prints_how_to_call_it(monkeypatch, capsys, tmp_path):
    """Only the judgement of the address is mocked, so that nothing could leave this machine."""
    for module in sender_module, receiver_module:
        monkeypatch.setattr(module, "are_loopback", lambda places: False)
    with reserved_port() as port:
        assert main(["send", f"127.0.0.1:{port}", "--input", str(CLIP)]) == 2
        assert re.search("nothing was sent.*--key-file or SPLINECODEC_KEY.*--plain", capsys.readouterr().err)
        assert main(["receive", f"127.0.0.1:{port}", "--output", str(tmp_path / "a.wav"), "--seconds", "0.01"]) == 0
    assert re.search(f"SPLINECODEC_KEY=[0-9a-f]{{64}} splinecodec send 127.0.0.1:{port}\n", capsys.readouterr().err)


def test_headerless_samples_are_sent_from_a_pipe(tmp_path):
    with started("receive", 0, "--output", tmp_path / "a.wav", "--once") as receiver:
        words = "send", f"localhost:{port_of(receiver)}", "--input", "-", "--lossless"
        assert "--raw" in run(*words, input=X[8000:9000].tobytes()).stderr
        assert run(*words, "--raw", "--samplerate", 16000, input=X[8000:9000].tobytes()).returncode == 0
        finish(receiver)
    assert np.array_equal(soundfile.read(tmp_path / "a.wav", dtype="int16")[0], X[8000:9000])


@needs_sound
def test_a_conversation_with_real_portaudio_advises_headphones(tmp_path):
    script = """import sys
from splinecodec import cli, streaming
coding = {"samplerate": 8000, "lossless": True}
with streaming.Receiver(0, duplex=True, output=lambda frame: echo.write(frame), **coding) as echo:
    cli.main(["send", f"localhost:{echo.address[1]}", "--duplex", "--lossless", "--seconds", "2"])"""
    second = voice(8000, 1)
    result = run_live(tmp_path, np.tile(second[:, None], (30, 2)), 8000, sys.executable, "-c", script)
    assert "headphones" in result.stderr
    assert share_within(second, speaker(tmp_path)[:, 0] * 32768) > 0.5


@needs_sound
def test_a_program_that_only_waits_sends_the_microphone(tmp_path):
    script = """from splinecodec import streaming
with streaming.Receiver(output="a.wav", once=True) as receiver:
    with streaming.Sender(receiver.put, samplerate=8000, lossless=True, seconds=1.5) as sender:
        sender.wait()
    receiver.wait()"""
    second = voice(8000, 1)
    run_live(tmp_path, np.tile(second[:, None], (30, 2)), 8000, sys.executable, "-c", script)
    assert share_within(second, soundfile.read(tmp_path / "a.wav")[0] * 32768) > 0.5
