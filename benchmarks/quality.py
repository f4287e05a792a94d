"""Quality and size, side by side with the peers: python benchmarks/quality.py [FOLDER]

Figures are means over the clips of one rate. Rates include the container. Where a peer's program
is not installed (ffmpeg, flac, wavpack), it is left out.
"""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from bench import clips, read, run, show, written
from pesq import pesq

import splinecodec

DB_PER_BIT = 6.02


def ours(**options):
    def code(x, rate):
        data = splinecodec.encode(x, rate, **options)
        return len(data), splinecodec.decode(data, "int16")[0]

    return code


def libsndfile(format_name, subtype, **options):
    return lambda x, rate: (len(data := written(x, rate, format_name, subtype, **options)), read(data))


def program(encoder, decoder, suffix, delay=0):
    """A peer of two command lines, in which IN, CODED and OUT stand for files."""

    def code(x, rate):
        with tempfile.TemporaryDirectory() as folder:
            names = {
                "IN": Path(folder, "in.wav"),
                "CODED": Path(folder, "coded" + suffix),
                "OUT": Path(folder, "out.wav"),
            }
            soundfile.write(names["IN"], x, rate)
            for line in encoder, decoder:
                run(*(names.get(word, word) for word in line.split()))
            y = soundfile.read(names["OUT"], dtype="int16")[0][delay:]
            return names["CODED"].stat().st_size, np.pad(y, (0, max(0, len(x) - len(y))))

    return code if shutil.which(encoder.split()[0]) else None


def wavpack(options):
    return program(f"wavpack -q -hh -x4 {options} IN -o CODED", "wvunpack -q CODED -o OUT", ".wv")


def peers(rate):
    found = {
        "IMA ADPCM": libsndfile("WAV", "IMA_ADPCM"),
        "WavPack -b3": wavpack("-s0 -b3"),
        "WavPack -b4": wavpack("-s0 -b4"),
    }
    if rate == 8000:
        found["G.726"] = program(
            "ffmpeg -i IN -c:a g726 -b:a 32k -f g726 CODED", "ffmpeg -f g726 -code_size 4 -i CODED OUT", ".g726"
        )
    if rate == 16000:
        found["G.722"] = program("ffmpeg -i IN CODED", "ffmpeg -i CODED OUT", ".g722", delay=22)
    return {name: code for name, code in found.items() if code}


def heard(x, y, rate):
    return pesq(rate, x, y[: len(x)], "nb" if rate == 8000 else "wb")


def measure(code, group, rate, score=splinecodec.segmental_sqnr_db):
    """Mean bits a sample, and mean score."""
    results = [(x, *code(x, rate)) for x in group]
    return np.mean([(8 * size / len(x), score(x, y[: len(x)], rate)) for x, size, y in results], axis=0)


def waveform(group, rate):
    peer = measure(libsndfile("WAV", "ULAW"), group, rate)
    for effort in "normal", "best":
        bits, db = measure(ours(effort=effort), group, rate)
        show(f"--bits 7 --effort {effort}", f"{bits:.2f} bits {db:5.2f} dB; G.711 {peer[0]:.2f} bits {peer[1]:5.2f} dB")
    floats = [(x / 32768).astype("float32") for x in group]
    by_level = [
        [
            splinecodec.sqnr_db(x * gain, splinecodec.decode(splinecodec.encode(x * gain, rate))[0])
            for gain in (1e-3, 1e2)
        ]
        for x in floats
    ]
    gap = np.abs(np.diff(by_level)).max()
    show("floats at -60 and +40 dB", f"SQNR differs by {gap:.2f} dB at most", "0.2 dB", gap <= 0.2)

    promised = np.array([measure(ours(sqnr_db=db), group, rate) for db in range(16, 57, 4)]).T
    for name, code in peers(rate).items():
        peer_bits, peer_db = measure(code, group, rate)
        bits, db = measure(ours(kbps=peer_bits * rate / 1000), group, rate)
        fixed, variable = db - peer_db - DB_PER_BIT * (bits - peer_bits), np.interp(peer_bits, *promised) - peer_db
        show(
            f"over {name} at its rate",
            f"{peer_bits:.2f} bits {peer_db:5.2f} dB; --kbps {fixed:+.1f} dB, --sqnr-db {variable:+.1f} dB",
        )

    bits = measure(ours(lossless=True), group, rate)[0]
    flac = program("flac -s -8 --no-padding --no-seektable IN -o CODED", "flac -s -d CODED -o OUT", ".flac")
    for name, code in ("flac -8", flac), ("wavpack -hh -x4", wavpack("")):
        if code:
            saving = 1 - bits / (peer_bits := measure(code, group, rate)[0])
            show(
                f"--lossless against {name}",
                f"{bits:.2f} bits; {peer_bits:.2f} bits: {saving:.1%} smaller",
                "2%",
                saving >= 0.02,
            )


