"""The vectors of the archive mode: each kind of page, and each of its features."""

import numpy as np
from sources import AFTER_GAIN, as_16_bit, odd_floats, through_g711
from support import speech

import splinecodec

VOICE = speech()[0][16000:]
FAINT = VOICE[:600] // 24  # Few values, so that so short a page shows its gain.


def stream(samples, samplerate=8000, **options):
    return splinecodec.encode(samples, samplerate, lossless=True, **options)


def pages():
    """At 500 Hz: an ordinary page, a silent one, one of noise, a call, and a call after a gain."""
    noise = np.random.default_rng(3).integers(-(2**15), 2**15, 500)
    call = through_g711(VOICE[:500] // 8, "ULAW")
    return as_16_bit(np.concatenate([VOICE[:500], np.zeros(500), noise, call, 3 * call[:499]]))


def g711():
    """Mu-law, A-law that leans on it and has values off the law, silence, a copy, and mu-law in 14 bits."""
    first, second = through_g711(VOICE[:400], "ULAW"), through_g711(VOICE[1:401] // 2, "ALAW")
    second[100:140], second[[7, 300]] = 0, 1001
    return np.column_stack([first, second, 0 * first, first, through_g711(VOICE[2000:2400] * 2, "ULAW") // 4])


def integer_gains():
    """Rounded in three ways, with an offset, clipped, twice amplified, a copy, and without a gain."""
    x = FAINT
    channels = [np.rint(x * 2.5), np.trunc(x * 3.3), np.floor(x * 20.7), np.rint(x * 40.1 + 311.3), np.rint(x * 400.3)]
    return as_16_bit(np.column_stack([*channels, np.rint(np.trunc(x * 3.49) * 21.3), channels[1], x]))


def float_gains(dtype):
    """Each order of a gain and a division, an offset, two gains that need corrections, and odd values."""
    x, gain = FAINT.astype(dtype), dtype(0.9)
    odd = x * -gain
    odd[[5, 6, 200]] = np.nan, np.nan, np.inf
    from_doubles = AFTER_GAIN["floats, from doubles"](FAINT, 0.7)
    return np.column_stack(
        [x / 32767 * gain, x * gain / 12345, x * gain + 3, x * gain * dtype(0.77), from_doubles, odd]
    )


def split(dtype):
    """Speech off any grid, a copy, speech that fades to denormals and zeros, and 16-bit speech with odd values."""
    x = np.sin(VOICE[:400] / 9000).astype(dtype)
    fading = (x * np.geomspace(1, float(np.finfo(dtype).smallest_subnormal), 400)).astype(dtype)
    odd, values = VOICE[:400] / dtype(32768), odd_floats(dtype)
    # A float's NaN might not keep its payload on the way to the hash's doubles.
    odd[100:118] = values if dtype is np.float64 else np.where(np.isnan(values), dtype(np.nan), values)
    return np.column_stack([x, x, fading, odd])


def vectors():
    yield "archive-pages.splc", stream(pages(), 500, frame_ms=200)
    yield "archive-verbatim-u8.splc", stream(np.int16([-32768, 256, 32512]), subtype="PCM_U8")
    yield "archive-g711-24.splc", stream(g711(), subtype="PCM_24")
    yield "archive-gain-16.splc", stream(integer_gains())
    yield "archive-gain-float.splc", stream(float_gains(np.float32))
    yield "archive-gain-double.splc", stream(float_gains(np.float64))
    yield "archive-split-32.splc", stream(np.rint(np.sin(VOICE[:400] / 9000) * 2**31).astype(np.int32))
    yield "archive-split-float.splc", stream(split(np.float32), frame_ms=5)
    yield "archive-split-double.splc", stream(split(np.float64), frame_ms=5)
    yield "archive-split-huge.splc", stream(np.sin(VOICE[:200] / 9000) * 1e200)
