"""What each file is called in the other tree.

A stream's name and the suffix that it holds nearly always give back its source's name. For the rest,
a folder that is made with `copy_rest` gets a list, LIST_NAME: a JSON object from a file's name there
to its source's. Above all it marks the .splc files that are copies, and so must not be decoded.
"""

from __future__ import annotations

import collections
import itertools
import json
import os
import sys
import unicodedata
from collections.abc import Callable, Iterable
from pathlib import Path

from splinecodec import DataError, Error

from .._files.restoring import restored_path
from .._io import STREAM_SUFFIX, about

LIST_NAME = ".splc-names.json"


def output_names(names: list[Path], suffix: str, reserved: Iterable[Path] = ()) -> list[Path]:
    """A distinct output for each input, also on a file system that ignores case.

    The suffix is replaced. Where that would merge inputs, or take a reserved name, it is added
    instead, then numbered.
    """
    plain = [_with_suffix(name, suffix) for name in names]
    taken = set(map(_folded, reserved))
    counts = collections.Counter([*map(_folded, plain), *taken])
    taken |= {name for name, count in counts.items() if count == 1}
    return [
        output if counts[_folded(output)] == 1 else _free_name(name, suffix, taken, _folded)
        for name, output in zip(names, plain, strict=True)
    ]


def own_names(names: list[Path]) -> list[Path]:
    """The same names, but for a number in each one that this system would take for an earlier one."""
    key = str if sys.platform == "linux" else _folded
    taken, seen, outputs = set(map(key, names)), set(), []
    for name in names:
        outputs.append(_free_name(name.with_suffix(""), name.suffix, taken, key) if key(name) in seen else name)
        seen.add(key(name))
    return outputs


def usual_stream_names(name: Path) -> tuple[Path, Path]:
    """That of a source's stream if no other source shares its stem, and if one does."""
    return _with_suffix(name, STREAM_SUFFIX), Path(f"{name}{STREAM_SUFFIX}")


def original_name(stream: Path) -> str | None:
    """The name of the file that a stream restores. None if there is no such stream, or it restores none."""
    try:
        return restored_path(stream).name
    except (Error, OSError):
        return None


def follows_from(name: Path, stream: Path) -> bool:
    """Whether `decode --restore` finds a source's name without the list."""
    plain = name.suffix[1:].isalnum() and name.suffix.isascii()
    if stream.stem == name.name:
        return plain
    return plain and stream.stem == name.stem and not name.stem.lower().endswith(name.suffix.lower())


def read_list(folder: Path) -> dict[str, str]:
    """A folder's list, or an empty one. Every name in it is that of a file in this very folder."""
    path = folder / LIST_NAME
    if not os.path.isfile(path):
        return {}
    try:
        names = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        names = None
    if not isinstance(names, dict) or not all(map(_is_plain_name, [*names, *names.values()])):
        raise DataError(about(path, "this list of names is damaged; get an intact copy, or remove it"))
    return names


def packed_list(names: dict[str, str]) -> bytes:
    """The bytes of a list."""
    return json.dumps(names, indent=1, sort_keys=True).encode() + b"\n"


def is_copy(name: str, listed: dict[str, str]) -> bool:
    """Whether the list says that this file was copied, not coded."""
    return name in listed and listed[name].lower().endswith(STREAM_SUFFIX)


def _is_plain_name(name: object) -> bool:
    if not isinstance(name, str) or name in ("", ".", "..") or "\0" in name or os.path.basename(name) != name:
        return False
    try:
        os.fsencode(name)
    except UnicodeError:
        return False
    return sys.platform != "win32" or (":" not in name and not Path(name).is_reserved())


def _with_suffix(name: Path, suffix: str) -> Path:
    return name.with_suffix("" if name.stem.lower().endswith(suffix) and name.stem.lower() != suffix else suffix)


def _free_name(stem: Path, suffix: str, taken: set[str], key: Callable[[Path], str]) -> Path:
    numbers = itertools.chain([""], (f".{number}" for number in itertools.count(2)))
    name = next(name for number in numbers if key(name := Path(f"{stem}{number}{suffix}")) not in taken)
    taken.add(key(name))
    return name


def _folded(name: Path) -> str:
    return unicodedata.normalize("NFC", str(name)).casefold()
