"""The check of a stream as a whole, and the hash of its source."""

import struct
import zlib

import libsplc
import numpy as np
import pytest
from support import MODES, cut, speech, split_stream

import splinecodec
from splinecodec import DataError, Decoder
from splinecodec._format import CHECK, END, Framing, Pages, Reader, SourceHash, Writer, decode_parts, parse_header
from splinecodec._options import make_header

X = speech()[0][20000:28000]
LOSSY = {"direct": {}, "kbps": {"kbps": 8}, "listening": {"kbps": 8, "tune": "listening"}}


def source_hash(stream):
    list((reader := Reader()).feed(stream, batched=True))
    return reader.source_hash


def fingerprint(data):
    """As docs/format.md has it, in whole numbers."""

    def mix(x):
        y = x * 0x9E3779B97F4A7C15 % 2**64
        return y ^ y >> 32

    state, padded = 0, data + bytes(1024 - len(data) % 1024)
    for words in struct.iter_unpack("<256I", padded):
        w = [(word + mix(mix(i + 1))) % 2**32 for i, word in enumerate(words)]
        state = mix(state + sum(w[i] * w[i + 128] for i in range(128)))
    return struct.pack("<Q", mix(state + len(data)))


@pytest.mark.parametrize("options", LOSSY.values(), ids=LOSSY)
@pytest.mark.parametrize("taken", [[0], [3], [1, 2], [0, 1, 2, 3], [4]], ids=str)
def test_records_of_another_recording_do_not_pass(options, taken):
    (header, ours), (_, theirs) = (split_stream(splinecodec.encode(x, 2000, **options)) for x in (X, X[::-1]))
    mixed = header.packed + b"".join((theirs if i in taken else ours)[i][1] for i in range(len(ours)))
    with pytest.raises(DataError, match="another stream"):
        splinecodec.decode(mixed)
    with pytest.raises(DataError, match="another stream"):
        list(map(Decoder().decode, cut(mixed, range(0, len(mixed), 97))))
    with pytest.raises(DataError, match="another stream"):
        split_stream(mixed)
    for chunk in 97, len(mixed):
        with pytest.raises(libsplc.Failure, match="HASH"):
            libsplc.decode(mixed, chunk=chunk)


def test_metadata_of_another_recording_does_not_pass(core):
    header = make_header(8000, 1, {})
    writer = Writer(header)
    stream = writer.metadata(b"riff", b"note one") + writer.page(8000, b"") + writer.end(bytes(8))
    assert len(splinecodec.decode(stream)[0]) == 8000
    foreign = Writer(header).metadata(b"riff", b"note two")
    with pytest.raises(DataError, match="another stream"):
        splinecodec.decode(foreign + stream[len(foreign) :])


@pytest.mark.parametrize("length", [0, 1, 511, 512, 513, 8000])
def test_the_check_record_is_what_the_format_says(core, length):
    header, records = split_stream(splinecodec.encode(X[:length], 2000))
    check = zlib.crc32(b"".join(data[-4:] for _, data in records[:-2]), int.from_bytes(header.packed[-4:], "little"))
    assert records[-2][0].kind == CHECK
    assert records[-2][0].payload == struct.pack("<I", check) + fingerprint(X[:length].astype("<i2").tobytes())


@pytest.mark.parametrize("options", MODES.values(), ids=MODES)
@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
def test_a_source_is_known_again_without_encoding(options, subtype):
    stream = splinecodec.encode(X, 16000, subtype=subtype, **options)
    expected = SourceHash(parse_header(stream))
    for number, block in enumerate(cut(X[:, None], [1, 2, 700, 4000])):
        expected.add(block / 32768 if number % 2 else block)
    assert source_hash(stream) == expected.digest()


def test_sources_that_give_the_same_pages_are_still_told_apart():
    quiet = np.zeros(4000, "int16")
    quiet[::160] = 30000
    sources = [quiet, np.append(quiet, np.int16(0)), *(quiet + (np.arange(4000) == at) for at in range(1, 40))]
    assert len({source_hash(splinecodec.encode(x, 8000, bits=2)) for x in sources}) == len(sources)


def test_a_lossless_stream_needs_no_check_record():
    assert [record.kind for record, _ in split_stream(splinecodec.encode(X, 8000, lossless=True))[1]] == [0, END]


@pytest.mark.parametrize("difference", [-1, 1])
def test_an_end_record_must_state_the_very_size(difference):
    stream = splinecodec.encode(X, 8000)
    framing = Framing(parse_header(stream))
    wrong = stream[: -framing.end_bytes] + framing.pack(END, len(X), 0, struct.pack("<Q", len(stream) + difference))
    with pytest.raises(DataError, match=f"it has {len(stream)} bytes, and its end record says"):
        splinecodec.decode(wrong)
    with pytest.raises(libsplc.Failure, match="DAMAGED"):
        libsplc.decode(wrong)


def test_a_page_of_another_recording_fails_the_lossless_hash():
    (header, ours), (_, theirs) = (split_stream(splinecodec.encode(x, 2000, lossless=True)) for x in (X, X[::-1]))
    pages = b"".join(data for _, data in [*theirs[:1], *ours[1:-1]])
    end, size = ours[-1][0], len(header.packed) + len(pages) + len(ours[-1][1])
    mixed = header.packed + pages + Framing(header).pack(END, len(X), 0, struct.pack("<Q", size) + end.pcm_hash)
    for decode in splinecodec.decode, Decoder().decode:
        with pytest.raises(DataError, match="does not match its lossless hash"):
            decode(mixed)


def test_pages_that_change_places_are_refused_before_their_samples_come_out():
    header, records = split_stream(splinecodec.encode(X, 2000))
    with pytest.raises(DataError, match="out of order"):
        Decoder().decode(header.packed + records[1][1] + records[0][1])


def test_bytes_after_the_end_are_refused_as_soon_as_they_show_what_they_are():
    stream, decoder = splinecodec.encode(X, 2000), Decoder()
    with pytest.raises(DataError, match=f"byte {len(stream)}"):
        Decoder().decode(stream + bytes(4))
    decoder.decode(stream + b"S")
    with pytest.raises(DataError, match=f"byte {len(stream)}"):
        decoder.finish()


def test_more_samples_than_pages_hold_are_refused():
    header, ((page, data), *_) = split_stream(splinecodec.encode(X, 2000))
    with pytest.raises(DataError, match="pages end at sample 2000"):
        decode_parts(header, [(Pages(0, page.samples, memoryview(data)), 1, np.empty((page.samples, 1), np.int16))])
