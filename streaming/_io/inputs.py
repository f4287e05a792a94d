"""Opens what a caller names as input: a path, bytes or a binary file object."""

from __future__ import annotations

import contextlib
import errno
import io
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, cast

from splinecodec import DataError, OptionError

PathName = str | os.PathLike[str]
Input = PathName | bytes | bytearray | memoryview | BinaryIO

AUDIO_SUFFIXES = frozenset(
    [
        ".wav",
        ".wave",
        ".bwf",
        ".rf64",
        ".w64",
        ".flac",
        ".aif",
        ".aiff",
        ".aifc",
        ".ogg",
        ".oga",
        ".opus",
        ".mp3",
        ".caf",
        ".au",
        ".snd",
        ".sph",
    ]
)
RAW_SUFFIXES = frozenset({".raw", ".pcm"})
STREAM_SUFFIX = ".splc"


def path_of(file: object) -> Path | None:
    """The path that `file` is, if it is one."""
    return Path(os.fsdecode(file)) if isinstance(file, str | os.PathLike) else None


def name_of(file: object) -> str:
    """What to call `file` in a message; nothing if it has no name."""
    if getattr(file, "name", None) in ("<stdin>", 0):
        return "standard input"
    return str(path_of(file) or path_of(getattr(file, "name", None)) or "")


def about(file: object, message: str) -> str:
    """The message, led by the file's name."""
    return f"{name}: {message}" if (name := name_of(file)) else message


def printable(text: str) -> str:
    """The text with all that could steer a terminal, or hide in a page, written as an escape."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def describe(error: BaseException) -> str:
    """One line for an error of this package or of the operating system."""
    if not isinstance(error, OSError) or not error.strerror:
        return str(error) or type(error).__name__
    ways_out = {
        "ENOENT": "check the path",
        "EACCES": "check its permissions",
        "EISDIR": "name a file",
        "EROFS": "choose another folder",
        "ENOSPC": "free some space, or choose another disk",
        "EDQUOT": "free some space, or choose another disk",
        "EFBIG": "choose another disk, or raise the limit on file sizes",
    }
    way_out = ways_out.get(errno.errorcode.get(error.errno or 0, ""))
    return about(error.filename, error.strerror.lower() + (f"; {way_out}" if way_out else ""))


@contextlib.contextmanager
def open_input(file: Input, *, seekable: bool = False) -> Iterator[BinaryIO]:
    """Open `file` for reading. A DataError from within the block gains the file's name.

    With `seekable`, a pipe is first copied to a temporary file. A caller's object stays open.
    """
    with contextlib.ExitStack() as stack:
        stream: BinaryIO
        if path := path_of(file):
            stream = stack.enter_context(open(path, "rb"))
        elif isinstance(file, bytes | bytearray | memoryview):
            stream = io.BytesIO(file)
        elif hasattr(file, "read") and not isinstance(file, io.TextIOBase):
            stream = cast(BinaryIO, file)
        else:
            raise OptionError(f"the input must be a path, bytes or a binary file object, not {type(file).__name__}")
        if seekable and not can_seek(stream):
            spool = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(stream, spool)
            spool.seek(0)
            stream = spool
        try:
            yield stream
        except DataError as error:
            raise DataError(about(file, str(error))) from None


def can_seek(stream: object) -> bool:
    """Whether a file object says that it can seek."""
    return bool(getattr(stream, "seekable", bool)())


def read_some(stream: BinaryIO, most: int) -> bytes:
    """Up to `most` bytes, without waiting on a pipe for more than the first; none at the end."""
    data: bytes = getattr(stream, "read1", stream.read)(most)
    return data


def read_fully(stream: BinaryIO, size: int) -> bytes:
    """`size` bytes, or fewer at the end. An unbuffered file may hand them out in parts."""
    parts = []
    while size > 0 and (part := stream.read(size)):
        parts.append(part)
        size -= len(part)
    return b"".join(parts)


def files_under(folder: Path, errors: list[OSError], skip: Path | None = None) -> Iterator[Path]:
    """Every file below a folder, in a fixed order. A linked folder is entered unless it is a loop."""

    def walk(here: Path, above: frozenset[Path]) -> Iterator[Path]:
        try:
            entries = sorted(here.iterdir())
        except OSError as error:
            errors.append(error)
            return
        for entry in entries:
            if not os.path.isdir(entry):
                yield entry
            elif (real := entry.resolve()) not in above:
                yield from walk(entry, above | {real})

    return walk(folder, frozenset(path.resolve() for path in (folder, skip) if path))


def has_suffix(path: Path, suffixes: Iterable[str]) -> bool:
    """Whether a folder's file is of these types. macOS's "._" companions only borrow the suffix."""
    return path.suffix.lower() in suffixes and not path.name.startswith("._")


def expand_folders(files: Iterable[Input], suffixes: Iterable[str]) -> tuple[list[Input], list[str]]:
    """The inputs, each folder replaced by its files of these types; and what went wrong."""
    found: list[Input] = []
    problems: list[str] = []
    for file in files:
        if (folder := path_of(file)) and os.path.isdir(folder):
            errors: list[OSError] = []
            inside = [path for path in files_under(folder, errors) if has_suffix(path, suffixes)]
            found += inside
            problems += map(describe, errors)
            if not inside and not errors:
                problems.append(about(folder, nothing_found(suffixes)))
        else:
            found.append(file)
    return found, problems


def nothing_found(suffixes: Iterable[str]) -> str:
    """The message for a folder without any file of these types."""
    return f"no file in this folder ends in {', '.join(sorted(suffixes))}; check the path"
