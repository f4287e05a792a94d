"""The vectors that hold records of their original files. tests/streaming/restore has the originals' hashes."""

import io
import struct

import numpy as np
from support import speech
from wavs import chunk, fmt, riff, written

from splinecodec import streaming

X = speech()[0][20000:20401]
LIST = chunk(b"LIST", b"INFO" + chunk(b"INAM", b"Dawn\0"))
LOW_24 = ((X.astype("<i4") << 8 | 1) & np.where(X % 3, -1, 0xFFFFFF)).astype("<i4")
ORIGINALS = {
    "plain": riff(fmt(), chunk(b"data", X.astype("<i2").tobytes())),
    "mu-law": b"ID3\3\0\0\0\0\0\2.."
    + riff(
        fmt(7, rate=8000, width=1), LIST, chunk(b"data", bytes(range(256)) + b"\x7f\xff\x7f"), chunk(b"note", b"odd")
    ),
    "low-24": riff(
        fmt(width=4, valid_bits=24, mask=4),
        chunk(b"blob", np.random.default_rng(0).bytes(700)),
        chunk(b"data", LOW_24.tobytes() + b"cut"),
    ),
    "aiff": chunk(
        b"FORM",
        b"AIFF"
        + chunk(b"NAME", b"Dawn", order=">")
        + chunk(b"COMM", struct.pack(">HIHHQ", 1, len(X), 16, 16383 + 13, 16000 << 50), order=">")
        + chunk(b"SSND", bytes(8) + X.astype(">i2").tobytes(), order=">"),
        order=">",
    ),
    "flac": written("FLAC", "PCM_16", X, title="Dawn", license="CC0"),
}


def vectors():
    for name, original in ORIGINALS.items():
        streaming.encode_file(original, stream := io.BytesIO(), lossless=True, effort="fastest")
        yield f"restore-{name}.splc", stream.getvalue()
