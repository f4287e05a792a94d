"""Gives each output a name of its own."""

import collections
import itertools
import sys
import tempfile
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

from .._io import STREAM_SUFFIX


def output_names(names: list[Path], suffix: str, reserved: Iterable[Path] = ()) -> list[Path]:
    """A distinct output for each input, on any file system.

    The suffix is replaced. Where that would merge inputs, or take a reserved name, it is added
    instead, then numbered.
    """
    plain = [_with_suffix(name, suffix) for name in names]
    taken = set(map(folded, reserved))
    counts = collections.Counter([*map(folded, plain), *taken])
    free = _FreeNames(taken | {name for name, count in counts.items() if count == 1})
    return [
        output if counts[folded(output)] == 1 else free.take(name, suffix)
        for name, output in zip(names, plain, strict=True)
    ]


def distinct_names(names: list[Path], reserved: Iterable[Path], folder: Path | None) -> list[Path]:
    """The same names, but for a number in each that is reserved or came earlier.

    With a `folder`, that holds for any two names that its file system takes for one, as FAT does a.wav and A.wav.
    """
    reserved = list(reserved)
    free, outputs = _FreeNames(set(map(folded, reserved + names))), []
    seen = {*reserved, *(merged_names(reserved, names, folder) if folder else ())}
    for name in names:
        outputs.append(free.take(name.with_suffix(""), name.suffix) if name in seen else name)
        seen.add(name)
    return outputs


def usual_stream_names(name: Path) -> tuple[Path, Path]:
    """The name of a source's stream if no other source shares its stem, and if one does."""
    return _with_suffix(name, STREAM_SUFFIX), Path(f"{name}{STREAM_SUFFIX}")


def normalized(name: str) -> str:
    """A name to look up. On macOS "é" is one name however it is encoded, and a disk may list either form."""
    return unicodedata.normalize("NFC", name) if sys.platform == "darwin" else name


class _FreeNames:
    """Hands out names that no file system takes for one another."""

    def __init__(self, taken: set[str]) -> None:
        self._taken = taken
        self._numbers: dict[str, Iterator[int]] = collections.defaultdict(lambda: itertools.count(2))

    def take(self, stem: Path, suffix: str) -> Path:
        name = Path(f"{stem}{suffix}")
        numbers = self._numbers[folded(name)]
        while folded(name) in self._taken:
            name = Path(f"{stem}.{next(numbers)}{suffix}")
        self._taken.add(folded(name))
        return name


def merged_names(reserved: list[Path], names: list[Path], folder: Path) -> set[Path]:
    """The names that this folder's file system takes for an earlier one. Similar names are tried out there."""
    similar, wanted, merged = collections.defaultdict(list), set(names), set()
    for name in dict.fromkeys(reserved + names):
        similar[folded(name)].append(name)
    if groups := [group for group in similar.values() if len(group) > 1 and not wanted.isdisjoint(group)]:
        nearest = next(place for place in (folder, *folder.parents) if place.is_dir())
        with tempfile.TemporaryDirectory(dir=nearest, prefix=".splc-") as trial:
            for number, group in enumerate(groups):
                for name in group:
                    try:
                        Path(trial, str(number), name).mkdir(parents=True)
                    except FileExistsError:
                        merged.add(name)
    return merged


def _with_suffix(name: Path, suffix: str) -> Path:
    return name.with_suffix("" if name.stem.lower().endswith(suffix) and name.stem.lower() != suffix else suffix)


def folded(name: Path) -> str:
    """Equal for names that some file system takes for one: by case, Unicode form, or dots and spaces at the end."""
    return unicodedata.normalize("NFD", "/".join(part.rstrip(". ") for part in name.parts).upper().casefold())
