"""A source that changes, or is replaced, while it is read is an error, and leaves no output."""

import contextlib
import io
import os
import sys

import pytest
import soundfile
from support import speech

import splinecodec
from splinecodec import DataError, streaming

X = speech()[0]


def overwrite(path):
    with open(path, "r+b") as file:
        file.seek(100)
        byte = file.read(1)
        file.seek(100)
        file.write(byte)


def overwrite_and_hide_it(path):
    before = path.stat()
    while path.stat().st_ctime_ns == before.st_ctime_ns:  # The file system's clock ticks coarsely.
        overwrite(path)
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def grow(path):
    with open(path, "ab") as file:
        file.write(bytes(2))


def replace(path):
    path.with_name("new").write_bytes(path.read_bytes())
    path.with_name("new").replace(path)


CHANGES = [overwrite, grow, lambda path: os.truncate(path, 9000)]
CHANGES += [] if sys.platform == "win32" else [overwrite_and_hide_it, replace, os.remove]


def once(change, path):
    os.utime(path, (0, 0))
    turns = iter([lambda: change(path)])
    return lambda *_: next(turns, int)()


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.splc"])
@pytest.mark.parametrize("opened", [False, True])
def test_a_source_that_changes_gives_an_error_and_no_output(change, name, opened, tmp_path):
    path, convert = tmp_path / name, streaming.decode_file if name == "a.splc" else streaming.encode_file
    path.write_bytes(splinecodec.encode(X, 16000)) if name == "a.splc" else soundfile.write(path, X, 16000)
    progress = once(change, path)
    refusal = pytest.raises(DataError, match=f"{name}: it changed while it was read")
    with open(path, "rb") if opened else contextlib.nullcontext(path) as source, refusal:
        convert(source, tmp_path / ("out.wav" if name == "a.splc" else "out.splc"), progress=progress)
    assert set(os.listdir(tmp_path)) <= {name}


def test_the_error_comes_too_where_the_output_is_a_file_object(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", X, 16000)
    with pytest.raises(DataError, match="changed"):
        streaming.encode_file(path, io.BytesIO(), progress=once(overwrite, path))


def test_the_callers_own_unflushed_write_is_no_change(tmp_path):
    with open(tmp_path / "a.splc", "w+b") as file:
        file.write(splinecodec.encode(X[:99], 16000))
        file.seek(0)
        assert streaming.decode_file(file, tmp_path / "a.wav").samples == 99
