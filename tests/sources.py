"""What programs make of 16-bit audio: gains with each way of rounding, G.711, filters and odd floats."""

import io

import numpy as np
import soundfile
from scipy.signal import butter, resample_poly, sosfilt

F32 = np.float32
ROUNDINGS = {
    "to even": np.rint,
    "down": np.floor,
    "up": np.ceil,
    "towards zero": np.trunc,
    "half away": lambda x: np.trunc(x + np.copysign(0.5, x)),
    "half up": lambda x: np.floor(x + 0.5),
}


def as_16_bit(units):
    return units.clip(-(2**15), 2**15 - 1).astype(np.int16)


def as_24_bit(units):
    return units.clip(-(2**23), 2**23 - 1).astype(np.int32) << 8


def through_g711(x, law):
    """The int16 samples after libsndfile's "ULAW" or "ALAW"."""
    soundfile.write(file := io.BytesIO(), x, 8000, law, format="WAV")
    return soundfile.read(io.BytesIO(file.getvalue()), dtype="int16")[0]


# Each takes int16 samples and a gain. One whose name starts with "24-bit" needs that subtype.
AFTER_GAIN = {
    "24-bit": lambda x, gain: as_24_bit(np.rint(x * (256.0 * gain))),
    "24-bit, from floats and towards zero": lambda x, gain: as_24_bit(np.trunc(x.astype(F32) * F32(gain) * 256)),
    "32-bit": lambda x, gain: np.rint(x * (65536.0 * gain)).clip(-(2**31), 2**31 - 1).astype(np.int32),
    "floats": lambda x, gain: x.astype(F32) / 32768 * F32(gain),
    "floats, from doubles": lambda x, gain: (x / 32768 * gain).astype(F32),
    "floats, over their peak": lambda x, gain: x.astype(F32) / F32(np.abs(x).max()) * F32(gain),
    "floats, and then over their peak": lambda x, gain: x.astype(F32) * F32(gain) / F32(np.abs(x).max()),
    "floats, with an offset": lambda x, gain: x.astype(F32) / 32768 * F32(gain) + F32(0.01),
    "doubles": lambda x, gain: x / 32768 * gain,
    "doubles, over 32767": lambda x, gain: x / 32767 * gain,
}

# Each takes int16 samples and their rate, and gives doubles and their rate.
PROCESSED = {
    "resampled down": lambda x, rate: (resample_poly(x / 32768, 2, 3), rate * 2 // 3),
    "resampled up": lambda x, rate: (resample_poly(x / 32768, 3, 2), rate * 3 // 2),
    "high-passed": lambda x, rate: (sosfilt(butter(4, 80, "high", fs=rate, output="sos"), x / 32768), rate),
    "low-passed": lambda x, rate: (sosfilt(butter(6, 0.4, output="sos"), x / 32768), rate),
}


def odd_floats(dtype):
    """Both zeros and infinities, quiet and signalling NaN with payloads, and the ends of the normals and denormals."""
    info, word = np.finfo(dtype), f"u{np.dtype(dtype).itemsize}"
    infinity = int(np.array(np.inf, dtype).view(word))
    nans = np.array([infinity + 1, infinity + 2 ** (info.nmant - 1), infinity + 2**info.nmant - 1], word).view(dtype)
    ends = np.array(
        [0, np.inf, info.max, info.tiny, info.smallest_subnormal, info.tiny - info.smallest_subnormal], dtype
    )
    positive = np.concatenate([nans, ends]).view(word)
    return np.concatenate([positive, positive + np.array(-0.0, dtype).view(word)]).view(dtype)
