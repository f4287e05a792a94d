#!/usr/bin/env python3
"""Run a command with a virtual microphone and speaker; no sound card is needed.

usage: virtual_audio.py MIC.wav SPEAKER.wav -- COMMAND...

PortAudio's default input device in COMMAND plays MIC.wav (16-bit PCM, mono or
stereo), then silence. Its default output device is recorded into SPEAKER.wav
(32-bit float, written when COMMAND ends; empty if no stream was ever started).
Both have MIC.wav's channel count and sample rate, and no other rate.

Sample 0 of SPEAKER.wav is the moment at which sample 0 of MIC.wav was offered,
so the offset between the files is the latency. The device itself adds one
period: 4 ms at 8 and 16 kHz, 5.3 ms at 48 kHz. The clock starts when COMMAND
first starts a stream. If that stream has an input, the clock waits 0.1 s more
(or until the speaker gets sound), so that the first samples are not lost. The
clock waits up to 2 s for a slow stream callback, so slowness shows as wall
time, not as gaps in the sound; xrun flags are unreliable either way.

COMMAND's environment gains:
  VIRTUAL_AUDIO_MIC_DONE    a file that appears when MIC.wav has been played out
  VIRTUAL_AUDIO_SERVER_PID  the sound server; end it to imitate unplugging

SIGINT, SIGTERM and SIGHUP are forwarded to COMMAND's process group. The exit
status is COMMAND's (128+N after signal N), or 125 if this tool itself fails.

Two faults of PortAudio 19.6 over JACK affect COMMAND. Blocking read() and
write() assume stereo float32 and corrupt memory in mono, so use callbacks.
Once the server is gone, stop(), abort(), close() and a normal interpreter exit
with a started stream hang; `stream.active` turning false is the sign.

Needs Linux and Debian's `jackd2 libportaudio2`. Each run has a private JACK
server; JACK allows eight on one machine at a time.
"""

import array
import contextlib
import ctypes
import fcntl
import os
import shutil
import signal
import struct
import subprocess
import sys
import tempfile
import time
import wave
from collections.abc import Iterator
from ctypes import CFUNCTYPE, c_char_p, c_int, c_uint32, c_ulong, c_void_p
from pathlib import Path
from typing import Any, BinaryIO

INSTALL = "install Debian's `jackd2 libportaudio2`"
SETTLE_SECONDS = 0.1  # PortAudio connects its ports a few periods before it reads them.
SHARED_MEMORY = Path("/dev/shm")
PR_SET_PDEATHSIG = 1
JACK_NO_START_SERVER = 1
JACK_SPEAKER_PORT, JACK_MIC_PORT = 0x15, 0x16  # physical, terminal; input or output
Process = CFUNCTYPE(c_int, c_uint32, c_void_p)
IGNORE_MESSAGE = CFUNCTYPE(None, c_char_p)(lambda message: None)
KEEP_LATENCY = CFUNCTYPE(None, c_int, c_void_p)(lambda mode, argument: None)


class Failure(Exception):
    """A problem of this tool, as opposed to one of COMMAND."""


def read_mic(path: str) -> tuple[int, list[bytes]]:
    """Return the sample rate and each channel's float32 samples."""
    try:
        with wave.open(path) as wav:
            rate, count = wav.getframerate(), wav.getnchannels()
            if wav.getsampwidth() != 2 or count > 2 or rate < 1:
                raise wave.Error("unsupported format")
            data = wav.readframes(wav.getnframes())
    except (wave.Error, EOFError) as error:
        raise Failure(f"{path} is not a 16-bit PCM mono or stereo WAV file") from error
    pcm = array.array("h", data[: len(data) - len(data) % (2 * count)])
    channels = (array.array("f", (s / 32768 for s in pcm[c::count])) for c in range(count))
    return rate, [channel.tobytes() for channel in channels]


def write_speaker(file: BinaryIO, rate: int, channels: list[bytearray]) -> None:
    """Write each channel's float32 samples as a WAV file."""
    count, frames = len(channels), min(map(len, channels)) // 4
    size, frame = 4 * count * frames, 4 * count
    samples = array.array("f", bytes(size))
    for c, channel in enumerate(channels):
        samples[c::count] = array.array("f", channel[: 4 * frames])
    file.write(struct.pack("<4sI4s", b"RIFF", 50 + size, b"WAVE"))
    file.write(struct.pack("<4sIHHIIHHH", b"fmt ", 18, 3, count, rate, rate * frame, frame, 32, 0))
    file.write(struct.pack("<4sII4sI", b"fact", 4, frames, b"data", size))
    file.write(samples)


