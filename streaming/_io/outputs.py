"""Writes files so that nothing is lost: a file appears whole or not at all, and only where asked."""

from __future__ import annotations

import contextlib
import errno
import io
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, cast

from splinecodec import Error, OptionError

from .inputs import PathName, path_of

Output = PathName | BinaryIO

_unfinished: set[Path] = set()


class OutputExistsError(Error, FileExistsError):
    """The output is there already, and the caller did not ask to replace it."""


def check_output(file: Output, force: bool, *inputs: object) -> None:
    """Refuse an output that is one of the inputs, or that exists without `force`."""
    path, status = path_of(file), _status(file)
    if path is None and (not hasattr(file, "write") or isinstance(file, io.TextIOBase)):
        raise OptionError(f"the output must be a path or a binary file object, not {type(file).__name__}")
    if status and stat.S_ISDIR(status.st_mode):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), path)
    if status and not stat.S_ISREG(status.st_mode):
        return  # A device or a named pipe is written to, not replaced.
    if status and any(os.path.samestat(status, other) for other in map(_status, inputs) if other):
        raise OptionError(f"{path or 'the output'} is the input too; choose another output")
    if path and not force and os.path.lexists(path):
        raise _exists(path)


@contextlib.contextmanager
def open_output(file: Output, force: bool, source: object = None) -> Iterator[BinaryIO]:
    """Open `file` for writing. A path is filled in under a hidden name, and renamed at the end.

    The new file gets the modification time of `source`, if that is a path.
    """
    check_output(file, force, source)
    path = path_of(file)
    if path is None:
        yield cast(BinaryIO, file)
        flush(file)
        return
    target = Path(os.path.realpath(path))  # Write through a link, as other programs do.
    temporary = target.with_name(f".{target.name[:48]}.{os.urandom(4).hex()}.part")
    try:
        old = _status(path)
        if old and not stat.S_ISREG(old.st_mode):
            with open(path, "wb") as stream:
                yield stream
            return
        _unfinished.add(temporary)
        with open(temporary, "x+b") as stream:
            if old:
                with contextlib.suppress(OSError):  # Some file systems have no permissions.
                    os.chmod(temporary, stat.S_IMODE(old.st_mode))
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if path_of(source) and (original := _status(source)) and stat.S_ISREG(original.st_mode):
            with contextlib.suppress(OSError):
                os.utime(temporary, ns=(original.st_atime_ns, original.st_mtime_ns))
        _publish(temporary, target, force)
    except OSError as error:
        if error.errno and error.errno != errno.EIO and path_of(error.filename) in (None, temporary):
            error.filename, error.filename2 = str(path), None
        raise
    finally:
        _discard(temporary)


@contextlib.contextmanager
def open_growing(file: Output, force: bool) -> Iterator[BinaryIO]:
    """Open `file` for a recording, which is written in place and kept however it ends."""
    check_output(file, force)
    if (path := path_of(file)) is None:
        yield cast(BinaryIO, file)
    else:
        with open(path, "wb" if force or _status(path) else "xb") as stream:
            yield stream


def flush(file: Output) -> None:
    """Flush a file object. A path, or a caller's object with only `write`, has nothing to flush."""
    if hasattr(file, "flush"):
        file.flush()


def discard_unfinished() -> None:
    """Remove this process's half-written files. For a process that is about to be ended."""
    for temporary in list(_unfinished):
        _discard(temporary)


def _discard(temporary: Path) -> None:
    with contextlib.suppress(OSError):
        temporary.unlink()
    _unfinished.discard(temporary)


def _publish(temporary: Path, target: Path, force: bool) -> None:
    if not force:
        try:
            os.link(temporary, target)  # Unlike a rename, this fails if a file has appeared meanwhile.
            return
        except OSError:  # FAT and some network file systems have no links.
            if os.path.lexists(target):
                raise _exists(target) from None
    os.replace(temporary, target)


def _exists(path: Path) -> OutputExistsError:
    return OutputExistsError(f"{path} exists already; pass `force` to replace it, or choose another output")


def _status(file: object) -> os.stat_result | None:
    try:
        return os.stat(path_of(file) or cast(BinaryIO, file).fileno())
    except (OSError, AttributeError, ValueError):
        return None
