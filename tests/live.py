"""Runs commands with a real PortAudio microphone and speaker, through virtual_audio.py."""

import contextlib
import ctypes.util
import os
import re
import select
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import correlate, resample_poly
from support import speech

TOOL = Path(__file__).with_name("virtual_audio.py")
_PRESENT = sys.platform == "linux" and shutil.which("jackd") and ctypes.util.find_library("portaudio")
# In CI these tests must run, so there they fail where they would skip.
needs_sound = pytest.mark.skipif(
    not (_PRESENT or os.environ.get("CI")), reason="needs Linux with jackd2 and libportaudio2"
)


def voice(samplerate, seconds):
    """Speech as int16 that is loud from its first sample."""
    x = speech()[0][4800 : 4800 + int(16000 * seconds)]
    return np.rint(resample_poly(x.astype(float), samplerate, 16000)).astype(np.int16)


@contextlib.contextmanager
def plugged(folder, microphone, samplerate, *words, **options):
    """The running command. What its speaker played is in speaker(folder) afterwards."""
    soundfile.write(folder / "mic.wav", microphone, samplerate)
    argv = [sys.executable, TOOL, folder / "mic.wav", folder / "speaker.wav", "--", *map(str, words)]
    with subprocess.Popen(
        argv, cwd=folder, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    ) as process:
        try:
            yield process
        finally:
            process.terminate()


def finish(process):
    stdout, stderr = process.communicate(timeout=60)
    assert "Traceback" not in stderr
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def run_live(folder, microphone, samplerate, *words):
    with plugged(folder, microphone, samplerate, *words) as process:
        return finish(process)


def speaker(folder):
    return soundfile.read(folder / "speaker.wav", dtype="float32")[0]


def offset_of(part, whole):
    """Where in `whole` the `part` fits best."""
    return int(np.argmax(correlate(whole.astype(float), part.astype(float)))) - len(part) + 1


def share_within(said, heard):
    """The share of the pieces of 40 samples that were heard exactly, wherever that was."""
    whole = heard.astype(np.float32).tobytes()
    return np.mean([piece.tobytes() in whole for piece in said.astype(np.float32).reshape(-1, 40)])


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


class Terminal(contextlib.AbstractContextManager):
    """A terminal for a command's standard input and error."""

    def __init__(self):
        self._ours, self.theirs = os.openpty()
        self._screen = b""
        environment = os.environ | {"TERM": "xterm", "COLUMNS": "80", "LINES": "24"}
        self.streams = {"stdin": self.theirs, "stderr": self.theirs, "env": environment}

    def __exit__(self, *_):
        os.close(self._ours)
        os.close(self.theirs)

    def read(self):
        """What was written since the last key."""
        while select.select([self._ours], [], [], 0)[0]:
            self._screen += os.read(self._ours, 2**16)
        return self._screen.decode(errors="replace")

    def wait_for(self, pattern, *others):
        """The `others` are read meanwhile, since a command stops at a terminal that is full."""
        wait_for(lambda: re.search(pattern, [terminal.read() for terminal in (self, *others)][0]))  # noqa: RUF015

    def press(self, keys):
        self._screen = b""
        os.write(self._ours, keys.encode())
