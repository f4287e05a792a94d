"""Packets for the ear and for a lossy network, beside libopus: python benchmarks/voice.py [FOLDER]

Scores are means over the clips of one rate, as adaptive packets of 20 ms. ViSQOL is left out unless the package
visqol-python[lattice] is installed, and Opus unless libopus is. The music is that of Debian's
asterisk-moh-opsound-wav, or the WAV files in the folder that the variable MUSIC names.
"""

import functools
import os
import time
from pathlib import Path

import numpy as np
import opus
import soundfile
from bench import clips, show
from pesq import pesq
from pystoi import stoi
from scipy.signal import butter, resample_poly, sosfilt

import splinecodec

LEAST_PESQ = {8000: {8: 2.9, 12: 4.0}, 16000: {16: 3.1, 24: 3.9, 32: 4.25}}
LOSS, BURST, DRAWS = 0.1, 3, 3  # A burst has so many packets on average. Each clip meets so many patterns of loss.
MUSIC = Path(os.environ.get("MUSIC", "/usr/share/asterisk/moh"))


def send(x, rate, kbps, tune="listening", **changes):
    sender = splinecodec.PacketEncoder(rate, kbps=kbps, tune=tune, adaptive=True)
    sender.adapt(**changes)
    return sender.header, sender.feed(x) + sender.flush()


def receive(header, packets):
    receiver = splinecodec.PacketDecoder(header, "int16")
    pairs = zip(packets, [*packets[1:], None], strict=True)
    return np.concatenate([receiver.decode(packet, following=following) for packet, following in pairs])


def ours(x, rate, kbps, expected_loss=0, tune="listening"):
    """The packets, and a function that decodes them, with None for those that are lost."""
    header, packets = send(x, rate, kbps, tune, expected_loss=expected_loss)
    return packets, lambda arrived: receive(header, arrived)[: len(x)]


def peer(x, rate, kbps, expected_loss=0):
    packets, delay = opus.encode(x, rate, kbps, expected_loss)
    return packets, lambda arrived: opus.decode(arrived, rate)[delay : delay + len(x)]


def heard(x, y, rate):
    return pesq(rate, x, y, "nb" if rate == 8000 else "wb")


def scorers():
    found = {"PESQ": heard, "STOI": stoi}
    try:
        from visqol import VisqolApi
    except ImportError:
        return found
    (api := VisqolApi()).create(mode="speech")

    def visqol(x, y, rate):
        return api.measure_from_arrays(*(resample_poly(each / 32768, 16000, rate) for each in (x, y)), 16000).moslqo

    return {**found, "ViSQOL": visqol}


def listening(group, rate, scores):
    for kbps, least in LEAST_PESQ[rate].items():
        codecs = {"listening": ours}
        if kbps >= 1.5 * rate / 1000:
            codecs["waveform"] = functools.partial(ours, tune="waveform")
        if opus.LIBRARY:
            codecs["Opus"] = peer
        coded = {name: [codec(x, rate, kbps) for x in group] for name, codec in codecs.items()}
        decoded = {name: [decode(packets) for packets, decode in each] for name, each in coded.items()}
        for title, score in scores.items():
            each = {name: [score(x, y, rate) for x, y in zip(group, ys, strict=True)] for name, ys in decoded.items()}
            means, digits = {name: np.mean(values) for name, values in each.items()}, 4 if title == "STOI" else 2
            figures = "; ".join(f"{name} {mean:.{digits}f}" for name, mean in means.items())
            bar, target = (least, str(least)) if title == "PESQ" else (means.get("waveform"), "the waveform's")
            show(f"{title} at {kbps} kbit/s", figures, target if bar else "", not bar or means["listening"] >= bar)
            if title == "PESQ":  # It can fail on one clip, and so move the mean.
                spread = (f"{name} {np.median(values):.2f}, {min(values):.2f}" for name, values in each.items())
                show("  its median and its lowest", "; ".join(spread))


def as_int16(x):
    return np.rint(x).clip(-32768, 32767).astype(np.int16)


def offset_and_rumble(group, rate):
    """The rumble is noise below 35 Hz, 6 dB under the speech. PESQ compares with the source as it was given."""

    def scores(codec, sources, kbps):
        coded = [codec(x, rate, kbps) for x in sources]
        return np.array([heard(x, decode(packets), rate) for x, (packets, decode) in zip(sources, coded, strict=True)])

    def with_rumble(clip, x):
        noise = sosfilt(butter(4, 35, fs=rate, output="sos"), np.random.default_rng(clip).normal(size=len(x)))
        return as_int16(x + noise * x.std() / noise.std() / 2)

    offset, rumbling = [as_int16(x + 0.02 * 32768) for x in group], [with_rumble(*each) for each in enumerate(group)]
    codecs = {"listening": ours, "Opus": peer} if opus.LIBRARY else {"listening": ours}
    for kbps in LEAST_PESQ[rate]:
        cost = np.mean(scores(ours, group, kbps) - scores(ours, offset, kbps))
        show(f"An offset of 2% at {kbps} kbit/s", f"costs {cost:.2f} in PESQ", "0.1", cost <= 0.1)
        each = {name: scores(codec, rumbling, kbps) for name, codec in codecs.items()}
        figures = "; ".join(f"{name} {values.mean():.2f}, {values.min():.2f}" for name, values in each.items())
        show("  with rumble: mean and lowest PESQ", figures)


