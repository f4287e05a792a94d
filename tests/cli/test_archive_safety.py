"""`verify --against` exits 0 only if nothing would be lost, and no output takes the place of something else."""

import os
import random
import shutil
import subprocess
import sys
import unicodedata
from pathlib import Path

import numpy as np
import pytest
from archives import TAGGED, X, archived, content, make, restorable_stream, restored, written
from support import COMMAND, assert_refused

import splinecodec
from splinecodec import streaming
from splinecodec.streaming._archive import names, origins, verify_folders

posix = pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege on Windows")
linux = pytest.mark.skipif(sys.platform != "linux", reason="these names differ only where case counts")
FLAC, AIFF = written(X, "FLAC"), written(X[::-1], "AIFF")
ID3 = b"ID3\3\0\0\0\0\0\x12TIT2\0\0\0\x08\0\0\0KEEP ME"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make("in", {"a.wav": TAGGED, "notes/a.txt": b"the transcript"})


@pytest.fixture
def verified(command):
    def run(*flags, archive="out", corpus="in"):
        return command("verify", archive, "--against", corpus, *flags).returncode == 0

    return run


@pytest.fixture
def folding(monkeypatch):
    """Once called, the folder in which names are tried out acts as FAT and macOS together would."""

    def mkdir(path, *arguments, real=Path.mkdir, **options):
        for trial in (folder for folder in path.parents if folder.name.startswith(".splc-")):
            path = trial / unicodedata.normalize("NFC", str(path.relative_to(trial))).lower().rstrip(".")
        real(path, *arguments, **options)

    return lambda: monkeypatch.setattr(Path, "mkdir", mkdir)


def relink(link, target):
    shutil.rmtree(link) if os.path.isdir(link) else os.remove(link)
    os.symlink(target, link)


def test_only_audio_only_excuses_a_missing_transcript_or_empty_folder(verified):
    os.makedirs("in/empty/too")
    for harm in lambda: os.remove("out/notes/a.txt"), lambda: os.rmdir("out/empty/too"):
        archived()
        assert verified()
        harm()
        assert (verified(), verified("--audio-only")) == (False, True)
    os.remove("out/a.splc")
    assert not verified("--audio-only")


@pytest.mark.parametrize("archive", ["in/out", "in/notes/deep/out", "in"])
def test_an_archive_within_the_corpus_is_refused(archive, command):
    streaming.encode_folder("in", archive, lossless=True, copy_rest=archive != "in")
    for flags in [], ["--audio-only"]:
        result = command("verify", archive, "--against", "in", *flags)
        assert (result.returncode, "would be deleted with it" in result.stderr) == (1, True)


def test_an_archive_that_holds_the_corpus_counts_without_it(verified):
    streaming.encode_folder("in", ".", lossless=True, copy_rest=True)
    assert verified(archive=".")
    make("in", {"in/a.wav": TAGGED})  # Until the corpus is deleted, its a.wav looks like the copy of this.
    assert not verified(archive=".")


@posix
@pytest.mark.parametrize(
    "harm",
    [
        lambda: relink("out/notes/a.txt", "../../in/notes/a.txt"),
        lambda: relink("out/notes/a.txt", "../../in/twin.txt"),
        lambda: relink("out/notes", "../in/notes"),
        lambda: (os.rename("out/notes", "kept"), os.symlink("../in/../kept", "out/notes")),
        lambda: (os.rename("out/a.splc", "kept"), os.symlink("in/../kept", "hop"), os.symlink("../hop", "out/a.splc")),
        lambda: (os.rename("out", "in/notes/out"), os.symlink("in/notes/out", "out")),
    ],
    ids=["to the original", "to its twin", "to its folder", "through the corpus", "in two hops", "the whole archive"],
)
def test_what_the_deletion_would_break_does_not_count(harm, verified):
    make("in", {"twin.txt": b"the transcript"})
    archived()
    harm()
    assert not verified()


@posix
def test_links_that_outlast_the_corpus_count(verified):
    archived()
    os.remove("out/notes/a.txt")
    os.link("in/notes/a.txt", "out/notes/a.txt")
    os.rename("out/a.splc", "elsewhere")
    os.symlink("../elsewhere", "out/a.splc")
    assert verified(archive="in/../out")


