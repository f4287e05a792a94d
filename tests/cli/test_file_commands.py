import io
import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile
from live import wait_for
from support import CLIP, COMMAND, assert_refused, needs_program, ratio_db, run, run_json, speech, strict_json
from wavs import UNKNOWN, chunk, fmt, riff

import splinecodec.streaming

X = speech("austen-short-16k")[0]
STREAM = splinecodec.encode(X, 16000)
ENDLESS_WAV = riff(fmt(), chunk(b"data", X.tobytes(), UNKNOWN), size=UNKNOWN)

posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals, limits or names")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(CLIP, "in.wav")
    (tmp_path / "old.splc").write_bytes(STREAM)
    return tmp_path


def new_files():
    return sorted(set(os.listdir()) - {"in.wav", "old.splc"})


def test_encode_info_and_decode_agree():
    report = run_json("encode", "in.wav", "--bits", "6", "a.splc", "--frame-ms", "10")
    info = run_json("info", "a.splc")
    assert run_json("decode", "a.splc")["samples"] == info["samples"] == report["samples"] == len(X)
    assert info["bytes"] == report["bytes"] == os.path.getsize("a.splc")
    assert (info["options"], info["frame_length"]) == ({"bits": 6, "segments": 16}, 160)
    assert report["sqnr_db"] == pytest.approx(splinecodec.sqnr_db(X, soundfile.read("a.wav")[0]))
    assert report["theoretical_sqnr_db"] == pytest.approx(splinecodec.Compandor.design(6).sqnr_db())


def test_the_report_sets_measurement_beside_theory():
    text = run("encode", "in.wav").stdout.decode()
    measured = splinecodec.sqnr_db(X, splinecodec.decode(STREAM)[0])
    for phrase in "in.wav -> in.splc", f"{len(STREAM):,} bytes", "kbit/s", f"{measured:.2f} dB measured", "35.33 dB":
        assert phrase in text


def test_pipes_carry_only_data_and_reports_go_to_standard_error():
    encoded = run("encode", "-", "-", "--json", input=ENDLESS_WAV)
    assert encoded.stdout == STREAM
    assert strict_json(encoded.stderr)["bytes"] == len(STREAM)
    wav = run("decode", "-", input=STREAM).stdout
    assert np.array_equal(soundfile.read(io.BytesIO(wav))[0], splinecodec.decode(STREAM)[0])
    raw = run("decode", "old.splc", "-", "--raw", "--start", "1", "--duration", "0.5").stdout
    assert raw == splinecodec.decode(STREAM, "int16")[0][16000:24000].tobytes()
    assert run("encode", "-", "--raw", "--samplerate", "16000", input=X.tobytes()).stdout == STREAM


@posix
@needs_program("sox")
def test_sox_on_both_ends():
    line = "sox in.wav -t raw - | sox -V1 -t s16 -r 16k - -t wav - | "
    line += f"'{COMMAND}' encode - - | '{COMMAND}' decode - - | sox -t wav - out.flac"
    subprocess.run(["bash", "-o", "pipefail", "-c", line], check=True, capture_output=True)
    assert np.array_equal(soundfile.read("out.flac")[0], splinecodec.decode(STREAM)[0])


