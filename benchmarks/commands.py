"""The commands against sox, ffmpeg and flac, start-up included: python benchmarks/commands.py [FOLDER]

It needs about 2 GB of temporary space, and Linux or macOS. HOURS_SCALE=0.1 makes every file a tenth as long.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from bench import COMMAND, clips, race, run, show, speech
from scipy.signal import resample_poly

SCALE = float(os.environ.get("HOURS_SCALE", 1))
ROUNDS = 5
MOST_MB = 150
FFMPEG = "ffmpeg", "-nostdin", "-v", "error", "-i"
# A child inherits its parent's peak, so the command is started from a small process.
PEAK = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))"""


def write_speech(path, samplerate, hours):
    """The folder's speech at this rate, over and over. Without any, that at 16 kHz is resampled."""
    if own := clips().get(samplerate):
        minute, origin = np.resize(np.concatenate(own), 60 * samplerate), ""
    else:
        minute = np.rint(resample_poly(speech(60), samplerate, 16000)).clip(-32768, 32767).astype(np.int16)
        origin = ", resampled from 16 kHz"
    minutes = max(1, round(60 * hours * SCALE))
    with soundfile.SoundFile(path, "w", samplerate, 1) as file:
        for _ in range(minutes):
            file.write(minute)
    return f"{minutes} minutes at {samplerate // 1000} kHz{origin}"


def contest(what, times_as_fast, ours, **peers):
    """Every program writes to its standard output, which is thrown away."""

    def job(words):
        return lambda: subprocess.run(
            list(map(str, words)), check=True, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
        )

    peers = {name: words for name, words in peers.items() if shutil.which(words[0])}
    times = race(ROUNDS, ours=job([COMMAND, *ours]), **{name: job(words) for name, words in peers.items()})
    seconds = times.pop("ours")
    figures = "; ".join([f"{seconds:.2f} s", *(f"{name} {each:.2f} s" for name, each in times.items())])
    if times:
        ratio = min(times.values()) / seconds
        show(what, f"{figures}: {ratio:.2f}x", f"{times_as_fast}x", ratio >= times_as_fast)
    else:
        show(what, f"{figures}; no peer is installed")
    peak = float(run(sys.executable, "-c", PEAK, COMMAND, *ours))
    show("  peak memory", f"{peak:.0f} MB", f"{MOST_MB} MB", peak < MOST_MB)


def default_mode(folder, samplerate, hours):
    wav, stream, law = folder / "speech.wav", folder / "speech.splc", folder / "law.wav"
    print(f"The default mode against mu-law: {write_speech(wav, samplerate, hours)}")
    sox, ffmpeg = (
        ["sox", "-D", wav, "-e", "mu-law", "-t", "wav", "-"],
        [*FFMPEG, wav, "-c:a", "pcm_mulaw", "-f", "wav", "-"],
    )
    contest("encode", 1, ["encode", wav, "-"], sox=sox, ffmpeg=ffmpeg)
    run(COMMAND, "encode", wav, stream)
    with soundfile.SoundFile(law, "w", samplerate, 1, "ULAW") as file:
        for block in soundfile.blocks(wav, 2**20, dtype="int16"):
            file.write(block)
    sox, ffmpeg = ["sox", "-D", law, "-e", "signed", "-b", "16", "-t", "wav", "-"], [*FFMPEG, law, "-f", "wav", "-"]
    contest("decode", 1, ["decode", stream, "-"], sox=sox, ffmpeg=ffmpeg)


def fastest_lossless(folder, samplerate, hours):
    wav, stream, flac = folder / "speech.wav", folder / "speech.splc", folder / "speech.flac"
    print(f"--lossless --effort fastest against FLAC: {write_speech(wav, samplerate, hours)}")
    options = "--lossless", "--effort", "fastest"
    contest("encode", 1.5, ["encode", wav, "-", *options], flac=["flac", "-5", "-s", "-c", wav])
    run(COMMAND, "encode", wav, stream, *options)
    if shutil.which("flac"):
        run("flac", "-5", "-s", wav)
        show("size", f"{stream.stat().st_size / flac.stat().st_size:.1%} of flac -5's")
    contest("decode", 1.5, ["decode", stream, "-"], flac=["flac", "-d", "-s", "-c", flac])


if __name__ == "__main__":
    # An hour at 48 kHz has as many samples as three at 16 kHz.
    for part, *size in (
        (default_mode, 16000, 3),
        (default_mode, 48000, 1),
        (fastest_lossless, 16000, 1),
        (fastest_lossless, 48000, 1),
    ):
        with tempfile.TemporaryDirectory() as scratch:
            part(Path(scratch), *size)
