"""`send` and `receive` as installed, on the loopback address."""

import contextlib
import re
import signal
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from live import Terminal, finish, needs_sound, run_live, share_within, speaker, voice
from relay import BOTH_ENDS, Call, reserved_port
from support import CLIP, COMMAND, ratio_db, run_json, speech, strict_json

from splinecodec.cli import main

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
        started("send", f"127.0.0.1:{port}", "--input", tmp_path / "a.wav", "--kbps", 32, **left.streams) as sender,
        started("receive", port, "--output", tmp_path / "b.wav", "--once", **right.streams) as receiver,
    ):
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
