"""Fuzz all that a receiver does with datagrams, from the parser to the samples, with atheris.

    python fuzz/network.py CORPUS_FOLDER [libFuzzer's options]

An input is a series of records, each `wait u8 | size u16 | datagram`. The low five bits of `wait` are hundredths of a
second that pass first, and its top bit picks one of two addresses. A codec header's checksum is made right after
the mutation, so that changed headers get in. Any exception is a finding: bad datagrams are to be counted.
"""

import struct
import sys
import wave
import zlib
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["splinecodec.streaming._calls", "splinecodec._format"]):
    import splinecodec
    from splinecodec import streaming
    from splinecodec.streaming._calls.reorder_buffer import ReorderBuffer

RECORD = struct.Struct("<BH")
MOST_READS, MOST_FRAMES = 150, 100  # for each input, to keep the runs short
SETTINGS = [
    (1, {"bits": 3}),
    (1, {"kbps": 16, "frame_ms": 5}),
    (2, {"lossless": True, "frame_ms": 100}),
    (1, {"sqnr_db": 20, "subtype": "FLOAT"}),
    (1, {"kbps": 24, "adaptive": True, "frame_ms": 10}),
    (2, {"kbps": 32, "adaptive": True, "tune": "listening"}),
]


def seeds():
    with wave.open(str(Path(__file__).parent.parent / "samples/italian-8k.wav")) as wav:
        speech = np.frombuffer(wav.readframes(5700), np.int16)[4000:]
    for channels, options in SETTINGS:
        encoder = splinecodec.PacketEncoder(8000, channels, **options)
        packetizer = streaming.Packetizer(encoder.header)
        samples = np.column_stack([speech, speech[::-1]][:channels])
        if "adaptive" in options:  # with copies, and with a pause before the words
            encoder.adapt(expected_loss=0.1, dtx=True)
            samples = np.pad(samples[:400], ((4000, 0), (0, 0)))
        packets = encoder.feed(samples)[-20:]
        datagrams = [datagram for packet in packets for datagram in packetizer.pack(packet)]
        if "bits" in options:  # with a change of setting, which takes another way through the receiver
            encoder = splinecodec.PacketEncoder(8000, channels, lossless=True)
            packetizer.change(encoder.header)
            datagrams += packetizer.pack(encoder.encode(samples[: encoder.frame_length]))
        datagrams += packetizer.finish()
        yield b"".join(RECORD.pack(2, len(datagram)) + datagram for datagram in datagrams)


def with_right_checksum(datagram):
    if (start := datagram.find(b"SPLC")) < 0:
        return datagram
    end = start + int.from_bytes(datagram[start + 5 : start + 7], "little")
    if not start + 11 <= end <= len(datagram):
        return datagram
    return datagram[: end - 4] + zlib.crc32(datagram[start : end - 4]).to_bytes(4, "little") + datagram[end:]


def receive(data):
    reads = frames = at = 0
    speaker, file = streaming.JitterBuffer(8000, 2), ReorderBuffer(clock=lambda: reads / 20)

    def let_pass(hundredths):
        nonlocal reads, frames
        for _ in range(min(hundredths, MOST_READS - reads)):
            samples, reads = speaker.read(80), reads + 1
            assert samples.shape == (80, 2)
            assert np.isfinite(samples).all()
        while frames < MOST_FRAMES and file.take(0 if at >= len(data) else 0.1):
            frames += 1

    while at + RECORD.size <= len(data):
        wait, size = RECORD.unpack_from(data, at)
        let_pass(wait % 32)
        datagram, at = with_right_checksum(data[at + RECORD.size :][:size]), at + RECORD.size + size
        for buffer in speaker, file:
            buffer.put(datagram, wait >> 7)
    at = len(data)
    let_pass(12)
    for buffer in speaker, file:
        assert 0 <= buffer.stats().loss <= 1


def main():
    corpus = Path(sys.argv[1])
    corpus.mkdir(parents=True, exist_ok=True)
    each = list(seeds())
    for number, seed in enumerate([*each, each[0] + each[1]]):
        (corpus / f"seed-{number}").write_bytes(seed)
    atheris.Setup(sys.argv, receive)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
