"""Signals that are hard on a predictive coder, at full scale 1.0."""

import numpy as np
from hypothesis import strategies as st
from scipy.signal import chirp, square
from support import speech


def hard_signals(samplerate, seconds=1.2):
    t = np.arange(int(seconds * samplerate)) / samplerate
    voice = np.resize(speech()[0][16000:], len(t)) / 32768
    rising = 2 * np.pi * (100 * t + 150 * t**2)
    return {
        "square": square(2 * np.pi * 220 * t),
        "alternating": (-1.0) ** np.arange(len(t)),
        "sweep": chirp(t, 20, seconds, samplerate / 2),
        "tone": np.sin(2 * np.pi * 1000 * t),
        "hum": np.sin(2 * np.pi * 50 * t),
        "rising tone with a harmonic": 0.6 * np.sin(rising) + 0.4 * np.sin(2 * rising),
        "DTMF": 0.5 * (np.sin(2 * np.pi * 697 * t) + np.sin(2 * np.pi * 1209 * t)) * (t % 0.2 < 0.11),
        "clicks": 1.0 * (np.arange(len(t)) % 1009 == 5),
        "DC": np.full(len(t), -1.0),
        "white noise": np.random.default_rng(0).uniform(-1, 1, len(t)),
        "clipped speech": (voice * 40).clip(-1, 1),
        "shout after silence": (voice * 12).clip(-1, 1) * (t > 0.513),
    }


def as_int16(x):
    return np.rint(x * 32768).clip(-32768, 32767).astype(np.int16)


@st.composite
def arbitrary_audio(draw, longest=2500):
    """Up to three channels, each a patchwork of signals at wildly different levels."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    length, kinds = draw(st.integers(1, longest)), [*hard_signals(8000, 0.32).values(), speech()[0][20000:] / 32768]
    x = np.zeros((length, draw(st.integers(1, 3))))
    for channel in range(x.shape[1]):
        for start in sorted([0, *random.integers(0, length, 3)]):
            level = random.choice([0, 1, 10 ** random.uniform(-6, 0)], p=[0.1, 0.3, 0.6])
            x[start:, channel] = level * np.resize(kinds[random.integers(len(kinds))], length - start)
        if channel and random.random() < 0.5:
            x[:, channel] = random.choice([0, 0.01]) * x[:, channel] + random.choice([1, -0.6]) * x[:, channel - 1]
    return x.clip(-1, 1)


def in_subtype(x, subtype):
    """The nearest samples of this format, in the array type that soundfile would give."""
    if subtype in ("FLOAT", "DOUBLE"):
        return x.astype("float32" if subtype == "FLOAT" else "float64")
    bits = 8 if subtype == "PCM_U8" else int(subtype[4:])
    whole = np.rint(x * 2 ** (bits - 1)).clip(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
    return whole.astype(np.int16) << 16 - bits if bits <= 16 else whole.astype(np.int32) << 32 - bits


subtypes = st.sampled_from(["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
samplerates = st.sampled_from([1000, 8000, 11025, 16000, 24000, 48000, 192_000])
frame_durations = st.sampled_from([1, 2.5, 10, 20, 33, 200])
efforts = st.sampled_from(["fast", "normal", "best"])
