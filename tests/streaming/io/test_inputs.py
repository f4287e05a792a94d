"""Whatever a file object is like, all of its bytes are read, and none twice."""

import bz2
import contextlib
import gzip
import io
import mmap
import os
import sys
import tarfile
import tempfile
import threading
import time
import zipfile

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from support import speech
from wavs import Pipe

import splinecodec
from splinecodec import DataError, OptionError, streaming
from splinecodec.streaming._io import open_input, peek

X = speech("austen-short-16k")[0][:20000]
STREAM = splinecodec.encode(X, 16000, lossless=True)


class OnlyRead:
    def __init__(self, data):
        self._file = io.BytesIO(data)

    def read(self, size):
        return self._file.read(size)


class IgnoresTheSize(OnlyRead):
    def read(self, size):
        return bytearray(self._file.read(3001))


class Hesitant(OnlyRead):
    """Has nothing yet now and then, and says so in both of Python's ways."""

    calls = 0

    def read(self, size):
        self.calls += 1
        if self.calls % 7 == 2:
            raise BlockingIOError
        return None if self.calls % 7 == 4 else self._file.read(min(size, 9001))


class RefusesToSeek(OnlyRead):
    def seekable(self):
        return True

    def tell(self):
        return self._file.tell()

    def seek(self, offset, whence=0):
        raise io.UnsupportedOperation("seek")


class IgnoresSeeks(RefusesToSeek):
    def seek(self, offset, whence=0):
        return 0


class SeeksOnlyForward(RefusesToSeek):
    def seek(self, offset, whence=0):
        if whence == 0 and offset < self.tell():
            raise OSError("cannot go back")
        return self._file.seek(offset, whence)


class KnowsNoEnd(RefusesToSeek):
    def seek(self, offset, whence=0):
        if whence == 2:
            raise ValueError("no end")
        return self._file.seek(offset, whence)


class WithoutRead1(io.BufferedIOBase):
    def __init__(self, data):
        self.read = io.BytesIO(data).read


class Unscrambles(io.BytesIO):
    """Its inherited read1 gives the scrambled bytes."""

    def __init__(self, data):
        super().__init__((np.frombuffer(data, np.uint8) ^ 1).tobytes())

    def read(self, size=-1):
        return (np.frombuffer(super().read(size), np.uint8) ^ 1).tobytes()


def on_disk(data, stack, before=b""):
    file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    file.write(before + data)
    file.seek(len(before))
    return file


def tar_member(data, mode):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for name in "ab":
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    archive = tarfile.open(fileobj=io.BytesIO(packed.getvalue()), mode=mode)  # noqa: SIM115
    return archive.extractfile(archive.next())


def zip_member(data, stack):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a", data)
    return stack.enter_context(zipfile.ZipFile(packed).open("a"))


def slow_pipe(data, stack, buffering=-1):
    if sys.platform == "win32":
        pytest.skip("Python's pipes on Windows always block")
    reading, writing = os.pipe()
    os.set_blocking(reading, False)

    def send():
        with open(writing, "wb") as pipe:
            for part in data[:3], data[3:10000], data[10000:]:
                time.sleep(0.01)
                pipe.write(part)
                pipe.flush()

    threading.Thread(target=send, daemon=True).start()
    return stack.enter_context(open(reading, "rb", buffering))


PLAIN = OnlyRead, IgnoresTheSize, Hesitant, RefusesToSeek, IgnoresSeeks, KnowsNoEnd, WithoutRead1
OFFERS = {
    **{kind.__name__: lambda data, _, kind=kind: kind(data) for kind in (*PLAIN, Unscrambles)},
    "past other bytes": lambda data, stack: on_disk(data, stack, b"RIFF and other bytes"),
    "unbuffered": lambda data, stack: stack.enter_context(io.FileIO(on_disk(data, stack).fileno(), closefd=False)),
    "mmap": lambda data, stack: stack.enter_context(mmap.mmap(on_disk(data, stack).fileno(), 0)),
    "gzip": lambda data, stack: gzip.GzipFile(fileobj=on_disk(gzip.compress(data), stack), mode="rb"),
    "gzip on a pipe": lambda data, _: gzip.GzipFile(fileobj=io.BufferedReader(Pipe(gzip.compress(data)))),
    "bz2": lambda data, stack: bz2.BZ2File(on_disk(bz2.compress(data), stack)),
    "tar": lambda data, _: tar_member(data, "r"),
    "streamed tar": lambda data, _: tar_member(data, "r|"),
    "zip": zip_member,
    "non-blocking": slow_pipe,
    "non-blocking, unbuffered": lambda data, stack: slow_pipe(data, stack, 0),
}


@pytest.mark.parametrize("offer", OFFERS.values(), ids=OFFERS)
def test_any_file_object_is_read_whole(offer):
    with contextlib.ExitStack() as stack:
        for name in "WAV", "FLAC":
            soundfile.write(audio := io.BytesIO(), X, 16000, format=name)
            streaming.encode_file(offer(audio.getvalue(), stack), coded := io.BytesIO(), lossless=True)
            assert np.array_equal(splinecodec.decode(coded.getvalue(), "int16")[0], X)
        streaming.decode_file(offer(STREAM, stack), pcm := io.BytesIO(), raw=True)
        assert pcm.getvalue() == X.tobytes()
        assert np.array_equal(streaming.read(offer(STREAM, stack), start=17000, dtype="int16")[0], X[17000:])
        assert streaming.verify(offer(STREAM, stack)).ok


@given(
    st.binary(min_size=1, max_size=60),
    st.integers(0, 5),
    st.lists(st.tuples(st.sampled_from("rps"), st.integers(0, 70))),
)
def test_an_object_that_stands_past_other_bytes_acts_as_a_file_of_the_rest(data, skipped, steps):
    file, model = Unscrambles(bytes(skipped) + data), io.BytesIO(data)
    file.seek(skipped)
    with open_input(file) as stream:
        assert stream.seekable()
        for step, size in steps:
            if step == "r":
                assert stream.read(size) == model.read(size)
            elif step == "p":
                assert peek(stream, size) == data[model.tell() :][:size]
            else:
                assert stream.seek(size) == model.seek(size)
            assert stream.tell() == model.tell()
        assert stream.seek(0, os.SEEK_END) == len(data)


def test_a_callers_object_is_left_open_and_where_it_stood():
    file = io.BytesIO(b"before" + STREAM)
    file.seek(6)
    assert streaming.info(file).samples == len(X)
    assert file.read() == STREAM


def test_an_object_that_loses_its_place_is_refused():
    class Forgetful(RefusesToSeek):
        ended = False

        def seek(self, offset, whence=0):
            if not self.ended:
                self._file.seek(offset, whence)
            self.ended |= whence == 2

    for kind in Forgetful, SeeksOnlyForward:
        with pytest.raises(DataError, match="cannot go back"):
            streaming.info(kind(STREAM))


def test_what_gives_no_bytes_is_refused_by_its_cause(tmp_path):
    class Text:
        def read(self, size):
            return "RIFF"

    with open(tmp_path / "a", "wb") as write_only, pytest.raises(OptionError, match="not open for reading"):
        streaming.info(write_only)
    for file, cause in (write_only, "closed"), (Text(), "binary mode"), (io.StringIO(), "StringIO"), (7, "int"):
        with pytest.raises(OptionError, match=cause):
            streaming.info(file)
