"""Speed on one thread, side by side with the peers: python benchmarks/speed.py [FOLDER]"""

import shutil
import sys
import tempfile
from pathlib import Path

import soundfile
from bench import COMMAND, race, read, run, show, speech, written

import splinecodec
from splinecodec import decode, encode

RATE = 16000


def against(what, times, ours, peer, samples, least=None):
    ratio = times[peer] / times[ours]
    ours_ns, peer_ns = (times[name] / samples * 1e9 for name in (ours, peer))
    figures = f"{ours_ns:6.1f} ns a sample; {peer} {peer_ns:.1f}: {ratio:.2f}x as fast"
    show(what, figures, f"{least}x" if least else "", ratio >= (least or 0))


def direct():
    print("Direct mode, ten minutes of int16 in memory")
    x = speech(600)
    ours, theirs = encode(x, RATE), written(x, RATE, "WAV", "ULAW")
    times = race(15, ours=lambda: encode(x, RATE), ulaw=lambda: written(x, RATE, "WAV", "ULAW"))
    against("encode", times, "ours", "ulaw", len(x), 2)
    against(
        "decode", race(15, ours=lambda: decode(ours, "int16"), ulaw=lambda: read(theirs)), "ours", "ulaw", len(x), 2
    )

    sender, frames = splinecodec.PacketEncoder(RATE), list(speech(20).reshape(-1, 320))
    floats, packets = [(frame / 32768).astype("float32") for frame in frames], sender.feed(speech(20))
    receiver = splinecodec.PacketDecoder(sender.header)
    jobs = {
        "encode int16": lambda: list(map(sender.encode, frames)),
        "encode float32": lambda: list(map(sender.encode, floats)),
        "decode to float32": lambda: list(map(receiver.decode, packets)),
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
    ours, flac, coded = jobs["normal"](), written(x, RATE, "FLAC", "PCM_16"), opus()
    times = race(21, ours=lambda: decode(ours, "int16"), FLAC=lambda: read(flac), Opus=lambda: read(coded))
    against("decode", times, "ours", "FLAC", len(x), 0.5)
    against("decode", times, "ours", "Opus", len(x))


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


if __name__ == "__main__":
    print(run(COMMAND, "--version").strip(), "and libsndfile", soundfile.__libsndfile_version__)
    with tempfile.TemporaryDirectory() as scratch:
        direct()
        start_up(Path(scratch))
        fixed_rate()
        fixed_quality(Path(scratch))