@linux
@pytest.mark.parametrize("mount", ["in out", "in/notes out/notes", "in/notes/a.txt out/notes/a.txt", "out in/mounted"])
def test_a_second_name_by_a_mount_is_no_copy(mount):
    os.mkdir("in/mounted")
    archived()
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"], capture_output=True).returncode:
        pytest.skip("this user may not make a mount namespace")
    script = f'mount --bind {mount} || exit 9; "$0" verify out --against in'
    result = subprocess.run(["unshare", "-rm", "sh", "-c", script, COMMAND], capture_output=True)
    if result.returncode == 9:
        pytest.skip("this user may not mount")
    assert (result.returncode, b"keep the originals" in result.stderr) == (1, True)


@linux
def test_a_name_that_the_folder_lists_otherwise_is_the_same_folder(verified, monkeypatch):
    """A file system in user space may give each spelling its own inode. An unlisted copy stands in for that."""
    shutil.copytree("in", "IN")
    assert verified(archive="IN")
    listdir = os.listdir
    monkeypatch.setattr(os, "listdir", lambda folder: [name for name in listdir(folder) if name != "IN"])
    assert not verified(archive="IN")


@posix
@pytest.mark.parametrize(
    "add",
    [lambda: os.mkfifo("in/pipe"), lambda: os.symlink("absent", "in/link"), lambda: os.symlink("self", "in/self")],
)
def test_what_is_no_regular_file_is_not_passed_over(add, verified):
    add()
    assert (archived().failed, verified()) == (1, False)


@pytest.mark.parametrize("hidden", ["in", "out"])
def test_a_folder_that_cannot_be_listed_fails(hidden, verified, monkeypatch):
    def scandir(path, real=os.scandir):
        if Path(path).name == "private":
            raise PermissionError(13, "Permission denied", str(path))
        return real(path)

    archived()
    os.mkdir(f"{hidden}/private")
    monkeypatch.setattr(os, "scandir", scandir)
    assert not verified("--audio-only")


@pytest.mark.parametrize("late", [{"late.txt": b"new"}, {"a.wav": TAGGED + b"more"}], ids=["added", "changed"])
def test_a_corpus_that_changes_during_the_check_fails(late, verified, monkeypatch):
    archived()
    run = verify_folders.run_on_threads
    monkeypatch.setattr(verify_folders, "run_on_threads", lambda *arguments: (run(*arguments), make("in", late))[0])
    assert not verified()


def test_an_empty_or_absent_corpus_is_not_verified(verified):
    archived()
    os.mkdir("empty")
    assert (verified(corpus="empty"), verified(corpus="absent")) == (False, False)


@pytest.mark.parametrize(
    "flac",
    [ID3 + FLAC, bytes(9) + FLAC, FLAC + b"TAG" + b"KEEP ME".ljust(125), FLAC + b"KEEP ME", FLAC + bytes(2), FLAC * 2],
    ids=["ID3v2", "zeros before", "ID3v1", "text after", "zeros after", "joined"],
)
def test_flac_that_holds_more_than_a_stream_keeps_is_copied(flac, verified):
    make("in", {"b.flac": flac})
    for _ in range(2):
        assert streaming.encode_folder("in", "out", lossless=True).differs == 0
    assert not verified("--audio-only")
    assert not streaming.verify("out/b.splc", against="in/b.flac").ok
    assert (archived().copied, verified(), restored()) == (2, True, content("in"))
    shutil.rmtree("out")
    assert (archived().copied, verified(), restored()) == (2, True, content("in"))


def test_a_long_list_of_names_is_read_once_and_never_searched(verified, monkeypatch):
    class Counted(dict):
        def items(self):
            passes.append(1)
            return super().items()

    make("in", {f"{number}.splc": b"any" for number in range(40)})
    archived()
    passes, read = [], origins.read_list
    monkeypatch.setattr(
        f"{origins.__package__}.decoding_plan.read_list", lambda f: passes.append(1) or Counted(read(f))
    )
    assert (verified(), len(passes)) == (True, 1)


LATER = {
    "a.aiff": AIFF,
    "a.flac": FLAC,
    "a.WAV": written(X[::-1], "WAV"),
    "A.wav": written(X[::-1], "WAV"),
    "a.mp3": written(X, "MP3"),
    "a.splc": restorable_stream(AIFF),
    "a.wav.wav": written(X[::-1], "WAV"),
    "a.au": b"no audio",
}


