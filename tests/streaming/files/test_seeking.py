import functools
import io

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from support import MODES, speech, split_stream
from wavs import Pipe, wav_of

import splinecodec
from splinecodec import DataError, OptionError, streaming
from splinecodec._format import END, METADATA, PAGE, Framing


@functools.cache
def uneven_stream(mode):
    """Loud pages between silent ones, so that bytes and samples are far from proportional."""
    x = speech()[0]
    x = np.concatenate([x[:30000], np.zeros(200_000, np.int16), x[30000:70002], np.zeros(9000, np.int16)])
    data = splinecodec.encode(x.reshape(-1, 2), 4000, **MODES[mode])
    return data, splinecodec.decode(data)[0]


class Counting(io.BytesIO):
    count = reads = 0

    def read(self, size=-1):
        data = super().read(size)
        self.count, self.reads = self.count + len(data), self.reads + 1
        return data


@pytest.mark.parametrize("mode", MODES)
@given(st.integers(-150_000, 150_000), st.none() | st.integers(-150_000, 150_000))
def test_read_gives_exactly_a_slice_of_the_full_decode(mode, start, stop):
    data, full = uneven_stream(mode)
    samples, rate = streaming.read(data, start=start, stop=stop)
    assert rate == 4000
    assert np.array_equal(samples, full[start:stop])


def test_every_page_boundary_is_found():
    data, full = uneven_stream("direct")
    for start in [page + shift for page in range(4000, len(full), 4000) for shift in (-1, 0)]:
        assert np.array_equal(streaming.read(data, start=start, stop=start + 2)[0], full[start : start + 2])


def test_paths_bytes_pipes_and_reused_file_objects_are_alike(tmp_path):
    data, full = uneven_stream("direct")
    (tmp_path / "a.splc").write_bytes(data)
    inside = io.BytesIO(b"other" + data)
    inside.seek(5)
    for offer in lambda: tmp_path / "a.splc", lambda: memoryview(data), lambda: Pipe(data), lambda: inside:
        assert streaming.info(offer()).samples == len(full)
        assert np.array_equal(streaming.read(offer(), start=9000, stop=9100, dtype="int16")[0], full[9000:9100] * 32768)


@functools.cache
def long_stream(silences):
    """Ten minutes as the encoder writes them, with metadata on both ends; and the same without a seek table."""
    x = np.resize(speech()[0], (600, 16000))
    if silences:
        x[np.repeat(np.random.default_rng(0).random(20) < 0.6, 30)] = 0
    streaming.encode_file(wav_of(x.ravel()), file := io.BytesIO(), lossless=True, effort="fastest")
    header, records = split_stream(file.getvalue())
    body, end = header.packed + b"".join(data for r, data in records if r.kind in (PAGE, METADATA)), records[-1][0]
    size = (len(body) + end.size).to_bytes(8, "little")
    return x.ravel(), file.getvalue(), body + Framing(header).pack(END, end.position, 0, size + end.pcm_hash)


@pytest.mark.parametrize("silences", [False, True])
def test_a_long_stream_is_hardly_read(silences):
    x, indexed, plain = long_stream(silences)
    assert len(plain) < len(indexed) < 1.001 * len(plain)
    assert streaming.info(file := Counting(indexed)).restorable
    assert (file.reads, streaming.info(plain).restorable) == (2, True)
    for start in [0, len(x) - 32000, *np.random.default_rng(1).integers(0, len(x) - 32000, 100)]:
        files = Counting(indexed), Counting(plain)
        for samples, _ in streaming.read_many(files, start, start + 32000, "int16"):
            assert np.array_equal(samples, x[start : start + 32000])
        assert (files[0].reads <= 4, files[0].count <= 150_000, files[1].reads <= 12) == (True, True, True)


def test_a_damaged_seek_table_costs_only_time():
    x, indexed, _ = long_stream(False)
    for record, data in split_stream(indexed)[1]:
        if record.kind > METADATA:
            bad = indexed.replace(data, data[:20] + bytes([data[20] ^ 1]) + data[21:])
            assert np.array_equal(streaming.read(bad, start=5000, stop=5100, dtype="int16")[0], x[5000:5100])


def test_damage_matters_only_inside_the_part():
    x = np.resize(speech()[0], 8000 * 30)
    data = bytearray(splinecodec.encode(x, 8000))
    full = splinecodec.decode(data)[0]
    data[len(data) * 31 // 60] ^= 1
    for second in 0, 14, 16, 29:
        part = slice(8000 * second, 8000 * second + 8000)
        assert np.array_equal(streaming.read(data, start=part.start, stop=part.stop)[0], full[part])
    for start in 8000 * 14, 8000 * 15:
        with pytest.raises(DataError, match=r"damaged at 15\.00 s"):
            streaming.read(data, start=start, stop=start + 8001)


def test_decode_file_takes_seconds():
    (data, full), wav = uneven_stream("direct"), io.BytesIO()
    streaming.decode_file(Pipe(data), wav, start=1.25, duration=2)
    assert np.array_equal(soundfile.read(io.BytesIO(wav.getvalue()))[0], full[5000:13000])


@pytest.mark.parametrize("part", [{"start": -1}, {"start": 99}, {"duration": np.nan}, {"start": 1, "recover": True}])
def test_impossible_parts_are_refused(part):
    with pytest.raises(OptionError, match=r"`start`|`duration`"):
        streaming.decode_file(uneven_stream("direct")[0], io.BytesIO(), **part)


def test_max_samples_bounds_reading_and_decoding():
    data, full = uneven_stream("direct")
    assert len(streaming.read(data, stop=50, max_samples=100)[0]) == 50
    with pytest.raises(DataError, match="max_samples"):
        streaming.read(data, stop=51, max_samples=100)
    for file in data, Pipe(data):
        with pytest.raises(DataError, match="max_samples"):
            streaming.decode_file(file, io.BytesIO(), max_samples=full.size - 1)


def test_the_two_ends_show_a_stream_that_lacks_a_page_or_follows_another():
    stream = splinecodec.encode(speech()[0], 16000)
    header, records = split_stream(stream)
    with pytest.raises(DataError, match=f"its end record says {len(stream)}"):
        streaming.info(header.packed + b"".join(data for _, data in records[1:]))
    with pytest.raises(DataError, match=f"its end record says {len(stream)}"):
        streaming.info(header.packed + b"".join(data for _, data in records[:1] + records))
    with pytest.raises(DataError, match=f"byte {len(stream)}"):
        streaming.info(stream + stream)
