import contextlib
import os
import signal
import sys
import termios
from pathlib import Path

import numpy as np
import pytest
import soundfile
from live import Terminal, finish, needs_sound, offset_of, plugged, run_live, share_within, speaker, voice, wait_for
from support import (
    CLIP,
    COMMAND,
    SAMPLES,
    assert_refused,
    each_mode,
    ratio_db,
    run,
    split_stream,
    strict_json,
    through_packets,
)

import splinecodec
from splinecodec import streaming
from splinecodec.streaming._live.sound_devices import find_device

pytestmark = needs_sound
WITH_PIDS = ["sh", "-c", 'echo $$ $VIRTUAL_AUDIO_SERVER_PID > pids; exec "$@"', "sh", COMMAND]


def flags(options):
    return [f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}") for name, value in options.items()]


def summary(result):
    assert result.returncode == 0, result.stderr
    return strict_json(result.stdout)


def pids(folder):
    """Of the command, and of the sound server."""
    return map(int, (folder / "pids").read_text().split())


def has_grown(path, size):
    return lambda: path.exists() and path.stat().st_size > size


@each_mode
def test_the_speaker_gets_exactly_the_packet_codecs_output(options, tmp_path):
    x = voice(16000, 0.6)
    result = run_live(tmp_path, x, 16000, COMMAND, "loopback", "--seconds", 1.2, "--json", *flags(options))
    stats, heard = summary(result), speaker(tmp_path) * 32768
    delay = offset_of(x, heard)

    def fits(lead, length):
        offline = through_packets(np.pad(x[:length], (lead, 320)), 16000, **options)[0]
        return np.array_equal(heard[delay : delay + length], offline[lead : lead + length])

    # Where the first frame starts is up to the device, so each place is tried, on one frame first.
    assert any(fits(lead, 320 - lead) and fits(lead, len(x)) for lead in range(320))
    said = np.pad(x, (delay, len(heard) - delay - len(x)))  # The first and last frames have noise beside the clip too.
    assert stats["sqnr_db"] == (None if "lossless" in options else pytest.approx(ratio_db(said, heard)))
    assert stats["latency_ms"] == pytest.approx(delay / 16, abs=10)
    assert (stats["samples"], stats["lost_packets"]) == (19200, 0)
    assert result.stderr.count("headphones") == 1


@pytest.mark.parametrize("device_rate", [48000, 44100])
def test_a_stereo_device_at_its_own_rate_serves_an_8_khz_mono_codec(device_rate, tmp_path):
    tone = (8000 * np.sin(2 * np.pi * 440 * np.arange(device_rate) / device_rate) * np.hanning(device_rate)).astype(
        np.int16
    )
    words = (
        COMMAND,
        "loopback",
        "--seconds",
        1.4,
        "--samplerate",
        8000,
        "--input-device",
        "VIRT",
        "--output-device",
        0,
        "--json",
    )
    stats = summary(run_live(tmp_path, np.column_stack([tone, tone]), device_rate, *words))
    left, right = speaker(tmp_path).T * 32768
    assert (stats["samplerate"], stats["channels"], stats["samples"]) == (8000, 1, 11200)
    assert stats["sqnr_db"] == pytest.approx(36, abs=1.5)
    assert np.array_equal(left, right)
    assert ratio_db(tone, left[offset_of(tone, left) :][: len(tone)]) > 28


@pytest.mark.parametrize("words", ["play a.splc", "play a.wav", "loopback --input a.wav"])
def test_a_file_reaches_the_speaker_whole(words, tmp_path):
    x = voice(16000, 0.71)
    soundfile.write(tmp_path / "a.wav", x, 16000)
    streaming.encode_file(tmp_path / "a.wav")
    stats = summary(run_live(tmp_path, x[:9], 16000, COMMAND, *words.split(), "--json"))
    expected, heard = streaming.read(tmp_path / "a.splc")[0], speaker(tmp_path)
    assert np.array_equal(heard[offset_of(expected, heard) :][: len(x)], expected)
    assert stats["samples"] == len(x)
    assert stats["sqnr_db"] == (None if "splc" in words else pytest.approx(splinecodec.sqnr_db(x, expected)))


@pytest.mark.parametrize(("name", "mask", "channels"), [("a.splc", 0x107, 4), ("a.wav", 0x107, 4), ("a.splc", None, 6)])
def test_a_centre_channel_plays_on_both_speakers(name, mask, channels, tmp_path):
    x = voice(16000, 0.3)
    surround = np.zeros((len(x), channels), np.int16)
    surround[:, 2] = x
    soundfile.write(tmp_path / "a.wav", surround, 16000, format="WAVEX" if mask else "WAV")
    if mask:  # Without it, the third of four channels is the left one at the back.
        with open(tmp_path / "a.wav", "r+b") as file:
            file.seek(40)
            file.write(mask.to_bytes(4, "little"))
    streaming.encode_file(tmp_path / "a.wav")
    assert run_live(tmp_path, np.zeros((9, 2), np.int16), 16000, COMMAND, "play", name).returncode == 0
    left, right = speaker(tmp_path).T
    assert np.array_equal(left, right)
    assert np.corrcoef(x, left[offset_of(x, left) :][: len(x)])[0, 1] > 0.99


