"""Which file each file of an archive was made from.

A copy has its source's name. A stream has its source's stem, and holds the suffix: in its trailer if it can be
restored, and otherwise in a metadata record named "from", unless the suffix is ".wav".

Where that does not give the name back, the folder gets a list, LIST_NAME: a JSON object from a file's name there to
its source's. The list also marks the .splc files that are copies, and so must not be decoded.
"""

import json
import os
import re
import sys
from pathlib import Path

from splinecodec import DataError, Error
from splinecodec._format import MAX_POSITION

from .._files.restoring import read_contents, restored_path
from .._io import STREAM_SUFFIX, about, has_suffix, open_input, open_output
from .._restore import stored_suffix, suffix_to_store
from .names import normalized

LIST_NAME = ".splc-names.json"
SUFFIX_RECORD, USUAL_SUFFIX = b"from", ".wav"
_SPECIAL_ON_WINDOWS = re.compile(r".*:.*|(?:CON|CONIN\$|CONOUT\$|PRN|AUX|NUL|(?:COM|LPT)[1-9¹²³]) *(?:\..*)?", re.I)


def restorable_name(stream: Path) -> str | None:
    """The name of the file that a stream restores. None if there is no such stream, or it restores none."""
    try:
        return restored_path(stream).name
    except (Error, OSError):
        return None


def source_suffix(stream: Path) -> str | None:
    """The suffix of the file that a stream was made from. None if it holds none, or cannot be read."""
    try:
        if not stream.is_file():
            return None
        with open_input(stream) as file:
            contents = read_contents(file, MAX_POSITION, 1, None)
            if (suffix := stored_suffix(contents.tags)) is not None:
                return suffix
            found = [record[len(SUFFIX_RECORD) :] for record in contents.records if record.startswith(SUFFIX_RECORD)]
    except (Error, OSError):
        return None
    return suffix_to_store("name" + found[-1].decode(errors="replace"), USUAL_SUFFIX) if found else None


def is_coded(name: str, listed: dict[str, str]) -> bool:
    """Whether a file in a folder with this list is a stream to decode, and not a copy."""
    is_marked = listed.get(normalized(name), "").lower().endswith(STREAM_SUFFIX)
    return has_suffix(Path(name), [STREAM_SUFFIX]) and not is_marked


def read_list(folder: Path) -> dict[str, str]:
    """A folder's list, or an empty one. No name in it leads out of the folder."""
    path = folder / LIST_NAME
    if not os.path.isfile(path):
        return {}
    try:
        names = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        names = None
    if not isinstance(names, dict) or not all(map(_is_plain_name, [*names, *names.values()])):
        raise DataError(about(path, "this list of names is damaged; get an intact copy, or remove it"))
    return {normalized(name): origin for name, origin in names.items()}


def update_list(folder: Path, changes: dict[str, str | None]) -> None:
    """Set these entries of a folder's list, and drop those that are None."""
    old = read_list(folder)
    merged = old | {normalized(name): origin for name, origin in changes.items()}
    if (new := {name: origin for name, origin in merged.items() if origin}) != old:
        with open_output(folder / LIST_NAME, True) as file:
            file.write(json.dumps(new, indent=1, sort_keys=True).encode() + b"\n")


def _is_plain_name(name: object) -> bool:
    if not isinstance(name, str) or name in ("", ".", "..") or "\0" in name or os.path.basename(name) != name:
        return False
    try:
        os.fsencode(name)
    except UnicodeError:
        return False
    return sys.platform != "win32" or not _SPECIAL_ON_WINDOWS.fullmatch(name)
