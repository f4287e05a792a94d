"""Tests of what goes wrong only on Windows. windows_python.py runs them under Wine."""

import ctypes
import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import soundfile
from support import CLIP, COMMAND, run, speech

import splinecodec
from splinecodec.cli import main
from splinecodec.streaming import devices
from splinecodec.streaming._io import is_draft

SAMPLES, RATE = speech("austen-short-16k")


def free_descriptors():
    """The numbers that new files get. They are the lowest, so a leak changes them."""
    numbers = [os.open(os.devnull, os.O_RDONLY) for _ in range(20)]
    for number in numbers:
        os.close(number)
    return numbers


@pytest.mark.parametrize("suffix", ["flac", "ogg"])
def test_libsndfile_leaves_no_descriptor_open(suffix, tmp_path):
    source, stream = tmp_path / f"in.{suffix}", str(tmp_path / "out.splc")
    soundfile.write(source, SAMPLES, RATE)
    seen = []
    for _ in range(3):
        assert main(["encode", str(source), stream, "--force"]) == 0
        assert main(["decode", stream, str(tmp_path / "out.flac"), "--force"]) == 0
        seen.append(free_descriptors())
    assert seen[0] == seen[-1]


def test_pipes_are_not_taken_for_files():
    stream = run("encode", "-", "-", "--lossless", input=CLIP.read_bytes()).stdout
    assert splinecodec.decode(stream, "int16")[0].tobytes() == SAMPLES.tobytes()
    assert run("decode", "-", "-", input=stream).stdout.endswith(SAMPLES.tobytes())


def test_nul_is_an_output(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["encode", str(CLIP), "NUL"]) == 0
    assert os.listdir() == []


def test_more_than_61_jobs_are_allowed(tmp_path):
    (tmp_path / "in").mkdir()
    for i in range(70):
        soundfile.write(tmp_path / "in" / f"{i}.wav", SAMPLES[:500], RATE)
    assert main(["encode", str(tmp_path / "in"), "--output-dir", str(tmp_path / "out"), "--jobs", "100"]) == 0
    assert len(list((tmp_path / "out").rglob("*.splc"))) == 70


def test_a_terminated_command_leaves_no_output(tmp_path):
    def soon(holds):
        deadline = time.monotonic() + 60
        while not holds() and time.monotonic() < deadline:
            time.sleep(0.1)
        return holds()

    soundfile.write(tmp_path / "long.wav", SAMPLES.repeat(40), RATE)
    (folder := tmp_path / "out").mkdir()
    with subprocess.Popen([COMMAND, "encode", "-", folder / "out.splc"], stdin=subprocess.PIPE, bufsize=0) as command:
        command.stdin.write((tmp_path / "long.wav").read_bytes()[:-2000])
        assert soon(lambda: os.listdir(folder))
        command.terminate()
    assert all(map(is_draft, folder.iterdir()))


def test_a_thread_that_uses_sound_devices_has_com():
    def apartment():
        devices()
        kind, qualifier = ctypes.c_int(), ctypes.c_int()
        return ctypes.WinDLL("ole32").CoGetApartmentType(ctypes.byref(kind), ctypes.byref(qualifier)), qualifier.value

    devices()  # PortAudio itself sets up the first thread.
    with ThreadPoolExecutor(1) as other:
        assert other.submit(apartment).result() == (0, 0)
