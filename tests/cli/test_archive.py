"""A whole corpus goes into an archive, is checked against it, and comes back as it was."""

import io
import json
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from archives import TAGGED, X, archived, content, make, restorable_stream, restored, written
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import assert_refused, strict_json
from wavs import Pipe, chunk, fmt, riff

import splinecodec
from splinecodec import DataError, streaming

CORPUS = {
    "a.wav": TAGGED,
    "a.txt": b"the transcript",
    "calls/law.WAV": written(X, "WAV", "ULAW"),
    "calls/law.aiff": written(X[::-1], "AIFF"),
    "calls/adpcm.wav": written(X, "WAV", "IMA_ADPCM"),
    "calls/song.mp3": written(X, "MP3"),
    "calls/README": b"no suffix",
    "broken.wav": b"no audio",
    "earlier.splc": restorable_stream(TAGGED),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def archive(command):
    make("in", CORPUS)
    os.makedirs("in/empty/too")
    result = command("encode", "in", "out", "--lossless", "--copy-rest")
    assert result.returncode == 0, result.stderr
    return result


def test_a_corpus_comes_back_as_it_was(archive, command):
    assert b"encoded  3 files" in archive.stdout
    assert "broken.wav: not an audio file" in archive.stderr
    assert {name for name in content("out") if name.endswith(".splc")} == {
        *("a.splc", "calls/law.WAV.splc", "calls/law.aiff.splc", "earlier.splc")
    }
    assert command("verify", "out", "--against", "in").returncode == 0
    for counted in "done", "skipped":
        report = strict_json(command("decode", "out", "back", "--restore", "--copy-rest", "--json").stdout)
        assert (report[counted] > 0, report["failed"], report["differs"]) == (True, 0, 0)
        assert content("back") == content("in")
    again = strict_json(command("encode", "in", "out", "--lossless", "--copy-rest", "--json").stdout)
    assert again["skipped"] == len(CORPUS)


STEMS = ["a", "A", "a.wav", "a.splc", "a.2", ".splc-names", ".hidden", "é "]
SUFFIXES = [".wav", ".WAV", ".wave", ".splc", ".json", ""]


@pytest.mark.skipif(sys.platform != "linux", reason="these names differ only where case counts")
@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sets(st.tuples(st.sampled_from(STEMS), st.sampled_from(SUFFIXES)).map("".join), min_size=1, max_size=9))
def test_any_names_come_back_also_from_an_archive_of_an_archive(command, names):
    for old in os.listdir():
        shutil.rmtree(old)
    wavs = {
        name: riff(fmt(), chunk(b"data", X[n : n + 50].tobytes())) for n, name in enumerate(sorted(names | {"z.wav"}))
    }
    make("0", {name: restorable_stream(wav) if name.endswith(".splc") else wav for name, wav in wavs.items()})
    for inner, outer in "01", "12":
        assert streaming.encode_folder(inner, outer, lossless=True, copy_rest=True, jobs=1).failed == 0
        assert command("verify", outer, "--against", inner, "--jobs", 1).returncode == 0
        streaming.decode_folder(outer, f"back{inner}", restore=True, copy_rest=True, jobs=1)
        assert content(f"back{inner}") == content(inner)


