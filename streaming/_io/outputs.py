"""Writes files so that nothing is lost: a file appears whole or not at all, and only where asked."""

import contextlib
import errno
import io
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, cast

from splinecodec import OptionError

from .changes import require_unchanged
from .descriptors import same_file, status_of
from .disk import sync, sync_folder
from .draft import OutputExistsError, open_draft, publish
from .names import PathName, descriptor_named, path_of
from .output_stream import OutputStream
from .privacy import permitted

Output = PathName | BinaryIO

_READ_AND_WRITE = 0o666


def check_output(file: Output, force: bool, *inputs: object) -> None:
    """Refuse an output that is one of the inputs, or that exists without `force`."""
    path, status = path_of(file), status_of(file)
    if path is None:
        if not hasattr(file, "write") or isinstance(file, io.TextIOBase):
            raise OptionError(f"the output must be a path or a binary file object, not {type(file).__name__}")
        if getattr(file, "closed", False) is True:
            raise OptionError("the output is a closed file; pass it while it is open")
        if isinstance(file, io.FileIO | io.BufferedReader) and not file.writable():
            raise OptionError('the output is not open for writing; open it with "wb"')
    if status and stat.S_ISDIR(status.st_mode):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), path)
    if any(other is file for other in inputs if path is None and not status) or (
        status and stat.S_ISREG(status.st_mode) and any(same_file(file, other) for other in inputs)
    ):
        raise OptionError(f"{path or 'the output'} is the input too; choose another output")
    if path and not force and not _is_written_in_place(path) and os.path.lexists(path):
        raise OutputExistsError(path)


@contextlib.contextmanager
def open_output(
    file: Output, force: bool, source: object = None, *, made_from: Iterable[object] = (), mode: int = _READ_AND_WRITE
) -> Iterator[BinaryIO]:
    """Open `file` for writing. Every write is whole, and a path gets its file when the block ends well.

    Args:
        source: the input. A new file is no more readable, and gets its modification time if it is a path.
        made_from: more inputs, than which it is no more readable either.
        mode: the most permissions that a new file gets.
    """
    sources = [source, *made_from]
    check_output(file, force, *sources)
    path = path_of(file)
    if path is None or _is_written_in_place(path):
        with _errors_name(path, only_nameless=True), _in_place(file) as stream:
            yield stream
        return
    with _errors_name(path, only_nameless=True), contextlib.ExitStack() as stack:
        with _errors_name(path):
            target = Path(os.path.realpath(path))  # Write through a link, as other programs do.
            old = status_of(target)
            mode = (old.st_mode if old else mode) & permitted([target, *sources], target.parent)
            draft = stack.enter_context(open_draft(target, mode))
            if old:  # It keeps the bits of the file that it replaces, in spite of the umask, where there are any.
                with contextlib.suppress(OSError):
                    os.chmod(draft.name, mode)
        yield draft
        require_unchanged(sources)
        original = status_of(named) if (named := path_of(source)) and named.is_file() else None
        with _errors_name(path):
            publish(draft, target, force, (original.st_atime_ns, original.st_mtime_ns) if original else None)


@contextlib.contextmanager
def open_growing(file: Output, force: bool) -> Iterator[BinaryIO]:
    """Open `file` for a recording, which is written in place and kept however it ends."""
    check_output(file, force)
    if (path := path_of(file)) is None or _is_written_in_place(path):
        with _in_place(file) as stream:
            yield stream
    else:
        with open(path, "wb" if force else "xb") as stream:
            yield stream
            stream.flush()
            sync(stream.fileno())
        sync_folder(path.parent)


def flush(file: Output) -> None:
    """Flush a file object, and wait if it is non-blocking. A path has nothing to flush."""
    if hasattr(file, "flush"):
        OutputStream(file).flush()


def _is_written_in_place(path: Path) -> bool:
    """A device, a named pipe or an open descriptor is written to, not replaced."""
    if sys.platform == "win32" and os.path.abspath(path).startswith("\\\\.\\"):
        return True  # NUL, in any folder, or a pipe
    status = status_of(path)
    return (status is not None and not stat.S_ISREG(status.st_mode)) or descriptor_named(path) is not None


@contextlib.contextmanager
def _in_place(file: Output) -> Iterator[BinaryIO]:
    with contextlib.ExitStack() as stack:
        if path := path_of(file):
            # Opened again by its name, a file would be emptied although the shell appends to it.
            descriptor = descriptor_named(path)
            place = path if descriptor is None else descriptor
            file = stack.enter_context(open(place, "wb", buffering=0, closefd=descriptor is None))
        stream = file if isinstance(file, OutputStream) else OutputStream(file)
        yield cast(BinaryIO, stream)
        stream.flush()


@contextlib.contextmanager
def _errors_name(path: Path | None, only_nameless: bool = False) -> Iterator[None]:
    """Let the system's errors name the output as the caller did. EIO may as well come from the input."""
    try:
        yield
    except OSError as error:
        if path and error.errno and not (only_nameless and (error.filename or error.errno == errno.EIO)):
            error.filename, error.filename2 = str(path), None
        raise
