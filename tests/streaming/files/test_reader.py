import io
import mmap
import multiprocessing
import os
import pickle
import subprocess
import sys
import tarfile
import tracemalloc

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from range_server import range_server
from support import each_mode, speech, split_stream
from wavs import Pipe

import splinecodec
from splinecodec import DataError, OptionError, streaming
from splinecodec.streaming._files import seekable_stream

X = speech()[0][:60000]
RATE = 2000  # Short pages make many of them.
STREAM = splinecodec.encode(X, RATE, lossless=True)


def as_file(samples, format, subtype=None, rate=RATE):
    soundfile.write(file := io.BytesIO(), samples, rate, subtype, format=format)
    return file.getvalue()


def damaged(data):
    return data[: len(data) // 2] + bytes(20) + data[len(data) // 2 + 20 :]


@pytest.fixture
def path(tmp_path):
    (tmp_path / "a.splc").write_bytes(STREAM)
    return tmp_path / "a.splc"


STEREO = X.reshape(-1, 2)
STEPS = st.one_of(
    st.tuples(st.just("read"), st.integers(-1, 9000), st.sampled_from(["int16", "int32", "float32", "float64"])),
    st.tuples(st.just("read"), st.integers(0, 9000), st.just("float32"), st.booleans(), st.just(0.5)),
    st.tuples(st.just("seek"), st.integers(-31000, 31000), st.integers(0, 2)),
    st.tuples(st.just("seek"), st.integers(-2500, 2500), st.just(1)),
)


@pytest.mark.parametrize("data", [splinecodec.encode(STEREO, RATE, lossless=True), as_file(STEREO, "FLAC")], ids="SF")
@given(st.lists(STEPS, max_size=12))
def test_any_reads_and_seeks_give_what_soundfile_gives(data, steps):
    with streaming.open(data) as ours, soundfile.SoundFile(io.BytesIO(as_file(STEREO, "WAV"))) as theirs:
        assert (ours.frames, ours.samplerate, ours.channels, ours.subtype) == (30000, RATE, 2, "PCM_16")
        assert ours.duration == 15
        for name, *arguments in steps:
            if name == "seek" and not 0 <= arguments[0] + (0, theirs.tell(), 30000)[arguments[1]] <= 30000:
                with pytest.raises(OptionError, match="`frames`"):
                    ours.seek(*arguments)
            else:
                np.testing.assert_array_equal(*(getattr(f, name)(*arguments) for f in (ours, theirs)), strict=True)
            assert ours.tell() == theirs.tell()


@pytest.mark.parametrize("fill_value", [None, 7])
@pytest.mark.parametrize(("overlap", "frames"), [(0, -1), (300, -1), (0, 2500), (999, 1010), (100, 9000), (0, 0)])
def test_blocks_are_those_of_soundfile(overlap, frames, fill_value):
    with streaming.open(STREAM) as ours, soundfile.SoundFile(io.BytesIO(as_file(X, "WAV"))) as theirs:
        found = []
        for file in ours, theirs:
            file.seek(-5500, os.SEEK_END)
            found.append([b.tolist() for b in file.blocks(1000, overlap, frames, "int16", fill_value=fill_value)])
    if fill_value and 0 < frames < 5500:  # There soundfile pads with the samples that follow.
        assert found[0][-1][-1] == fill_value or frames == 1010
        found = [blocks[:-1] for blocks in found]
    assert found[0] == found[1]


def test_reading_in_order_decodes_each_page_once(monkeypatch):
    decoded, decode = [], seekable_stream.decode
    monkeypatch.setattr(seekable_stream, "decode", lambda parts: (decoded.append(len(parts[0].out)), decode(parts)))
    with streaming.open(STREAM) as file:
        first = file.read(100)
        first[:] = 9  # What the caller does to a result must not reach what is kept.
        file.seek(0)
        assert np.array_equal(np.concatenate(list(file.blocks(200))) * 32768, X)
    assert decoded == [RATE, 16 * RATE, 13 * RATE]


@pytest.mark.parametrize(
    ("subtype", "dtype"),
    [("PCM_16", "float32"), ("PCM_24", "float32"), ("FLOAT", "float32"), ("PCM_32", "float64"), ("DOUBLE", "float64")],
)
def test_the_default_dtype_holds_the_samples_exactly(subtype, dtype):
    wav = as_file(np.random.default_rng(0).uniform(-1, 1, 3000), "WAV", subtype)
    streaming.encode_file(wav, stream := io.BytesIO(), lossless=True)
    for data in wav, stream.getvalue():
        by_wav = soundfile.read(streaming.as_wav(data), dtype=dtype)[0]
        for samples in streaming.read(data)[0], streaming.read_many([data])[0][0], streaming.open(data).read(), by_wav:
            assert samples.dtype == dtype
            assert np.array_equal(samples, soundfile.read(io.BytesIO(wav))[0])


def mapped(data):
    (memory := mmap.mmap(-1, len(data))).write(data)
    return memory


@pytest.mark.parametrize("data", [STREAM, as_file(X, "FLAC")], ids="SF")
@pytest.mark.parametrize("offer", [bytearray, lambda data: np.frombuffer(data, np.int8), mapped, io.BytesIO, Pipe])
def test_any_buffer_or_file_object_will_do_whole_or_in_part(offer, data):
    assert streaming.info(offer(data)).samples == len(X)
    assert np.array_equal(streaming.open(offer(data)).read(dtype="int16"), X)
    part = streaming.read(offer(b"abc" + data + b"def"), start=-9, dtype="int16", offset=3, size=len(data))[0]
    assert np.array_equal(part, X[-9:])


def test_closing_lets_go_of_a_buffer_and_leaves_a_file_object_where_it_stood():
    memory, file = mapped(STREAM), io.BytesIO(b"abc" + STREAM)
    file.seek(3)
    for source in memory, file:
        with streaming.open(source) as reader:
            reader.read(10)
        with pytest.raises(OptionError, match="closed"):
            reader.read(10)
    memory.close()
    assert file.tell() == 3


def test_members_of_a_tar_are_read_by_their_index(tmp_path):
    with tarfile.open(tmp_path / "a.tar", "w") as tar:
        for name, data in ("a", STREAM), ("b", as_file(X, "FLAC")), ("c", damaged(STREAM)):
            (member := tarfile.TarInfo(name)).size = len(data)
            tar.addfile(member, io.BytesIO(data))
    with open(tmp_path / "a.tar", "rb") as file, tarfile.open(fileobj=file) as tar:
        index, position = [(member.offset_data, member.size) for member in tar], file.tell()
        for source in tmp_path / "a.tar", file:
            batch = streaming.read_many([(source, *place) for place in index[:2]], dtype="int16")
            assert [np.array_equal(samples, X) for samples, _ in batch] == [True, True]
            with pytest.raises(DataError, match=rf"a\.tar at byte {index[2][0]}: the stream is damaged"):
                streaming.open(source, *index[2]).read()
        assert file.tell() == position
    with pytest.raises(DataError, match="check `offset` and `size`"):
        streaming.open(tmp_path / "a.tar", 512, 10**9)


@each_mode
def test_a_kaldi_archive_needs_only_the_offset(options):
    archive, places = b"", []
    for samples in X[:40000], X[:0], X[:99], X[20000:]:
        data = splinecodec.encode(samples, 16000, **options)
        places.append((len(archive) + 4, data))
        archive += b"utt " + data
    for offset, data in places:
        assert streaming.info(archive, offset=offset) == streaming.info(data)
        assert np.array_equal(streaming.open(archive, offset).read(), splinecodec.decode(data)[0])


@pytest.mark.parametrize(("format", "subtype"), [("FLAC", "PCM_24"), ("WAV", "ULAW"), ("OGG", "OPUS"), ("MP3", None)])
def test_other_audio_goes_to_soundfile(format, subtype, tmp_path):
    (path := tmp_path / "a.audio").write_bytes(as_file(X, format, subtype, 16000))
    expected, facts = soundfile.read(path, dtype="float32")[0], streaming.info(path)
    assert np.allclose(streaming.read(path)[0], expected, rtol=0, atol=1e-6)
    assert (facts.samples, facts.mode, facts.lossless) == (len(expected), format, format == "FLAC")
    assert streaming.open(path).subtype == facts.subtype == soundfile.info(path).subtype


@pytest.mark.parametrize("data", [damaged(STREAM), STREAM[:-5], as_file(X, "FLAC")[:30000], b"text", b""], ids=len)
def test_damage_is_an_error_that_names_the_file(data, path):
    (bad := path.with_name("bad.splc")).write_bytes(data)
    for attempt in (
        streaming.read,
        lambda file: list(streaming.open(file).blocks(200)),
        lambda file: streaming.read_many([path, file, path], 100),
        lambda file: streaming.as_wav(file).read(),
    ):
        with pytest.raises(DataError, match=r"bad\.splc: ") as refusal:
            attempt(bad)
        assert str(refusal.value).count(".splc: ") == 1
    with pytest.raises(DataError, match=r"^source 1: "):
        streaming.read_many([STREAM, data])


def test_a_reader_gives_all_up_to_the_damage_and_goes_on_after_it():
    with streaming.open(damaged(STREAM)) as file:
        with pytest.raises(DataError, match="damaged at") as refusal:
            list(file.blocks(500))
        assert f"at {file.tell() / RATE:.2f} s" in str(refusal.value)
        with pytest.raises(DataError):
            file.read(1)
        position = file.seek(RATE, os.SEEK_CUR)
        assert np.array_equal(file.read(dtype="int16"), X[position:])


@each_mode
def test_a_page_of_another_recording_is_noticed_by_all_that_read_the_whole(options):
    ours, theirs = (split_stream(splinecodec.encode(x, 16000, **options)) for x in (X, X[::-1]))
    records = [data for _, data in ours[1]]
    records[1] = theirs[1][1][1]
    data = ours[0].packed + b"".join(records)
    assert not streaming.verify(data).ok
    assert streaming.decode_file(data, io.BytesIO(), recover=True).warnings
    for attempt in streaming.read, lambda data: list(streaming.open(data).blocks(1600)):
        with pytest.raises(DataError, match="damaged"):
            attempt(data)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_soundfile_reads_a_part_of_a_wav_lazily_and_fails_at_damage():
    assert np.array_equal(
        soundfile.read(streaming.as_wav(damaged(STREAM)), 999, 50001, dtype="int16")[0], X[50001:51000]
    )
    with pytest.raises(soundfile.SoundFileError):
        soundfile.read(streaming.as_wav(damaged(STREAM)))


@given(st.integers(0, 9100), st.integers(0, 5000))
def test_any_bytes_of_the_wav_are_those_of_the_whole(offset, size):
    samples = X[:2997].astype(np.int32).reshape(-1, 3) << 16
    with streaming.as_wav(splinecodec.encode(samples, 200, lossless=True, subtype="PCM_24")) as wav:
        whole = wav.read()
        wav.seek(offset)
        assert wav.read(size) == whole[offset : offset + size]
    assert np.array_equal(soundfile.read(io.BytesIO(whole), dtype="int32")[0], samples)


def read_on(file, results):
    results.put([file.tell(), file.read(dtype="int16").tobytes()])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("data", [STREAM, as_file(X, "FLAC")], ids="SF")
def test_a_reader_survives_fork(data, path):
    path.write_bytes(data)
    context = multiprocessing.get_context("fork")
    with streaming.open(path) as file:
        file.read(10)
        child = context.Process(target=read_on, args=(file, results := context.SimpleQueue()))
        child.start()
        assert results.get() == [10, X[10:].tobytes()]
        child.join()
        assert np.array_equal(file.read(dtype="int16"), X[10:])


def test_a_reader_of_a_path_survives_pickling_into_another_folder(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    with streaming.open(path.name) as file:
        file.read(10)
        pickled = pickle.dumps(file)
    monkeypatch.chdir(path.parent.parent)
    with pickle.loads(pickled) as copy:
        assert (len(pickled) < 1000, copy.frames) == (True, len(X))
        assert np.array_equal(copy.read(dtype="int16"), X[10:])
    with pytest.raises(TypeError, match="by its path"):
        pickle.dumps(streaming.open(io.BytesIO(STREAM)))


MIXED = [
    STREAM,
    splinecodec.encode(X[:7001], RATE, lossless=True),
    splinecodec.encode(STEREO, RATE, sqnr_db=30),
    splinecodec.encode(X, RATE, lossless=True, effort="fastest"),
    splinecodec.encode(X[:0], RATE),
    splinecodec.encode(X / 32768, RATE),
]
DECODED = [splinecodec.decode(data, "float32")[0] for data in MIXED]
BOUNDS = st.none() | st.integers(-9000, 70000)


@given(st.lists(st.tuples(st.integers(0, len(MIXED) - 1), BOUNDS, BOUNDS), max_size=12))
def test_a_batch_gives_the_slices_of_the_full_decodes(items):
    numbers, starts, stops = zip(*items, strict=True) if items else ((), (), ())
    batch = streaming.read_many([MIXED[number] for number in numbers], starts, stops, "float32")
    assert [rate for _, rate in batch] == [RATE] * len(items)
    for (samples, _), (number, start, stop) in zip(batch, items, strict=True):
        np.testing.assert_array_equal(samples, DECODED[number][start:stop], strict=True)


def test_a_batch_takes_one_bound_for_all_or_one_for_each():
    assert [len(x) for x, _ in streaming.read_many(iter([STREAM] * 2), 5, np.array([7, 9]))] == [2, 4]
    for arguments in ([STREAM], [1, 2]), ("a.splc",), ([STREAM], [0.5]), ([5],):
        with pytest.raises(OptionError):
            streaming.read_many(*arguments)


def test_memory_does_not_grow_with_the_length():
    peaks = []
    for minutes in 5, 40:
        data = splinecodec.encode(np.resize(X, 8000 * 60 * minutes), 8000, bits=3)
        tracemalloc.start()
        assert sum(map(len, streaming.open(data).blocks(80000))) == 8000 * 60 * minutes
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_a_url_costs_few_requests():
    x = np.resize(X, 16000 * 600)
    files = {"a.splc": splinecodec.encode(x, 16000, lossless=True, effort="fastest"), "b.flac": as_file(X, "FLAC")}
    with range_server(files) as (url, requests):
        assert streaming.info(f"{url}/a.splc?signature=*").samples == len(x)
        assert [method for method, _ in requests] == ["HEAD", "GET", "GET"]
        requests.clear()
        crop = streaming.read(f"{url}/a.splc", start=5_000_000, stop=5_032_000, dtype="int16")[0]
        assert np.array_equal(crop, x[5_000_000:5_032_000])
        assert len(requests) <= 5
        assert sum(size for _, size in requests) < 150_000
        with pickle.loads(pickle.dumps(streaming.open(f"{url}/b.flac"))) as file:
            assert np.array_equal(file.read(dtype="int16"), X)
        with pytest.raises(FileNotFoundError, match=r"c\.splc"):
            streaming.open(f"{url}/c.splc")


def test_a_server_without_ranges_is_asked_once_and_damage_names_the_url():
    with range_server({"a.splc": STREAM, "b.splc": damaged(STREAM)}, ranges=False) as (url, requests):
        assert np.array_equal(streaming.read(f"{url}/a.splc", start=30000, dtype="int16")[0], X[30000:])
        assert requests == [("HEAD", 0), ("GET", len(STREAM))]
        with pytest.raises(DataError, match=f"^{url}/b.splc: "):
            streaming.read(f"{url}/b.splc")


def test_the_adapters_and_the_reader_import_no_library_that_is_not_used(path):
    script = f"""
import sys, splinecodec.plugins.lhotse, splinecodec.plugins.webdataset as adapter
assert len(adapter.numpy_audio(".splc", open({str(path)!r}, "rb").read())[0]) == {len(X)}
print(*{{"lhotse", "torch", "webdataset", "fsspec", "soundfile", "av"}} & {{*sys.modules}})
sys.modules["fsspec"] = None
try:
    splinecodec.streaming.open("memory://a.splc")
except splinecodec.Error as error:
    print(error)
"""
    imported, refusal = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert (imported, "needs fsspec" in refusal) == ("", True)
