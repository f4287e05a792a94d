import io
import os
import pty
import resource
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile
from live import wait_for
from support import CLIP, COMMAND, assert_refused, run, run_json, speech, strict_json
from wavs import UNKNOWN, chunk, fmt, riff

import splinecodec.streaming

X = speech("austen-short-16k")[0]
STREAM = splinecodec.encode(X, 16000)
ENDLESS_WAV = riff(fmt(), chunk(b"data", X.tobytes(), UNKNOWN), size=UNKNOWN)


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


@pytest.mark.skipif(not shutil.which("sox"), reason="sox is not installed")
def test_sox_on_both_ends():
    line = "sox in.wav -t raw - | sox -V1 -t s16 -r 16k - -t wav - | "
    line += f"'{COMMAND}' encode - - | '{COMMAND}' decode - - | sox -t wav - out.flac"
    subprocess.run(["bash", "-o", "pipefail", "-c", line], check=True, capture_output=True)
    assert np.array_equal(soundfile.read("out.flac")[0], splinecodec.decode(STREAM)[0])


@pytest.mark.parametrize(
    ("words", "status", "phrase"),
    [
        ("encode absent.wav", 1, "absent.wav: no such file"),
        ("encode in.wav absent/a.splc", 1, "absent/a.splc: no such file"),
        ("encode old.splc a.splc", 1, "decode it first"),
        ("encode in.wav old.splc", 1, "--force"),
        ("encode in.wav in.wav --force", 2, "is the input too"),
        ("encode in.wav other.wav --force", 2, "end its name in .splc"),
        ("record a.wav", 2, "end its name in .splc"),
        ("encode in.wav --bits 13", 2, "--bits must be a whole number from 2 to 12"),
        ("encode in.wav --bits many", 2, "--help"),
        ("encode .", 2, "name a folder"),
        ("decode in.wav a.wav", 1, "not a .splc"),
        ("decode old.splc a.doc", 2, ".flac"),
        ("info in.wav", 1, "not a .splc"),
        ("info .", 1, "directory"),
        ("compress", 2, "invalid choice"),
    ],
)
def test_a_refusal_is_one_line_and_changes_nothing(words, status, phrase, folder):
    assert_refused(run(*words.split()), status, phrase)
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


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_nothing(number):
    with started("encode", "-", "a.splc", stdin=subprocess.PIPE) as process:
        feed(process)
        process.send_signal(number)
        assert process.wait(30) == 128 + number
        assert process.stderr.read() == b"error: interrupted; no unfinished file was kept\n"
    assert new_files() == []


def test_an_interrupted_folder_keeps_only_whole_files(folder):
    os.mkdir("corpus")
    soundfile.write("corpus/0.wav", np.resize(X, 16000 * 300), 16000)
    for number in range(1, 20):
        os.link("corpus/0.wav", f"corpus/{number}.wav")
    with started("encode", "corpus", "coded", "--effort", "best", start_new_session=True) as process:
        wait_for(lambda: list(folder.glob("coded/*.splc")))
        os.killpg(process.pid, signal.SIGINT)
        assert process.stderr.read() == b"error: interrupted; no unfinished file was kept\n"
    assert process.returncode == 130
    assert all(splinecodec.streaming.verify(path).ok for path in folder.glob("coded/*"))


def test_a_folder_gets_a_summary_and_names_its_bad_file(folder):
    (folder / "bad.wav").write_text("text")
    result = run("encode", ".", "coded", "--jobs", "2")
    assert_refused(result, 1, "bad.wav")
    assert "encoded  1 file" in result.stdout.decode()
    assert (folder / "coded/in.splc").read_bytes() == STREAM
    assert run_json("decode", "coded", "back")["done"] == 1


def test_a_long_job_shows_a_bar_on_a_terminal():
    ours, theirs = pty.openpty()
    words, environment = [COMMAND, "encode", "-", "a.splc"], os.environ | {"TERM": "xterm"}
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=theirs, stderr=theirs, env=environment) as process:
        feed(process)
        time.sleep(0.6)
        process.stdin.write(20 * X.tobytes())
    assert b"encoding" in os.read(ours, 2**16)
    os.close(ours)
    os.close(theirs)


def test_a_file_name_cannot_steer_the_terminal():
    name = os.fsdecode(b"a\x1b[2J\n\xff.wav")
    shutil.copy(CLIP, name)
    assert run("encode", name).stdout.startswith(rb"a\x1b[2J\n\udcff.wav -> ")
    assert_refused(run("encode", name), 1, r"a\x1b[2J\n\udcff.splc exists")


def test_version_names_the_core(core):
    assert run("--version").stdout.decode() == f"splinecodec {splinecodec.__version__} ({core} core)\n"


def test_encoding_a_wav_imports_nothing_heavy():
    script = "import sys, splinecodec.cli; splinecodec.cli.main(['encode', 'in.wav']); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert {"scipy", "sounddevice", "matplotlib", "rich", "multiprocessing", "importlib.metadata"} & set(
        modules
    ) == set()
