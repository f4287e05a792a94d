"""What a call adds to the delay, and how it adapts to bad links: python benchmarks/calls.py [FOLDER]

The links are simulated, so those figures are the same on any machine. The last part runs in real time on real
PortAudio, through tests/virtual_audio.py, and needs Linux with jackd2 and libportaudio2.
"""

import json
import random
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from bench import COMMAND, ROOT, show, speech
from live import BARE, RATE, delay_of, through, voice
from pesq import pesq

sys.path.append(str(ROOT / "tests"))
from relay import BOTH_ENDS, Call, Link, Simulation, delay_ms, play

FRAME_MS = 20
X = speech(30)
ONE_WAY_SECONDS, KEY = 0.03, bytes(32)


def clean_link():
    delays, differing = [], 0
    for start in np.arange(0.0005, 0.01, 0.001):  # every phase of the speaker's blocks
        call = Call(X[:48000], 16000, start, kbps=32)
        heard, expected = play(call.sent)[0], call.offline()
        delays.append(delay_ms(expected, heard, 1) - 1000 * start)
        first = round(16 * delays[-1] + 16000 * start)
        differing += np.count_nonzero(heard[first : first + len(expected)] != expected)
    figures = f"{min(delays):.1f} to {max(delays):.1f} ms"
    show("added on a clean link", figures, "two frames", max(delays) <= 2 * FRAME_MS)
    show("against the offline packet codec", f"{differing} samples differ", "0", not differing)


def bad_links():
    call = Call(X, 16000, kbps=32)
    for name, link in {
        "10% loss": Link(loss=0.1),
        "0 to 50 ms of jitter": Link(jitter=0.05),
        "0 to 150 ms, 5% loss, duplicates": Link(0.05, 0.15, 0.05),
    }.items():
        arrivals, start = link.carry(call.sent), time.process_time()
        _, figures = play(arrivals)
        load, last = (time.process_time() - start) / 30, figures[-1]
        waited = np.mean([stats.delay_ms for stats in figures[:300]])
        show(name, f"{waited:.0f} ms in the buffer, {last.late_packets / last.packets:.1%} late; {load:.1%} of a core")
    for percent in -0.1, 0.1:
        _, figures = play(Call(X, 16000, speed=1 + percent / 100, kbps=32).sent)
        last = figures[-1]
        show(
            f"the sender's clock {percent:+}%",
            f"at most {last.max_delay_ms:.0f} ms; {last.late_packets} late, {last.dropouts} dropouts",
        )
    chance = random.Random(1).random
    for name, burst in {
        "after a stall of 300 ms": lambda seconds: (3 - seconds) * (2.7 < seconds < 3),
        "after 2 s with 0 to 200 ms of jitter": lambda seconds: 0.2 * chance() * (1 < seconds < 3),
    }.items():
        waited = np.array([stats.delay_ms for stats in play(Link(extra=burst).carry(call.sent))[1][:300]])
        back = np.flatnonzero(waited > 2 * FRAME_MS)[-1] / 10 - 3
        show(name, f"up to {waited.max():.0f} ms, and within two frames after {back:.1f} s", "shrinks", back < 20)


def adaptive_call(seconds, link, offset=0, **options):
    """An encrypted call with feedback. `link` holds the arguments of the way there; reports share its loss."""
    x = np.resize(np.roll(X, -16000 * offset), 16000 * seconds)
    there = Link(extra=lambda _: ONE_WAY_SECONDS, **link)
    back = Link(link.get("loss", 0), extra=lambda _: ONE_WAY_SECONDS, seed=link.get("seed", 0) + 100)
    return x, there, Simulation(there, back, KEY).call(x, KEY, adaptive=True, **options).run(seconds + 2)


