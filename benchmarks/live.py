"""The live loop on real PortAudio, through tests/virtual_audio.py: python benchmarks/live.py [FOLDER [MINUTES]]

It runs in real time, for ten minutes and a little more. It needs Linux with jackd2 and libportaudio2.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from bench import COMMAND, ROOT, run, show, speech
from scipy.signal import correlate, resample_poly

import splinecodec

RATE = 48000
BARE = """import sys, time, sounddevice
def copy(heard, out, *_):
    out[:] = heard
with sounddevice.Stream(blocksize=int(sys.argv[1]), channels=1, dtype="float32", latency="low", callback=copy):
    time.sleep(2.6)"""
# The sound server waits for a slow callback, so only timing the callback shows what would drop out.
LONG_RUN = """import json, sys, time, numpy
from splinecodec import streaming
from splinecodec.streaming._live.device_streams import DeviceStream
seconds, callback, calls = float(sys.argv[1]), DeviceStream._callback, 0
times = numpy.full(int(60 * seconds) + 500, numpy.nan)
def timed(*arguments):
    global calls
    start = time.perf_counter()
    callback(*arguments)
    times[calls] = time.perf_counter() - start
    calls += 1
DeviceStream._callback = timed
def megabytes():
    return int(open("/proc/self/statm").read().split()[1]) * 4096 / 1e6
with streaming.Loopback(seconds=seconds) as loop:
    start, used = time.monotonic(), time.process_time()
    loop.wait(seconds / 10)
    early = megabytes()
    loop.wait()
    load = (time.process_time() - used) / (time.monotonic() - start)
    memory = early, megabytes()
print(json.dumps([numpy.nanpercentile(times, [50, 99.9]).tolist(), load, memory, loop.stats().dropouts]))"""


def voice(seconds):
    minute = np.rint(resample_poly(speech(60) * 0.9, RATE, 16000)).astype(np.int16)
    return np.resize(minute, int(seconds * RATE))


def through(microphone, *words):
    """What the speaker got, at int16's scale, and what the command printed."""
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(mic := Path(folder, "mic.wav"), microphone, RATE)
        printed = run(
            sys.executable, ROOT / "tests/virtual_audio.py", mic, speaker := Path(folder, "out.wav"), "--", *words
        )
        return soundfile.read(speaker, dtype="float32")[0] * 32768, printed


def delay_of(said, heard, start=0):
    """In samples, over two seconds from `start`."""
    part = said[start : start + 2 * RATE].astype(float)
    return int(np.argmax(correlate(heard[start : start + 3 * RATE], part))) - len(part) + 1


def exactness():
    x = voice(2)
    heard, printed = through(x, COMMAND, "loopback", "--seconds", 2.6, "--json")
    heard = heard[delay_of(x, heard) :][: len(x)]

    def offline(lead):
        sender = splinecodec.PacketEncoder(RATE)
        receiver = splinecodec.PacketDecoder(sender.header, "int16")
        return np.concatenate([receiver.decode(packet) for packet in sender.feed(np.pad(x, (lead, 960)))])[lead:][
            : len(x)
        ]

    differing = min(
        np.count_nonzero(offline(lead) != heard) for lead in range(960)
    )  # The device picks where frames start.
    show("against the offline packet codec", f"{differing} of {len(x)} samples differ", "0", not differing)
    reported, recorded = json.loads(printed)["sqnr_db"], splinecodec.sqnr_db(x, heard / 32768)
    show(
        "reported SQNR",
        f"{reported:.3f} dB; from the recording {recorded:.3f} dB",
        "0.1 dB",
        abs(reported - recorded) <= 0.1,
    )


def delays():
    x = voice(2)
    for frame_ms, samplerate, most in (20, RATE, 5), (5, RATE, 5), (20, 8000, 15), (5, 8000, 15):
        bare = delay_of(x, through(x, sys.executable, "-c", BARE, frame_ms * RATE // 1000)[0]) * 1000 / RATE
        words = COMMAND, "loopback", "--seconds", 2.6, "--frame-ms", frame_ms, "--samplerate", samplerate
        ours = delay_of(x, through(x, *words)[0]) * 1000 / RATE
        figures = f"{ours:.1f} ms; a bare pass-through {bare:.1f} ms: {ours - bare:+.1f} ms"
        show(f"delay, {frame_ms} ms frames at {samplerate} Hz", figures, f"{most} ms", ours - bare <= most)


def long_run(minutes):
    x = voice(60 * minutes)
    heard, printed = through(x, sys.executable, "-c", LONG_RUN, 60 * minutes)
    (median, slowest), load, (early, late), dropouts = json.loads(printed)
    first, last = (delay_of(x, heard, start) * 1000 / RATE for start in (0, len(x) - 4 * RATE))
    figures = f"median {median * 1e3:.2f} ms, 99.9% under {slowest * 1e3:.2f} ms; {dropouts} dropouts"
    show(f"{minutes:g} minutes: callbacks", figures, "10 ms", slowest < 0.01)
    show("delay", f"{first:.1f} ms at the start, {last:.1f} ms at the end", "no growth", last <= first)
    show("memory", f"{early:.1f} MB after a tenth, {late:.1f} MB at the end", "no growth", late < early + 1)
    show("processor, without the display", f"{load:.1%} of a core", "5%", load < 0.05)


if __name__ == "__main__":
    print(f"Loopback on a {RATE} Hz device")
    exactness()
    delays()
    long_run(float(sys.argv[2]) if sys.argv[2:] else 10)
