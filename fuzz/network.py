"""Fuzz all that the two ends of a call do with datagrams, from the key agreement to the samples, with atheris.

    python fuzz/network.py CORPUS_FOLDER [libFuzzer's options]

An input is a series of records, each `flags u8 | size u16 | datagram`. The low five bits of `flags` are hundredths of a
second that pass first, and the top bit picks one of two addresses. Each datagram goes to a caller and a listener
without a key, and to a pair that has agreed on keys. With SEALED, that pair gets it signed or encrypted, as from a peer
with the key. A codec header's checksum is made right after the mutation, so that changed headers get in.

Any exception is a finding, since bad datagrams are to be counted. So is a sender that is heard without the key.
"""

import contextlib
import os
import random
import struct
import sys
import wave
import zlib
from pathlib import Path

import atheris
import numpy as np
import pylibsrtp

with atheris.instrument_imports(include=["splinecodec.streaming._calls", "splinecodec._format"]):
    import splinecodec
    from splinecodec import streaming
    from splinecodec._format import parse_header
    from splinecodec.streaming._calls.encryption import Peer
    from splinecodec.streaming._calls.endpoint import Endpoint
    from splinecodec.streaming._calls.feedback import Feedback
    from splinecodec.streaming._calls.keys import Kind, Message, parse_message
    from splinecodec.streaming._calls.reorder_buffer import ReorderBuffer
    from splinecodec.streaming._calls.rtcp import Report, ReportBlock, SenderInfo

RECORD = struct.Struct("<BH")
SEALED, KEY = 0x40, bytes(range(32))
SSRC = int.from_bytes(random.Random(0).randbytes(4))  # the callers'
SHAPE = parse_header(splinecodec.PacketEncoder(8000).header).shape
MOST_READS, MOST_FRAMES = 400, 100  # for each input, to keep the runs short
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
        packetizer = streaming.Packetizer(encoder.header, ssrc=SSRC)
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
        yield records(2 | SEALED * (channels == 2), datagrams)
    blocks = [ReportBlock(SSRC, 25, n * n, 20 * n, 5, 1, 7) for n in range(13)]
    reports = [Report(7, SenderInfo(n << 32, 1, 2, 3), (block,), n == 12) for n, block in enumerate(blocks)]
    yield records(30 | SEALED, [report.pack(b"name") for report in reports])
    for flags in 20, 20 | SEALED:
        yield records(flags, [Message(kind, SSRC).pack(bytes(32)) for kind in Kind])


def records(flags, datagrams):
    return b"".join(RECORD.pack(flags, len(datagram)) + datagram for datagram in datagrams)


def with_right_checksum(datagram):
    if (start := datagram.find(b"SPLC")) < 0:
        return datagram
    end = start + int.from_bytes(datagram[start + 5 : start + 7], "little")
    if not start + 11 <= end <= len(datagram):
        return datagram
    return datagram[: end - 4] + zlib.crc32(datagram[start : end - 4]).to_bytes(4, "little") + datagram[end:]


def make_end(key, is_caller, clock):
    """The callers hear into a file's buffer, and the listeners into a speaker's. All of them take reports."""
    os.urandom = random.Random(0 if is_caller else 1).randbytes  # so that a finding can be repeated
    end = Endpoint(key, is_caller, clock)
    end.buffer = ReorderBuffer(clock=clock) if is_caller else streaming.JitterBuffer(8000, 2)
    end.feedback = Feedback(SHAPE, bool(key), 0)
    end.feedback.control.limits = 8, 32
    return end


def carry(source, destination):
    for datagram, _ in source.take_outgoing():
        destination.put(datagram, 0)


def seal(datagram, source, destination):
    if message := parse_message(datagram, KEY):
        destination.put(message.pack(KEY), 0)
        return
    with contextlib.suppress(pylibsrtp.Error, ValueError):  # It is not even RTP, so no peer could send it.
        source.encryption.send(datagram, Peer(SSRC, 0), source.now())
    carry(source, destination)


def receive(data):
    reads = frames = at = 0
    random.seed(0)
    ends = [make_end(key, is_caller, lambda: reads / 100) for key in (b"", KEY) for is_caller in (True, False)]
    caller, listener = ends[2:]
    caller.tick()
    carry(caller, listener)
    carry(listener, caller)
    seal(Report(SSRC).pack(b"name"), caller, listener)
    assert listener.has_peer

    def let_pass(hundredths):
        nonlocal reads, frames
        for _ in range(min(hundredths, MOST_READS - reads)):
            reads += 1
            for end in ends[1::2]:
                samples = end.buffer.read(80)
                assert samples.shape == (80, 2)
                assert np.isfinite(samples).all()
        for end in ends:
            end.tick()
            end.take_outgoing()
            while end.is_caller and frames < MOST_FRAMES and end.buffer.take(0 if at >= len(data) else 0.02):
                frames += 1

    has_sealed = False
    while at + RECORD.size <= len(data):
        flags, size = RECORD.unpack_from(data, at)
        let_pass(flags % 32)
        datagram, at = with_right_checksum(data[at + RECORD.size :][:size]), at + RECORD.size + size
        for end in ends[:2] if flags & SEALED else ends:
            end.put(datagram, flags >> 7)
        if flags & SEALED:
            has_sealed = True
            seal(datagram, caller, listener)
            seal(datagram, listener, caller)
    at = len(data)
    let_pass(12)
    for end in ends:
        end.hang_up()
        assert 0 <= end.buffer.stats().loss <= 1
        assert 0 <= (end.feedback.loss or 0) <= 1
        assert 0 <= end.feedback.control.expected_loss <= 1
        assert 8 <= end.feedback.control.kbps <= 32
        assert has_sealed or not (end.is_encrypted and end.buffer.stats().senders)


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
