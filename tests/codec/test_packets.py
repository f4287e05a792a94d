import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import cut, each_mode, ratio_db, speech

import splinecodec
from splinecodec import DataError, PacketDecoder, PacketEncoder


def test_direct_packets_decode_as_the_file_does_from_any_start():
    x, sender = speech()[0][:16000], PacketEncoder(16000)
    packets = [sender.encode(frame) for frame in x.reshape(-1, sender.frame_length)]
    assert {len(packet) for packet in packets} == {sender.max_packet_bytes}
    receiver = PacketDecoder(PacketEncoder(16000).header)
    y = np.concatenate([receiver.decode(packet) for packet in packets[7:]])
    assert np.array_equal(y, splinecodec.decode(splinecodec.encode(x, 16000))[0][7 * 320 :])


@each_mode
@settings(max_examples=15)
@given(st.lists(st.integers(0, 8000), max_size=6))
def test_feed_gives_the_packets_of_encode_however_it_is_cut(options, places):
    x = speech()[0][10000:13840].reshape(-1, 2)
    whole, fed = PacketEncoder(8000, 2, **options), PacketEncoder(8000, 2, **options)
    expected = [whole.encode(frame) for frame in x.reshape(-1, 160, 2)]
    assert [packet for chunk in cut(x.tobytes(), places) for packet in fed.feed(chunk)] == expected
    assert fed.flush() == []


@each_mode
def test_the_stream_goes_on_after_a_flush(options):
    x, sender = speech()[0][20000:21000], PacketEncoder(16000, **options)
    receiver = PacketDecoder(sender.header, "int16")
    packets = sender.feed(x[:400]) + sender.flush() + sender.feed(x[400:]) + sender.flush()
    y = np.concatenate([receiver.decode(packet) for packet in packets])
    assert len(y) == 4 * 320
    assert np.sum((x - np.concatenate([y[:400], y[640:1240]]).astype(float)) ** 2) < np.sum(x.astype(float) ** 2) / 100


@pytest.mark.parametrize(
    ("samplerate", "frame_ms", "length"), [(8000, 20, 160), (11025, 20, 221), (44100, 1, 44), (100, 1, 1)]
)
def test_frame_length_rounds_half_up(samplerate, frame_ms, length):
    sender = PacketEncoder(samplerate, frame_ms=frame_ms)
    assert sender.frame_length == PacketDecoder(sender.header).frame_length == length


def test_misuse_is_refused_and_does_no_harm():
    sender, frame = PacketEncoder(16000), speech()[0][20000:20320]
    receiver = PacketDecoder(sender.header, "int16")
    with pytest.raises(DataError, match="exactly 320"):
        sender.encode(frame[1:])
    with pytest.raises(DataError, match="NaN"):
        sender.encode(frame * np.nan)
    with pytest.raises(DataError, match="same options"):
        receiver.decode(b"short")
    with pytest.raises(DataError, match="must be bytes"):
        receiver.decode("text")
    with pytest.raises(DataError, match="Decoder"):
        PacketDecoder(splinecodec.encode(frame, 16000))
    assert ratio_db(frame, receiver.decode(bytearray(sender.encode(frame.tobytes())))) > 33
    sender.feed(frame[:5])
    with pytest.raises(DataError, match="flush"):
        sender.encode(frame)


@pytest.mark.parametrize("effort", ["normal", "fastest"])
def test_the_header_of_a_lossless_stream_is_refused_as_that_of_packets(effort):
    header = splinecodec.Encoder(8000, lossless=True, effort=effort).encode(b"")
    with pytest.raises(DataError, match="has no packets"):
        PacketDecoder(header)
