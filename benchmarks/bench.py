"""What the benchmarks share: speech, fair timing, and one line a result."""

import io
import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import soundfile

ROOT = Path(__file__).resolve().parent.parent
COMMAND = Path(sys.executable).with_name("splinecodec")
FOLDER = Path(sys.argv[1]) if sys.argv[1:] else ROOT / "samples"


def clips():
    """The folder's mono 16-bit WAV files as int16, by their rate."""
    found = {}
    for path in sorted(FOLDER.rglob("*.wav")):
        if (info := soundfile.info(path)).channels == 1 and info.subtype == "PCM_16":
            found.setdefault(info.samplerate, []).append(soundfile.read(path, dtype="int16")[0])
    if 16000 not in found:
        sys.exit(f"{FOLDER} has no mono 16-bit WAV file at 16 kHz; name a folder that has")
    return dict(sorted(found.items()))


def speech(seconds, samplerate=16000):
    """So many seconds at this rate: all such clips, over and over. Without any, those at 16 kHz are resampled."""
    found = clips()
    if samplerate not in found:
        from scipy.signal import resample_poly

        resampled = resample_poly(np.concatenate(found[16000]), samplerate, 16000)
        found[samplerate] = [np.rint(resampled).clip(-32768, 32767).astype(np.int16)]
    return np.resize(np.concatenate(found[samplerate]), int(samplerate * seconds))


def written(samples, samplerate, format_name, subtype, **options):
    """A file that libsndfile wrote in memory."""
    soundfile.write(file := io.BytesIO(), samples, samplerate, subtype, format=format_name, **options)
    return file.getvalue()


def read(data):
    return soundfile.read(io.BytesIO(data), dtype="int16")[0]


def run(*words):
    return subprocess.run(list(map(str, words)), check=True, capture_output=True, text=True).stdout


def race(rounds, **jobs):
    """Each job's median seconds. They take turns, so that a busy moment of the machine hits all alike."""
    times = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(each) for name, each in times.items()}


def show(what, figures, target="", holds=True):
    verdict = target and f"target {target}: {'met' if holds else 'MISSED'}"
    print(f"  {what:<37}{figures:<62}{verdict}".rstrip(), flush=True)
