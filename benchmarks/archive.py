"""Lossless streams of every kind of sample, beside their peers: python benchmarks/archive.py [FOLDER]

"Prediction alone" is the fixed-quality mode, which codes lossless packets.
"""

import lzma
import shutil
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import soundfile
from bench import COMMAND, FOLDER, ROOT, clips, race, run, show, written

from splinecodec import decode, encode
from splinecodec._modes.archive import ArchiveMode

sys.path.insert(0, str(ROOT / "tests"))
from sources import AFTER_GAIN, PROCESSED, ROUNDINGS, as_16_bit, through_g711

G711_BITS = {"ULAW": 4.6, "ALAW": 4.5}
GAINS = 0.35, 0.9, 1.1, 1.5, 10 ** (7 / 20), 3.3, 7.77
# How many times smaller than prediction alone the Sac codec was reported to make these clips. It is not run here.
SAC = {"ami-ES2011a_headset0.wav": 1.6, "arctic-a0009.wav": 1.2}


def ours(x, samplerate, **options):
    return encode(x, samplerate, lossless=True, jobs=1, **options)


def without_the_archive_mode():
    return mock.patch.object(ArchiveMode, "choose", return_value=None)


def by_prediction_alone(x, samplerate):
    with without_the_archive_mode():
        return ours(x, samplerate)


def bits(x, samplerate, **options):
    """Bits a sample of the whole stream, which must give the samples back."""
    stream = ours(x, samplerate, **options)
    assert decode(stream, x.dtype)[0].tobytes() == x.tobytes()
    return 8 * len(stream) / x.size


def wavpack_bits(x, samplerate, subtype):
    with tempfile.TemporaryDirectory() as folder:
        (source := Path(folder, "x.wav")).write_bytes(written(x, samplerate, "WAV", subtype))
        run("wavpack", "-q", "-hh", "-x4", source)
        return 8 * source.with_suffix(".wv").stat().st_size / x.size


def floats(each):
    print("Float speech: bits a sample as the mean over clips, against wavpack -hh -x4")
    for name, process in PROCESSED.items():
        sources = [(y.astype(np.float32), rate) for y, rate in (process(*clip) for clip in each)]
        found = np.array([(bits(y, rate), wavpack_bits(y, rate, "FLOAT")) for y, rate in sources])
        (own, theirs), least = found.mean(axis=0), 1 - max(found[:, 0] / found[:, 1])
        figures = f"{own:6.2f}; WavPack {theirs:.2f}: {1 - own / theirs:.1%} smaller, and {least:.1%} at least"
        show(name, figures, "1%", own <= 0.99 * theirs)


def g711(each):
    print(f"G.711 of {len(each)} clip(s) at 8 kHz: bits a sample, as the mean over clips")
    for law, most in G711_BITS.items():
        calls = [through_g711(x, law) for x in each]
        own = np.mean([bits(x, 8000) for x in calls])
        alone = np.mean([8 * len(by_prediction_alone(x, 8000)) / len(x) for x in calls])
        xz = np.mean([8 * len(lzma.compress(written(x, 8000, "RAW", law))) / len(x) for x in calls])
        show(law, f"{own:6.2f}; prediction alone {alone:.2f}; xz {xz:.2f}", str(most), own <= most)


def gains(each):
    print(
        f"Bits a sample more than before a gain, for {len(GAINS)} gains from {GAINS[0]} to {GAINS[-1]}; integers clip"
    )
    makers = {
        f"16-bit, rounded {name}": lambda x, gain, rounded=rounded: as_16_bit(rounded(x * gain))
        for name, rounded in ROUNDINGS.items()
    }
    before = [bits(*clip) for clip in each]
    for name, make in (makers | AFTER_GAIN).items():
        subtype = "PCM_24" if name.startswith("24-bit") else None
        more = np.array([[bits(make(x, gain), rate, subtype=subtype) for x, rate in each] for gain in GAINS]) - before
        figures = f"{more.mean(axis=1).max():6.2f} at the worst gain; {more.max():.2f} in the worst clip"
        show(name, figures, "0.5", more.max() <= 0.5)


def ordinary(by_rate):
    print("The clips as they are, against prediction alone; one thread")
    for rate, each in by_rate.items():
        growth = [len(ours(x, rate)) - len(by_prediction_alone(x, rate)) for x in each]
        show(f"{rate} Hz, size", f"{max(growth):+6d} bytes at most", "no larger", max(growth) <= 0)
        plain = np.array(growth) > -100
        for effort in "fast", "normal":
            times = np.array([least_seconds(x, rate, effort) for x in each])
            slower, with_all = (found[:, 0].sum() / found[:, 1].sum() - 1 for found in (times[plain], times))
            figures = f"{slower:+6.1%}" + f"; {with_all:+.1%} with the {sum(~plain)} amplified clip(s)" * (
                not plain.all()
            )
            show(f"{rate} Hz, time to encode at {effort}", figures, "+10%", slower <= 0.1)
    for path in sorted(path for path in FOLDER.rglob("*.wav") if path.name in SAC):
        x, rate = soundfile.read(path, dtype="int16")
        own, alone = bits(x, rate), 8 * len(by_prediction_alone(x, rate)) / len(x)
        show(path.name, f"{own:6.2f} bits; {alone / own:.2f}x smaller than {alone:.2f}; Sac {SAC[path.name]}x")


def least_seconds(x, rate, effort):
    """The processor time of our encoder and of prediction alone, which take turns."""

    def seconds():
        start = time.process_time()
        ours(x, rate, effort=effort)
        return time.process_time() - start

    def alone():
        with without_the_archive_mode():
            return seconds()

    return np.min([(seconds(), alone()) for _ in range(9)], axis=0)


def speed(x, rate):
    print(f"Nanoseconds a sample for the other kinds of page, at {rate} Hz; one thread")
    kinds = {
        "G.711": through_g711(x, "ULAW"),
        "floats after a gain": AFTER_GAIN["floats"](x, 0.7),
        "filtered floats": PROCESSED["high-passed"](x, rate)[0].astype(np.float32),
    }
    for name, y in kinds.items():
        stream = ours(y, rate)
        times = race(5, encode=lambda y=y: ours(y, rate), decode=lambda y=y, s=stream: decode(s, y.dtype, jobs=1))
        show(name, ", ".join(f"{action} {each / len(y) * 1e9:.0f}" for action, each in times.items()))


def random_bits():
    noise = np.random.default_rng(0).bytes(128_000)
    growth = [bits(x := np.frombuffer(noise, dtype), 8000) / (8 * x.itemsize) - 1 for dtype in ("i2", "i4", "f4", "f8")]
    show("random bits, as each dtype", f"{max(growth):+6.2%} at most", "10%", max(growth) < 0.1)


if __name__ == "__main__":
    print(run(COMMAND, "--version").strip())
    by_rate = clips()
    # A few seconds of each clip, since they are coded hundreds of times.
    excerpts = [(x[: 3 * rate + rate // 3], rate) for rate, each in by_rate.items() for x in each]
    if shutil.which("wavpack"):
        floats(excerpts)
    else:
        print("wavpack is not installed, so the floats are left out")
    if 8000 in by_rate:
        g711(by_rate[8000])
    gains(excerpts)
    ordinary(by_rate)
    random_bits()
    speed(np.concatenate(by_rate[16000])[:480_000], 16000)
