"""libsplc's packets against the Python package's."""

import frozen
import libsplc
import numpy as np
import pytest
from libsplc import Failure, Object, frame_of, make_encoder, packet_of, typed
from support import MODES, speech

from splinecodec import PacketDecoder, PacketEncoder

pytestmark = libsplc.needs_library
SIZES = {**MODES, "adaptive": {"kbps": 72, "adaptive": True}, "listening": {"kbps": 72, "tune": "listening"}}


def receiver_for(header):
    return Object("packet_decoder", header, len(header))


@pytest.mark.parametrize("name", [name for name in frozen.HASHES if name.endswith(".packets")])
def test_the_vectors_decode(name):
    header, packets = frozen.load(name)
    receiver = receiver_for(header)
    assert frozen.digest(np.array([frame_of(receiver, packet, "float64") for packet in packets])) == frozen.HASHES[name]


@pytest.mark.parametrize("options", SIZES.values(), ids=SIZES)
@pytest.mark.parametrize("channels", [1, 2])
def test_it_makes_pythons_header_and_packets(options, channels):
    x = speech()[0][8000:][: 8100 * channels].reshape(-1, channels)
    expected, sender = (
        PacketEncoder(16000, channels, **options),
        make_encoder("packet_encoder", 16000, channels, **options),
    )
    assert (sender.header, sender.header_info.max_packet_size) == (expected.header, expected.max_packet_bytes)
    assert [packet_of(sender, x[at : at + 320]) for at in range(0, 8100, 320)] == expected.feed(x) + expected.flush()


@pytest.mark.parametrize(
    ("samplerate", "channels", "frame_ms"), [(8000, 1, 20), (16000, 2, 5), (44100, 1, 60), (2000, 1, 20), (96000, 1, 4)]
)
def test_it_conceals_as_python_does_to_within_rounding(samplerate, channels, frame_ms):
    sender = PacketEncoder(samplerate, channels, frame_ms=frame_ms)
    x = speech()[0][16000:][: 36 * sender.frame_length * channels].reshape(-1, channels)
    packets = [
        None if i in (0, 9, 14, 15, 17, 22, 23, 24, 25, 26) else packet for i, packet in enumerate(sender.feed(x))
    ]
    receiver, python = receiver_for(sender.header), PacketDecoder(sender.header, "int16")
    heard = np.concatenate([frame_of(receiver, packet, "int16") for packet in packets])
    expected = np.concatenate([python.decode(packet) for packet in packets]).reshape(heard.shape)
    assert np.abs(expected[9 * sender.frame_length :][: sender.frame_length]).max() > 50
    assert np.abs(heard - expected.astype(int)).max() <= 1


def test_a_stand_in_gives_way_sooner_to_a_quiet_frame():
    sender, x = PacketEncoder(16000, bits=12), speech()[0][16000:19520].copy()
    x[3200:] = 0
    receiver = receiver_for(sender.header)
    heard = [frame_of(receiver, None if i == 9 else packet, "float64") for i, packet in enumerate(sender.feed(x))]
    assert np.flatnonzero(heard[10]).tolist() == list(range(6))  # a fifth of the usual 2 ms


def test_after_a_loss_a_predictive_decoder_goes_on_from_the_stand_in():
    sender = PacketEncoder(16000, kbps=48)
    packets = sender.feed(speech()[0][16000:24000])
    packets[9] = None
    receiver, python = receiver_for(sender.header), PacketDecoder(sender.header, "int16")
    heard = np.concatenate([frame_of(receiver, packet, "int16")[:, 0] for packet in packets])
    assert np.abs(heard - np.concatenate([python.decode(packet) for packet in packets]).astype(int)).max() <= 8


def test_adaptive_packets_change_rebuild_and_pause_as_pythons_do():
    x = np.concatenate([speech()[0][16000:22400], np.random.default_rng(0).integers(-9, 10, 32000, "int16")])
    sender, python = (
        make_encoder("packet_encoder", 16000, kbps=24, adaptive=True),
        PacketEncoder(16000, kbps=24, adaptive=True),
    )
    for name, value in ("kbps", 48), ("expected_loss", 0.1), ("dtx", True):
        sender.adapt(name.encode(), value)
        python.adapt(**{name: value})
    packets = [packet_of(sender, frame) for frame in x.reshape(-1, 320)]
    assert packets == python.feed(x)
    receiver, expected = receiver_for(sender.header), PacketDecoder(sender.header, "int16")
    for i, packet in enumerate(packets):
        packet, following = (None, packets[8]) if i == 7 else (packet or None, None)
        assert np.array_equal(
            frame_of(receiver, packet, "int16", following)[:, 0], expected.decode(packet, following=following)
        )
        assert bool(receiver.is_paused()) == expected.paused
    assert expected.paused


def test_misuse_and_bad_packets_are_refused_and_do_no_harm():
    sender, frame = make_encoder("packet_encoder", 8000, kbps=32), speech()[0][16000:16160]
    receiver = receiver_for(sender.header)
    for status, misuse in [
        ("MISUSE", lambda: packet_of(sender, speech()[0][:161])),
        ("MISUSE", lambda: sender.adapt(b"kbps", 24)),
        ("SAMPLE_RANGE", lambda: packet_of(sender, np.full(160, np.nan))),
        ("PAYLOAD", lambda: frame_of(receiver, bytes(79), "int16")),
        ("MISUSE", lambda: receiver.conceal(None, 0, typed(frame.copy())[0], 4)),
        ("TRAILING", lambda: receiver_for(sender.header + b"\0")),
        ("HEADER", lambda: receiver_for(make_encoder("encoder", 8000, lossless=True).header)),
    ]:
        with pytest.raises(Failure, match=f"^{status}$"):
            misuse()
    expected = PacketDecoder(sender.header, "int16").decode(PacketEncoder(8000, kbps=32).encode(frame))
    assert np.array_equal(frame_of(receiver, packet_of(sender, frame), "int16")[:, 0], expected)
