import os
import shutil
from pathlib import Path

import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from support import CLIP, speech

import splinecodec
from splinecodec import DataError, OptionError, streaming
from splinecodec.streaming._files.folders import output_names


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
    return sorted(str(path.relative_to(root)) for path in root.rglob("*") if path.is_file())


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
    os.utime(coded / "a.wav.splc", (0, 0))
    (coded / "day 1/B.splc").write_bytes(b"SPLC")
    assert streaming.encode_folder(corpus, coded).differs == 3
    assert streaming.encode_folder(corpus, coded, force=True).done == 3


def test_an_output_inside_the_input_and_a_loop_of_links_are_not_entered(corpus):
    (corpus / "day 1/loop").symlink_to(corpus)
    (corpus / "out").mkdir()
    shutil.copy(CLIP, corpus / "out/stray.wav")
    assert streaming.encode_folder(corpus, corpus / "out").done == 3


@given(st.sets(st.from_regex(r"[aA](\.(wav|WAV|flac|2|splc)){0,2}\.(wav|WAV|flac)", fullmatch=True), min_size=1))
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
    assert (tmp_path / "coded/day 1/B.splc").read_bytes() == splinecodec.encode(*speech("austen-short-16k"))
