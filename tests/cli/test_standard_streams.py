"""The data and the report arrive whole, and apart, whatever the standard streams are."""

import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest
from support import CLIP, COMMAND, speech, strict_json

import splinecodec

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="these are the redirections of a POSIX shell")
STREAM = splinecodec.encode(*speech("austen-short-16k"))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(CLIP, "in.wav")
    return tmp_path


def shell(line):
    return subprocess.run(["sh", "-c", f"'{COMMAND}' {line}"], capture_output=True, check=False)


@pytest.mark.parametrize(
    ("line", "reports"),
    [
        ("/dev/fd/1 | cat > data", True),
        ("link > data", True),
        ("data --force > data", True),
        ("- > data 2>&1", False),
        ("- > data 2>&-", False),
        ("/dev/stderr 2> data", True),
        ("/dev/fd/3 3>&1 | cat > data", True),
        ("data <&- >&- 2>&-", False),
    ],
)
def test_no_report_lands_in_the_data(line, reports, folder):
    os.symlink("/dev/stdout", "link")
    result = shell(f"encode in.wav {line}")
    assert (result.returncode, (folder / "data").read_bytes()) == (0, STREAM)
    assert (b"kbit/s" in result.stdout + result.stderr) == reports


@pytest.mark.parametrize("line", ["in.wav /dev/stdout >&-", "/dev/stdin a.splc --raw --samplerate 8000 <&-"])
def test_a_closed_stream_is_refused_under_any_name(line):
    result = shell(f"encode {line}")
    assert (result.returncode, b"closed" in result.stderr, os.listdir()) == (2, True, ["in.wav"])


@pytest.mark.parametrize(("unbuffered", "line"), [("1", "verify"), ("", "verify"), ("1", "decode"), ("", "decode")])
def test_a_non_blocking_pipe_gets_all_of_the_data_and_all_of_a_report(unbuffered, line, folder):
    (folder / "a.splc").write_bytes(stream := splinecodec.encode(np.resize(speech()[0], 10**6), 16000))
    absent = [f"{number:0200}" for number in range(400)]
    words = ["verify", *absent, "--json", "-j1"] if line == "verify" else ["decode", "a.splc", "-", "--raw"]
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    with subprocess.Popen([COMMAND, *words], stdout=writing, stderr=subprocess.DEVNULL, env=environment):
        os.close(writing)
        with open(reading, "rb", buffering=0) as pipe:
            first = pipe.read(1)
            time.sleep(0.1)  # The pipe fills.
            received = first + pipe.readall()
    if line == "verify":
        assert [file["file"] for file in strict_json(received)["files"]] == absent
    else:
        assert received == splinecodec.decode(stream, "int16")[0].tobytes()