@linux
@pytest.mark.parametrize("name", LATER)
@pytest.mark.parametrize("force", [False, True])
def test_a_later_namesake_leaves_the_first_recording(name, force, verified):
    archived()
    os.remove("in/a.wav")
    make("in", {name: LATER[name]})
    report = archived(force=force)
    assert (report.differs, report.failed, verified(), archived().skipped) == (0, 0, True, 2)
    back = restored()
    assert (back["a.wav"], back.keys()) == (TAGGED, content("in").keys() | {"a.wav"})


@pytest.mark.parametrize(("first", "second"), [("a.wav", "a.aiff"), ("a.aiff", "a.wav"), ("a.flac", "a.aiff")])
@pytest.mark.parametrize("options", [{}, {"lossless": True}], ids=str)
def test_so_it_does_where_the_streams_restore_nothing(first, second, options):
    data = {"a.wav": written(X, "WAV", "IMA_ADPCM"), "a.aiff": written(X[::-1], "AIFF", "IMA_ADPCM"), "a.flac": FLAC}
    make("one", {first: data[first]})
    make("two", {second: data[second]})
    streaming.encode_folder("one", "out", **options)
    before = content("out")
    assert streaming.encode_folder("two", "out", force=True, **options).done == 1
    assert (content("out").keys(), content("out")["a.splc"]) == ({"a.splc", f"{second}.splc"}, before["a.splc"])
    assert [streaming.encode_folder(name, "out", **options).skipped for name in ("one", "two")] == [1, 1]


def test_force_replaces_the_lossy_stream_of_a_source_that_changed():
    make("one", {"a.flac": FLAC})
    streaming.encode_folder("one", "out")
    make("one", {"a.flac": written(X[:999], "FLAC")})
    (result,) = streaming.encode_folder("one", "out").files
    assert (result.status, "move it away if you need what it holds" in result.message) == ("differs", True)
    streaming.encode_folder("one", "out", force=True)
    assert (os.listdir("out"), streaming.info("out/a.splc").samples) == (["a.splc"], 999)


def test_a_stream_that_names_no_source_is_known_by_its_audio():
    make(".", {"one/a.flac": FLAC, "out/a.splc": splinecodec.encode(X, 16000)})
    assert (streaming.encode_folder("one", "out").skipped, os.listdir("out")) == (1, ["a.splc"])


def test_the_default_output_of_one_file_leaves_another_recordings_stream(command):
    command("encode", "in/a.wav", "--lossless")
    make("in", {"a.aiff": AIFF})
    assert command("encode", "in/a.aiff", "--lossless", "--force").returncode == 0
    assert streaming.verify("in/a.splc", against="in/a.wav").ok
    assert streaming.verify("in/a.aiff.splc", against="in/a.aiff").ok


@posix
def test_force_does_not_write_through_a_link():
    archived()
    make("in", {"b.wav": written(X[::-1], "WAV"), "b.txt": b"other"})
    make(".", {"precious": b"only here"})
    os.symlink("a.splc", "out/b.splc")
    os.symlink("../precious", "out/b.txt")
    assert archived(force=True).failed == 2
    assert (Path("precious").read_bytes(), streaming.verify("out/a.splc", against="in/a.wav").ok) == (
        b"only here",
        True,
    )


@posix
def test_two_outputs_that_are_one_file_fail_even_with_force():
    make("in", {"twin/a.txt": b"another"})
    os.makedirs("out/notes")
    os.symlink("notes", "out/twin")
    for _ in "absent", "present":
        report = archived(force=True, jobs=1)
        assert (report.differs + report.failed, Path("out/notes/a.txt").read_bytes()) == (1, b"the transcript")


@linux
@pytest.mark.parametrize(
    ("one", "other"), [("b.wav", "B.wav"), ("b.txt", "B.TXT"), ("é.txt", "e\u0301.txt"), ("b", "b.")]
)
def test_names_that_a_file_system_takes_for_one_are_kept_apart(one, other, folding, command):
    make("in", {one: written(X[:99], "WAV"), other: written(X[:77], "WAV")})
    archived()
    assert restored() == content("in")
    folding()
    result = command("decode", "out", "card", "--restore", "--copy-rest", "--force")
    files = {name: data for name, data in content("card").items() if data is not True}
    assert (result.returncode, "another file has the name" in result.stderr, len(files)) == (0, True, 4)
    assert len({names.folded(Path(name)) for name in files}) == 4


