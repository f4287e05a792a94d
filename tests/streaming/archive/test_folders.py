import inspect
import itertools
import os
import shutil
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from support import CLIP, speech

import splinecodec
from splinecodec import DataError, OptionError, streaming
from splinecodec.streaming._archive.names import output_names

posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has other links, paths and permissions")


@pytest.fixture
def corpus(tmp_path):
    root = tmp_path / "corpus"
    (root / "day 1").mkdir(parents=True)
    for name in "a.wav", "day 1/B.WAV":
        shutil.copy(CLIP, root / name)
    soundfile.write(root / "a.flac", *speech("italian-8k"))
    for name in "bad.wav", "notes.txt", "._a.wav":
        (root / name).write_text("no audio")
    return root


def tree(root):
    return sorted(path.relative_to(root).as_posix() for path in root.rglob("*") if path.is_file())


def statuses(report):
    return {file.source.name: file.status for file in report.files}


def test_the_tree_is_mirrored_and_a_bad_file_stops_nothing(corpus, tmp_path):
    report = streaming.encode_folder(corpus, tmp_path / "coded", bits=5)
    assert (report.done, report.failed, report.ignored) == (3, 1, 2)
    assert "bad.wav: not an audio file" in next(file.message for file in report.files if file.message)
    assert tree(tmp_path / "coded") == ["a.flac.splc", "a.wav.splc", "day 1/B.splc"]
    assert (tmp_path / "coded/a.flac.splc").read_bytes() == splinecodec.encode(*speech("italian-8k"), bits=5)
    assert streaming.decode_folder(tmp_path / "coded", tmp_path / "back", jobs=1).done == 3
    assert tree(tmp_path / "back") == ["a.flac.wav", "a.wav", "day 1/B.wav"]


def test_running_again_finishes_the_rest_and_names_what_differs(corpus, tmp_path):
    coded = tmp_path / "coded"
    streaming.encode_folder(corpus, coded)
    (coded / "a.wav.splc").unlink()
    streaming.encode_file(corpus / "a.flac", coded / "a.flac.splc", bits=4, force=True)
    report = streaming.encode_folder(corpus, coded)
    assert statuses(report) == {"a.flac": "differs", "a.wav": "done", "bad.wav": "failed", "B.WAV": "skipped"}
    assert "other options (bits 4" in report.files[0].message
    (coded / "day 1/B.splc").write_bytes(b"SPLC")
    assert streaming.encode_folder(corpus, coded).differs == 2
    assert streaming.encode_folder(corpus, coded, force=True).done == 3


@posix
def test_an_output_inside_the_input_and_a_loop_of_links_are_not_entered(corpus):
    (corpus / "day 1/loop").symlink_to(corpus)
    (corpus / "loop").symlink_to("..")
    shutil.copy(CLIP, corpus.parent / "neighbour.wav")
    (corpus / "out").mkdir()
    shutil.copy(CLIP, corpus / "out/stray.wav")
    report = streaming.encode_folder(corpus, corpus / "out")
    assert report.done == 3
    assert ["loop: this link is a loop" in warning for warning in report.warnings] == [True, True]


@posix
def test_links_that_lead_nowhere_or_everywhere_end_in_a_message(tmp_path):
    for number in range(12):
        (folder := tmp_path / f"in/{number}").mkdir(parents=True)
        for name in "left", "right":
            (folder / name).symlink_to(f"../{number + 1}")
    (tmp_path / "in/self").symlink_to("self")
    (tmp_path / "in/gone.wav").symlink_to("absent.wav")
    messages = "\n".join(file.message for file in streaming.encode_folder(tmp_path / "in", tmp_path / "out").files)
    for phrase in "self: too many levels", "gone.wav: no such file", "too many symbolic links lead to this folder":
        assert phrase in messages


@posix
def test_a_tree_deeper_than_a_path_can_be_is_coded_as_far_as_it_can_and_the_rest_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for depth in range(45):
        os.mkdir("d" * 99)
        os.chdir("d" * 99)
        if depth in (3, 44):
            shutil.copy(CLIP, "a.wav")
    report = streaming.encode_folder(tmp_path / ("d" * 99), tmp_path / "out")
    assert (report.done, report.failed) == (1, 1)
    assert "name too long" in report.files[-1].message


@posix
def test_depth_takes_no_stack(tmp_path):
    (deep := tmp_path.joinpath("in", *"d" * 120)).mkdir(parents=True)
    shutil.copy(CLIP, deep)
    streaming.encode_file(CLIP, os.devnull)  # Its imports need the stack.
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(len(inspect.stack(0)) + 100)
    try:
        assert streaming.encode_folder(tmp_path / "in", tmp_path / "out").done == 1
    finally:
        sys.setrecursionlimit(limit)