def load_jack() -> ctypes.CDLL:
    """Load libjack, declare the functions used, and silence its messages."""
    if not shutil.which("jackd"):
        raise Failure(f"jackd is missing: {INSTALL}")
    try:
        jack = ctypes.CDLL("libjack.so.0")
    except OSError as error:
        raise Failure(f"libjack is missing: {INSTALL}") from error
    for name, (result, *arguments) in {
        "client_open": (c_void_p, c_char_p, c_int, c_void_p),
        "client_close": (c_int, c_void_p),
        "activate": (c_int, c_void_p),
        "set_process_callback": (c_int, c_void_p, Process, c_void_p),
        "set_latency_callback": (c_int, c_void_p, c_void_p, c_void_p),
        "port_register": (c_void_p, c_void_p, c_char_p, c_char_p, c_ulong, c_ulong),
        "port_set_latency": (None, c_void_p, c_uint32),
        "get_buffer_size": (c_uint32, c_void_p),
        "port_connected": (c_int, c_void_p),
        "port_get_buffer": (c_void_p, c_void_p, c_uint32),
    }.items():
        function = getattr(jack, f"jack_{name}")
        function.restype, function.argtypes = result, arguments
    jack.jack_set_error_function(IGNORE_MESSAGE)
    jack.jack_set_info_function(IGNORE_MESSAGE)
    return jack


