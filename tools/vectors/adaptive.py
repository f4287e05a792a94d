"""The vectors of the adaptive mode."""

import numpy as np
from frozen import joined
from support import speech

import splinecodec

VOICE = speech()[0][16000:]
RNG = np.random.default_rng(5)


def linked(length):
    """Channels that are panned, silent, unrelated, a repeat, far louder than their original, and only partly alike."""
    x, other = VOICE[:length] / 32768, VOICE[9000 : 9000 + length] / 32768
    gains = np.where(np.arange(length) < length // 2, 0.61803, -0.25)
    return np.column_stack([x / 64, 0 * x, other, gains * other, other, x, 0.5 * x + 0.05 * other[::-1]])


def packets(x, samplerate, changes, first=0, **options):
    """Adaptive packets from the `first` on. `changes` holds the arguments of `adapt` by packet."""
    sender = splinecodec.PacketEncoder(samplerate, x.shape[1], adaptive=True, **options)
    made = []
    for i in range(len(x) // sender.frame_length):
        sender.adapt(**changes.get(i, {}))
        made.append(sender.encode(x[i * sender.frame_length : (i + 1) * sender.frame_length]))
    return joined(sender.header, made[first:])


def call():
    """Speech, a pause with a dull hiss, and speech again."""
    x = np.concatenate([VOICE[:4800], np.zeros(9000), VOICE[6000:9000]])
    return np.rint(x + np.convolve(RNG.normal(0, 20, len(x)), [1, 0.9, 0.5], "same")).astype(np.int16)[:, None]


def long_frames():
    """At 8 kHz, in frames of three stretches: a pause with one silent channel, and then a voice in both."""
    x = np.concatenate([np.zeros(4000), VOICE[:3200:2] / 32768])
    return np.column_stack([x + RNG.normal(0, 1e-3, len(x)), 0.3 * x])


def vectors():
    changes = {0: {"dtx": True}, 4: {"kbps": 12}, 8: {"kbps": 40, "expected_loss": 0.1}, 48: {"expected_loss": 0}}
    yield "adaptive-call.packets", packets(call(), 16000, changes, kbps=24, tune="listening")
    both = {0: {"dtx": True, "expected_loss": 0.2}}
    yield "adaptive-long-frames.packets", packets(long_frames(), 8000, both, kbps=32, frame_ms=60, subtype="DOUBLE")
    yield "adaptive-late-join.packets", packets(linked(1600), 16000, {}, 2, kbps=170, frame_ms=10, subtype="DOUBLE")
    sender = splinecodec.PacketEncoder(8000, kbps=8, tune="listening")
    yield "adaptive-listening.packets", joined(sender.header, sender.feed(VOICE[:8000:2]))
    yield "adaptive-listening.splc", splinecodec.encode(VOICE[:5000], 4000, kbps=5, tune="listening")
    yield "adaptive-links.splc", splinecodec.encode(linked(1500), 16000, kbps=200, subtype="DOUBLE")
    coarse = np.column_stack([VOICE[:1000], VOICE[:1000] * 0.7 + VOICE[3000:4000] * 0.1]).astype(np.int16) & -256
    yield "adaptive-exact.splc", splinecodec.encode(coarse, 48000, kbps=480, subtype="PCM_U8")