@linux
def test_folders_that_a_file_system_takes_for_one_are_not_mixed(folding):
    make("in", {"NOTES/a.txt": b"other notes"})
    folding()
    report = archived(force=True)
    assert (report.failed, "that of another folder" in report.files[-1].message) == (1, True)
    assert content("out/NOTES") | content("out/notes") == {"a.txt": b"other notes"}


def test_a_source_that_changes_is_an_error_and_not_copied(monkeypatch):
    def write_stream(source, *arguments):
        make("in", {"a.wav": TAGGED * 2})
        return real(source, *arguments)

    real = streaming._archive.tasks.write_stream
    monkeypatch.setattr(streaming._archive.tasks, "write_stream", write_stream)
    report = archived()
    assert (report.failed, "changed while it was read" in report.files[0].message) == (1, True)
    assert os.listdir("out") == ["notes"]


def test_the_drafts_of_a_killed_run_are_not_restored_and_the_next_run_removes_them(verified):
    make("in", {".b.txt.0123abcd.part": b"the user's", "b.txt": b""})
    archived()
    make("out", {".a.splc.0123abcd.part": b"half", ".z.splc.0123abcd.part": b"of another run"})
    assert (verified(), restored()) == (True, content("in"))
    os.remove("in/.b.txt.0123abcd.part")
    archived()
    assert sorted(path.name[:2] for path in Path("out").glob(".*.part")) == [".b", ".z"]


def test_a_lost_list_is_made_again_and_a_damaged_one_stops_the_run(command, verified):
    make("in", {"old.splc": restorable_stream(AIFF)})
    archived()
    os.remove("out/.splc-names.json")
    assert (verified(), archived().skipped, verified(), restored()) == (False, 3, True, content("in"))
    make("out", {".splc-names.json": b"{"})
    for words in ["verify", "out", "--against", "in"], ["encode", "in", "out"]:
        assert_refused(command(*words), 1, "list of names is damaged")


def test_no_output_is_made_without_its_entry_in_the_list():
    make("in", {"old.splc": restorable_stream(AIFF)})
    os.makedirs("out/.splc-names.json")
    assert (archived().failed, os.path.exists("out/old.splc")) == (1, False)


def test_force_also_renews_a_copy_that_would_be_restored_before_the_stream(verified):
    archived()
    make("out", {"a.wav": b"stale"})
    assert (archived().differs, archived(force=True).failed, verified()) == (1, 0, True)


def test_a_source_that_has_become_unreadable_leaves_its_stream_even_with_force():
    archived()
    make("in", {"a.wav": b"ruined"})
    assert (archived(force=True).failed, restored()["a.wav"]) == (1, TAGGED)


def recording(name, rng):
    samples = np.roll(X, rng.randrange(len(X)))[:60]
    if name.endswith(".splc"):
        return restorable_stream(written(samples, "WAV"))
    forms = [("AIFF",)] if name.endswith(".aiff") else [("WAV",), ("WAV",), ("WAV", "IMA_ADPCM")]
    return written(samples, *rng.choice(forms))


@linux
@pytest.mark.parametrize("seed", range(6))
def test_through_any_history_all_that_was_archived_comes_back(seed, verified):
    rng, expected = random.Random(seed), {}
    stems, suffixes = ["a", "A", "a.wav", "a.2", "a.wav.2"], [".wav", ".wav", ".WAV", ".aiff", ".splc", ".txt", ""]
    for _ in range(6):
        for path in Path("in").glob("[aA]*"):
            if rng.random() < 0.6:
                path.unlink()
        make("in", {name: recording(name, rng) for name in (rng.choice(stems) + rng.choice(suffixes) for _ in "123")})
        if (report := archived(jobs=1)).differs:
            assert not verified("--jobs", 1)
            report = archived(jobs=1, force=True)
        assert (report.differs, report.failed, verified("--jobs", 1)) == (0, 0, True)
        expected |= content("in")
    assert restored() == expected
