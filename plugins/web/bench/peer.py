"""The peer of speed.mjs: the Python package on its fastest path.  python bench/peer.py SPEECH_FOLDER

It prints the name of that path, and then answers each line of JSON with the processor seconds that one job took.
"""

import json
import sys
import time
from functools import cache
from pathlib import Path

from splinecodec import decode, encode
from splinecodec._backend import path

sys.path.insert(0, str(Path(__file__).resolve().parents[3] / "benchmarks"))
from bench import speech

speech = cache(speech)


def timed(job, *arguments, **options):
    start = time.process_time()
    job(*arguments, **options)
    return time.process_time() - start


def answer(job, seconds, rate, file, options=None):
    samples = speech(seconds, rate)
    if job == "speech":
        return timed(samples.tofile, file)
    if job == "encode":
        return timed(encode, samples, rate, **options)
    return timed(decode, Path(file).read_bytes(), "int16")


print(path(), flush=True)
for line in sys.stdin:
    print(answer(**json.loads(line)), flush=True)
