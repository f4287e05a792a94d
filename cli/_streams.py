"""The standard streams: every write is whole, and no text lands in the data."""

from __future__ import annotations

import contextlib
import io
import os
import sys
from collections.abc import Iterator
from typing import BinaryIO, TextIO, cast

from splinecodec.streaming._io import OutputStream, same_file

_USUAL_PIPE_BYTES, _WIDE_PIPE_BYTES = 2**16, 2**20


class Nowhere(io.TextIOBase):
    """Takes the text of a stream that is closed, or that carries the data."""

    def write(self, text: str) -> int:
        return len(text)


@contextlib.contextmanager
def standard_streams() -> Iterator[None]:
    """For the length of the block, sys.stdout and sys.stderr exist and lose nothing."""
    _plug_closed_descriptors()
    with contextlib.redirect_stdout(_whole(sys.stdout)), contextlib.redirect_stderr(_whole(sys.stderr)):
        yield


@contextlib.contextmanager
def text_returns() -> Iterator[None]:
    """Undo `keep_text_out_of` when the block ends."""
    with contextlib.redirect_stdout(sys.stdout), contextlib.redirect_stderr(sys.stderr):
        yield


def keep_text_out_of(data: str | BinaryIO) -> None:
    """From now on, what would be printed into this output goes to the other stream, or nowhere."""
    streams = sys.stdout, sys.stderr
    free = [stream for stream in streams if not _carries(stream, data)] or [cast(TextIO, Nowhere())]
    sys.stdout, sys.stderr = free[0], free[-1]


def widen_pipe(stream: TextIO) -> None:
    """Let a pipe that carries audio hold more than Linux's 64 kB, so that both its ends work in big blocks."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):  # It is no pipe.
            if fcntl.fcntl(stream, fcntl.F_GETPIPE_SZ) == _USUAL_PIPE_BYTES:
                fcntl.fcntl(stream, fcntl.F_SETPIPE_SZ, _WIDE_PIPE_BYTES)


def is_terminal(stream: TextIO) -> bool:
    """Whether a person is at the other end. Windows says so of NUL too, which has no console mode."""
    if sys.platform == "win32" and stream.isatty():
        import ctypes
        import msvcrt

        handle, mode = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno())), ctypes.c_ulong()
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(mode)))
    return stream.isatty()


def _carries(stream: TextIO, data: str | BinaryIO) -> bool:
    if getattr(stream, "buffer", None) is data:
        return True
    return same_file(stream, data) and not same_file(data, os.devnull)


def _whole(stream: TextIO | None) -> TextIO:
    """Python's text layer drops what an unbuffered or non-blocking file does not take at once."""
    if stream is None:
        return cast(TextIO, Nowhere())
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    stream.flush()
    whole = cast(BinaryIO, _Standard(stream.buffer))
    promptly = stream.line_buffering or stream.write_through
    return io.TextIOWrapper(whole, stream.encoding, "backslashreplace", line_buffering=promptly)


class _Standard(OutputStream):
    """A standard stream. Others may write to the same file, so it never seeks."""

    def seekable(self) -> bool:
        return False

    def fileno(self) -> int:
        return int(self.adapted.fileno())


def _plug_closed_descriptors() -> None:
    """Keep the next file from becoming a standard stream. Each is opened the wrong way, so using it still fails."""
    for descriptor, wrong_way in enumerate((os.O_WRONLY, os.O_RDONLY, os.O_RDONLY)):
        try:
            os.fstat(descriptor)
        except OSError:
            os.open(os.devnull, wrong_way)  # takes the lowest free number