@pytest.mark.parametrize(
    ("words", "status", "phrase"),
    [
        ("encode absent.wav", 1, "absent.wav: no such file"),
        ("encode in.wav absent/a.splc", 1, f"absent{os.sep}a.splc: no such file"),
        ("encode old.splc", 2, "is the input too"),
        ("encode in.wav in.wav old.splc --force", 2, "--output-dir"),
        ("encode - --output-dir a", 2, "for a pipe"),
        ("encode in.wav --copy-rest", 2, "for a folder"),
        ("encode . . --copy-rest", 2, "another folder"),
        ("encode in.wav --raw --samplerate 8000 --subtype GSM610", 2, "GSM610"),
        ("encode in.wav --jobs 0", 2, "--jobs"),
        ("decode old.splc --subtype ULAW", 2, "--raw"),
        ("decode . a --subtype ULAW", 2, "--raw"),
        ("decode . a --format doc", 2, "flac"),
        ("encode in.wav old.splc", 1, "--force"),
        ("encode in.wav in.wav --force", 2, "is the input too"),
        ("encode in.wav other.wav --force", 2, "end its name in .splc"),
        ("record a.wav", 2, "end its name in .splc"),
        ("encode in.wav --bits 13", 2, "--bits must be a whole number from 2 to 12"),
        ("encode in.wav --bits many", 2, "--help"),
        ("encode .", 2, "name a folder"),
        ("decode in.wav a.wav", 1, "not a .splc"),
        ("decode old.splc a.doc", 2, ".flac"),
        ("encode in.wav other.flac", 2, "--output-dir"),
        ("encode a.raw b.raw --raw --samplerate 8000 --force", 2, "--output-dir"),
        ("decode other.splc old.splc --restore --force", 2, "--output-dir"),
        ("verify old.splc --against absent.wav", 1, "absent.wav: no such file"),
        ("verify old.splc --against old.splc", 2, "the stream itself"),
        ("verify old.splc --against .", 2, "is a folder"),
        ("info absent.splc", 1, "no such file"),
        ("verify old.splc --audio-only", 2, "--against"),
        ("verify . --against=", 2, "is empty"),
        ("encode in.wav --track 0", 2, "--track"),
        ("encode old.splc a.splc --max-samples 9", 1, "--max-samples"),
        ("compress", 2, "invalid choice"),
    ],
)
def test_a_refusal_is_one_line_and_changes_nothing(words, status, phrase, folder, command):
    assert_refused(command(*words.split()), status, phrase)
    assert new_files() == []
    assert ((folder / "old.splc").read_bytes(), (folder / "in.wav").read_bytes()) == (STREAM, CLIP.read_bytes())


def test_damage_is_refused_then_named_then_recovered(folder):
    (folder / "old.splc").write_bytes(STREAM[:20000] + b"?" + STREAM[20001:])
    assert_refused(run("decode", "old.splc"), 1, "damaged at 1.00 s", "--recover")
    assert new_files() == []
    (folder / "good.splc").write_bytes(STREAM)
    checked = run("verify", ".", "absent.splc")
    assert checked.returncode == 1
    for line in "good.splc: ok", "old.splc: 1.00 s to 2.00 s is damaged", "absent.splc: no such file":
        assert line in checked.stdout.decode()
    assert run_json("verify", "good.splc")["ok"]
    result = run("decode", "old.splc", "--recover")
    assert (result.returncode, result.stderr) == (0, "warning: old.splc: 1.00 s to 2.00 s is damaged or missing\n")
    assert soundfile.info("old.wav").frames == len(X)


@pytest.mark.parametrize(
    "words", ["encode in.wav a.splc", "decode old.splc a.wav", "decode old.splc a.flac", "decode old.splc a.ogg"]
)
def test_a_full_disk_leaves_nothing(words):
    resource = pytest.importorskip("resource")
    result = run(*words.split(), preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)))
    assert_refused(result, 1, words.split()[-1], "another disk")
    assert new_files() == []


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
@pytest.mark.parametrize("words", ["encode in.wav -", "info old.splc"])
def test_a_full_standard_output_is_one_line(words):
    with open("/dev/full", "wb") as full:
        assert_refused(run(*words.split(), stdout=full), 1, "no space")


def started(*words, **options):
    """The running command. It hears Ctrl-C even if the tests do not, as when they run in the background."""
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    return subprocess.Popen([COMMAND, *words], **{"stderr": subprocess.PIPE, **options})


def feed(process):
    """Give it more than a pipe holds, so that it is at work by the time this returns."""
    process.stdin.write(ENDLESS_WAV + 20 * X.tobytes())
    process.stdin.flush()


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_nothing(number):
    with started("encode", "-", "a.splc", stdin=subprocess.PIPE) as process:
        feed(process)
        process.send_signal(number)
        assert process.wait(30) == 128 + number
        assert process.stderr.read() == b"error: interrupted; no unfinished file was kept\n"
    assert new_files() == []


@posix
@pytest.mark.parametrize("count", [3, 80])
def test_an_interrupted_folder_keeps_only_whole_files(count, folder):
    os.mkdir("corpus")
    shutil.copy(CLIP, "corpus/0.wav")
    soundfile.write("corpus/1.wav", np.resize(X, 16000 * 900), 16000)
    for number in range(2, count):
        os.link("corpus/1.wav", f"corpus/{number}.wav")
    with started("encode", "corpus", "coded", "--kbps", "32", "--effort", "best", start_new_session=True) as process:
        wait_for(lambda: os.path.exists("coded/0.splc"))
        os.killpg(process.pid, signal.SIGINT)
        assert process.stderr.read() == b"error: interrupted; no unfinished file was kept\n"
    assert (process.returncode, os.listdir("coded")) == (130, ["0.splc"])
    assert splinecodec.streaming.verify("coded/0.splc").ok


