"""The path for 128-bit vectors, which ARM takes too, beside AVX2 and the plain C: python benchmarks/paths.py [FOLDER]

Each codes two minutes of speech in memory, on one thread. It needs an x86 processor with AVX2.
"""

import functools
import os
from unittest import mock

from bench import race, show, speech

from splinecodec import _backend, decode, encode

SECONDS, ROUNDS, MOST = 120, 7, 2


def on_path(path, job):
    with mock.patch.dict(os.environ, SPLINECODEC_CORE=path):
        job()


def compare(samplerate):
    print(f"The 128-bit path at {samplerate // 1000} kHz, in ns a sample and in times of AVX2's")
    x, kbps = speech(SECONDS, samplerate), 2 * samplerate // 1000
    settings = {
        "default": {},
        "fastest": {"lossless": True, "effort": "fastest"},
        "lossless": {"lossless": True},
        f"kbps={kbps}": {"kbps": kbps},
    }
    for name, options in settings.items():
        encoding = functools.partial(encode, x, samplerate, **options)
        for action, job in ("encode", encoding), ("decode", functools.partial(decode, encoding(), "int16")):
            jobs = {path: functools.partial(on_path, path, job) for path in ("avx2", "vector", "scalar")}
            avx2, vector, plain = (seconds / len(x) * 1e9 for seconds in race(ROUNDS, **jobs).values())
            figures = f"{vector:6.2f}; AVX2 {avx2:.2f}: {vector / avx2:.2f} times; the plain C {plain / avx2:.2f} times"
            show(f"{action}, {name}", figures, f"{MOST} times", vector <= MOST * avx2)


if __name__ == "__main__":
    if "avx2" in _backend.AVAILABLE:
        compare(16000)
        compare(48000)
    else:
        print("This processor has no AVX2, so there is nothing to compare its path with")
