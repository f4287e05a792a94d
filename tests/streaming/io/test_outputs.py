"""Every byte reaches the output, which appears whole or not at all, and no more readable than its input."""

import errno
import gzip
import io
import os
import socket
import stat
import subprocess
import sys
import threading
import types

import numpy as np
import pytest
import soundfile
from support import speech

import splinecodec
from splinecodec import OptionError, streaming
from splinecodec.streaming._io import is_draft, open_growing, open_output

X = speech()[0]
STREAM = splinecodec.encode(X, 16000, lossless=True)
posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no permission bits or descriptor names")


class Choosy(io.RawIOBase):
    """Takes a part, or nothing, and says so in each of Python's ways."""

    def __init__(self):
        self.taken, self.calls = bytearray(), 0

    def write(self, data):
        self.calls += 1
        count = min(len(data), (0, 0, 30011, 1, 7001)[self.calls % 5])
        self.taken += data[:count]
        if self.calls % 5 == 4:
            raise BlockingIOError(errno.EAGAIN, "busy", count)
        return None if self.calls % 5 == 0 else count


class Keeper:
    """Keeps what it is given, counts nothing, and only pretends to seek."""

    def __init__(self):
        self.parts = []

    def write(self, data):
        self.parts.append(data)

    def seekable(self):
        return True

    def tell(self):
        return sum(map(len, self.parts))

    def seek(self, offset, whence=0):
        pass


def samples_of(wav):
    return soundfile.read(io.BytesIO(wav), dtype="int16")[0]


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


def test_an_object_that_takes_a_part_gets_the_rest_too():
    streaming.encode_file(X.tobytes(), coded := Choosy(), raw=True, samplerate=16000, bits=5)
    assert coded.taken == splinecodec.encode(X, 16000, bits=5)
    streaming.decode_file(STREAM, wav := Choosy())
    assert np.array_equal(samples_of(wav.taken), X)


@pytest.mark.parametrize(("buffering", "timeout"), [(0, 30), (0, 0), (4096, 0)])
def test_a_socket_gets_every_byte(buffering, timeout):
    sending, receiving = socket.socketpair()
    sending.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
    sending.settimeout(timeout)
    received = []
    reader = threading.Thread(target=lambda: received.extend(iter(lambda: receiving.recv(999), b"")))
    with receiving:
        reader.start()
        with sending, sending.makefile("wb", buffering) as file:
            streaming.decode_file(STREAM, file, raw=True)
        reader.join()
    assert b"".join(received) == X.tobytes()


def test_an_output_that_cannot_go_back_gets_a_wav_that_needs_no_patch(tmp_path):
    with gzip.open(tmp_path / "a.gz", "wb") as file:
        streaming.decode_file(STREAM, file)
    with open(
        os.open(tmp_path / "a.log", os.O_WRONLY | os.O_CREAT | os.O_APPEND), "ab" if os.name == "nt" else "wb"
    ) as file:
        streaming.decode_file(STREAM, file)
    streaming.decode_file(STREAM, keeper := Keeper())
    for wav in (
        gzip.decompress((tmp_path / "a.gz").read_bytes()),
        (tmp_path / "a.log").read_bytes(),
        b"".join(keeper.parts),
    ):
        assert np.array_equal(samples_of(wav), X)


def test_the_null_device_is_an_output():
    assert streaming.decode_file(STREAM, os.devnull).samples == len(X)


def test_an_object_is_not_written_while_it_is_the_input():
    with pytest.raises(OptionError, match="is the input too"):
        streaming.decode_file(file := io.BytesIO(STREAM), file)
    assert file.getvalue() == STREAM


@posix
def test_a_descriptor_by_its_name_is_written_where_it_stands(tmp_path):
    with open(tmp_path / "log", "ab", buffering=0) as log:
        log.write(b"before")
        (tmp_path / "link").symlink_to(f"/dev/fd/{log.fileno()}")
        streaming.decode_file(STREAM, tmp_path / "link", raw=True)
    assert (tmp_path / "log").read_bytes() == b"before" + X.tobytes()


@pytest.fixture(params=["with links", "without links"])
def draft(request, monkeypatch):
    """Each way in which a draft may get its name."""

    def refuse(*_, **__):
        raise PermissionError(errno.EPERM, "no links here")

    if request.param == "without links":
        monkeypatch.setattr(os, "link", refuse)


def test_a_file_appears_whole_or_not_at_all(draft, tmp_path):
    def write(data, force, then=lambda: None):
        with open_output(tmp_path / "a", force) as file:
            file.write(data)
            then()

    with pytest.raises(ZeroDivisionError):
        write(b"lost", False, lambda: 1 / 0)
    assert os.listdir(tmp_path) == []
    with pytest.raises(FileExistsError):
        write(b"late", False, lambda: (tmp_path / "a").write_bytes(b"first"))
    assert (tmp_path / "a").read_bytes() == b"first"
    write(b"forced", True)
    assert ((tmp_path / "a").read_bytes(), os.listdir(tmp_path)) == (b"forced", ["a"])


