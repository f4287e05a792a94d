"""What files are called: paths, suffixes, and their place in a message."""

import errno
import os
from collections.abc import Iterable
from pathlib import Path

PathName = str | os.PathLike[str]


def _suffixes(names: str) -> frozenset[str]:
    return frozenset(f".{name}" for name in names.split())


TELEPHONE_SUFFIXES = _suffixes("gsm g722 g729")  # These have no header, and are known by their names.
AUDIO_SUFFIXES = TELEPHONE_SUFFIXES | _suffixes(
    "wav wave bwf rf64 w64 flac aif aiff aifc ogg oga opus mp3 caf au snd sph nist amb "
    "m4a m4b aac webm weba mka wma amr awb 3ga wv shn ape tta ac3 spx mp2"
)
RAW_SUFFIXES = _suffixes("raw pcm")
# Headerless telephone audio, by the coding that such a name stands for.
LAW_SUFFIXES = {"ULAW": _suffixes("ul ulaw mulaw pcmu"), "ALAW": _suffixes("al alaw pcma")}
HEADERLESS_SUFFIXES = RAW_SUFFIXES.union(*LAW_SUFFIXES.values())
RECORDING_SUFFIXES = AUDIO_SUFFIXES | HEADERLESS_SUFFIXES | _suffixes("sln sln16 g726 vox")
STREAM_SUFFIX = ".splc"

_MOST_LINKS = 40  # in a row, as on Linux
_WAYS_OUT = {
    "ENOENT": "check the path",
    "ENOTDIR": "check the path",
    "EACCES": "check its permissions",
    "EISDIR": "name a file",
    "ELOOP": "remove the link that leads back to itself",
    "ENAMETOOLONG": "shorten the name, or move the folder higher up",
    "EROFS": "choose another folder",
    "ENOSPC": "free some space, or choose another disk",
    "EDQUOT": "free some space, or choose another disk",
    "EFBIG": "choose another disk, or raise the limit on file sizes",
}


def path_of(file: object) -> Path | None:
    """The path that `file` is, if it is one."""
    return Path(os.fsdecode(file)) if isinstance(file, str | os.PathLike) else None


def name_of(file: object) -> str:
    """What to call `file` in a message; nothing if it has no name."""
    if getattr(file, "name", None) in ("<stdin>", 0):
        return "standard input"
    return str(path_of(file) or path_of(getattr(file, "name", None)) or "")


def suffix_of(file: object) -> str:
    """How the name of `file` ends, in lower case and with its dot."""
    return Path(name_of(file)).suffix.lower()


def descriptor_named(path: PathName) -> int | None:
    """The descriptor of this process that a path such as /dev/stdout or /dev/fd/3 stands for."""
    tables = {os.path.realpath(table) for table in ("/dev/fd", "/proc/thread-self/fd")}
    place = os.path.abspath(path)
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(place)
        if name.isascii() and name.isdigit() and len(name) < 10 and os.path.realpath(folder) in tables:
            return int(name)
        if not os.path.islink(place):
            break
        place = os.path.join(folder, os.readlink(place))
    return None


def has_suffix(path: Path, suffixes: Iterable[str]) -> bool:
    """Whether a folder's file is of these types. macOS's "._" companions only borrow the suffix."""
    return path.suffix.lower() in suffixes and not path.name.startswith("._")


def coding_warnings(file: object, coding: str) -> list[str]:
    """The warning, if any, for headerless audio in this coding under a name that stands for another."""
    suffix = suffix_of(file)
    return [
        f"a name that ends in {suffix} stands for {law}, but the coding is {coding}; check `subtype`"
        for law, suffixes in LAW_SUFFIXES.items()
        if suffix in suffixes and law != coding
    ]


def about(file: object, message: str) -> str:
    """The message, led by the file's name, once."""
    lead = f"{name}: " if (name := name_of(file)) else ""
    return lead + message.removeprefix(lead)


def printable(text: str) -> str:
    """The text with all that could steer a terminal, or hide in a page, written as an escape."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def describe(error: BaseException) -> str:
    """One line for an error of this package or of the operating system."""
    if not isinstance(error, OSError) or not error.strerror:
        return str(error) or type(error).__name__
    way_out = _WAYS_OUT.get(errno.errorcode.get(error.errno or 0, ""))
    # Windows has its own words for a missing file, and which ones depends on the call that failed.
    reason = os.strerror(errno.ENOENT) if isinstance(error, FileNotFoundError) and os.name == "nt" else error.strerror
    return about(error.filename, reason.lower() + (f"; {way_out}" if way_out else ""))