@pytest.mark.parametrize(
    ("harm", "named"),
    [
        (lambda: os.remove("out/a.splc"), "a.wav: it has neither"),
        (lambda: os.truncate("out/a.splc", 999), "a.wav: the stream is cut"),
        (lambda: make("in", {"a.wav": TAGGED.replace(b"take 1", b"take 2")}), "a.wav: it differs"),
        (lambda: make("in", {"a.wav": TAGGED + b"\0"}), "a.wav: it is longer"),
        (lambda: make("out", {"a.splc": splinecodec.encode(X, 16000)}), "a.wav: the stream is lossy"),
        (lambda: make("out", {"a.splc": splinecodec.encode(X, 16000, lossless=True)}), "not all else"),
        (lambda: shutil.copy("out/a.splc", "out/calls/law.aiff.splc"), "law.aiff: it has neither"),
        (lambda: os.remove("out/calls/song.mp3"), "song.mp3: it has neither"),
        (lambda: os.truncate("out/calls/song.mp3", 99), "song.mp3: its copy"),
        (lambda: os.remove("out/earlier.splc"), "earlier.splc: it has neither"),
        (lambda: os.remove("out/a.txt"), "a.txt: it has neither"),
        (lambda: os.remove("out/calls/README"), "README: it has neither"),
        (lambda: os.remove("out/.splc-names.json"), "earlier.splc: its samples come back, but"),
        (lambda: os.rename("out/a.splc", "out/b.splc"), "a.wav: it has neither"),
        (lambda: make("out", {"a.wav": b"would be restored in its place"}), "a.wav: its copy"),
        (lambda: make("in", {".hidden": b""}), ".hidden: it has neither"),
        (lambda: make("out", {"a.txt": b"another"}), "a.txt: its copy"),
        (lambda: make("in", {"new.m4a": b"?"}), "new.m4a: it has neither"),
        (lambda: make("in", {"take.001": TAGGED}), "take.001: it has neither"),
        (lambda: make("out", {"more.splc": b"SPLC"}), "more.splc: the stream is cut"),
    ],
)
def test_verify_names_each_recording_that_would_not_come_back(harm, named, archive, command):
    harm()
    result = command("verify", "out", "--against", "in")
    (line,) = [line for line in result.stdout.decode().splitlines()[:-1] if not line.endswith(": ok")]
    assert (result.returncode, named in line, "keep the originals" in result.stderr) == (1, True, True), line


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege on Windows")
def test_a_link_to_the_original_is_no_copy(archive, command):
    os.remove("out/calls/song.mp3")
    os.symlink(os.path.abspath("in/calls/song.mp3"), "out/calls/song.mp3")
    assert command("verify", "out", "--against", "in").returncode == 1
    assert command("verify", "in", "--against", "in").returncode == 1
    assert command("encode", "in", "out", "--lossless", "--copy-rest").returncode == 1


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="there are no named pipes in folders")
def test_a_pipe_among_the_streams_is_never_waited_for(archive, command):
    os.mkfifo("out/pipe.splc")
    assert_refused(command("verify", "out"), 1, "pipe.splc: not a regular file")
    assert_refused(command("decode", "out", "back", "--restore", "--copy-rest"), 1, "pipe.splc: not a regular file")
    assert command("verify", "out", "--against", "in").returncode == 0


@pytest.mark.parametrize("options", [{}, {"lossless": True}])
def test_with_force_a_copy_replaces_the_stream_that_no_longer_holds_its_recording(options):
    make("in", {"a.wav": TAGGED})
    streaming.encode_folder("in", "out", **options)
    make("in", {"a.wav": CORPUS["calls/adpcm.wav"]})
    assert (archived().differs, archived(force=True).copied, archived().skipped) == (1, 1, 1)
    assert restored() == content("in")


def test_a_copy_does_not_replace_the_stream_of_another_recording():
    make(".", {"out/a.splc": CORPUS["earlier.splc"], "in/a.mp3": CORPUS["calls/song.mp3"]})
    assert (archived(force=True).copied, archived().skipped) == (1, 1)
    assert restored() == content("in") | {"a.wav": TAGGED}


def test_a_recording_keeps_its_stream_when_others_of_its_stem_come_and_go(command):
    make("in", {"a.wav": TAGGED})
    archived()
    make("in", {"a.aiff": CORPUS["calls/law.aiff"], "a.wav": TAGGED.replace(b"take 1", b"take 2")})
    assert (archived().differs, archived(force=True).done) == (1, 2)
    assert command("verify", "out", "--against", "in").returncode == 0
    assert restored() == content("in")
    os.rename("in/a.wav", "a.wav")
    os.remove("out/a.splc")
    assert (archived().skipped, os.listdir("out")) == (1, ["a.aiff.splc"])


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have other limits")
def test_a_recording_whose_name_leaves_no_room_for_the_suffix_is_copied():
    make("in", {f"{'n' * 251}.wav": TAGGED})
    assert archived().copied == 1
    assert restored() == content("in")


