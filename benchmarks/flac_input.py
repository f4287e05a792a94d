"""What it costs to encode from FLAC: python benchmarks/flac_input.py [FOLDER [PYTHON]]

PYTHON is an interpreter that has another version of the package, which this one is to be no slower than.
Each time is the least of seven runs, in which the two take turns.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from bench import run, show, speech, written

# The files' names, and their count, seconds, rate, channels and sample format.
CASES = {
    "10 minutes at 16 kHz": (1, 600, 16000, 1, "PCM_16"),
    "2 minutes, 48 kHz, stereo, 24 bits": (1, 120, 48000, 2, "PCM_24"),
    "200 clips of 5 s": (200, 5, 16000, 1, "PCM_16"),
    "one clip of 5 s": (1, 5, 16000, 1, "PCM_16"),
}
SCRIPT = """
import io, sys, time
from splinecodec.streaming import encode_file
start, cpu = time.perf_counter(), time.process_time()
for _ in range(int(sys.argv[2])):
    encode_file(sys.argv[1], io.BytesIO(), jobs=1)
print(time.perf_counter() - start, time.process_time() - cpu)
"""


def main():
    pythons = [sys.executable, *sys.argv[2:3]]
    print("encode_file of FLAC with default options, with the import of its libraries")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "speech.flac")
        for name, (count, seconds, samplerate, channels, subtype) in CASES.items():
            samples = speech(seconds, samplerate) * (0.7 / 32768)
            columns = [np.roll(samples, 999 * channel) for channel in range(channels)]
            path.write_bytes(written(np.column_stack(columns), samplerate, "FLAC", subtype))
            rounds = [[run(each, "-P", "-c", SCRIPT, path, count).split() for each in pythons] for _ in range(7)]
            ours, *other = np.array(rounds, float).min(axis=0)
            figures = ", against ".join(f"{wall:.3f} s ({cpu:.3f} s of CPU)" for wall, cpu in (ours, *other))
            show(name, figures, "no slower" if other else "", all(ours[0] <= wall for wall, _ in other))


if __name__ == "__main__":
    main()