@posix
def test_a_private_folder_stays_private(corpus, tmp_path):
    corpus.chmod(0o750)
    (corpus / "day 1").chmod(0o700)
    streaming.encode_folder(corpus, tmp_path / "coded")
    assert (tmp_path / "coded").stat().st_mode & 0o027 == (tmp_path / "coded/day 1").stat().st_mode & 0o077 == 0


def test_several_inputs_go_into_one_folder_under_their_own_names(corpus, tmp_path):
    shutil.copy(CLIP, corpus / "day 1/a.wav")
    shutil.copy(CLIP, corpus / "no suffix")
    sources = [corpus / name for name in ("a.wav", "day 1/a.wav", "a.wav", "no suffix", "day 1", "absent.wav")]
    report = streaming.encode_folder(sources, tmp_path / "coded")
    assert (report.done, report.failed) == (5, 1)
    made = [".splc-names.json", "a.wav.2.splc", "a.wav.splc", "day 1/B.splc", "day 1/a.splc", "no suffix.splc"]
    assert tree(tmp_path / "coded") == made
    assert (streaming.encode_folder(sources, tmp_path / "coded").skipped, tree(tmp_path / "coded")) == (5, made)


@pytest.mark.parametrize("name", ["a.splc", "a.mp3"])
def test_force_never_replaces_another_input(name, tmp_path):
    (tmp_path / "in/in").mkdir(parents=True)
    (tmp_path / "in/in" / name).write_text("another")
    (tmp_path / "in" / name).write_text("the only copy")
    report = streaming.encode_folder(tmp_path / "in", tmp_path, force=True, copy_rest=True, lossless=True)
    assert any("is an input too" in (file.message or "") for file in report.files) == (name == "a.mp3")
    assert (tmp_path / "in" / name).read_text() == "the only copy"


def test_no_more_threads_start_than_there_are_cores_and_progress_counts_each_file(corpus, tmp_path):
    seen, before = [], threading.active_count()
    streaming.encode_folder(
        corpus, tmp_path / "coded", jobs=99, progress=lambda *step: seen.append((step, threading.active_count()))
    )
    assert [step for step, _ in seen] == [(1, 4), (2, 4), (3, 4), (4, 4)]
    assert max(count for _, count in seen) - before <= os.cpu_count()


def test_a_lone_stream_is_not_given_threads_for_decoding_and_for_encoding(tmp_path, monkeypatch):
    (tmp_path / "a.splc").write_bytes(splinecodec.encode(np.resize(speech()[0], 3 * 10**6), 16000))
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda new: (started.append(threading.get_ident()), start(new)))
    assert streaming.encode_folder(tmp_path, tmp_path / "small", jobs=2, bits=4).done == 1
    assert started.count(threading.get_ident()) <= 2


NAMES = [
    f"{stem}{first}{second}{suffix}"
    for stem, suffix in itertools.product("aA", (".wav", ".WAV", ".flac"))
    for first, second in itertools.product(("", ".wav", ".WAV", ".flac", ".2", ".splc"), repeat=2)
]


@given(st.sets(st.sampled_from(NAMES), min_size=1))
def test_two_inputs_never_share_an_output(names):
    outputs = output_names([Path(name) for name in sorted(names)], ".splc")
    assert len({str(output).lower() for output in outputs}) == len(names)
    assert {output.suffix.lower() for output in outputs} == {".splc"}


def test_bad_requests_are_refused_before_any_work(corpus, tmp_path):
    with pytest.raises(OptionError, match="bits"):
        streaming.encode_folder(corpus, tmp_path / "coded", bits=99)
    with pytest.raises(OptionError, match="must be a folder"):
        streaming.encode_folder(corpus, CLIP)
    with pytest.raises(DataError, match=r"ends in \.splc"):
        streaming.decode_folder(corpus, tmp_path / "coded")
    with pytest.raises(FileNotFoundError):
        streaming.encode_folder(tmp_path / "absent", tmp_path / "coded")
    assert not (tmp_path / "coded").exists()


@pytest.mark.filterwarnings("ignore")  # The cluster has warnings of its own.
def test_it_runs_on_a_dask_cluster_also_for_a_second_time(corpus, tmp_path):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, distributed.Client(cluster) as client:
        reports = [
            streaming.encode_folder(corpus, tmp_path / "coded", executor=client.get_executor(pure=False))
            for _ in range(2)
        ]
    assert [(report.done, report.skipped, report.failed) for report in reports] == [(3, 0, 1), (0, 3, 1)]
    expected, _ = splinecodec.decode(splinecodec.encode(*speech("austen-short-16k")))
    assert streaming.read(tmp_path / "coded/day 1/B.splc")[0].tolist() == expected.tolist()
