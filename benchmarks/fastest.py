"""Lossless coding with the effort "fastest" against FLAC, in memory: python benchmarks/fastest.py [FOLDER]

benchmarks/commands.py races the commands.
"""

import os
import shutil
import subprocess
from unittest import mock

import numpy as np
import soundfile
from bench import COMMAND, clips, race, read, run, show, speech, written
from scipy.signal import resample_poly

from splinecodec import _backend, decode, encode

OPTIONS = {"lossless": True, "effort": "fastest"}
SAMPLES = 2_880_000  # three minutes at 16 kHz, or one at 48 kHz
ROUNDS = 15
TIMES_AS_FAST = 2


def speed(samplerate, x, origin=""):
    print(f"{len(x) / samplerate:.0f} s at {samplerate // 1000} kHz{origin}, one thread, SHA-256 and CRC included")
    ours, flac = encode(x, samplerate, **OPTIONS), written(x, samplerate, "FLAC", "PCM_16")
    assert np.array_equal(decode(ours, "int16")[0], x)
    jobs = {
        "encode": (lambda: encode(x, samplerate, **OPTIONS), lambda: written(x, samplerate, "FLAC", "PCM_16")),
        "decode": (lambda: decode(ours, "int16"), lambda: read(flac)),
    }
    # The target is for the path that this machine takes by itself, which is the last.
    for path in reversed(_backend.AVAILABLE[1:]):
        for action, (our_job, their_job) in jobs.items():
            with mock.patch.dict(os.environ, SPLINECODEC_CORE=path):
                ns = {name: each / len(x) * 1e9 for name, each in race(ROUNDS, ours=our_job, FLAC=their_job).items()}
            ratio = ns["FLAC"] / ns["ours"]
            figures = f"{ns['ours']:6.1f} ns a sample; libsndfile's FLAC {ns['FLAC']:.1f}: {ratio:.2f}x as fast"
            target = f"{TIMES_AS_FAST}x" if path == _backend.AVAILABLE[-1] else ""
            show(f"{action}, {path}", figures, target, ratio >= TIMES_AS_FAST)


def flac_8(x, samplerate):
    words = ["flac", "-8", "--no-padding", "--no-seektable", "--silent", "--stdout", "-"]
    return subprocess.run(words, input=written(x, samplerate, "WAV", "PCM_16"), capture_output=True, check=True).stdout


def sizes():
    if not shutil.which("flac"):
        print("flac is not installed, so the sizes are left out")
        return
    print(f"Bits a sample of whole files, as the mean over clips, against {run('flac', '--version').strip()} -8")
    for samplerate, each in clips().items():
        bits = 8 * np.array(
            [np.divide([len(encode(x, samplerate, **OPTIONS)), len(flac_8(x, samplerate))], len(x)) for x in each]
        )
        (ours, flac), worst = bits.mean(axis=0), max(bits[:, 0] / bits[:, 1])
        figures = f"{ours:6.3f}; flac {flac:.3f}: {ours / flac:.1%} of its size, and {worst:.1%} at worst"
        show(f"{len(each)} clip(s) at {samplerate} Hz", figures, "100%", ours <= flac)


if __name__ == "__main__":
    print(run(COMMAND, "--version").strip(), "and libsndfile", soundfile.__libsndfile_version__)
    speed(16000, speech(SAMPLES / 16000))
    if own := clips().get(48000):
        speed(48000, np.resize(np.concatenate(own), SAMPLES))
    else:
        resampled = np.rint(resample_poly(speech(SAMPLES / 48000), 3, 1)).clip(-32768, 32767).astype(np.int16)
        speed(48000, resampled, ", resampled from 16 kHz")
    sizes()
