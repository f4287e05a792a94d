"""Speed in memory, side by side with the peers: python benchmarks/speed.py [FOLDER]"""

import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
from bench import COMMAND, race, read, run, show, speech, written

import splinecodec
from splinecodec import decode, encode

RATE = 16000


def against(what, times, ours, peer, samples, least=None):
    ratio = times[peer] / times[ours]
    ours_ns, peer_ns = (times[name] / samples * 1e9 for name in (ours, peer))
    figures = f"{ours_ns:6.2f} ns a sample; {peer} {peer_ns:.2f}: {ratio:.2f}x as fast"
    show(what, figures, f"{least}x" if least else "", ratio >= (least or 0))


def direct(rate):
    print(f"Direct mode at {rate // 1000} kHz, ten million samples of int16 in memory")
    x = speech(1e7 / rate, rate)
    ours, theirs = encode(x, rate), written(x, rate, "WAV", "ULAW")
    times = race(21, ours=lambda: encode(x, rate), ulaw=lambda: written(x, rate, "WAV", "ULAW"))
    against("encode", times, "ours", "ulaw", len(x), 4)
    times = race(21, ours=lambda: decode(ours, "int16"), ulaw=lambda: read(theirs))
    against("decode", times, "ours", "ulaw", len(x), 4)


def packets():
    print("Direct mode, from Python")
    sender, frames = splinecodec.PacketEncoder(RATE), list(speech(20).reshape(-1, 320))
    floats, coded = [(frame / 32768).astype("float32") for frame in frames], sender.feed(speech(20))
    receiver = splinecodec.PacketDecoder(sender.header)
    jobs = {
        "encode int16": lambda: list(map(sender.encode, frames)),
        "encode float32": lambda: list(map(sender.encode, floats)),
        "decode to float32": lambda: list(map(receiver.decode, coded)),
    }
    for name, seconds in race(51, **jobs).items():
        show(f"20 ms packet: {name}", f"{seconds / len(frames) * 1e6:6.1f} us", "10 us", seconds / len(frames) < 1e-5)


def start_up(folder):
    soundfile.write(clip := folder / "short.wav", speech(3), RATE)
    times = race(
        15,
        ours=lambda: run(COMMAND, "encode", clip, "--force"),
        bare=lambda: run(sys.executable, "-c", "import soundfile"),
    )
    ratio = times["ours"] / times["bare"]
    figures = f"{times['ours'] * 1e3:6.0f} ms; import soundfile {times['bare'] * 1e3:.0f}: {ratio:.2f}x the time"
    show("the command on a 3 s clip", figures, "2.5x", ratio <= 2.5)


def fixed_rate():
    print("Fixed rate, 64 kbit/s, one minute in memory")
    x = speech(60)

    def opus():
        return written(x, RATE, "OGG", "OPUS", compression_level=0.77)  # about 64 kbit/s

    jobs = {effort: lambda effort=effort: encode(x, RATE, kbps=64, effort=effort) for effort in ("fast", "normal")}
    times = race(7, **jobs, **{"G.721": lambda: written(x, RATE, "WAV", "G721_32")}, Opus=opus)
    times |= race(1, best=lambda: encode(x, RATE, kbps=64, effort="best"))
    for effort, peer, least in (
        ("fast", "G.721", 5),
        ("normal", "G.721", 1.5),
        ("best", "G.721", None),
        ("normal", "Opus", None),
    ):
        against(f"encode, {effort}", times, effort, peer, len(x), least)
    fast, normal = (splinecodec.segmental_sqnr_db(x, decode(job())[0], RATE) for job in jobs.values())
    show("fast against normal", f"{fast - normal:6.2f} dB", "-2.5 dB", fast - normal >= -2.5)
    ours, coded = jobs["normal"](), opus()
    against("decode", race(21, ours=lambda: decode(ours, "int16"), Opus=lambda: read(coded)), "ours", "Opus", len(x))


def fixed_quality(folder):
    print("Promised quality, two minutes; WavPack's times include starting its programs, and files in the cache")
    x = speech(120)
    settings = {"sqnr_db=40": {"sqnr_db": 40}, "lossless": {"lossless": True}}
    streams, flac = (
        {name: encode(x, RATE, **options) for name, options in settings.items()},
        written(x, RATE, "FLAC", "PCM_16"),
    )
    encoders = {name: lambda options=options: encode(x, RATE, **options) for name, options in settings.items()}
    decoders = {name: lambda data=data: decode(data, "int16") for name, data in streams.items()}
    encoders["FLAC"], decoders["FLAC"] = lambda: written(x, RATE, "FLAC", "PCM_16"), lambda: read(flac)
    if shutil.which("wavpack"):
        soundfile.write(folder / "a.wav", x, RATE)
        encoders["WavPack"] = lambda: run("wavpack", "-q", "-y", "-hh", "-x4", "-b4", folder / "a.wav")
        decoders["WavPack"] = lambda: run("wvunpack", "-q", "-y", folder / "a.wv", "-o", folder / "b.wav")
    else:
        print("  wavpack is not installed, so it is left out")
    for action, times, least in ("encode", race(3, **encoders), 5), ("decode", race(15, **decoders), 1.5):
        for name in settings:
            if "WavPack" in times:
                against(f"{action}, {name}", times, name, "WavPack", len(x), least)
            against(f"{action}, {name}", times, name, "FLAC", len(x))


def predictive_settings(rate):
    kbps = max(64, 1.5 * rate / 1000)  # 64 kbit/s is below the least rate at 48 kHz
    return {f"kbps={kbps:g}": {"kbps": kbps}, "lossless": {"lossless": True}}


def predictive_decoding(rate):
    print(f"Decoding at {rate // 1000} kHz, two minutes in memory")
    x = speech(120, rate)
    flac = written(x, rate, "FLAC", "PCM_16")
    for name, options in predictive_settings(rate).items():
        data = encode(x, rate, jobs=None, **options)
        times = race(21, ours=lambda data=data: decode(data, "int16"), FLAC=lambda: read(flac))
        against(name, times, "ours", "FLAC", len(x), 0.8)


def twice_at_once(job):
    """Two calls that share nothing show what the machine's second core is worth at this moment."""
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(job, (1, 1)))


def two_cores(rate):
    print(f"jobs=2 against jobs=1 at {rate // 1000} kHz: one array, of four million samples and of forty")
    x = speech(4e6 / rate, rate)
    for name, options in predictive_settings(rate).items():
        data = encode(np.tile(x, 10), rate, jobs=None, **options)
        for action, job in (
            ("encode", lambda jobs, options=options: encode(x, rate, jobs=jobs, **options)),
            ("decode", lambda jobs, data=data: decode(data, "int16", jobs=jobs)),
        ):
            times = race(15, one=partial(job, 1), two=partial(job, 2), apart=partial(twice_at_once, job))
            ratio, most = times["one"] / times["two"], 2 * times["one"] / times["apart"]
            figures = f"{times['two']:.2f} s: {ratio:.2f}x; two separate calls at once {most:.2f}x"
            show(f"{action}, {name}", figures, "1.7x", ratio >= 1.7)


if __name__ == "__main__":
    print(run(COMMAND, "--version").strip(), "and libsndfile", soundfile.__libsndfile_version__)
    with tempfile.TemporaryDirectory() as scratch:
        for rate in 16000, 48000:
            direct(rate)
        packets()
        start_up(Path(scratch))
        fixed_rate()
        fixed_quality(Path(scratch))
    for rate in 16000, 48000:
        predictive_decoding(rate)
        two_cores(rate)
