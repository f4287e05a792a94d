import struct
import zlib

import pytest
from support import CLIP, each_mode, speech, split_stream

import splinecodec
from splinecodec import DataError, Decoder
from splinecodec._format import Writer


@pytest.fixture(scope="module")
def stream():
    return splinecodec.encode(speech()[0][:40000], 16000)


def with_header_bytes(data, offset, replacement):
    """The stream's header with other bytes at `offset`, and its checksum made right."""
    body = bytearray(data[: struct.unpack_from("<H", data, 5)[0] - 4])
    body[offset : offset + len(replacement)] = replacement
    return bytes(body) + struct.pack("<I", zlib.crc32(body))


@pytest.mark.parametrize(
    ("offset", "replacement", "message"),
    [
        (4, b"\x09", "format version 9"),
        (17, b"\x07", "mode 7"),
        (16, b"\x06", "sample format 6"),
        (7, bytes(4), "limits"),
        (11, b"\x01\x04", "limits"),
        (13, b"\xff\xff\xff", "limits"),
        (19, b"\x0d", "spline"),
        (20, b"\x09\0", "wrong size"),
        (22, struct.pack("<f", float("nan")), "spline"),
        (58, bytes(2), "spline"),
    ],
)
def test_a_header_past_the_format_is_refused_by_name(stream, offset, replacement, message):
    with pytest.raises(DataError, match=message):
        splinecodec.decode(with_header_bytes(stream, offset, replacement))


@pytest.mark.parametrize(
    ("data", "message"), [(b"", "empty"), (b"hello", "not a .splc"), (CLIP.read_bytes(), "encode it")], ids=len
)
def test_other_files_are_told_from_streams(data, message):
    with pytest.raises(DataError, match=message):
        splinecodec.decode(data)


@pytest.mark.parametrize("order", ["0234", "10234", "001234", "0134", "0123", "0124", "012334", "012344"])
def test_whole_records_cannot_be_dropped_repeated_or_swapped(stream, order):
    header, records = split_stream(stream)
    with pytest.raises(DataError, match=r"damaged|cut short"):
        splinecodec.decode(header.packed + b"".join(records[int(index)][1] for index in order))


def test_a_page_of_a_stream_with_other_settings_does_not_pass(stream):
    header, records = split_stream(stream)
    foreign = split_stream(splinecodec.encode(speech()[0][:40000], 16000, method="free"))[1]
    with pytest.raises(DataError, match=r"at 1\.00 s.*checksum"):
        splinecodec.decode(header.packed + records[0][1] + foreign[1][1] + records[2][1] + records[3][1])


@each_mode
def test_joined_streams_are_refused_with_the_place_to_split(stream, options):
    with pytest.raises(DataError, match=f"second stream starts at byte {len(stream)}"):
        splinecodec.decode(stream + splinecodec.encode(speech()[0][:100], 8000, **options))


def test_records_of_unknown_kinds_are_skipped(stream):
    header, records = split_stream(stream)
    writer, data = Writer(header), b""
    for record, _ in records[:-2]:
        data += writer._record(200, 0, b"from the future") + writer.page(record.samples, bytes(record.payload))
    assert splinecodec.decode(data + writer.end(b""))[0].tolist() == splinecodec.decode(stream)[0].tolist()


def test_a_payload_of_the_wrong_size_is_refused(core, stream):
    writer = Writer(split_stream(stream)[0])
    with pytest.raises(DataError, match="5 bytes, where these options give 281"):
        splinecodec.decode(writer.page(320, b"short") + writer.end(b""))


def test_a_decoder_takes_no_more_after_an_error(stream):
    decoder = Decoder()
    decoder.decode(stream[:20000])
    for attempt in lambda: decoder.decode(bytes(20000)), lambda: decoder.decode(stream[20000:]), decoder.finish:
        with pytest.raises(DataError, match="damaged"):
            attempt()