def test_without_copy_rest_the_kinds_that_are_left_out_are_named_and_a_later_run_adds_them(command):
    make("in", {name: CORPUS[name] for name in ("a.wav", "a.txt", "calls/README", "calls/adpcm.wav")})
    assert b"2 files of other types (1 .txt, 1 without a suffix)" in command("encode", "in", "out", "--lossless").stdout
    checked = command("verify", "out", "--against", "in")
    assert (checked.returncode, b"adpcm.wav: its samples come back, but" in checked.stdout) == (1, True)
    assert b"a.txt: it has neither" in checked.stdout
    checked = command("verify", "out", "--against", "in", "--audio-only")
    assert (checked.returncode, b"a.txt" in checked.stdout, "1 .txt" in checked.stderr) == (1, False, True)
    assert command("encode", "in", "out", "--lossless", "--copy-rest").returncode == 0
    assert command("verify", "out", "--against", "in").returncode == 0
    assert command("decode", "out", "back", "--restore", "--copy-rest").returncode == 0
    assert content("back") == content("in")


def test_a_stream_without_its_originals_record_passes_by_its_samples_but_is_no_full_archive(command):
    make(".", {"in/a.wav": written(X, "WAV"), "out/a.splc": splinecodec.encode(X, 16000, lossless=True)})
    for stream, original in ("out/a.splc", "in/a.wav"), ("out", "in"):
        assert command("verify", stream, "--against", original).returncode == 1
        checked = command("verify", stream, "--against", original, "--audio-only")
        assert (checked.returncode, "would not give back the file" in checked.stderr) == (0, True)
    assert not streaming.verify("out/a.splc", against=written(X ^ (np.arange(len(X)) == 77), "WAV"), audio_only=True).ok
    assert not streaming.info("out/a.splc").restorable
    assert_refused(command("decode", "out/a.splc", "--restore"), 1, "a.splc", "no record of its original")
    assert_refused(command("decode", "out", "back", "--restore"), 1, "a.splc", "no record of its original")
    assert command("encode", "in", "out", "--lossless").returncode == 0
    assert_refused(command("encode", "in", "out", "--lossless", "--copy-rest"), 1, "no record", "--force")


def test_a_second_run_notices_changed_tags_and_changed_copies(archive, command):
    command("decode", "out", "back", "--restore", "--copy-rest")
    for root in "in", "back":
        make(root, {"a.wav": TAGGED.replace(b"take 1", b"take 2"), "a.txt": b"corrected", "calls/song.mp3": b"cut"})
    assert streaming.encode_folder("in", "out", lossless=True, copy_rest=True).differs == 3
    assert streaming.decode_folder("out", "back", restore=True, copy_rest=True).differs == 3


def test_flac_comes_back_as_flac_with_a_warning(command):
    with soundfile.SoundFile("a.flac", "w", 16000, 1) as file:
        file.title = "Dawn"
        file.write(X)
    assert command("encode", "a.flac", "--output-dir", "out", "--lossless", "--copy-rest").returncode == 0
    assert command("verify", "out", "--against", "a.flac").returncode == 0
    assert "bytes may differ" in command("decode", "out", "back", "--restore").stderr
    with soundfile.SoundFile("back/a.flac") as file:
        assert (file.title, np.array_equal(file.read(dtype="int16"), X)) == ("Dawn", True)