def protection():
    """Loss begins after 2 s, and the 6 s that begin 3 s later are scored. All senders lose the same packets."""
    for tune in "listening", "waveform":
        scores = {None: [], 0.1: [], 0: []}
        for seed in range(10):
            link = {"loss": lambda seconds: 0.1 * (seconds > 2), "seed": seed}
            for expected_loss, found in scores.items():
                x, _, call = adaptive_call(11, link, 3 * seed, kbps=32, tune=tune, expected_loss=expected_loss)
                found.append(pesq(16000, x[80000:], call.samples[80000 : len(x)], "wb"))
        own, by_hand, none = (np.mean(found) for found in scores.values())
        worst = np.min(np.subtract(scores[None], scores[0.1]))
        figures = f"{own:.2f}; set by hand {by_hand:.2f}; none {none:.2f}; worst call {worst:+.2f}"
        show(f"PESQ at 10% loss, {tune}", figures, "within 0.25", own >= by_hand - 0.25)

    (_, _, own), (_, _, none) = (adaptive_call(20, {}, kbps=32, expected_loss=loss) for loss in (None, 0))
    differing = np.count_nonzero(own.samples != none.samples)
    show("a clean link, against no protection", f"{differing} samples differ", "0", not differing)
    *_, call = adaptive_call(20, {"loss": lambda seconds: 0.1 * (seconds < 8)}, kbps=32)
    last = max(when for when, _, expected_loss in call.settings if expected_loss)
    show("after loss has ended", f"protection is off {last - 8:.1f} s later", "ends", last < 19)


def narrow_link():
    """From 5 to 25 s the link carries 60 kbit/s, of which the headers take 23.2."""
    for queue in 0.03, 0.3, 2:
        link = {"kbps": lambda seconds: 60 if 5 < seconds < 25 else 1000, "queue": queue}
        _, there, call = adaptive_call(50, link, kbps=64)
        times, kbps, _ = np.array(call.settings).T
        fits, is_back = times[kbps <= 60 - 23.2].min(initial=np.inf) - 5, times[kbps < 64].max(initial=0) - 25
        mean, loss = kbps[500:1250].mean(), np.isin(np.arange(500, 1250), there.lost).mean()
        figures = f"fits after {fits:.1f} s; then {mean:.0f} kbit/s, {loss:.1%} lost; 64 after {is_back:.0f} s"
        show(f"a narrow link, queue of {queue} s", figures, "falls and rises", fits < 5 and 0 < is_back < 24)


def real_devices():
    """Both commands use one device, so that one recording shows the whole way from the microphone to the speaker."""
    x = voice(14)
    bare = delay_of(x, through(x, sys.executable, "-c", BARE, FRAME_MS * RATE // 1000)[0]) * 1000 / RATE
    heard, printed = through(x, sys.executable, "-c", BOTH_ENDS, COMMAND, "--seconds", 10)
    stats, ours = json.loads(printed), delay_of(x, heard, 6 * RATE) * 1000 / RATE
    figures = f"{ours:.1f} ms; a bare pass-through {bare:.1f} ms: {ours - bare:+.1f} ms"
    show("from microphone to speaker", figures, "two frames", ours - bare <= 2 * FRAME_MS)
    show("as receive reports it", f"{stats['delay_ms']:.1f} ms in the buffer; {stats['dropouts']} dropouts")

    # The virtual device's clock loses time on a busy machine, and the buffer then rightly cuts some audio out.
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(file := Path(folder, "said.wav"), x[: 4 * RATE], RATE)
        played = through(x[:9], sys.executable, "-c", BOTH_ENDS, COMMAND, "--input", file)[0]
    expected = Call(x[: 4 * RATE], RATE).offline()
    first = np.flatnonzero(played)[0] - np.flatnonzero(expected)[0]
    differing = np.count_nonzero(np.pad(played, (0, RATE))[first : first + len(expected)] != expected)
    show("a file against the offline codec", f"{differing} of {len(expected)} samples differ", "0", not differing)


if __name__ == "__main__":
    print(f"The jitter buffer, with frames of {FRAME_MS} ms at 16000 Hz on simulated links")
    clean_link()
    bad_links()
    print("Adaptive packets that follow the receiver's reports")
    protection()
    narrow_link()
    print(f"send and receive on a {RATE} Hz device")
    real_devices()
