"""libsplc's streams against the Python package, whose container and designs are written apart from the library's."""

import ctypes
import hashlib
import itertools
import math
import zlib

import frozen
import libsplc
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from libsplc import Failure, Object, events, make_encoder, take, typed
from signals import arbitrary_audio, in_subtype, subtypes
from support import cut, speech, split_stream

import splinecodec
from splinecodec import Compandor, PacketEncoder, streaming
from splinecodec._format import Writer

pytestmark = libsplc.needs_library
SIZES = [
    {},
    {"bits": 3, "method": "formula"},
    {"kbps": 48},
    {"kbps": 40, "tune": "listening"},
    {"sqnr_db": 25, "noise_floor_db": -70},
    {"lossless": True},
    {"lossless": True, "effort": "fastest"},
    {"bits": 9, "effort": "fastest"},
]
QUIET_AND_LOUD = np.concatenate([speech()[0][:60000:2], np.zeros(5000, "int16"), speech()[0][60000:] // 50])


@pytest.fixture(scope="module")
def stream():
    """Ninety pages of very different sizes, at 1 kHz."""
    return splinecodec.encode(QUIET_AND_LOUD, 1000, lossless=True, frame_ms=100)


def opened(data):
    decoder, length = Object("decoder"), ctypes.c_uint64()
    next(events(decoder, data, "int16"))
    decoder.read_tail(data[-64:], 64, len(data), ctypes.byref(length))
    return decoder, length.value


def after_seek(decoder, data, position, chunk=700):
    decoder.seek(position, ctypes.byref(offset := ctypes.c_uint64()))
    return events(decoder, data, "int16", offset.value, chunk)


@pytest.mark.parametrize("name", [name for name in frozen.HASHES if name.endswith(".splc")])
def test_the_vectors_decode_from_chunks_of_any_size(name):
    data, _ = frozen.load(name)
    assert frozen.digest(libsplc.decode(data, chunk=len(data) // 40 + 1)) == frozen.HASHES[name]


@settings(max_examples=80)
@given(arbitrary_audio(), subtypes, st.sampled_from(SIZES), st.lists(st.integers(0, 2500), max_size=3), st.booleans())
def test_it_encodes_to_pythons_bytes_and_decodes_to_pythons_samples(x, subtype, size, places, widened):
    x = in_subtype(x, subtype)
    x = x / -np.float64(np.iinfo(x.dtype).min) if widened and x.dtype.kind == "i" else x
    options = {**size, "subtype": subtype} | ({"kbps": size["kbps"] / 8 * x.shape[1]} if "kbps" in size else {})
    expected, encoder = splinecodec.encode(x, 2000, **options), make_encoder("encoder", 2000, x.shape[1], **options)
    parts = []
    for chunk in cut(x, places):
        encoder.write(*typed(chunk), len(chunk))
        parts.append(take(encoder))
    encoder.finish()
    assert b"".join(parts) + take(encoder) == expected
    for dtype in libsplc.TYPES:
        assert libsplc.decode(expected, dtype).tobytes() == splinecodec.decode(expected, dtype)[0].tobytes()


@pytest.mark.parametrize("method", ["formula", "optimized"])
def test_it_designs_every_spline_as_python_does(method):
    for bits in range(2, 13):
        for segments in (2**power for power in range(1, bits)):
            options = {"bits": bits, "segments": segments, "method": method}
            assert make_encoder("encoder", 8000, **options).header == PacketEncoder(8000, **options).header, options


def test_it_takes_any_other_spline_as_knots():
    for q in Compandor.design(6, 8, "free"), Compandor.design(density="speech"):
        encoder = make_encoder("encoder", 8000, bits=q.bits, knots=q.knots, overload=q.levels[-1])
        assert encoder.header == PacketEncoder(8000, compandor=q).header
    own = Compandor.from_knots([1, 1.25, 4, 4.5], 5)
    assert (
        make_encoder("encoder", 8000, bits=5, knots=[1, 1.25, 4, 4.5]).header
        == PacketEncoder(8000, compandor=own).header
    )


def test_the_theory_is_that_of_the_papers_table():
    for segments, sqnr_db in (8, 34.671), (16, 35.331):
        encoder = make_encoder("encoder", 8000, segments=segments)
        assert encoder.header_info.theoretical_sqnr_db == pytest.approx(sqnr_db, abs=5e-4)
    encoder = make_encoder("encoder", 8000, kbps=32)
    assert math.isnan(encoder.header_info.theoretical_sqnr_db)


@pytest.mark.parametrize("size", SIZES, ids=str)
def test_the_info_is_that_of_the_command(size):
    data = splinecodec.encode(np.zeros((9, 2), "float32"), 11025, **size)
    (decoder, length), expected = opened(data), streaming.info(data)
    info = decoder.header_info
    given = {s.name.decode(): s.word.decode() if s.word else s.number for s in info.settings[: info.setting_count]}
    assert (info.mode.decode(), info.effort.decode(), given) == (expected.mode, expected.effort, expected.options)
    assert (length, info.sample_rate, info.channels, info.frame_length, info.page_length) == (9, 11025, 2, 221, 10829)


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"bitz": 7}, "OPTION_NAME"),
        ({"bits": 13}, "OPTION_VALUE"),
        ({"bits": 6.5}, "OPTION_VALUE"),
        ({"bits": "seven"}, "OPTION_VALUE"),
        ({"bits": 4, "segments": 16}, "OPTION_VALUE"),
        ({"segments": 12}, "OPTION_VALUE"),
        ({"method": "free"}, "OPTION_VALUE"),
        ({"knots": [2, 1]}, "OPTION_VALUE"),
        ({"sqnr_db": math.nan}, "OPTION_VALUE"),
        ({"knots": [1, 2], "segments": 4}, "OPTION_CONFLICT"),
        ({"bits": 7, "kbps": 32}, "OPTION_CONFLICT"),
        ({"lossless": 1, "sqnr_db": 30}, "OPTION_CONFLICT"),
        ({"kbps": 81}, "KBPS"),
        ({"channels": 1025}, "SHAPE"),
        ({"channels": 1000, "frame_ms": 200}, "SHAPE"),
    ],
)
def test_impossible_options_are_refused(options, status):
    with pytest.raises(Failure, match=f"^{status}$"):
        make_encoder("encoder", 8000, **options)