def settings(group, rate):
    def in_packets(x, rate):
        sender = splinecodec.PacketEncoder(rate, kbps=4 * rate / 1000)
        receiver, packets = splinecodec.PacketDecoder(sender.header, "int16"), sender.feed(x) + sender.flush()
        return sum(map(len, packets)), np.concatenate([receiver.decode(packet) for packet in packets])

    codes = {f"4 bits a sample, --effort {e}": ours(kbps=4 * rate / 1000, effort=e) for e in ("fast", "normal", "best")}
    codes["4 bits a sample, bare packets"] = in_packets
    codes["--sqnr-db 35"] = ours(sqnr_db=35)
    codes["--sqnr-db 35 --noise-floor-db -70"] = ours(sqnr_db=35, noise_floor_db=-70)
    for name, code in codes.items():
        show(name, "{:.2f} bits {:5.2f} dB".format(*measure(code, group, rate)))


def through_loss(options, conceals):
    """Packets with 5% of them lost, in three fixed patterns; the gaps concealed, or silent."""

    def score(x, rate):
        scores = []
        for seed in range(3):
            sender = splinecodec.PacketEncoder(rate, **options)
            receiver, packets = splinecodec.PacketDecoder(sender.header, "int16"), sender.feed(x) + sender.flush()
            lost = np.random.default_rng([seed, len(x)]).random(len(packets)) < 0.05
            silence = np.zeros(sender.frame_length, np.int16)
            frames = [
                (receiver.decode(None) if conceals else silence) if gone else receiver.decode(packet)
                for packet, gone in zip(packets, lost, strict=True)
            ]
            scores.append(heard(x, np.concatenate(frames), rate))
        return np.mean(scores)

    return score


def listening(group, rate):
    kbps, least = 4 * rate / 1000, 4.4 if rate == 8000 else 4.5
    score = measure(ours(kbps=kbps), group, rate, heard)[1]
    show(f"PESQ at {kbps:g} kbit/s", f"{score:.2f}", str(least), score >= least)
    peer_bits, peer = measure(
        libsndfile("OGG", "OPUS", compression_level=1 - (1.5 * rate - 6000) / 250_000), group, rate, heard
    )
    score = measure(ours(kbps=max(peer_bits, 1.5) * rate / 1000), group, rate, heard)[1]
    show(f"PESQ at {peer_bits * rate / 1000:.0f} kbit/s", f"{score:.2f}; Opus {peer:.2f}")
    for name, options in ("direct", {}), (f"{kbps:g} kbit/s", {"kbps": kbps}):
        concealed, silent = (
            np.mean([through_loss(options, conceals)(x, rate) for x in group]) for conceals in (True, False)
        )
        figures = f"{concealed:.2f} concealed; {silent:.2f} with silence: {concealed - silent:+.2f}"
        show(f"PESQ at 5% loss, {name}", figures, "+0.5", concealed - silent >= 0.5)


if __name__ == "__main__":
    for samplerate, recordings in clips().items():
        print(f"Segmental SQNR and size at {samplerate} Hz, {len(recordings)} clip(s)")
        waveform(recordings, samplerate)
        settings(recordings, samplerate)
        if samplerate in (8000, 16000):
            listening(recordings, samplerate)