def test_a_folder_gets_a_summary_and_names_its_bad_file(folder):
    (folder / "bad.wav").write_text("text")
    result = run("encode", ".", "coded", "--jobs", "2")
    assert_refused(result, 1, "bad.wav")
    assert "encoded  2 files" in result.stdout.decode()
    assert (folder / "coded/in.splc").read_bytes() == STREAM
    assert run_json("decode", "coded", "back")["done"] == 2


@posix
def test_a_long_job_shows_a_bar_on_a_terminal():
    ours, theirs = os.openpty()
    words, environment = [COMMAND, "encode", "-", "a.splc"], os.environ | {"TERM": "xterm"}
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=theirs, stderr=theirs, env=environment) as process:
        feed(process)
        time.sleep(0.6)
        process.stdin.write(20 * X.tobytes())
    assert b"encoding" in os.read(ours, 2**16)
    os.close(ours)
    os.close(theirs)


@posix
def test_a_file_name_cannot_steer_the_terminal():
    name = os.fsdecode(b"a\x1b[2J\n\xff.wav")
    shutil.copy(CLIP, name)
    assert run("encode", name).stdout.startswith(rb"a\x1b[2J\n\udcff.wav -> ")
    assert_refused(run("encode", name), 1, r"a\x1b[2J\n\udcff.splc exists")


def test_version_names_the_core(core):
    assert run("--version").stdout.decode() == f"splinecodec {splinecodec.__version__} ({core} core){os.linesep}"


def test_encoding_a_wav_imports_nothing_heavy():
    script = "import sys, splinecodec.cli; splinecodec.cli.main(['encode', 'in.wav']); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    heavy = {"scipy", "soundfile", "sounddevice", "matplotlib", "rich", "multiprocessing", "importlib.metadata"}
    heavy |= {f"splinecodec.streaming.{name}" for name in ("_live", "_calls", "_restore", "_archive")}
    assert heavy & set(modules) == set()


def test_the_command_is_in_charge_before_numpy_starts_its_threads():
    script = "import sys, splinecodec.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize("subtype", ["ULAW", "ALAW", "PCM_S8"])
def test_bytes_of_one_a_sample_go_in_and_out(subtype, command, folder):
    soundfile.write("call.raw", X, 8000, subtype)
    layout = {"samplerate": 8000, "channels": 1, "subtype": subtype, "dtype": "int16"}
    expected = soundfile.read("call.raw", **layout)[0]
    assert (
        command("encode", "call.raw", "--raw", "--samplerate", 8000, "--subtype", subtype, "--lossless").returncode == 0
    )
    assert np.array_equal(splinecodec.streaming.read("call.splc", dtype="int16")[0], expected)
    assert command("decode", "call.splc", "back.raw", "--raw", "--subtype", subtype).stderr == ""
    assert np.array_equal(soundfile.read("back.raw", **layout)[0], expected)


def test_wildcards_are_expanded_where_the_shell_leaves_them(command, monkeypatch):
    monkeypatch.setattr("splinecodec.cli._arguments.SHELL_LEAVES_WILDCARDS", True)
    shutil.copy(CLIP, "[b].wav")
    assert_refused(command("encode", "*.wav"), 2, "--output-dir")
    assert_refused(command("encode", "i?.wav", "[b].wav", "*.flac", "--output-dir", "coded"), 1, "*.flac: no such")
    assert command("decode", "coded/*", "--output-dir", "back").returncode == 0
    assert sorted(os.listdir("back")) == ["[b].wav", "in.wav"]


def test_an_output_that_differs_is_named_and_fails_the_run(command):
    assert command("encode", "in.wav", "--output-dir", "coded").returncode == 0
    assert b"1 file done before" in command("encode", "in.wav", "--output-dir", "coded").stdout
    assert_refused(command("encode", "in.wav", "--output-dir", "coded", "--lossless"), 1, "in.splc", "--force")


def test_verify_refuses_a_stream_that_expands_too_far(command):
    result = command("verify", "old.splc", "--max-samples", len(X) - 1)
    assert (result.returncode, b"--max-samples" in result.stdout) == (1, True)