def test_every_status_has_a_text_of_its_own():
    codes = [value for name, value in libsplc.CONSTANTS.items() if name.startswith("ERROR")]
    assert len({libsplc.call("status_text", code) for code in [*codes, 0, 99]}) == len(codes) + 2
    assert libsplc.call("version").decode() == splinecodec.__version__


def test_samples_that_cannot_be_kept_are_refused():
    encoder = make_encoder("encoder", 8000, subtype="FLOAT")
    for value in np.nan, np.inf, 65537:
        with pytest.raises(Failure, match="SAMPLE_RANGE"):
            encoder.write(*typed(np.array([0, value], "float32")), 2)
    encoder.write(*typed(np.zeros(3, "float32")), 3)
    with pytest.raises(Failure, match="MISUSE"):
        encoder.write(*typed(np.zeros(3, "int16")), 3)
    encoder.finish()
    assert len(splinecodec.decode(take(encoder))[0]) == 3
    for subtype, samples in ("PCM_16", [0.1]), ("PCM_16", [1.0]), ("FLOAT", [0.1]), ("PCM_24", np.array([1], "int32")):
        encoder = make_encoder("encoder", 8000, subtype=subtype, lossless=True)
        with pytest.raises(Failure, match="INEXACT"):
            encoder.write(*typed(np.array(samples)), 1)
        with pytest.raises(Failure, match="INEXACT"):
            encoder.finish()


