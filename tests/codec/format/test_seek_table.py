import io
import struct

import libsplc
import numpy as np
import pytest
from support import speech, split_stream

import splinecodec
from splinecodec import streaming
from splinecodec._format import METADATA, PAGE, Framing, SeekTable, Writer, parse_header
from splinecodec._options import make_header

# Over 256 points, so that they take two records, and a long silence, which misleads any guess by proportion.
X = np.concatenate([np.resize(speech()[0], 5_000_000), np.zeros(3_000_000, "int16"), np.resize(speech()[0], 8_000_001)])


@pytest.fixture(scope="module")
def stream():
    return splinecodec.encode(X, 16000)


def table_of(stream):
    return SeekTable.find(Framing(parse_header(stream)), stream[-4096:])


def test_it_leads_to_the_pages_of_any_crop_in_one_small_read(stream):
    framing, table, sizes = Framing(parse_header(stream)), table_of(stream), []

    def read(offset, size):
        sizes.append(size)
        return stream[offset : offset + size]

    starts = [*range(0, len(X), 16000), *np.random.default_rng(0).integers(0, len(X), 200).tolist()]
    for start in starts:
        stop = min(start + 32000, len(X))
        offset, position, stop_offset = table.locate(start, stop, read)
        pages = framing.find_pages(stream[offset:stop_offset], position, len(X))
        assert position <= start < stop <= position + pages.samples
        assert len(pages.data) == stop_offset - offset < 100_000
    assert len(sizes) == len(starts)
    assert max(sizes) < 8300


@pytest.mark.parametrize("seconds", [3, 15, 18, 19, 25, 900])
def test_it_costs_less_than_a_thousandth(seconds):
    stream = splinecodec.encode(X[: 16000 * seconds], 16000)
    cost = sum(record.size for record, _ in split_stream(stream)[1] if record.kind > 3)
    assert cost < len(stream) / 1000
    assert (table_of(stream) is not None) == (cost > 0) == (seconds > 18)


@libsplc.needs_library
@pytest.mark.parametrize("options", [{}, {"lossless": True, "effort": "fastest"}], ids=str)
def test_libsplc_writes_the_same_table(options):
    encoder, parts = libsplc.make_encoder("encoder", 16000, **options), []
    for chunk in np.array_split(X, 7):
        encoder.write(*libsplc.typed(chunk), len(chunk))
        parts.append(libsplc.take(encoder))
    encoder.finish()
    assert b"".join(parts) + libsplc.take(encoder) == splinecodec.encode(X, 16000, **options)


def test_every_path_writes_the_same_table(core, monkeypatch):
    stream = splinecodec.encode(X[:400_000], 16000)
    monkeypatch.delenv("SPLINECODEC_CORE")
    assert table_of(stream)
    assert stream == splinecodec.encode(X[:400_000], 16000)


def test_it_says_where_the_trailing_metadata_starts():
    audio, note = X[:700_000].tobytes(), b"note" + struct.pack("<I", 4) + b"text"
    chunks = b"WAVEfmt " + struct.pack("<IHHIIHH4sI", 16, 1, 1, 16000, 32000, 2, 16, b"data", len(audio)) + audio + note
    streaming.encode_file(b"RIFF" + struct.pack("<I", len(chunks)) + chunks, file := io.BytesIO())
    stream = file.getvalue()
    record, _ = Framing(parse_header(stream)).read(memoryview(stream), table_of(stream).metadata_offset)
    assert (record.kind, bytes(record.payload)) == (METADATA, b"riffnotetext")


def test_a_damaged_table_is_not_believed(stream):
    table = table_of(stream)
    assert table.locate(9, 10, lambda offset, size: stream[offset : offset + size - 1] + b"?") is None
    assert table.locate(9, 10, lambda offset, size: b"") is None
    ends = stream[:100] + stream[-200:]
    assert table_of(ends)
    for at in range(-133, -62):  # the index, before the check and the end record
        assert table_of(ends[:at] + bytes([ends[at] ^ 1]) + ends[at + 1 :]) is None


def test_the_points_thin_out_in_a_huge_stream(core):
    header = make_header(16000, 1, {})
    framing = Framing(header)
    page = framing.pack(PAGE, 0, 1, b"")
    assert framing.seek_points(page * 2, 2**20, 0) == (struct.pack("<QQ", 0, 2**20), 2**20 + 2**15)
    assert framing.seek_points(page * 2, 2**40, 0) == (struct.pack("<QQ", 0, 2**40), 2**40 + 2**26)
    writer = Writer(header)
    writer.metadata(b"note", bytes(2**19))
    assert writer.seek_points() == b""