def test_one_file_is_restored_under_its_own_suffix_or_into_a_pipe(command):
    make(".", {"a.Aif": CORPUS["calls/law.aiff"]})
    command("encode", "a.Aif", "b.splc", "--lossless")
    assert strict_json(command("info", "b.splc", "--json").stdout)["restorable"] is True
    assert command("decode", "b.splc", "--restore").returncode == 0
    streaming.decode_file(Pipe(Path("b.splc").read_bytes()), piped := io.BytesIO(), restore=True)
    assert Path("b.Aif").read_bytes() == piped.getvalue() == CORPUS["calls/law.aiff"]
    assert "in spite of that name" in command("decode", "b.splc", "c.wav", "--restore").stderr
    assert_refused(command("decode", "b.splc", "--restore", "--start", "0"), 2, "leave --start out")
    assert_refused(command("decode", "b.splc", "d", "--restore", "--max-samples", 9), 1, "--max-samples")


@pytest.mark.parametrize("name", ["../a.wav", "/tmp/a.wav", "..", "", "a\0", 7])
def test_a_list_of_names_cannot_lead_out_of_the_folder(name):
    make("out", {"a.splc": CORPUS["earlier.splc"], ".splc-names.json": json.dumps({"a.splc": name}).encode()})
    with pytest.raises(DataError, match="list of names is damaged"):
        streaming.decode_folder("out", "back", restore=True)
    assert os.listdir() == ["out"]


@pytest.mark.parametrize("subtype", ["PCM_16", "ULAW"])
def test_headerless_recordings_are_checked_by_their_samples(subtype, command):
    make("in", {"a.raw": written(X, "RAW", subtype)})
    command("encode", "in", "out", "--lossless", "--raw", "--samplerate", 8000, "--subtype", subtype)
    assert command("verify", "out", "--against", "in").returncode == 1
    checked = command("verify", "out", "--against", "in", "--audio-only")
    assert (checked.returncode, "would not give back the file" in checked.stderr) == (0, True)
    for other in written(X[::-1], "RAW", subtype), written(X, "RAW", subtype) + b"\0":
        make("in", {"a.raw": other})
        assert command("verify", "out", "--against", "in", "--audio-only").returncode == 1


def test_an_archive_gives_a_small_copy_and_an_exact_one_that_still_restores():
    small, exact, back = io.BytesIO(), io.BytesIO(), io.BytesIO()
    streaming.encode_file(Pipe(CORPUS["earlier.splc"]), small, kbps=32)
    streaming.encode_file(TAGGED, direct := io.BytesIO(), kbps=32)
    assert small.getvalue() == direct.getvalue()
    streaming.encode_file(Pipe(CORPUS["earlier.splc"]), exact, lossless=True, effort="fast")
    streaming.decode_file(exact.getvalue(), back, restore=True)
    assert back.getvalue() == TAGGED
    assert streaming.verify(exact.getvalue(), against=CORPUS["earlier.splc"], audio_only=True).ok
    other = restorable_stream(TAGGED.replace(b"odd", b"new"))
    assert not streaming.verify(exact.getvalue(), against=other, audio_only=True).ok


def test_a_folders_streams_are_encoded_only_if_they_are_its_recordings():
    stream = CORPUS["earlier.splc"]
    make("in", {"a.wav": TAGGED, "a.splc": stream, "b.wav": TAGGED, "b.wav.splc": stream, "c.splc": stream})
    make("in", {"d.raw": b"samples", "d.splc": stream})

    def coded(destination, **options):
        return [file.source.name for file in streaming.encode_folder("in", destination, **options).files if file.report]

    assert coded("small") == ["a.wav", "b.wav", "c.splc"]
    assert coded("copy", copy_rest=True) == coded("in", force=True) == ["a.wav", "b.wav"]
    assert Path("copy/c.splc").read_bytes() == Path("in/c.splc").read_bytes() == stream


def test_a_folder_and_a_pipe_are_decoded_as_flac(command):
    make("out", {"day/a.splc": CORPUS["earlier.splc"]})
    assert command("decode", "out", "back", "--format", "flac").returncode == 0
    for file in "back/day/a.flac", io.BytesIO(command("decode", "out/day/a.splc", "-", "--format", "flac").stdout):
        with soundfile.SoundFile(file) as flac:
            assert (flac.format, np.array_equal(flac.read(len(X), "int16"), X)) == ("FLAC", True)