def test_metadata_stands_before_or_after_the_audio():
    encoder = make_encoder("encoder", 1000)
    encoder.add_metadata(b"mask", b"\4\0\0\0", 4)
    encoder.write(*typed(speech()[0]), 1500)
    encoder.add_metadata(b"riff", b"notetext", 8)
    encoder.finish()
    data = take(encoder)
    assert (streaming.info(data).channel_mask, streaming.info(data).chunks) == (4, ("note",))
    found = [event for event in events(Object("decoder"), data, "int16", chunk=1) if event[0] != "AUDIO"]
    assert found == [
        ("HEADER", 0, b""),
        ("METADATA", 0, b"mask\4\0\0\0"),
        ("METADATA", 1500, b"riffnotetext"),
        ("END", 1500, b""),
    ]


def test_no_flipped_bit_and_no_cut_passes():
    data = splinecodec.encode(speech()[0][9000:9150], 100, bits=4, frame_ms=200)
    for at in range(len(data)):
        for bad in data[:at], data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :]:
            with pytest.raises(Failure):
                libsplc.decode(bad)


def test_each_kind_of_fault_has_its_status(stream):
    header, records = split_stream(stream)
    pages = [record for record, _ in records[:-1]]

    def rewritten(pages, pcm_hash):
        writer = Writer(header)
        return b"".join([*(writer.page(page.samples, bytes(page.payload)) for page in pages), writer.end(pcm_hash)])

    def with_header_byte(at, value):
        body = bytearray(header.packed[:-4])
        body[at] = value
        return bytes(body) + zlib.crc32(body).to_bytes(4, "little")

    def with_records(page):
        writer = Writer(header)
        return writer.page(*page) + writer.end(hashlib.sha256(bytes(2 * page[0])).digest())

    assert len(libsplc.decode(with_records((1000, b"")))) == 1000
    writer = Writer(header)
    faults = {
        "NOT_SPLC": [b"", b"RIFF" + stream],
        "NEWER": [with_header_byte(4, 2), with_header_byte(17, 200), with_header_byte(16, 6)],
        "HEADER": [stream[:9] + b"\1" + stream[10:], with_header_byte(11, 0), with_header_byte(18, 4)],
        "CUT_SHORT": [stream[:5], stream[:-1], stream[: -len(records[-1][1])]],
        "TRAILING": [stream + b"\0", stream + stream],
        "DAMAGED": [
            with_records((1001, b"")),
            with_records((1000, bytes(2002))),
            header.packed + b"".join(data for _, data in [records[1], records[0], *records[2:]]),
            header.packed + b"".join(data for _, data in records[1:]),
            header.packed + Writer(header).metadata(b"note", b"")[len(header.packed) :] + stream[len(header.packed) :],
        ],
        "HASH": [rewritten(pages, bytes(32))],
        "PAYLOAD": [writer.page(1000, bytes(pages[20].payload[:9])) + writer.end(bytes(32))],
    }
    for status, inputs in faults.items():
        for data in inputs:
            with pytest.raises(Failure, match=f"^{status}$"):
                libsplc.decode(data)