@contextlib.contextmanager
def child(argv: list[str], **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    """Run a process that ends with the block, or when this script is killed."""
    prctl = ctypes.CDLL(None).prctl
    process = subprocess.Popen(
        argv,
        start_new_session=True,  # Ctrl-C must reach COMMAND once and the server never.
        preexec_fn=lambda: prctl(PR_SET_PDEATHSIG, signal.SIGTERM),
        **options,
    )
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(5)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def claim_server_name() -> tuple[str, int]:
    """Return a name that no other run is using, and the descriptor that locks it.

    JACK has eight slots, and a killed server keeps its slot until another of the
    same name starts. Random names would therefore use the slots up for good.
    """
    for slot in range(8):
        name = f"virtual-audio-{os.getuid()}-{slot}"
        lock = os.open(SHARED_MEMORY / f"{name}.lock", os.O_CREAT | os.O_NOFOLLOW, 0o600)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return name, lock
        except BlockingIOError:
            os.close(lock)
    raise Failure("eight copies are running already")


@contextlib.contextmanager
def sound_server(rate: int, log: Path) -> Iterator[subprocess.Popen[bytes]]:
    """Run a JACK server that has no ports of its own, and make it the default."""
    name, lock = claim_server_name()
    os.environ.update(JACK_DEFAULT_SERVER=name, JACK_NO_START_SERVER="1")
    period = max(32, 1 << (rate // 250 - 1).bit_length())  # a power of two, 4 ms or more
    argv = f"jackd -n {name} -r -S -t 200 -d dummy -C 0 -P 0 -r {rate} -p {period}".split()
    server = None
    with log.open("wb") as output:
        options: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
        options["pass_fds"] = [lock]  # The name stays taken while jackd lives.
        try:
            with child(argv, **options) as server:
                yield server
        finally:
            if server and server.returncode < 0:
                # A clean start and end frees a killed server's memory and slot.
                with child(argv, **options):
                    time.sleep(1)
            for leftover in SHARED_MEMORY.glob(f"jack*{name}*"):
                leftover.unlink(missing_ok=True)


class Device:
    """The JACK client that plays the microphone and records the speaker."""

    def __init__(self, jack: ctypes.CDLL, rate: int, mic: list[bytes]) -> None:
        self.jack, self.mic = jack, mic
        self.speaker = [bytearray() for _ in mic]
        self.settle = int(SETTLE_SECONDS * rate)  # frames until the clock starts
        self.mic_done = False
        self.mic_ports: list[int] = []
        self.speaker_ports: list[int] = []
        self.callback = Process(self.process)

    @contextlib.contextmanager
    def plugged_into(self, server: subprocess.Popen[bytes], log: Path) -> Iterator[None]:
        """Offer the device's ports for the length of the block."""
        jack, deadline = self.jack, time.monotonic() + 20
        while not (client := jack.jack_client_open(b"virtual-audio", JACK_NO_START_SERVER, None)):
            if server.poll() is not None or time.monotonic() > deadline:
                raise Failure(f"jackd did not start:\n{log.read_text(errors='replace')}")
            time.sleep(0.02)
        try:
            kind = b"32 bit float mono audio"
            for c in range(len(self.mic)):
                for ports, name, flags in (
                    (self.mic_ports, b"mic_%d" % c, JACK_MIC_PORT),
                    (self.speaker_ports, b"speaker_%d" % c, JACK_SPEAKER_PORT),
                ):
                    ports.append(port := jack.jack_port_register(client, name, kind, flags, 0))
                    # PortAudio subtracts a period from this; less would wrap around.
                    jack.jack_port_set_latency(port, jack.jack_get_buffer_size(client))
            jack.jack_set_latency_callback(client, KEEP_LATENCY, None)
            jack.jack_set_process_callback(client, self.callback, None)
            if not all(self.mic_ports + self.speaker_ports) or jack.jack_activate(client):
                raise Failure("jackd refused the virtual device")
            yield
        finally:
            jack.jack_client_close(client)

    def process(self, frames: int, _: object) -> int:
        """Exchange one period of sound; runs on JACK's thread."""
        buffer, connected = self.jack.jack_port_get_buffer, self.jack.jack_port_connected
        size, start = 4 * frames, len(self.speaker[0])
        heard = [ctypes.string_at(buffer(port, frames), size) for port in self.speaker_ports]
        if self.settle > 0:
            playing = any(map(connected, self.speaker_ports))
            if any(map(connected, self.mic_ports)):
                self.settle = 0 if any(map(any, heard)) else self.settle - frames
            elif playing:
                self.settle = 0
        running = self.settle <= 0
        for port, channel in zip(self.mic_ports, self.mic, strict=True):
            block = channel[start : start + size] if running else b""
            ctypes.memmove(buffer(port, frames), block.ljust(size, b"\0"), size)
        if running:
            for recording, block in zip(self.speaker, heard, strict=True):
                recording += block
            self.mic_done = start >= len(self.mic[0])
        return 0


def run(mic_path: str, speaker_path: str, argv: list[str]) -> int:
    """Run the command with the device plugged in, and return its exit status."""
    rate, mic = read_mic(mic_path)
    if os.path.exists(speaker_path) and os.path.samefile(mic_path, speaker_path):
        raise Failure("MIC.wav and SPEAKER.wav are the same file")
    device = Device(load_jack(), rate, mic)
    signals: list[int] = []
    # A handler, unlike an ignored signal, is not inherited: COMMAND hears Ctrl-C even where the tests ignore it.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: signals.append(received))
    with contextlib.ExitStack() as stack:
        speaker = stack.enter_context(open(speaker_path, "wb"))
        stack.callback(write_speaker, speaker, rate, device.speaker)
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="virtual-audio-")))
        log, done, alsa = folder / "jackd.log", folder / "mic-done", folder / "alsa.conf"
        # Hide ALSA's devices, which would be the default. PortAudio 19.6 aborts
        # if ALSA lists none at all, so list one that cannot be opened.
        alsa.write_text("pcm.absent.type hw\n")
        server = stack.enter_context(sound_server(rate, log))
        stack.enter_context(device.plugged_into(server, log))
        if signals:
            return 128 + signals[0]
        environment = os.environ | {
            "VIRTUAL_AUDIO_SERVER_PID": str(server.pid),
            "VIRTUAL_AUDIO_MIC_DONE": str(done),
            "ALSA_CONFIG_PATH": str(alsa),
        }
        command = stack.enter_context(child(argv, env=environment))
        while (status := command.poll()) is None:
            while signals:
                os.killpg(command.pid, signals.pop(0))
            if device.mic_done and not done.exists():
                done.touch()
            server.poll()  # An ended server must not linger as a zombie.
            time.sleep(0.01)
        return status if status >= 0 else 128 - status


def main() -> int:
    """Read the command line and return the exit status."""
    match sys.argv[1:]:
        case ["-h" | "--help"]:
            print(__doc__, end="")
            return 0
        case [mic, speaker, "--", *argv] if argv:
            try:
                return run(mic, speaker, argv)
            except (Failure, OSError) as error:
                print(f"virtual-audio: {error}", file=sys.stderr)
        case _:
            print("usage: virtual_audio.py MIC.wav SPEAKER.wav -- COMMAND...", file=sys.stderr)
    return 125


if __name__ == "__main__":
    sys.exit(main())
