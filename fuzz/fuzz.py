"""Fuzz the audio readers, restoring, the container, the packet decoders and the encoders with atheris.

    python fuzz/fuzz.py wav|compressed|original|container|packets|encoder CORPUS_FOLDER [libFuzzer's options]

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
    from splinecodec._format import CHECK, END, SYNC, Reader, parse_header
    from splinecodec._format.records import FRAMING_BYTES
    from splinecodec._stream import encode_with_metadata
    from splinecodec.streaming._audio import ORIGINAL, Tags, file_starts, open_source, pack_piece, pieces_of

    # The reader that is imported only when needed must be instrumented too.
    from splinecodec.streaming._audio.compressed import decoder, reader  # isort: skip  # noqa: F401
    from splinecodec.streaming._files import seekable_stream
    from splinecodec.streaming._restore import restored_name

ROOT = Path(__file__).resolve().parent.parent
SPEECH = soundfile.read(ROOT / "samples/italian-8k.wav", dtype="int16")[0][4000:5000]
MAX_SAMPLES = 2**16
MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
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


def audio_file(format_name, subtype, count=20):
    with soundfile.SoundFile(file := io.BytesIO(), "w", 8000, 2, subtype, format=format_name) as sound:
        if format_name not in ("W64", "AU", "NIST"):
            sound.title = "A title"
        sound.write(speech(2)[:count])
    return file.getvalue()


def wav_seeds():
    for format_name, subtypes in {
        "WAV": "PCM_U8 PCM_24 FLOAT ULAW IMA_ADPCM",
        "WAVEX": "PCM_32",
        "RF64": "PCM_16",
        "W64": "PCM_16 MS_ADPCM",
        "AIFF": "PCM_S8 FLOAT ALAW IMA_ADPCM",
        "CAF": "PCM_24 ALAC_16",
        "AU": "ULAW",
        "NIST": "PCM_16",
    }.items():
        for subtype in subtypes.split():
            yield audio_file(format_name, subtype)
            yield b"ID3\3\0\0\0\0\0\2.." + audio_file(format_name, subtype) + b"guan\3\0\0\0abc"


def fuzz_wav(data):
    """The input is a file with a header and then samples. What is called restorable must come back."""
    if file_starts(data[:64]) in ("FLAC", "Ogg", None) and not data.startswith(b"ID3"):
        return
    try:
        streaming.encode_file(data, stream := io.BytesIO(), lossless=True, effort="fastest")
    except splinecodec.Error:
        return
    if streaming.info(stream.getvalue()).restorable and b"fLaC" not in data:
        streaming.decode_file(stream.getvalue(), restored := io.BytesIO(), restore=True)
        assert restored.getvalue() == data


def compressed_seeds():
    for format_name, subtype in ("FLAC", "PCM_16"), ("MP3", None), ("OGG", "VORBIS"), ("OGG", "OPUS"):
        data = audio_file(format_name, subtype, 300)
        yield data
        yield data + b"TAG".ljust(128) + data


def with_ogg_crc(page):
    """Ogg's CRC is zlib's with the bits in the other order, and with no inversion."""
    mirrored = (page[:22] + bytes(4) + page[26:]).translate(MIRRORED)
    crc = zlib.crc32(mirrored, 2**32 - 1) ^ 2**32 - 1
    return page[:22] + crc.to_bytes(4, "big").translate(MIRRORED) + page[26:]


def fuzz_compressed(data):
    """The input is FLAC, MP3 or Ogg. It steers the checks around FFmpeg, which has fuzzers of its own."""
    first, *pages = data.split(b"OggS")
    data = first + b"".join(with_ogg_crc(b"OggS" + page) for page in pages)
    if data.startswith((b"fLaC", b"OggS", b"ID3", b"\xff")):
        with contextlib.suppress(splinecodec.DataError), open_source(data) as source:
            assert all(block.shape[1] == source.channels for block in source.blocks)


def original_seeds():
    for format_name, subtype in ("WAV", "ULAW"), ("WAVEX", "PCM_24"), ("AIFF", "PCM_16"), ("FLAC", "PCM_16"):
        streaming.encode_file(audio_file(format_name, subtype), stream := io.BytesIO(), lossless=True)
        records = [bytes(r.payload[4:]) for r in Reader().feed(stream.getvalue()) if r.payload[:4] == ORIGINAL]
        yield joined(records)
        yield joined(b"\0" + b"".join(pack_piece(*piece) for piece in pieces_of(record)) for record in records)


def fuzz_original(data):
    """The input is the records of an original file, for a stream of sound audio."""
    records = [(ORIGINAL, record) for record in split(data)]
    stream = encode_with_metadata(speech(2)[:20], 8000, {"lossless": True, "effort": "fastest"}, records)
    streaming.decode_file(stream, io.BytesIO())
    with contextlib.suppress(splinecodec.DataError):
        streaming.decode_file(stream, io.BytesIO(), restore=True)
    tags = Tags()
    for name, record in records:
        tags.take_record(name + record, after_audio=True)
    if streaming.info(stream).restorable:
        name = restored_name("a.splc", tags)
        assert Path("out", name).parts == ("out", name)


def container_seed(stream, *first_records):
    records = [struct.pack("<BbH", r.kind, 0, r.samples) + bytes(r.payload) for r in Reader().feed(stream)]
    return joined([parse_header(stream).packed[7:-4], *first_records, *records])


def container_seeds():
    for rate, channels, options in SETTINGS:
        yield container_seed(splinecodec.encode(speech(channels), rate, **options), b"\2\0\0\0riffnotetext")
    for path in sorted(ROOT.glob("tests/vectors/records-*.splc")):
        yield container_seed(path.read_bytes())
    for options in {"kbps": 40}, {"sqnr_db": 50}:  # Pages of one length are decoded side by side.
        streams = [splinecodec.encode(SPEECH[at : at + 330], 8000, **options) for at in range(0, 600, 150)]
        pages = [struct.pack("<BbH", 0, 0, 330) + bytes(next(Reader().feed(stream)).payload) for stream in streams]
        yield joined([parse_header(streams[0]).packed[7:-4], *pages, b"\1\0\0\0" + bytes(8)])


def fuzz_container(data):
    """The input is the header's fields, then each record's kind, leap in position, count and payload.

    A check record is made right, unless its leap is odd.
    """
    fields, *records = [*split(data)] or [b""]
    start = struct.pack("<4sBH", b"SPLC", 1, len(fields) + 11) + fields
    seed, position = zlib.crc32(start), 0
    stream, check = start + struct.pack("<I", seed), seed
    for record in records:
        kind, leap, count = struct.unpack("<BbH", record[:4].ljust(4, b"\0"))
        payload, position = record[4:], max(0, position + (0 if kind == CHECK else leap))
        if kind == CHECK and not leap % 2:
            payload = struct.pack("<I", check) + payload[4:]
        if kind == END:
            payload = struct.pack("<Q", len(stream) + FRAMING_BYTES + len(payload)) + payload[8:]
        body = struct.pack("<2sBQHxHx", SYNC, kind, position, count, len(payload)) + payload
        stream += body + struct.pack("<I", zlib.crc32(body, seed))
        position, check = position + count, zlib.crc32(stream[-4:], check)
    samples = None
    with contextlib.suppress(splinecodec.DataError):
        samples = splinecodec.decode(stream, max_samples=MAX_SAMPLES)[0]
    if samples is not None:
        assert np.isfinite(samples).all() or parse_header(stream).mode.takes_any_float
        assert streaming.verify(stream).ok
        assert streaming.info(stream).samples == len(samples)
        assert streaming.read(stream, start=len(samples) // 2)[0].tobytes() == samples[len(samples) // 2 :].tobytes()
        crops = streaming.read_many([stream] * 2, start=[0, len(samples) // 3])
        assert [crop.tobytes() for crop, _ in crops] == [samples.tobytes(), samples[len(samples) // 3 :].tobytes()]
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
    seekable_stream._SHORT_BYTES = 0  # Inputs are small, and their seek tables must be used all the same.
    Path(corpus).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(globals()[f"{target}_seeds"]()):
        Path(corpus, f"seed-{number}").write_bytes(seed)
    atheris.Setup([sys.argv[0], corpus, *options], globals()[f"fuzz_{target}"])
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
