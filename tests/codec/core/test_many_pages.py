"""Many pages at once, through splc.h and through Python's call of it, give what they give one by one."""

import ctypes
import itertools

import libsplc
import numpy as np
import pytest
from libsplc import Failure, Object, Part, audio_of, events
from support import MODES, speech, split_stream

import splinecodec
from splinecodec import DataError
from splinecodec._format import PAGE, Framing, Writer, decode_parts, parse_header

pytestmark = libsplc.needs_library
RATE = 1000
SIZES = {**MODES, "kbps": {"kbps": 6}, "fastest": {"lossless": True, "effort": "fastest"}}
X = np.concatenate([speech()[0][:21000], np.zeros(3000, "int16"), speech()[0][21000:37777]])
each_size = pytest.mark.parametrize("options", SIZES.values(), ids=SIZES)


@pytest.fixture(scope="module")
def stream():
    return splinecodec.encode(X, RATE, lossless=True)


def batched(pages=16):
    (decoder := Object("decoder")).set_max_pages(pages)
    return decoder


def until_failure(found, status):
    """The audio that comes out before this error."""
    before = []
    with pytest.raises(Failure, match=status):
        before.extend(found)
    return audio_of(before)[:, 0]


@each_size
@pytest.mark.parametrize("chunk", [333, 7001, 2**20])
def test_an_event_takes_the_pages_that_were_fed(options, chunk):
    data = splinecodec.encode(X, RATE, **options)
    found = list(events(batched(), data, "int16", chunk=chunk))
    assert np.array_equal(audio_of(found), libsplc.decode(data, "int16"))
    if chunk > len(data):
        assert [(start, len(x)) for kind, start, x in found if kind == "AUDIO"] == [
            (0, 16000),
            (16000, 16000),
            (32000, 8777),
        ]


@pytest.mark.parametrize("pages", [0, 65])
def test_the_number_of_pages_has_limits(pages):
    with pytest.raises(Failure, match="MISUSE"):
        batched(pages)


def test_all_audio_before_a_fault_comes_out(stream):
    header, records = split_stream(stream)
    at = stream.index(records[5][1]) + 30
    flipped = stream[:at] + bytes([stream[at] ^ 1]) + stream[at + 1 :]
    writer = Writer(header)
    invalid = b"".join(
        writer.page(r.samples, bytes(r.payload[: 9 if r.position == 5000 else None])) for r, _ in records[:9]
    )
    for data, status in (flipped, "DAMAGED"), (stream[:at], "CUT_SHORT"), (invalid, "PAYLOAD"):
        assert np.array_equal(until_failure(events(batched(), data, "int16"), status), X[:5000])


def recovered(data, position):
    next(events(decoder := batched(), data, "int16"))
    decoder.recover(len(data), position, ctypes.byref(offset := ctypes.c_uint64()))
    return (event for event in events(decoder, data, "int16", offset.value, 700) if event[0] == "AUDIO")


@pytest.mark.parametrize(("position", "start"), [(0, 0), (4999, 4999), (5000, 8000), (7999, 8000), (29500, 29500)])
def test_recovery_goes_on_at_the_next_intact_page(stream, position, start):
    offsets = [stream.index(data) for _, data in split_stream(stream)[1]]
    data = stream[: offsets[5] + 40] + stream[offsets[7] + 99 : offsets[30] + 50]
    _, found, samples = next(recovered(data, position))
    assert found == start
    assert np.array_equal(samples[:, 0], X[start : start + len(samples)])
    with pytest.raises(Failure, match="CUT_SHORT"):
        next(recovered(data, 30000))


def test_the_usual_limit_refuses_at_once_and_lets_ordinary_silence_pass():
    for data, is_refused in (
        (libsplc.silence(800, 768_000, "DOUBLE"), True),
        (libsplc.silence(60000, 20000, "FLOAT"), False),
    ):
        (decoder := Object("decoder")).set_max_samples(2**64 - 1)
        found = itertools.islice(events(decoder, data, "int16", chunk=len(data)), 3)
        assert len(until_failure(found, "LIMIT") if is_refused else audio_of(found)) == (0 if is_refused else 40000)


def crops(options, count):
    """Streams of many lengths, each with a crop's start and its samples."""
    random = np.random.default_rng(count)
    for _ in range(count):
        data = splinecodec.encode(X[random.integers(18000, 24000) :][: random.integers(1, 6000)], RATE, **options)
        whole = libsplc.decode(data, random.choice(libsplc.TYPES))
        start, stop = sorted(random.integers(0, len(whole) + 1, 2).tolist()) if random.random() < 0.7 else (0, None)
        yield data, start, whole[start:stop]


@each_size
@pytest.mark.parametrize("count", [1, 7, 30])
def test_crops_of_different_streams_share_the_lanes(options, count):
    cases = list(crops(options, count))
    header = parse_header(cases[0][0]).packed
    decoder, parts, outputs = Object("page_decoder", header, len(header)), [], []
    for data, start, expected in cases:
        records, length = data[len(header) :], ctypes.c_uint64()
        size = decoder.find(records, len(records), 0, 2**40, ctypes.byref(length))
        pages = [record for record, _ in split_stream(data)[1] if record.kind == PAGE]
        assert (size, length.value) == (sum(page.size for page in pages), sum(page.samples for page in pages))
        outputs.append(out := np.full_like(expected, 77))
        parts.append(Part(records, size, start, len(out), out.ctypes.data, libsplc.typed(out)[1]))
    decoder.decode((Part * count)(*parts), count)
    assert [out.tobytes() for out in outputs] == [expected.tobytes() for _, _, expected in cases]


@pytest.mark.parametrize("options", [{}, {"lossless": True}], ids=str)
def test_python_decodes_the_same_crops_on_every_path(options, core, monkeypatch):
    with monkeypatch.context() as encoding:
        encoding.delenv("SPLINECODEC_CORE")
        cases = list(crops(options, 6))
    header = parse_header(cases[0][0])
    parts = [
        (Framing(header).find_pages(data[len(header.packed) :], 0, 2**40), start, np.full_like(expected, 77))
        for data, start, expected in cases
    ]
    decode_parts(header, parts)
    assert [out.tobytes() for _, _, out in parts] == [expected.tobytes() for _, _, expected in cases]


def test_a_part_that_asks_for_more_than_its_pages_hold_is_refused(stream, core):
    header = parse_header(stream)
    pages, out = Framing(header).find_pages(stream[len(header.packed) :], 0, 1), np.empty((1000, 1), "int16")
    with pytest.raises(DataError, match="pages"):
        decode_parts(header, [(pages, 1, out)])
    with pytest.raises(Failure, match="MISUSE"):
        Object("page_decoder", header.packed, len(header.packed)).decode(
            ctypes.byref(Part(bytes(pages.data), len(pages.data), 1, 1000, out.ctypes.data, 0)), 1
        )