def encoding_time(group, rate):
    x, kbps = np.concatenate(group)[: 20 * rate], 1.5 * rate / 1000
    for kind, encode in ("packets", send), ("a stream", splinecodec.encode):
        seconds = {"listening": [], "waveform": []}
        for tune in 5 * list(seconds):
            start = time.process_time()
            encode(x, rate, kbps=kbps, tune=tune)
            seconds[tune].append(time.process_time() - start)
        shaped, plain = (min(each) / len(x) * 1e9 for each in seconds.values())
        figures = f"{shaped:.0f} ns a sample; waveform {plain:.0f}: {shaped / plain:.2f} times"
        show(f"Encoding {kind} at {kbps:g} kbit/s", figures, "2 times", shaped <= 2 * plain)


def losses(count, burst, seed):
    """Which packets are lost. A burst of 1 is losses at random."""
    chances = np.random.default_rng(seed).random(count)
    goes_on, begins = (1 - 1 / burst, LOSS / burst / (1 - LOSS)) if burst > 1 else (LOSS, LOSS)
    lost = [False]
    for chance in chances:
        lost.append(chance < (goes_on if lost[-1] else begins))
    return lost[1:]


def through_loss(codec, group, rate, kbps, burst):
    scores = []
    for clip, x in enumerate(group):
        packets, decode = codec(x, rate, kbps, LOSS)
        for draw in range(DRAWS):
            lost = losses(len(packets), burst, [clip, draw])
            scores.append(heard(x, decode([None if gone else p for p, gone in zip(packets, lost, strict=True)]), rate))
    return np.mean(scores)


def error_correction(group, rate):
    codecs = {"listening": ours, "waveform": functools.partial(ours, tune="waveform")}
    if opus.LIBRARY:
        codecs["Opus"] = peer
    for burst, pattern in (1, "at random"), (BURST, f"in bursts of {BURST}"):
        for kbps in 32, 48, 64:
            means = {name: through_loss(codec, group, rate, kbps, burst) for name, codec in codecs.items()}
            figures = "; ".join(f"{name} {mean:.2f}" for name, mean in means.items())
            target, holds = "", True
            if opus.LIBRARY and burst == 1 and kbps > 32:
                target, holds = "Opus's", min(means.values()) == means["Opus"]
            elif opus.LIBRARY and burst > 1 and kbps == 32:
                target, holds = "Opus's + 0.1", means["listening"] >= means["Opus"] + 0.1
            show(f"{LOSS:.0%} lost {pattern}, {kbps} kbit/s", figures, target, holds)


def pauses(group, rate):
    """Two seconds of pause after each clip, and noise at -50 dBFS throughout."""
    kbps, frame, costs, levels = 1.5 * rate / 1000, rate // 50, [], []
    for clip, x in enumerate(group):
        x = np.pad(x[: len(x) // frame * frame], (0, 2 * rate))
        x = as_int16(x + np.random.default_rng(clip).normal(0, 32768 * 10**-2.5, len(x)))
        header, packets = send(x, rate, kbps, dtx=True)
        costs.append(8 * sum(map(len, packets[-100:])) / 2000 / kbps)
        levels.append(20 * np.log10(receive(header, packets)[-rate:].std() / x[-rate:].std()))
    figures = f"{np.mean(costs):.1%} of the rate; its noise is within {np.abs(levels).max():.1f} dB"
    show(f"A pause of 2 s at {kbps:g} kbit/s", figures, "10%", np.mean(costs) <= 0.1)


def music_in_pauses(path):
    """The part of a piece's frames that `dtx` turns into noise. Frames under -50 dBFS are pauses, and do not count."""
    x, rate = soundfile.read(path, dtype="int16")
    frames, kbps = x[: len(x) // (rate // 50) * (rate // 50)].reshape(-1, rate // 50), 2 * rate / 1000
    audible = np.mean((frames / 32768) ** 2, axis=1) > 1e-5
    header, packets = send(frames.ravel(), rate, kbps, dtx=True)
    receiver, paused = splinecodec.PacketDecoder(header), []
    for packet in packets:
        receiver.decode(packet)
        paused.append(receiver.paused)
    part = np.mean(paused, where=audible)
    figures = f"{part:.1%}"
    if opus.LIBRARY:
        unsent = [len(packet) <= 2 for packet in opus.encode(frames.ravel(), rate, kbps, dtx=True)[0][:-1]]
        figures += f"; Opus {np.mean(unsent, where=audible):.1%}"
    show(path.stem, figures, "4%", part <= 0.04)


def stereo(group, rate):
    def sqnr_db(x, kbps):
        return splinecodec.sqnr_db(x, splinecodec.decode(splinecodec.encode(x, rate, kbps=kbps), "int16")[0])

    kbps = 4 * rate / 1000
    mono = np.mean([sqnr_db(x, kbps) for x in group])
    panned = np.mean([sqnr_db(np.column_stack([x, np.rint(0.6 * x).astype(np.int16)]), kbps) for x in group])
    show(f"One voice panned, {kbps:g} kbit/s", f"{panned:.1f} dB; in mono {mono:.1f} dB", "3 dB", panned >= mono - 3)


if __name__ == "__main__":
    measures = scorers()
    for samplerate, recordings in clips().items():
        if samplerate in LEAST_PESQ:
            print(f"At {samplerate} Hz, {len(recordings)} clip(s)" + (f"; {opus.version()}" if opus.LIBRARY else ""))
            listening(recordings, samplerate, measures)
            offset_and_rumble(recordings, samplerate)
            encoding_time(recordings, samplerate)
            pauses(recordings, samplerate)
            stereo(recordings, samplerate)
            if samplerate == 16000:
                print("PESQ with error correction")
                error_correction(recordings, samplerate)
    pieces = sorted(MUSIC.glob("*.wav"))
    print("Music that dtx turns into noise" if pieces else f"{MUSIC} has no music, so that is left out")
    for piece in pieces:
        music_in_pauses(piece)
