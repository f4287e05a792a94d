"""examples/decode.c on libsplc, beside Python's `decode`: python benchmarks/library.py [FOLDER]

It builds both with CMake. The example is a whole process, from a file to the null device, so what it takes for an
empty stream is subtracted. Times are processor time, the least of interleaved runs.
"""

import os
import resource
import subprocess
import tempfile
import time
from pathlib import Path

from bench import ROOT, run, show, speech

from splinecodec import decode, encode

SETTINGS = {"lossless": {"lossless": True}, "fastest": {"lossless": True, "effort": "fastest"}}
ROUNDS = 40


def build(folder):
    run("cmake", "-S", ROOT / "codec/core", "-B", folder, "-DSPLC_SHARED=OFF")
    run("cmake", "--build", folder, "--parallel", os.cpu_count())
    sources = ROOT / "examples/decode.c", folder / "libsplc.a"
    run("cc", "-O2", f"-I{ROOT}/codec/core/include", *sources, "-lm", "-o", folder / "decode")
    return folder / "decode"


def seconds_in_c(program, path):
    with path.open("rb") as stream:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([program], stdin=stream, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def seconds_in_python(data):
    before = time.process_time()
    decode(data, "int16")
    return time.process_time() - before


def compare(program, rate):
    print(f"examples/decode.c at {rate // 1000} kHz, two minutes")
    x, full, empty = speech(120, rate), program.with_name("full.splc"), program.with_name("empty.splc")
    for name, options in SETTINGS.items():
        full.write_bytes(data := encode(x, rate, **options))
        empty.write_bytes(encode(x[:0], rate, **options))
        rounds = [
            (seconds_in_c(program, full), seconds_in_c(program, empty), seconds_in_python(data)) for _ in range(ROUNDS)
        ]
        whole, start, python = (min(times) * 1e3 for times in zip(*rounds, strict=True))
        ratio = (whole - start) / python
        figures = f"{whole - start:.1f} ms, and {start:.1f} to start; Python {python:.1f}: {ratio:.2f}x the time"
        show(name, figures, "1.4x", ratio <= 1.4)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        example = build(Path(scratch))
        for samplerate in 16000, 48000:
            compare(example, samplerate)
