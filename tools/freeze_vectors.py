"""Add the vectors that tests/vectors lacks. Those that are there are never touched.

    python tools/freeze_vectors.py

NAME.splc is a stream. NAME.packets is a header and then packets, each after its size as a
little-endian u32. SHA256SUMS holds the hash of what each decodes to, as interleaved little-endian f64.
"""

import hashlib
import io
import struct
from pathlib import Path

import numpy as np
import soundfile

import splinecodec
from splinecodec import streaming

ROOT = Path(__file__).resolve().parent.parent
VOICE = soundfile.read(ROOT / "samples/austen-16k.wav")[0][16000:]
MONO = np.concatenate([VOICE[:2400], np.zeros(700), VOICE[9000:9777]])
FOUR = np.column_stack([MONO, np.rint((0.6 * MONO + 0.02 * MONO[::-1]) * 32768) / 32768, 0 * MONO, MONO])[1500:]
PAGES = np.concatenate([VOICE[:8000:8], np.zeros(1000), VOICE[:2664:8]])  # at 1 kHz: sound, silence, and a short one
CLICKS = np.where(np.arange(1500) % 333 == 100, -1.0, VOICE[:1500] / 1000)
OWN_SPLINE = splinecodec.Compandor.from_knots([1, 1.25, 4, 4.5], bits=5)
CASES = {
    "direct": (MONO, 16000, {}),
    "direct-2-bits-u8": (MONO * 8, 8000, {"bits": 2, "subtype": "PCM_U8"}),
    "direct-12-bits-24": (
        FOUR,
        44100,
        {"bits": 12, "segments": 64, "method": "free", "subtype": "PCM_24", "effort": "best"},
    ),
    "direct-own-float": (MONO * 30000, 11025, {"compandor": OWN_SPLINE, "subtype": "FLOAT", "frame_ms": 3}),
    "direct-pages-32": (PAGES, 1000, {"bits": 9, "subtype": "PCM_32"}),
    "rate-8k": (MONO, 8000, {"kbps": 24, "subtype": "DOUBLE"}),
    "rate-16k-channels": (FOUR, 16000, {"kbps": 100, "effort": "best", "frame_ms": 60, "subtype": "DOUBLE"}),
    "rate-48k": (MONO, 48000, {"kbps": 400, "effort": "fast"}),
    "rate-pages": (PAGES, 1000, {"kbps": 6, "frame_ms": 50}),
    "quality-24k": (MONO, 24000, {"sqnr_db": 20, "noise_floor_db": -70, "frame_ms": 2.5, "subtype": "FLOAT"}),
    "quality-fine": (MONO[:900] / 3, 16000, {"sqnr_db": 160, "subtype": "DOUBLE"}),
    "quality-clicks": (CLICKS, 8000, {"noise_floor_db": -120, "subtype": "PCM_32"}),
    "lossless": (FOUR, 16000, {"lossless": True}),
    "lossless-24": (np.rint(MONO * 2**23 / 3) / 2**23, 96000, {"lossless": True, "subtype": "PCM_24"}),
}


def tagged_stream():
    with soundfile.SoundFile(wav := io.BytesIO(), "w", 16000, 2, format="WAVEX") as sound:
        sound.title = "Chapter 1"
        sound.write(FOUR[:300, :2])
    streaming.encode_file(wav.getvalue(), stream := io.BytesIO())
    return stream.getvalue()


def vectors():
    """Each file's name, bytes and decoded samples."""
    yield "metadata.splc", tagged_stream(), splinecodec.decode(tagged_stream(), "float64")[0]
    for name, (samples, rate, options) in CASES.items():
        options = {"subtype": "PCM_16", **options}
        stream = splinecodec.encode(samples, rate, **options)
        yield f"{name}.splc", stream, splinecodec.decode(stream, "float64")[0]
        if name in ("direct", "rate-8k", "rate-16k-channels", "quality-24k", "lossless"):
            sender = splinecodec.PacketEncoder(rate, samples[0].size, **options)
            receiver, packets = (
                splinecodec.PacketDecoder(sender.header, "float64"),
                sender.feed(samples) + sender.flush(),
            )
            data = b"".join(struct.pack("<I", len(part)) + part for part in (sender.header, *packets))
            yield f"{name}.packets", data, np.concatenate([receiver.decode(packet) for packet in packets])


def main():
    folder = ROOT / "tests/vectors"
    for name, data, decoded in vectors():
        if not (folder / name).exists():
            (folder / name).write_bytes(data)
            with (folder / "SHA256SUMS").open("a") as sums:
                print(hashlib.sha256(decoded.astype("<f8").tobytes()).hexdigest(), name, file=sums)


if __name__ == "__main__":
    main()
