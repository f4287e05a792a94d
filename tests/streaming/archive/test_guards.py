"""Checks between encoding a folder and verifying it, each of which alone stands against a loss or a wrong answer."""

import os
import struct
import sys
import time
from concurrent.futures import CancelledError, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from archives import TAGGED, X, archived, content, make, restorable_stream, written
from support import split_stream
from wavs import chunk, fmt, riff

import splinecodec
from splinecodec import DataError, OptionError, streaming
from splinecodec._format import END, Framing
from splinecodec.streaming._archive import verify_archive, workers

PLAIN = riff(fmt(), chunk(b"data", X.tobytes()))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make("in", {"a.wav": TAGGED})


def only_message(report):
    (file,) = report.files
    return file.status, file.message


@pytest.mark.parametrize(
    ("call", "phrase"),
    [
        (lambda: streaming.encode_folder("in", "in", copy_rest=True), "this output is the input"),
        (lambda: streaming.encode_folder([b"RIFF"], "out"), "a list of paths"),
        (lambda: streaming.encode_folder("in", "out", executor=ThreadPoolExecutor(), jobs=2), "leave `jobs` out"),
        (lambda: streaming.decode_folder("in", "out", subtype="ULAW"), "goes with `raw`"),
        (lambda: streaming.encode_file(TAGGED), "name an output"),
        (lambda: streaming.decode_file(restorable_stream(TAGGED), restore=True), "name an output"),
        (lambda: streaming.verify("in/a.wav", against="./in/a.wav"), "is the stream itself"),
        (lambda: streaming.verify(restorable_stream(TAGGED), audio_only=True), "name them with `against`"),
    ],
)
def test_a_request_that_makes_no_sense_changes_nothing(call, phrase):
    with pytest.raises(OptionError, match=phrase):
        call()
    assert content(".") == {"in": True, "in/a.wav": TAGGED}


def test_a_folder_without_recordings_is_not_called_done():
    os.rename("in/a.wav", "in/a.txt")
    with pytest.raises(DataError, match="no file in this folder ends in"):
        streaming.encode_folder("in", "out", lossless=True)


def test_a_folder_in_the_place_of_a_copy_is_named():
    os.rename("in/a.wav", "in/a.txt")
    make("out", {"a.txt/inside": b"kept"})
    status, message = only_message(archived(force=True))
    assert (status, "something other than a file" in message) == ("failed", True)


def test_a_recording_that_no_stream_restores_is_copied_without_being_encoded():
    os.remove("in/a.wav")
    make("in", {"a.wav": written(X, "WAV", "IMA_ADPCM")})
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr("splinecodec.streaming._archive.tasks.write_stream")
        assert archived().copied == 1


def test_a_stream_of_a_stream_differs_if_it_would_restore_another_file():
    os.remove("in/a.wav")
    make("in", {"a.splc": restorable_stream(TAGGED)})
    streaming.encode_folder("in", "out", lossless=True)
    make("in", {"a.splc": restorable_stream(PLAIN)})
    status, message = only_message(streaming.encode_folder("in", "out", lossless=True))
    assert (status, "would restore another file" in message) == ("differs", True)


@pytest.mark.parametrize(
    ("later", "names"), [(X, ["a.splc"]), (X[::-1], ["a.aiff.splc", "a.splc"])], ids=["same", "other"]
)
def test_force_leaves_a_lossy_stream_without_a_hash_if_it_is_another_recording(later, names):
    header, records = split_stream(splinecodec.encode(X, 16000))
    pages = header.packed + b"".join(data for record, data in records if record.samples)
    size = struct.pack("<Q", len(pages) + len(records[-1][1]))
    make("out", {"a.splc": pages + Framing(header).pack(END, len(X), 0, size)})
    os.remove("in/a.wav")
    make("in", {"a.aiff": written(later, "AIFF")})
    assert streaming.encode_folder("in", "out", force=True).done == 1
    assert sorted(os.listdir("out")) == names
    assert splinecodec.sqnr_db(X, streaming.read("out/a.splc")[0]) > 30


def test_a_decoded_file_whose_header_promises_more_is_not_skipped():
    make("coded", {"a.splc": restorable_stream(PLAIN)})
    make("out", {"a.wav": riff(fmt(), chunk(b"data", np.tile(X, 2).tobytes()))[: len(PLAIN)]})
    status, message = only_message(streaming.decode_folder("coded", "out"))
    assert (status, "cut short or damaged" in message) == ("differs", True)


def test_the_same_samples_at_another_rate_are_not_the_recording():
    def verified(rate):
        return streaming.verify(splinecodec.encode(X, rate, lossless=True), against=PLAIN, audio_only=True).ok

    assert (verified(16000), verified(8000)) == (True, False)


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege on Windows")
def test_a_device_does_not_pass_for_an_empty_file():
    make("in", {"empty.txt": b""})
    archived()
    os.remove("out/empty.txt")
    os.symlink(os.devnull, "out/empty.txt")
    results = dict(verify_archive("out", "in", False, None, 1, None).results)
    assert "not a regular file" in results[str(Path("in/empty.txt").absolute())].problems[0]


def test_every_folder_that_gains_a_name_reaches_the_disk(monkeypatch, tmp_path):
    make("in", {"deep/down/b.wav": TAGGED})
    monkeypatch.setattr(workers, "sync_folder", (synced := set()).add)
    archived()
    assert synced == {tmp_path / name for name in ("", "out", "out/deep", "out/deep/down")}


def test_an_error_in_the_caller_stops_the_work_that_is_under_way():
    stopped = []

    def work(jobs, progress):
        try:
            for _ in range(1000):
                progress(1, 2)
                time.sleep(0.01)
        except CancelledError:
            stopped.append(True)

    with pytest.raises(ZeroDivisionError):
        workers.run_on_threads([work], 1, 1, [100], lambda done, total: 1 / 0)
    assert stopped