def test_a_name_that_stands_for_another_coding_gets_a_warning_and_is_not_taken_from_a_folder(command):
    assert "stands for ULAW, but the coding is PCM_16" in command("decode", "old.splc", "a.ul", "--raw").stderr
    assert "stands for" not in command("decode", "old.splc", "b.alaw", "--raw", "--subtype", "ALAW").stderr
    raw = "--raw", "--samplerate", 8000
    assert "stands for ALAW" in command("encode", "b.alaw", *raw, "--subtype", "ULAW").stderr
    assert command("encode", ".", "coded", *raw, "--subtype", "ALAW").stderr == ""
    assert os.listdir("coded") == ["b.splc"]


def test_info_takes_files_and_folders_and_goes_on_past_a_bad_one(command, folder):
    os.makedirs("more/deep")
    (folder / "more/deep/b.splc").write_bytes(splinecodec.encode(X[:99], 8000, lossless=True))
    (folder / "more/a.splc").write_bytes(STREAM[:-1])
    result = command("info", "more", "old.splc", "--json")
    assert_refused(result, 1, "a.splc", "cut short")
    lines = [strict_json(line) for line in result.stdout.splitlines()]
    expected = [(os.path.join("more", "deep", "b.splc"), 99), ("old.splc", len(X))]
    assert [(line["file"], line["samples"]) for line in lines] == expected
    text = command("info", "more/deep", "old.splc", "in.wav").stdout.decode()
    for phrase in "archive, lossless", "direct, lossy", "WAV of PCM_16, not a .splc stream":
        assert phrase in text


def test_a_summary_gives_the_mode_the_worst_sqnr_and_the_size_against_the_sources(command):
    os.mkdir("corpus")
    shutil.copy(CLIP, "corpus/clean.wav")
    soundfile.write("corpus/spiky.wav", spiky := np.where(np.arange(len(X)) % 320, X // 64, 30000), 16000)
    text = command("encode", "corpus", "lossy").stdout.decode()
    worst = ratio_db(spiky, splinecodec.streaming.read("lossy/spiky.splc", dtype="int16")[0])
    coded, sources = (sum(entry.stat().st_size for entry in os.scandir(name)) for name in ("lossy", "corpus"))
    for phrase in "direct, lossy", f"{worst:.2f} dB at worst, in spiky.wav", f"{sources:,}", f"{coded / sources:.1%}":
        assert phrase in text
    assert b"lossy" in command("encode", "corpus", "lossy").stdout.splitlines()[2]
    assert b"direct, lossy" in command("decode", "lossy", "back").stdout
    text = command("encode", "corpus", "exact", "--lossless").stdout.decode()
    assert ("lossless" in text, "lossy" in text, "dB" in text) == (True, False, False)


@pytest.mark.parametrize("words", [["a.mp3"], ["a.mp3", "--output-dir", "coded"]], ids=["file", "folder"])
def test_a_summary_says_when_the_stream_is_much_larger_than_its_source(words, command):
    soundfile.write("a.mp3", X, 16000)
    assert b"the stream is larger" in command("encode", *words).stdout


@pytest.mark.parametrize("words", [[], ["--output-dir", "coded"]], ids=["file", "folder"])
def test_a_summary_gives_the_sqnr_without_a_large_offset(words, command):
    quiet = (X - round(X.mean())) // 20
    soundfile.write("a.wav", quiet + 1000, 16000)
    (line,) = [line for line in command("encode", "a.wav", *words).stdout.decode().splitlines() if "offset" in line]
    decoded = splinecodec.streaming.read("coded/a.splc" if words else "a.splc", dtype="int16")[0]
    assert float(line.split("SQNR is ")[1].split()[0]) == pytest.approx(ratio_db(quiet, decoded - 1000), abs=0.2)
    assert b"offset" not in command("encode", "in.wav", *words).stdout


@needs_program("ffmpeg")
@pytest.mark.parametrize("words", [["--lossless"], ["--output-dir", "."]], ids=["file", "folder"])
def test_one_of_several_tracks_is_picked(words, command):
    soundfile.write("short.wav", X[:5000], 16000)
    both = "ffmpeg -v error -i in.wav -i short.wav -map 0 -map 1 -c:a flac two.mka"
    subprocess.run(both.split(), check=True, stdin=subprocess.DEVNULL)
    assert_refused(command("encode", "two.mka", *words), 1, "--track")
    assert command("encode", "two.mka", "--track", 2, *words).returncode == 0
    assert splinecodec.streaming.info("two.splc").samples == 5000
