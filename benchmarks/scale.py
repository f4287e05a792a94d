"""Long files, many files and the analysis: python benchmarks/scale.py [FOLDER]

It needs about 2 GB of temporary space, and Linux or macOS.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import soundfile
from bench import COMMAND, FOLDER, race, read, run, show, speech, written

from splinecodec import streaming

RATE = 16000
# A child inherits its parent's peak, so the command is started from a small process.
PEAK = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))"""
BLOCKS = "import sys, splinecodec.streaming as s\nfor _ in s.open(sys.argv[1]).blocks(16000): pass"


def peak_mb(*words):
    return float(run(sys.executable, "-c", PEAK, *words))


def long_files(folder):
    print("Long files at 16 kHz")
    minute, peaks = speech(60), {}
    for minutes in 1, 60, 600:
        wav, stream = folder / "long.wav", folder / f"{minutes}.splc"
        with soundfile.SoundFile(wav, "w", RATE, 1) as file:
            for _ in range(minutes):
                file.write(minute)
        encoding = peak_mb(COMMAND, "encode", wav, stream)
        wav.unlink()
        peaks[minutes] = (
            encoding,
            peak_mb(COMMAND, "decode", stream, wav),
            peak_mb(sys.executable, "-c", BLOCKS, stream),
        )
        wav.unlink()
    for action, hour, ten_hours in zip(("encode", "decode", "open and blocks"), peaks[60], peaks[600], strict=True):
        show(
            f"peak memory, {action}",
            f"ten hours {ten_hours:.0f} MB; one hour {hour:.0f} MB",
            "150 MB",
            max(hour, ten_hours) < 150,
        )

    def seconds_out_of(minutes):
        starts = [RATE * (60 * minutes - 1) * step // 41 for step in range(1, 41)]
        return lambda: [streaming.read(folder / f"{minutes}.splc", start=start, stop=start + RATE) for start in starts]

    times = race(21, long=seconds_out_of(600), short=seconds_out_of(1))
    ratio = times["long"] / times["short"]
    figures = (
        f"ten hours {times['long'] / 40 * 1e3:.2f} ms; one minute {times['short'] / 40 * 1e3:.2f} ms: {ratio:.2f}x"
    )
    show("read one second", figures, "3x", ratio <= 3)


def corpus(folder):
    print("A folder of 120 files of 20 s, at 64 kbit/s")
    (folder / "corpus").mkdir()
    for number, clip in enumerate(speech(120 * 20).reshape(120, -1)):
        soundfile.write(folder / f"corpus/{number}.wav", clip, RATE)

    def encode(jobs):
        shutil.rmtree(folder / "coded", ignore_errors=True)
        run(COMMAND, "encode", folder / "corpus", folder / "coded", "--kbps", 64, "--jobs", jobs)

    times = race(3, one=lambda: encode(1), two=lambda: encode(2))
    ratio = times["one"] / times["two"]
    show("two cores", f"{times['two']:.1f} s; one core {times['one']:.1f} s: {ratio:.2f}x", "1.7x", ratio >= 1.7)


def analysis():
    print("The analysis commands")

    def peers_alone():
        for path in FOLDER.rglob("*.wav"):
            samples, rate = soundfile.read(path, dtype="int16", always_2d=True)
            for channel in samples.T:
                for subtype in "ULAW", "ALAW", "IMA_ADPCM", "G721_32":
                    read(written(channel, rate, "WAV", subtype))

    times = race(
        3, theory=lambda: run(COMMAND, "theory"), compare=lambda: run(COMMAND, "compare", FOLDER), peers=peers_alone
    )
    ratio = times["compare"] / times["peers"]
    show("theory", f"{times['theory']:.2f} s")
    show(
        "compare, the whole folder",
        f"{times['compare']:.1f} s; its peers alone {times['peers']:.1f} s: {ratio:.1f}x",
        "10x",
        ratio < 10,
    )


if __name__ == "__main__":
    for part in long_files, corpus:
        with tempfile.TemporaryDirectory() as scratch:
            part(Path(scratch))
    analysis()