def test_a_stream_of_another_rate_plays_from_a_pipe(tmp_path):
    (tmp_path / "a.splc").write_bytes(splinecodec.encode(voice(16000, 0.6), 16000, kbps=96))
    assert (
        run_live(tmp_path, np.zeros(9, np.int16), 48000, "sh", "-c", 'cat a.splc | "$0" play -', COMMAND).returncode
        == 0
    )
    expected, heard = voice(48000, 0.6), speaker(tmp_path) * 32768
    assert ratio_db(expected, heard[offset_of(expected, heard) :][: len(expected)]) > 25


@pytest.mark.parametrize("words", ["record out.splc", "loopback --output out.wav"])
def test_the_microphone_reaches_a_file_sample_for_sample(words, tmp_path):
    x = voice(16000, 0.5)
    stats = summary(run_live(tmp_path, x, 16000, COMMAND, *words.split(), "--lossless", "--seconds", 1.01, "--json"))
    kept = (streaming.read if "record" in words else soundfile.read)(tmp_path / words.split()[-1], dtype="int16")[0]
    assert len(kept) == stats["samples"] == 16160
    assert np.array_equal(kept[offset_of(x, kept) :][: len(x)], x)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_recording_is_complete(number, tmp_path):
    with plugged(
        tmp_path, voice(48000, 5), 48000, COMMAND, "record", "a.splc", "--samplerate", 8000, "--json"
    ) as process:
        wait_for(has_grown(tmp_path / "a.splc", 1000))
        process.send_signal(number)
        stats = summary(finish(process))
    assert streaming.verify(tmp_path / "a.splc").ok
    info = streaming.info(tmp_path / "a.splc")
    assert (info.samples, info.bytes, info.samplerate) == (stats["samples"], stats["bytes"], 8000)


def test_a_killed_recording_has_its_pages_of_half_a_second(tmp_path):
    with plugged(tmp_path, voice(8000, 5), 8000, *WITH_PIDS, "record", "a.splc") as process:
        wait_for(has_grown(tmp_path / "a.splc", 1000))
        os.kill(next(pids(tmp_path)), signal.SIGKILL)
        finish(process)
    _, pages = split_stream((tmp_path / "a.splc").read_bytes())
    assert streaming.decode_file(tmp_path / "a.splc", recover=True).samples == 4000 * len(pages) > 0


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=["gone", "frozen"])
def test_a_device_that_fails_ends_the_recording_and_keeps_it(number, tmp_path):
    with plugged(tmp_path, voice(8000, 5), 8000, *WITH_PIDS, "record", "a.splc") as process:
        wait_for(has_grown(tmp_path / "a.splc", 1000))
        command, server = pids(tmp_path)
        os.kill(server, number)
        wait_for(lambda: not Path(f"/proc/{command}").exists())
        with contextlib.suppress(ProcessLookupError):
            os.kill(server, signal.SIGCONT)
        assert_refused(finish(process), 1, "unplugged", "connect it again")
    assert streaming.verify(tmp_path / "a.splc").ok
    assert streaming.info(tmp_path / "a.splc").samples >= 4000


@pytest.mark.parametrize("words", [["loopback"], ["play", SAMPLES / "austen-16k.wav"]], ids=["loopback", "play"])
def test_a_speaker_that_disappears_ends_the_command(words, tmp_path):
    script = '(until [ -e "$VIRTUAL_AUDIO_MIC_DONE" ]; do sleep 0.05; done; kill $VIRTUAL_AUDIO_SERVER_PID) & exec "$@"'
    result = run_live(tmp_path, voice(16000, 0.2), 16000, "sh", "-c", script, "sh", COMMAND, *words)
    assert result.returncode == 1
    assert "unplugged" in result.stderr


def test_a_microphone_of_zeros_gets_one_warning(tmp_path):
    result = run_live(tmp_path, np.zeros(9, np.int16), 8000, COMMAND, "record", "a.splc", "--seconds", 1.8, "--json")
    assert summary(result)["sqnr_db"] is None
    assert result.stderr.count("permission") == 1


def test_devices_are_listed_and_a_wrong_one_is_refused_with_the_choices(tmp_path):
    (device,) = summary(run_live(tmp_path, voice(8000, 0.1), 8000, COMMAND, "devices", "--json"))["devices"]
    assert (device["name"], device["samplerate"], device["input_channels"]) == ("virtual-audio", 8000, 1)
    result = run_live(tmp_path, voice(8000, 0.1), 8000, COMMAND, "record", "a.splc", "--input-device", "USB")
    assert_refused(result, 1, "--input-device 'USB'", "0: virtual-audio")
    assert not (tmp_path / "a.splc").exists()


