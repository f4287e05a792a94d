"""Pairs coded files with their originals: in folders, by their path without its suffix."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from splinecodec import OptionError
from splinecodec.streaming._io import AUDIO_SUFFIXES, STREAM_SUFFIX, Input, about, expand_folders, name_of, path_of

from .sources import Audio, Entry, each_of, sources_of


def paired(coded: object, against: Audio, samplerate: int | None) -> tuple[list[Entry], list[str]]:
    """An entry for each coded file, whose audio is its original; and what could not be paired."""
    given = [each for each in each_of(coded) if not isinstance(each, np.ndarray)]
    if not given or len(given) < len(each_of(coded)) or len(each_of(against)) != 1:
        raise OptionError("`against` is the one original, or the folder of originals; name coded files before it")
    originals, errors = sources_of(against, samplerate, None)
    root, by_key = _folder(against), dict[Path, list[Entry]]()
    for entry in originals if root else ():
        place = Path(entry.name).relative_to(root or "")
        for key in place, place.with_suffix(""):  # Beside a.flac, the stream of a.wav is a.wav.splc.
            by_key.setdefault(key, []).append(entry)

    entries, used = [], set[str]()
    for file, place in _coded_files(given, errors):
        found = by_key.get(place.with_suffix(""), []) if root else originals
        found = [entry for entry in found if Path(entry.name).name == place.name] or found
        used.update(entry.name for entry in found)
        if len(found) == 1:
            entries.append(dataclasses.replace(found[0], name=name_of(file), coded=file))
        elif found:
            errors.append(about(file, f"{found[0].name} and {found[1].name} both have its name; compare it on its own"))
        else:
            errors.append(about(file, f"{root} holds no recording of its name; check `against`"))
    if root and any(map(_folder, given)):
        missed = (entry.name for entry in originals if entry.name not in used)
        errors += (f"{name}: no coded file has its name; code it too, or name the files to compare" for name in missed)
    return entries, errors


def _coded_files(given: list[Input], errors: list[str]) -> Iterator[tuple[Input, Path]]:
    """Each with its path below the folder that was given, or with its bare name."""
    for each in given:
        found, problems = expand_folders([each], AUDIO_SUFFIXES | {STREAM_SUFFIX})
        errors += problems
        for file in found:
            path = Path(name_of(file) or "unnamed")
            yield file, path.relative_to(_folder(each) or path.parent)


def _folder(given: object) -> Path | None:
    path = path_of(given)
    return path if path and os.path.isdir(path) else None