@given(st.lists(st.integers(0, len(QUIET_AND_LOUD) - 1) | st.sampled_from([0, 999, 1000, 30000, 34999]), max_size=4))
def test_a_seek_is_exact_to_the_sample_and_takes_few_jumps(stream, positions):
    decoder, length = opened(stream)
    assert length == len(QUIET_AND_LOUD)
    for position in positions:
        found = after_seek(decoder, stream, position)
        jumps, (kind, start, samples) = next((n, event) for n, event in enumerate(found) if event[0] != "JUMP")
        assert (kind, start) == ("AUDIO", position)
        assert jumps <= 16
        assert np.array_equal(samples[:, 0], QUIET_AND_LOUD[position : position // 1000 * 1000 + 1000])


def test_seeks_reach_both_ends_and_lead_past_damage(stream):
    decoder, length = opened(stream)
    assert list(after_seek(decoder, stream, length)) == [("END", length, b"")]
    assert np.array_equal(libsplc.audio_of(after_seek(decoder, stream, 0))[:, 0], QUIET_AND_LOUD)
    with pytest.raises(Failure, match="MISUSE"):
        after_seek(decoder, stream, length + 1)
    _, records = split_stream(stream)
    at = stream.index(records[20][1]) + 30
    damaged = stream[:at] + bytes(9) + stream[at + 9 :]
    with pytest.raises(Failure, match="DAMAGED"):
        list(itertools.islice(after_seek(decoder, damaged, 20500), 100))
    assert np.array_equal(libsplc.audio_of(after_seek(decoder, damaged, 21000))[:, 0], QUIET_AND_LOUD[21000:])


def test_a_seek_is_not_misled_by_audio_that_looks_like_a_record():
    # Noise is stored as it is, so each page holds heads of records that claim to be the stream's first page.
    head = b"\xd5\x5c\0" + bytes(8) + (1000).to_bytes(3, "little") + (3).to_bytes(3, "little") + b"\x77"
    x = np.random.default_rng(0).integers(-32768, 32768, (80, 250), "int16")
    x[:, 100:109] = np.frombuffer(head, "<i2")
    data = splinecodec.encode(x.ravel(), 1000, lossless=True, effort="fastest")
    assert data.count(head) == 80
    decoder, _ = opened(data)
    for position in 500, 7777, 19000:
        assert np.array_equal(libsplc.audio_of(after_seek(decoder, data, position))[:, 0], x.ravel()[position:])


def test_the_hash_is_sha_256_whatever_the_length():
    for length in range(1, 131):
        encoder, x = make_encoder("encoder", 8000, subtype="PCM_U8", lossless=True), np.arange(length) * 7 % 256
        encoder.write(*typed(((x - 128) << 8).astype("int16")), length)
        encoder.finish()
        assert take(encoder)[-36:-4] == hashlib.sha256(x.astype("uint8").tobytes()).digest()


def test_a_tail_that_is_not_the_streams_end_is_refused(stream):
    for data, status in (
        (stream[:-1], "CUT_SHORT"),
        (stream + stream, "TRAILING"),
        (stream[:99] + stream[199:], "DAMAGED"),
    ):
        with pytest.raises(Failure, match=status):
            opened(data)


@pytest.mark.parametrize(("dtype", "channels"), [("int16", 1), ("int16", 2), ("float32", 1), ("int32", 3)])
def test_the_meter_gives_the_sqnr_of_the_definition(dtype, channels):
    subtype = {"int16": "PCM_16", "int32": "PCM_32", "float32": "FLOAT"}[dtype]
    x = in_subtype(speech()[0][: 30001 * channels].reshape(-1, channels) / 32768 * 3, subtype)
    encoder, meter = (
        make_encoder("encoder", 11025, channels, subtype, bits=4),
        Object("meter", 11025, channels, libsplc.CONSTANTS[subtype]),
    )
    encoder.set_meter(meter)
    encoder.write(*typed(x), len(x))
    encoder.finish()
    source, copy = (
        y / float(-np.iinfo(dtype).min if "int" in dtype else 1) for y in (x, libsplc.decode(take(encoder), dtype))
    )
    source = source.astype(float)
    signal, noise = (np.mean(y[: 136 * 220].reshape(136, 220, channels) ** 2, axis=1) for y in (source, source - copy))
    assert meter.sqnr_db() == pytest.approx(10 * np.log10(np.sum(source**2) / np.sum((source - copy) ** 2)), abs=1e-9)
    assert meter.segmental_sqnr_db() == pytest.approx(np.mean(10 * np.log10((signal / noise)[signal > 1e-6])), abs=1e-9)
    meter.reset()
    assert math.isnan(meter.sqnr_db())


def test_the_meter_takes_errors_of_twice_full_scale():
    meter, x = Object("meter", 8000, 1, libsplc.CONSTANTS["PCM_16"]), np.full(160, -32768, "int16")
    meter.add(*typed(x), *typed(~x), 160)
    assert meter.sqnr_db() == pytest.approx(20 * math.log10(32768 / 65535))