def test_without_a_device_the_message_says_what_to_do(tmp_path):
    (tmp_path / "alsa.conf").write_text("pcm.absent.type hw\n")
    nothing = {
        "ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf"),
        "JACK_DEFAULT_SERVER": "absent",
        "JACK_NO_START_SERVER": "1",
    }
    assert_refused(run("loopback", env=nothing), 1, "no microphone", "connect one")


def test_without_portaudio_only_the_live_commands_fail(tmp_path):
    # sounddevice looks the library up by name; this makes the search come up empty.
    (tmp_path / "sitecustomize.py").write_text("import ctypes.util\nctypes.util.find_library = lambda name: None\n")
    hidden = {"PYTHONPATH": str(tmp_path)}
    assert_refused(run("play", CLIP, env=hidden), 1, "libportaudio2")
    assert run("loopback", "--input", CLIP, "--output", tmp_path / "a.wav", env=hidden).returncode == 0


def test_keys_work_on_a_terminal_which_is_left_as_it_was(tmp_path):
    with Terminal() as terminal:
        before = termios.tcgetattr(terminal.theirs)
        with plugged(tmp_path, voice(16000, 6), 16000, COMMAND, "loopback", **terminal.streams) as process:
            for text, keys in (
                ("theory 35.3 dB", "-\x1b[B"),
                ("--bits 5", "+ "),
                ("(?s)ORIGINAL.*--bits 6", "-----"),
                ("(?s)--bits 2 .*the lowest setting: --bits must be", "++++"),
                ("--bits 6", "q"),
            ):
                terminal.wait_for(text)
                terminal.press(keys)
            terminal.wait_for(r"\x1b\[\?25h\x1b\[\?1049l")  # the cursor, and the main screen
            assert "--bits 6 --segments 16 at the end" in process.communicate(timeout=30)[0]
        assert process.returncode == 0
        assert termios.tcgetattr(terminal.theirs) == before


def run_script(folder, script):
    prelude = """import json, os, threading, time
from splinecodec import DeviceError, streaming
from splinecodec.streaming._live import loopback
"""
    return summary(run_live(folder, voice(16000, 0.6), 16000, sys.executable, "-c", prelude + script))


def test_a_slow_disk_costs_counted_dropouts_and_no_delay(tmp_path):
    script = """
class Slow:
    def write(self, data):  # The session's thread is held up for as long as the microphone speaks.
        while threading.current_thread().daemon and not os.path.exists(os.environ["VIRTUAL_AUDIO_MIC_DONE"]):
            time.sleep(0.01)
loopback.DISK_QUEUE_SECONDS = 0.1
with streaming.Loopback(output=Slow(), seconds=0.04) as loop:
    loop.wait()
print(loop.stats().dropouts)
"""
    assert run_script(tmp_path, script) > 10


def test_devices_that_cannot_share_a_stream_get_one_each(tmp_path):
    script = """
def refuse(*_):
    raise DeviceError
loopback.duplex_stream = refuse
with streaming.Loopback(seconds=1.0, lossless=True) as loop:
    loop.wait()
print(loop.stats().samples)
"""
    assert run_script(tmp_path, script) == 16000
    assert share_within(voice(16000, 0.6), speaker(tmp_path) * 32768) > 0.5  # A thread that is held up drops some.


def test_a_device_that_refuses_to_open_is_named(tmp_path):
    script = """
import sounddevice
sounddevice.check_input_settings = lambda *_, **__: None  # so that the refusal comes on opening, as when it is busy
try:
    streaming.record("a.splc", samplerate=11025)
except DeviceError as error:
    print(json.dumps(str(error)))
"""
    assert "close other programs" in run_script(tmp_path, script)
    assert not (tmp_path / "a.splc").exists()


def test_a_default_device_that_was_set_by_name_is_used(monkeypatch):
    names = ["Built-in", "USB Headset"]
    found = [
        {
            "index": n,
            "name": name,
            "hostapi": 0,
            "max_input_channels": 1,
            "max_output_channels": 2,
            "default_samplerate": 8e3,
        }
        for n, name in enumerate(names)
    ]
    sounddevice = pytest.importorskip("sounddevice")

    def query_devices(device=None, kind=None):
        return found if kind is None else found[sounddevice._get_device_id(device, kind, raise_on_error=True)]

    monkeypatch.setattr(sounddevice, "query_devices", query_devices)
    monkeypatch.setattr(sounddevice, "query_hostapis", lambda _: {"name": "ALSA"})
    monkeypatch.setattr(sounddevice.default, "device", ("usb alsa", "nowhere"))
    assert find_device(None, "input").name == "USB Headset"
    with pytest.raises(splinecodec.DeviceError, match="'nowhere', fits no speaker"):
        find_device(None, "output")
