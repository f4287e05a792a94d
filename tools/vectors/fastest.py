"""The vectors of the fastest mode."""

import hashlib
import struct

import numpy as np
from fastest_payloads import wild_lanes
from support import speech

import splinecodec
from splinecodec._format import Writer
from splinecodec._options import make_header

OPTIONS = {"lossless": True, "effort": "fastest"}
VOICE = speech()[0][16000:]
RNG = np.random.default_rng(4)


def pages():
    """At 5 kHz: three blocks with still ones among them, a silent page, and a page that is its PCM."""
    x = np.concatenate([VOICE[:5000], np.zeros(5000, np.int16), VOICE[9000:9005]])
    x[700:1900], x[3100:3900] = 0, 8
    return x


def channels():
    x = VOICE[:1003].astype(np.int32)
    other = np.rint(-150.3 * x + VOICE[2000:3003]).astype(np.int32)
    return np.column_stack([x << 16, other << 8, other << 8, 0 * x])


def floats(dtype):
    """Channels on a grid, on a grid but for some odd values, and off any grid."""
    x, form = VOICE[:500] / dtype(32768), np.finfo(dtype)
    odd = x.copy()
    odd[100:140], odd[[7, 200, 201, 333]] = -0.0, [np.inf, np.nan, -np.inf, form.smallest_subnormal * 5]
    if dtype is np.float64:  # A float's NaN might not keep its payload on the way to the hash's doubles.
        odd.view(np.uint64)[400] = 0xFFF8_0000_DEAD_BEEF
    return np.column_stack([x, odd, x[::-1] * dtype(1e9 / 7)])


def wild():
    """What the encoder never writes: every order, predictors that run away, and sums that wrap."""
    header, length = make_header(8000, 2, {**OPTIONS, "subtype": "PCM_32"}), 1021
    payload = b"\0" + wild_lanes(RNG, length, 4) + struct.pack("<Bh", 3, -12345) + wild_lanes(RNG, length, 1)
    header.mode.decoder(header.shape).decode_page(payload, out := np.empty((length, 2), np.int32))
    writer = Writer(header)
    return writer.start() + writer.page(length, payload) + writer.end(hashlib.sha256(out.astype("<i4")).digest())


def vectors():
    yield "fastest-pages.splc", splinecodec.encode(pages(), 5000, **OPTIONS)
    yield "fastest-u8.splc", splinecodec.encode(VOICE[:1005] & -256, 1000, subtype="PCM_U8", **OPTIONS)
    yield "fastest-24.splc", splinecodec.encode(channels(), 48000, subtype="PCM_24", **OPTIONS)
    yield "fastest-float.splc", splinecodec.encode(floats(np.float32), 16000, **OPTIONS)
    yield "fastest-double.splc", splinecodec.encode(floats(np.float64), 16000, **OPTIONS)
    yield "fastest-wild.splc", wild()
