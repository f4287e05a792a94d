"""A file that is written under a hidden name, and takes its own only when it is whole and on the disk."""

import contextlib
import functools
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from splinecodec import Error

from .disk import sync, sync_folder

_DRAFT_NAME = re.compile(r"\..*\.[0-9a-f]{8}\.part", re.DOTALL)
_unfinished: set[Path] = set()


class OutputExistsError(Error, FileExistsError):
    """The output is there already, and the caller did not ask to replace it."""

    def __str__(self) -> str:
        return f"{self.args[0]} exists already; pass `force` to replace it, or choose another output"


@contextlib.contextmanager
def open_draft(target: Path, mode: int) -> Iterator[BinaryIO]:
    """A new file beside `target`, with these permission bits less the umask. Unless it is published, it is removed."""
    name = target.with_name(f".{target.name[:48]}.{os.urandom(4).hex()}.part")
    _unfinished.add(name)
    try:
        with open(name, "x+b", opener=functools.partial(os.open, mode=mode)) as draft:
            yield draft
    finally:
        _remove(name)


def publish(draft: BinaryIO, target: Path, force: bool, times_ns: tuple[int, int] | None) -> None:
    """Give a draft its name. When this returns, a power cut loses neither the bytes nor the name."""
    draft.flush()
    sync(draft.fileno())
    draft.close()
    if times_ns:
        with contextlib.suppress(OSError):  # Only a file's owner may set its times, and FAT has one owner for all.
            os.utime(draft.name, ns=times_ns)
    try:
        (os.replace if force else _rename_unless_taken)(draft.name, target)
    except FileExistsError:
        raise OutputExistsError(target) from None
    _remove(Path(draft.name))
    sync_folder(target.parent)


def _rename_unless_taken(name: str, target: Path) -> None:
    """The file system judges what is taken, since only it knows whether a.wav and A.wav are one name."""
    try:
        os.link(name, target)
    except OSError:  # FAT has no links. There an empty file claims the name for an instant.
        target.touch(exist_ok=False)
        try:
            os.replace(name, target)
        except OSError:
            target.unlink()
            raise


def is_draft(path: Path) -> bool:
    """Whether a name is that of a draft, which a process leaves behind only if it is killed."""
    return bool(_DRAFT_NAME.fullmatch(path.name))


def discard_unfinished() -> None:
    """Remove this process's drafts. For a process that is about to end without unwinding its threads."""
    for name in list(_unfinished):
        _remove(name)


def _remove(name: Path) -> None:
    with contextlib.suppress(OSError):
        name.unlink()
    _unfinished.discard(name)
