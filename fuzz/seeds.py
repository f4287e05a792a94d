"""Write the first inputs of fuzz/library.c: python fuzz/seeds.py FOLDER"""

import random
import struct
import sys
import wave
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CHOICE_BYTES = 32


def samples_and_choices(draw):
    with wave.open(str(ROOT / "samples/italian-8k.wav")) as clip:
        speech = struct.unpack("<1500h", clip.readframes(5500)[8000:])
    for _ in range(300):
        choices = bytearray(draw.randbytes(CHOICE_BYTES))
        choices[3] = kind = draw.randrange(4)  # the choice of the samples' type
        values = [[x, x << 16, x / 32768, x / 32768][kind] for x in speech[: draw.randrange(1, 1500)]]
        yield struct.pack(f"<{len(values)}{'hifd'[kind]}", *values) + choices


def main():
    draw, vectors = random.Random(1), ROOT / "tests/vectors"
    inputs = {
        target: [path.read_bytes() + draw.randbytes(CHOICE_BYTES) for path in sorted(vectors.glob(pattern))]
        for target, pattern in (("streams", "*.splc"), ("packets", "*.packets"))
    }
    for target, seeds in (inputs | {"encoders": samples_and_choices(draw)}).items():
        (folder := Path(sys.argv[1], target)).mkdir(parents=True, exist_ok=True)
        for number, seed in enumerate(seeds):
            (folder / f"seed-{number}").write_bytes(seed)


if __name__ == "__main__":
    main()
