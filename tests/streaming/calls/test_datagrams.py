"""The bytes on the wire, read by RFC 3550 and docs/calls.md rather than by the package, and by tshark."""

import struct
import subprocess

import numpy as np
import pytest
from relay import Call, save, write_capture
from support import needs_program, speech

import splinecodec
from splinecodec import DataError, Error, OptionError, streaming

X = speech()[0][4800:20900]  # 50 frames, and 100 samples


def rtp(datagram):
    return struct.unpack_from("!BBHII", datagram)


def test_a_datagram_is_rtp_with_the_documented_payload():
    call = Call(X, 16000, counters=(65530, 2**32 - 1000), kbps=32)
    sent = [datagram for _, datagram in call.sent]
    ssrc = rtp(sent[0])[4]
    assert [rtp(datagram) for datagram in sent] == [
        (0x80, 96 | 0x80 * (n == 0), (65530 + n) % 2**16, (320 * n - 1000) % 2**32, ssrc) for n in range(54)
    ]
    assert sent[1][12:] == b"\x80\0" + b"\1" + bytes(4) + call.header + call.packets[1]
    assert sent[3][12:] == b"\0\0" + call.packets[3]
    assert sent[51][12:] == b"\x40\0" + (220 + 320).to_bytes(4)
    assert [n for n, datagram in enumerate(sent) if call.header in datagram] == [0, 1, 2, 14, 26, 38, 50]


def test_each_call_has_its_own_random_counters():
    firsts = [rtp(Call(X[:9], 16000).sent[0][1]) for _ in range(4)]
    assert all(len({first[field] for first in firsts}) > 1 for field in (2, 3, 4))


def test_a_large_packet_travels_in_pieces_that_pass_any_link():
    x = np.random.default_rng(1).integers(-(2**15), 2**15, (20000, 4), np.int16)
    call = Call(x, 48000, lossless=True, frame_ms=200)
    assert len(call.packets[0]) > 2**16
    assert max(len(datagram) for _, datagram in call.sent) == 1200
    assert [(rtp(b)[2] - rtp(a)[2]) % 2**16 for (_, a), (_, b) in zip(call.sent, call.sent[1:], strict=False)] == [
        1
    ] * (len(call.sent) - 1)
    assert np.array_equal(save([(0, datagram) for _, datagram in call.sent[::-1]])[0], x)
    heard, stats = save(call.sent[:5] + call.sent[6:])
    assert (stats.lost_packets, stats.concealed_frames) == (1, 1)
    assert np.array_equal(heard[19200:], call.offline(lost={0})[19200:])


def test_no_header_makes_a_datagram_pass_1200_bytes():
    call = Call(X, 16000, bits=12, segments=256, method="formula")
    assert max(len(datagram) for _, datagram in call.sent) <= 1200
    assert np.array_equal(save(call.sent)[0], call.offline())
    with pytest.raises(OptionError, match="fewer `segments`"):
        Call(X, 16000, bits=12, segments=512, method="formula")


def test_what_a_gateway_may_add_to_rtp_is_skipped():
    call = Call(X, 16000)
    csrcs, extension, padding = bytes(8), b"\xbe\xde\0\1abcd", b"\0\0\3"
    relayed = [(when, b"\xb2\x6f" + data[2:12] + csrcs + extension + data[12:] + padding) for when, data in call.sent]
    assert np.array_equal(save(relayed)[0], call.offline())


def test_the_packetizer_refuses_what_a_call_cannot_carry():
    with pytest.raises(OptionError, match=r"192000 Hz.*`samplerate`"):
        streaming.Packetizer(splinecodec.PacketEncoder(384000).header)
    with pytest.raises(DataError, match=r"whole \.splc stream"):
        streaming.Packetizer(splinecodec.encode(X, 16000))
    packetizer = streaming.Packetizer(splinecodec.PacketEncoder(8000, kbps=16).header)
    with pytest.raises(OptionError, match="cannot change"):
        packetizer.change(splinecodec.PacketEncoder(16000).header)
    with pytest.raises(DataError, match="allows 40"):
        packetizer.pack(bytes(80))
    packetizer.pack(bytes(40), length=5)
    with pytest.raises(Error, match="last frame"):
        packetizer.pack(bytes(40))


@needs_program("tshark")
def test_tshark_sees_one_rtp_stream_without_a_fault(tmp_path):
    call, capture = Call(X, 16000, counters=(65530, 2**32 - 1000)), tmp_path / "call.pcap"
    write_capture(capture, [(when, False, data) for when, data in call.sent])
    fields = [
        word
        for name in ("rtp.version", "rtp.p_type", "rtp.seq", "rtp.timestamp", "_ws.expert")
        for word in ("-e", name)
    ]
    argv = ["tshark", "-n", "-r", capture, "-d", "udp.port==5004,rtp", "-T", "fields", *fields, "-z", "rtp,streams"]
    lines = subprocess.run(argv, capture_output=True, text=True, check=True).stdout.splitlines()
    assert [line.split() for line in lines[:54]] == [
        ["2", "96", str((65530 + n) % 2**16), str((320 * n - 1000) % 2**32)] for n in range(54)
    ]
    (stream,) = (line for line in lines[54:] if "127.0.0.1" in line)
    assert stream.split()[8:11] == ["54", "0", "(0.0%)"]
    assert not stream.rstrip().endswith("X")  # its mark for problems
