"""Fuzz the WAV reader, the container, the packet decoders and the encoders with atheris.

    python fuzz/fuzz.py wav|container|packets|encoder CORPUS_FOLDER [libFuzzer's options]

fuzz/run builds the core with sanitizers and starts this. Checksums are made right after the
mutation, so that the bytes get past them and into the C. Anything but the package's own errors is
a finding.
"""

import contextlib
import io
import struct
import sys
import zlib
from pathlib import Path

import atheris
import numpy as np
import soundfile

with atheris.instrument_imports(include=["splinecodec"]):
    import splinecodec
    from splinecodec import streaming
    from splinecodec._format import Reader, parse_header
    from splinecodec.streaming._audio import open_source

SPEECH = soundfile.read(Path(__file__).parent.parent / "samples/italian-8k.wav", dtype="int16")[0][4000:5000]
MAX_SAMPLES = 2**16
SETTINGS = [
    (samplerate, channels, {**size, "frame_ms": frame_ms, "subtype": subtype, "effort": effort})
    for samplerate, channels, frame_ms, subtype, effort in [
        (8000, 1, 20, "PCM_16", "normal"),
        (16000, 2, 5, "PCM_24", "best"),
        (24000, 3, 60, "FLOAT", "fast"),
        (48000, 1, 25, "DOUBLE", "normal"),
        (4000, 2, 7, "PCM_32", "normal"),
    ]
    for size in [
        {"bits": 7},
        {"bits": 11, "segments": 64},
        {"kbps": 3 * samplerate * channels / 1000},
        {"sqnr_db": 25},
        {"lossless": True},
    ]
]
HEADERS = [splinecodec.PacketEncoder(rate, channels, **options).header for rate, channels, options in SETTINGS]


def speech(channels):
    return np.column_stack([SPEECH, SPEECH // 2, SPEECH][:channels])


def joined(parts):
    return b"".join(struct.pack("<H", len(part)) + part for part in parts)


def split(data):
    while len(data) >= 2:
        size = 2 + int.from_bytes(data[:2], "little")
        yield data[2:size]
        data = data[size:]


def wav_seeds():
    for format_name, subtype in [("WAV", s) for s in ("PCM_U8", "PCM_24", "FLOAT", "ULAW", "IMA_ADPCM")] + [
        ("WAVEX", "PCM_32"),
        ("RF64", "PCM_16"),
    ]:
        with soundfile.SoundFile(file := io.BytesIO(), "w", 8000, 2, subtype, format=format_name) as sound:
            sound.title = "A title"
            sound.write(speech(2)[:20])
        yield file.getvalue()
        yield b"ID3\3\0\0\0\0\0\2.." + file.getvalue() + b"guan\3\0\0\0abc"


def fuzz_wav(data):
    if data[8:12] == b"WAVE" or data.startswith(b"ID3"):  # The rest would only fuzz libsndfile.
        with contextlib.suppress(splinecodec.DataError), open_source(data) as source:
            assert all(block.shape[1] == source.channels for block in source.blocks)


def container_seeds():
    for rate, channels, options in SETTINGS:
        stream = splinecodec.encode(speech(channels), rate, **options)
        records = [struct.pack("<BbH", r.kind, 0, r.samples) + bytes(r.payload) for r in Reader().feed(stream)]
        yield joined([parse_header(stream).packed[7:-4], b"\2\0\0\0riffnotetext", *records])


def fuzz_container(data):
    """The input is the header's fields, then each record's kind, leap in position, count and payload."""
    fields, *records = [*split(data)] or [b""]
    start = struct.pack("<4sBH", b"SPLC", 1, len(fields) + 11) + fields
    seed, position = zlib.crc32(start), 0
    stream = start + struct.pack("<I", seed)
    for record in records:
        kind, leap, count = struct.unpack("<BbH", record[:4].ljust(4, b"\0"))
        payload, position = record[4:], max(0, position + leap)
        if kind == records.END:
            payload = struct.pack("<Q", len(stream) + records.FRAMING_BYTES + len(payload)) + payload[8:]
        body = struct.pack("<2sBQHxHx", records.SYNC, kind, position, count, len(payload)) + payload
        stream += body + struct.pack("<I", zlib.crc32(body, seed))
        position += count
    samples = None
    with contextlib.suppress(splinecodec.DataError):
        samples = splinecodec.decode(stream, max_samples=MAX_SAMPLES)[0]
    if samples is not None:
        assert np.isfinite(samples).all()
        assert streaming.verify(stream).ok
        assert streaming.info(stream).samples == len(samples)
        assert np.array_equal(streaming.read(stream, start=len(samples) // 2)[0], samples[len(samples) // 2 :])
    with contextlib.suppress(splinecodec.DataError):
        streaming.read(stream, start=1, max_samples=MAX_SAMPLES)
    with contextlib.suppress(splinecodec.DataError):
        streaming.decode_file(stream, io.BytesIO(), recover=True, max_samples=MAX_SAMPLES)


def packets_seeds():
    for number, (rate, channels, options) in enumerate(SETTINGS):
        sender = splinecodec.PacketEncoder(rate, channels, **options)
        yield bytes([number]) + joined((sender.feed(speech(channels)) + sender.flush())[:3])


def fuzz_packets(data):
    """The input picks a setting, and then holds packets; an empty one is a lost one."""
    receiver = splinecodec.PacketDecoder(HEADERS[sum(data[:1]) % len(HEADERS)], "float64")
    for packet in list(split(data[1:]))[:8]:
        with contextlib.suppress(splinecodec.DataError):
            assert np.abs(receiver.decode(packet or None)).max() < 2**40


def encoder_seeds():
    for number, (_, channels, _) in enumerate(SETTINGS):
        yield bytes([number, 0]) + speech(channels).tobytes()
        yield bytes([number, 1]) + (speech(channels)[:200] / 32768).astype("<f4").tobytes()


def fuzz_encoder(data):
    """The input picks a setting and a dtype, and then holds samples. What is encoded must decode."""
    (rate, channels, options), dtype = (
        SETTINGS[sum(data[:1]) % len(SETTINGS)],
        np.dtype(["<i2", "<f4", "<i4", "<f8"][sum(data[1:2]) % 4]),
    )
    x = np.frombuffer(data[2:], dtype, len(data[2:]) // (dtype.itemsize * channels) * channels).reshape(-1, channels)
    try:
        stream, sender = splinecodec.encode(x, rate, **options), splinecodec.PacketEncoder(rate, channels, **options)
        packets = sender.feed(x) + sender.flush()
    except splinecodec.DataError:
        return
    y, receiver = splinecodec.decode(stream, "float64", always_2d=True)[0], splinecodec.PacketDecoder(sender.header)
    assert all(np.isfinite(receiver.decode(packet)).all() for packet in packets)
    assert not splinecodec.sqnr_db(x, y) < (np.inf if "lossless" in options else options.get("sqnr_db", -np.inf))


def main(target, corpus, *options):
    assert "python" not in splinecodec._backend.path(), "the C core is not in use"
    Path(corpus).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(globals()[f"{target}_seeds"]()):
        Path(corpus, f"seed-{number}").write_bytes(seed)
    atheris.Setup([sys.argv[0], corpus, *options], globals()[f"fuzz_{target}"])
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
