"""Opens what a caller names as input: a path, bytes or a binary file object."""

import contextlib
import errno
import io
import os
from collections.abc import Iterator
from typing import Any, BinaryIO, cast

from splinecodec import DataError, OptionError

from .changes import watched_for_changes
from .descriptors import has_bytes_waiting, is_real_file
from .input_stream import InputStream
from .names import PathName, about, path_of

Input = PathName | bytes | bytearray | memoryview | BinaryIO


@contextlib.contextmanager
def open_input(file: Input, *, seekable: bool = False) -> Iterator[BinaryIO]:
    """Open `file` for reading. A DataError from within the block gains the file's name.

    Whatever it was, the stream starts at byte 0, waits for data, gives nothing only at its end, and
    says truly whether it can seek. It may be passed to `open_input` again. With `seekable`, a pipe is
    first copied to a temporary file. A caller's object stays open. A file that changes meanwhile is an error.
    """
    try:
        with contextlib.ExitStack() as stack:
            if path := path_of(file):
                if os.path.isdir(path):  # Windows would say that permission is denied.
                    raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), path)
                stream = _adapted(stack.enter_context(open(path, "rb")))
            elif isinstance(file, bytes | bytearray | memoryview):
                stream = io.BytesIO(file)
            else:
                stream = _adapted(file)
            stack.enter_context(watched_for_changes(file, stream))
            yield spooled(stream, stack) if seekable and not stream.seekable() else stream
    except DataError as error:
        raise DataError(about(file, str(error))) from None


def _adapted(file: Any) -> BinaryIO:
    if not hasattr(file, "read") or isinstance(file, io.TextIOBase):
        raise OptionError(f"the input must be a path, bytes or a binary file object, not {type(file).__name__}")
    if getattr(file, "closed", False) is True:
        raise OptionError("the input is a closed file; pass it while it is open")
    if isinstance(file, io.FileIO | io.BufferedWriter) and not file.readable():
        raise OptionError('the input is not open for reading; open it with "rb"')
    if isinstance(file, io.BufferedRandom):
        file.flush()  # Otherwise the caller's own last write would count as a change.
    needs_nothing = type(file) is io.BytesIO or is_real_file(file) or isinstance(file, InputStream)
    return cast(BinaryIO, file if needs_nothing and not file.tell() else InputStream(file))


def spooled(stream: BinaryIO, stack: contextlib.ExitStack, head: bytes = b"") -> BinaryIO:
    """`head` and the rest of `stream` in a private temporary file, which lasts as long as `stack`."""
    import shutil
    import tempfile

    spool = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    spool.write(head)
    shutil.copyfileobj(stream, spool)
    spool.seek(0)
    return spool


def would_wait(stream: BinaryIO) -> bool:
    """Whether the next read of a stream from `open_input` may have to wait for whoever writes it."""
    return not stream.seekable() and not has_bytes_waiting(stream)


def peek(stream: BinaryIO, size: int) -> bytes:
    """The next `size` bytes of a stream from `open_input`, or fewer at the end. They stay to be read."""
    if isinstance(adapter := cast(object, stream), InputStream):
        return adapter.peek(size)
    position, data = stream.tell(), stream.read(size)
    stream.seek(position)
    return data


def read_some(stream: BinaryIO, most: int) -> bytes:
    """Up to `most` bytes, without waiting on a pipe for more than the first; none at the end."""
    data: bytes = getattr(stream, "read1", stream.read)(most)
    return data