def test_a_name_that_the_file_system_calls_taken_is_not_replaced_although_it_cannot_be_seen(
    draft, tmp_path, monkeypatch
):
    (tmp_path / "a").write_bytes(b"first")
    monkeypatch.setattr(os.path, "lexists", lambda _: False)  # as on FAT, once "A" was looked up before "a" was made
    with pytest.raises(FileExistsError, match="exists already"), open_output(tmp_path / "a", False) as file:
        file.write(b"second")
    assert ((tmp_path / "a").read_bytes(), os.listdir(tmp_path)) == (b"first", ["a"])


@posix
@pytest.mark.parametrize("system", ["linux", "darwin"])
def test_the_bytes_reach_the_disk_before_the_name_is_given_and_the_name_after(system, tmp_path, monkeypatch):
    def note(call, descriptor):
        status = os.fstat(descriptor)
        calls.append((call, "folder" if stat.S_ISDIR(status.st_mode) else status.st_size, (tmp_path / "a").exists()))

    calls = []
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", lambda descriptor: note("fsync", descriptor))
        fcntl = types.SimpleNamespace(F_FULLFSYNC="full", fcntl=lambda descriptor, call: note(call, descriptor))
        patch.setitem(sys.modules, "fcntl", fcntl)
        patch.setattr(sys, "platform", system)
        with open_output(tmp_path / "a", False) as file:
            file.write(b"whole")
    names = ["fsync", "full"] if system == "darwin" else ["fsync"]
    assert calls == [(name, *state) for state in [(5, False), ("folder", True)] for name in names]


def test_a_disk_that_fails_at_the_last_moment_leaves_no_output(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match=r"a\.wav"):
        streaming.decode_file(STREAM, tmp_path / "a.wav")
    assert os.listdir(tmp_path) == []


def test_a_killed_process_leaves_no_output_but_a_hidden_draft(tmp_path):
    script = "import sys; from splinecodec.streaming._io import is_draft, open_output\n"
    script += "with open_output('a', False) as f: f.write(bytes(99999)); print(flush=True); sys.stdin.read()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, **pipes) as process:
        assert process.stdout.readline()
        process.kill()
    assert [is_draft(path) for path in tmp_path.iterdir()] == [True]


@pytest.fixture
def umask():
    old = os.umask(0o022)
    yield
    os.umask(old)


@posix
@pytest.mark.parametrize(("given", "made"), [(0o600, 0o600), (0o640, 0o640), (0o400, 0o600), (0o777, 0o644)])
def test_an_output_is_no_more_readable_than_its_input_from_the_first_byte_on(given, made, draft, umask, tmp_path):
    (source := tmp_path / "a.splc").write_bytes(STREAM)
    source.chmod(given)
    with open_output(tmp_path / "a", False, source) as file:
        assert stat.S_IMODE(os.fstat(file.fileno()).st_mode) == made
    (tmp_path / "old.wav").touch(0o644)
    with open(source, "rb") as file:
        streaming.decode_file(file, tmp_path / "old.wav", force=True)
    assert mode_of(tmp_path / "a") == mode_of(tmp_path / "old.wav") == made


@posix
def test_what_one_group_may_read_is_not_opened_to_another(umask, tmp_path):
    (source := tmp_path / "a.splc").write_bytes(STREAM)
    source.chmod(0o640)
    others = [1] if os.geteuid() == 0 else [group for group in os.getgroups() if group != source.stat().st_gid]
    if not others:
        pytest.skip("this user is in only one group")
    os.chown(source, -1, others[0])
    streaming.decode_file(source)
    assert mode_of(tmp_path / "a.wav") == 0o600


def test_what_cannot_be_an_output_is_refused_by_its_cause_before_any_work(tmp_path):
    (taken := tmp_path / "taken").write_bytes(b"kept")
    (closed := io.BytesIO()).close()
    with open(taken, "rb") as read_only:
        cases = (io.StringIO(), "binary file"), (closed, "closed"), (read_only, "not open for writing")
        for output, phrase in *cases, (tmp_path, "directory"), (taken, "exists already"):
            for opener in open_output, open_growing:
                with pytest.raises((OptionError, OSError), match=phrase), opener(output, False):
                    pytest.fail("it was opened")
    assert taken.read_bytes() == b"kept"


@posix
def test_a_recording_and_its_name_reach_the_disk_when_it_ends(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    with open_growing(tmp_path / "a", False) as file:
        file.write(b"whole")
    assert synced == [os.stat(tmp_path / "a").st_ino, os.stat(tmp_path).st_ino]
