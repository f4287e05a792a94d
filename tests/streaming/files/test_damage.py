import io
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from hypothesis import assume, given
from hypothesis import strategies as st
from support import each_mode, speech, split_stream
from wavs import Pipe

import splinecodec
from splinecodec import DataError, streaming
from splinecodec._format import HEAD_BYTES, Framing, Writer
from splinecodec.streaming import Damage

X = speech()[0][:72000]


def recovered(data):
    wav = io.BytesIO()
    report = streaming.decode_file(data, wav, recover=True)
    return soundfile.read(io.BytesIO(wav.getvalue()), dtype="int16")[0], report


def flipped(data, bit):
    return data[: bit // 8] + bytes([data[bit // 8] ^ 1 << bit % 8]) + data[bit // 8 + 1 :]


@each_mode
def test_no_flipped_bit_and_no_cut_passes_unnoticed(options):
    options = {"kbps": 1.2} if "kbps" in options else options
    x = np.concatenate([X[20000:20030], np.zeros(570, np.int16), X[20030:20050]])
    data = splinecodec.encode(x, 200, frame_ms=200, **{**options, **({} if options else {"bits": 2})})
    assert streaming.verify(data).ok
    for bad in [flipped(data, bit) for bit in range(8 * len(data))] + [data[:size] for size in range(len(data))]:
        with pytest.raises(DataError):
            splinecodec.decode(bad)
        with pytest.raises(DataError):
            streaming.read(bad)
        assert not streaming.verify(bad).ok


@each_mode
@pytest.mark.parametrize("harm", ["flip", "zeros", "hole", "insert"])
def test_recovery_keeps_every_intact_page_at_its_time(options, harm):
    data = splinecodec.encode(X, 16000, **options)
    at = data.index(split_stream(data)[1][2][1]) + 500
    bad = {
        "flip": flipped(data, 8 * at),
        "zeros": data[:at] + bytes(512) + data[at + 512 :],
        "hole": data[:at] + data[at + 512 :],
        "insert": data[:at] + b"\xd5\x5cSPLC" * 9 + data[at:],
    }[harm]
    expected = splinecodec.decode(data, "int16")[0]
    expected[32000:48000] = 0
    samples, report = recovered(Pipe(bad))
    assert np.array_equal(samples, expected)
    assert report.damaged == streaming.verify(bad).damaged == (Damage(start=32000, stop=48000),)
    assert report.warnings == ("2.00 s to 3.00 s is damaged or missing",)


LONG = np.resize(X, 2000 * 24)  # at 2 kHz, 24 pages
LONG_STREAM = splinecodec.encode(LONG, 2000, lossless=True)
BLOCK = len(LONG_STREAM) // 9 + 1


@given(st.lists(st.integers(0, 8), max_size=12), st.integers(0, 12))
def test_every_intact_page_comes_back_however_the_blocks_are_moved_lost_and_repeated(order, place_of_the_first):
    order.insert(place_of_the_first, 0)
    bad = b"".join(LONG_STREAM[number * BLOCK :][:BLOCK] for number in order)
    assume(LONG_STREAM not in bad[1:] and not bad.startswith(LONG_STREAM + b"SPLC"))  # That is two streams.
    expected = np.zeros_like(LONG)
    for record, data in split_stream(LONG_STREAM)[1]:
        if data in bad:
            span = slice(record.position, record.position + record.samples)
            expected[span] = LONG[span]
    samples, report = recovered(bad)
    assert np.array_equal(samples, expected[: len(samples)])
    assert not expected[len(samples) :].any()
    assert bool(report.warnings) == (bad != LONG_STREAM) == (not streaming.verify(bad).ok)


@pytest.mark.parametrize("options", [{"lossless": True}, {"bits": 12}])
@pytest.mark.parametrize(
    ("theirs", "ours", "inserted"),
    [(0, 3, False), (1, 3, False), (6, 3, False), (8, 3, False), (0, 0, False), (4, 0, False), (0, 8, False)]
    + [(theirs, ours, True) for theirs, ours in ((0, 5), (4, 0), (8, 0), (8, 5))],
)
def test_a_block_of_another_recording_costs_only_what_it_covers(theirs, ours, inserted, options):
    other = splinecodec.encode(-LONG[::-1][: 48000 if inserted else 40000], 2000, **options)
    block = other[-BLOCK:] if theirs == 8 else other[theirs * BLOCK :][:BLOCK]
    bad = LONG_STREAM[: ours * BLOCK] + block + LONG_STREAM[(ours + (not inserted)) * BLOCK :]
    samples, report = recovered(bad)
    intact = [record.position for record, data in split_stream(LONG_STREAM)[1] if record.samples and data in bad]
    assert len(intact) >= 19
    assert all(np.array_equal(samples[at : at + 2000], LONG[at : at + 2000]) for at in intact)
    assert len(samples) == (intact[-1] + 2000 if ours == 8 else len(LONG))
    assert ("second stream" in report.warnings[-1]) == (ours == 8)


def test_what_is_left_of_a_longer_file_after_the_end_is_not_taken_for_audio():
    short = splinecodec.encode(LONG[:5000], 2000, lossless=True)
    samples, report = recovered(short + LONG_STREAM[len(short) :])
    assert np.array_equal(samples, LONG[:5000])
    assert report.warnings == (f"other bytes follow the stream's end, from byte {len(short)}",)


def test_two_unfinished_recordings_that_open_alike_are_not_mixed():
    one, other = (splinecodec.encode(np.concatenate([0 * X[:16000], x]), 16000)[:-99] for x in (X[:40000], X[::-1]))
    assert "second stream" in streaming.verify(one + other).problems[-1]


@pytest.mark.parametrize("harm", [lambda data: data, lambda data: data[:-9]])
def test_verify_keeps_to_max_samples(harm):
    data = harm(splinecodec.encode(X.reshape(-1, 2), 16000))
    assert "max_samples" in streaming.verify(data, max_samples=len(X) - 1).problems[-1]
    assert streaming.verify(data, max_samples=len(X)) == streaming.verify(data)


def test_a_cut_stream_gives_its_whole_pages():
    data = splinecodec.encode(X, 16000)
    samples, report = recovered(data[: len(data) // 2])
    assert np.array_equal(samples, splinecodec.decode(data, "int16")[0][:32000])
    assert report.damaged == (Damage(start=32000, stop=None),)


def test_a_lost_last_page_is_filled_up_to_the_true_length():
    data = splinecodec.encode(X, 16000)
    samples, report = recovered(flipped(data, 8 * (len(data) - 100)))
    assert (len(samples), report.damaged) == (72000, (Damage(start=64000, stop=72000),))


@pytest.mark.parametrize("bit", [3, 33, 41, 54, 60, 500])
def test_one_flipped_bit_in_the_header_loses_nothing(bit):
    data = splinecodec.encode(X, 16000)
    samples, report = recovered(flipped(data, bit))
    assert np.array_equal(samples, splinecodec.decode(data, "int16")[0])
    assert "header" in report.warnings[0]


@pytest.mark.parametrize(
    ("samples", "rate", "options"),
    [
        (X, 16000, {}),
        (X, 11025, {"lossless": True, "effort": "fastest"}),
        (X.astype(np.float32).reshape(-1, 2) / 32768, 8000, {"lossless": True}),
        (X, 12000, {"bits": 3, "effort": "best"}),
    ],
)
def test_a_block_over_the_header_costs_only_the_first_page(samples, rate, options):
    data = splinecodec.encode(samples, rate, **options)
    report = streaming.decode_file(data[-900:-388] + data[512:], pcm := io.BytesIO(), raw=True, recover=True)
    expected = splinecodec.decode(data, samples.dtype)[0]
    expected[: split_stream(data)[0].shape.page_length] = 0
    assert (pcm.getvalue(), report.samplerate) == (expected.tobytes(), rate)
    assert "header is destroyed" in report.warnings[0]


def test_pages_whose_header_cannot_be_guessed_are_still_called_pages():
    data = splinecodec.encode(X[:900], 200, frame_ms=35)
    assert "header is lost" in streaming.verify(data[99:]).problems[0]


@pytest.mark.parametrize("cut_first", [0, 29, 5000])
@pytest.mark.parametrize("second_bits", [7, 4])
def test_joined_streams_are_never_half_read(cut_first, second_bits):
    first = splinecodec.encode(X, 16000)
    data = first[: len(first) - cut_first] + splinecodec.encode(X[:20000], 16000, bits=second_bits)
    assert "second stream" in streaming.verify(data).problems[-1]
    for attempt in recovered, streaming.read, streaming.info, lambda data: streaming.decode_file(data, io.BytesIO()):
        with pytest.raises(DataError, match=r"joined|damaged"):
            attempt(data)


def test_a_leap_in_position_is_not_filled_with_silence():
    writer = Writer(split_stream(splinecodec.encode(X[:0], 16000))[0])
    writer.position = 2**60
    data = writer.page(1, b"") + writer.end(b"")
    for attempt, message in (recovered, "max_samples"), (streaming.info, "cannot hold"):
        with pytest.raises(DataError, match=message):
            attempt(data)


def test_a_file_of_false_record_starts_is_given_up():
    header = split_stream(splinecodec.encode(X[:0], 16000))[0]
    false_start = Framing(header).pack(9, 0, 0, bytes(2**20))[:HEAD_BYTES]
    assert "false record starts" in streaming.verify(header.packed + false_start * 200_000).problems[-1]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps to such a cap")
def test_a_stream_that_expands_hugely_is_refused_under_a_memory_cap(tmp_path):
    for name, pages in ("past-the-limit", 3000), ("past-the-memory", 2000):
        writer = Writer(split_stream(splinecodec.encode(X[:0], 768_000))[0])
        (tmp_path / name).write_bytes(b"".join(writer.page(768_000, b"") for _ in range(pages)) + writer.end(b""))
    script = """
import resource, splinecodec.streaming
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
for name in "past-the-limit", "past-the-memory":
    for attempt in splinecodec.decode, splinecodec.streaming.read:
        try:
            attempt(open(name, "rb").read())
        except splinecodec.DataError as error:
            print(error)
"""
    lines = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).splitlines()
    assert ["max_samples" in line for line in lines] == [True, True, False, False]
    assert ["than memory holds" in line for line in lines] == [False, False, True, True]
