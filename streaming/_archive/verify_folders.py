"""Checks many streams at once, alone or against the folder that they were made from."""

import functools
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from splinecodec import DataError

from .._audio import SIGNATURE_BYTES, file_starts
from .._files.decode import DecodeOptions
from .._files.progress import Progress
from .._files.verification import Verification
from .._io import RECORDING_SUFFIXES, STREAM_SUFFIX, Input, about, describe, has_suffix, name_of, version_of
from .decoding_plan import Outputs, name_outputs
from .identity import Deletion, as_listed
from .listing import Entry, Listing, kinds_of, list_tree, lone_streams
from .names import normalized, usual_stream_names
from .origins import LIST_NAME
from .up_to_date import Differs, check_copy
from .verify_originals import verify
from .workers import Work, run_on_threads, size_of

_INTACT = Verification(ok=True, samplerate=None, damaged=(), problems=())
_ENCODE_AGAIN = "encode again with `lossless` and `copy_rest`"


@dataclass
class Verifications:
    """Each file's name and result, and what is to be said beside them."""

    results: list[tuple[str, Verification]]
    problems: list[str] = field(default_factory=list)
    ignored_kinds: dict[str, int] = field(default_factory=dict)  # with `audio_only`: the other files that have no copy
    warnings: list[str] = field(default_factory=list)


def verify_many(files: Sequence[Input], max_samples: int | None, jobs: int, progress: Progress | None) -> Verifications:
    """Check streams. One that cannot be opened has that as its problem."""
    works = [functools.partial(_verify, file, max_samples) for file in files]
    results = run_on_threads(works, jobs, len(files), list(map(size_of, files)), progress)
    return Verifications(list(zip(map(name_of, files), results, strict=True)))


def verify_archive(
    archive: str, originals: str, audio_only: bool, max_samples: int | None, jobs: int, progress: Progress | None
) -> Verifications:
    """Check that restoring `archive` would give back every file of `originals`, even once that is deleted."""
    root, corpus_root = (as_listed(Path(os.path.realpath(path))) for path in (archive, originals))
    corpus = list_tree(Path(originals).absolute())
    before, wanted = _snapshot(corpus), _recordings(corpus) if audio_only else corpus.files
    deletion = Deletion(entry.path for entry in corpus.folders + corpus.files)
    if deletion.takes(root) or root.is_relative_to(corpus_root):
        reason = f"it is {originals} or lies within it, and would be deleted with it; move it out"
        return Verifications([], [about(archive, reason)])
    if not wanted and not corpus.errors:
        raise DataError(about(originals, f"there is no {'recording' if audio_only else 'file'} in it; check the path"))

    stored = list_tree(Path(archive).absolute(), skip=Path(originals))
    stored.folders = [entry for entry in stored.folders if not deletion.takes(root / entry.name)]
    stored.files = [entry for entry in stored.files if not deletion.takes(root / entry.name)]
    outputs = name_outputs(stored, DecodeOptions(restore=True), copy_rest=True, target=None)
    matcher = _Matcher(outputs, audio_only, max_samples)
    works = {entry.path: matcher.comparison_for(entry) for entry in wanted}
    works |= {path: functools.partial(_verify, path, max_samples) for path in matcher.unmatched_streams()}
    results = run_on_threads([*works.values()], jobs, len(works), list(map(size_of, works)), progress)

    problems = [describe(error) for error in corpus.errors + stored.errors]
    if not audio_only:
        problems += _missing_folders(corpus, stored)
    if _snapshot(list_tree(Path(originals).absolute())) != before:
        problems.append(about(originals, "it changed while it was checked; try again when nothing writes to it"))
    ignored = [e for e in corpus.files if e.path not in works and not matcher.has_copy(e) and e.name.name != LIST_NAME]
    warnings = corpus.warnings + outputs.warnings
    return Verifications(list(zip(map(str, works), results, strict=True)), problems, kinds_of(ignored), warnings)


class _Matcher:
    """Pairs each original with the file of the archive that restoring would put in its place."""

    def __init__(self, outputs: Outputs, audio_only: bool, max_samples: int | None) -> None:
        self._copies = {_key(name): entry.path for entry, name in outputs.copies.items()}
        self._restored = {_key(name): entry for entry, name in outputs.streams.items()}
        self._unmatched = {_key(entry.name): entry for entry in [*outputs.streams, *outputs.unrestorable]}
        self._unrestorable = set(outputs.unrestorable)
        self._verify = functools.partial(verify, audio_only=audio_only, max_samples=max_samples)

    def has_copy(self, original: Entry) -> bool:
        return _key(original.name) in self._copies

    def unmatched_streams(self) -> list[Path]:
        return [entry.path for entry in self._unmatched.values() if not entry.path.is_fifo()]

    def comparison_for(self, original: Entry) -> Work[Verification]:
        copy = self._copies.get(_key(original.name))
        stream = None if copy else self._restored.get(_key(original.name)) or self._made_from(original)
        if stream:
            self._unmatched.pop(_key(stream.name), None)
        return functools.partial(self._compare, original.path, copy, stream.path if stream else None)

    def _made_from(self, original: Entry) -> Entry | None:
        """A stream that will not restore this file, but can say why, or may hold its samples."""
        for name in reversed(usual_stream_names(original.name)):
            stream = self._unmatched.get(_key(name))
            if stream and (stream in self._unrestorable or has_suffix(original.name, [STREAM_SUFFIX])):
                return stream
        return None

    def _compare(
        self, original: Path, copy: Path | None, stream: Path | None, jobs: int, progress: Progress | None
    ) -> Verification:
        try:
            for path in filter(None, (original, copy, stream)):
                if not os.path.isfile(path):
                    os.stat(path)
                    return _failed(
                        f"{'it' if path == original else path} is not a regular file, and cannot be restored"
                    )
            if copy:
                check_copy(original, copy, progress)
                return _INTACT
            if stream:
                result = self._verify(stream, against=original, jobs=jobs, progress=progress)
                return replace(result, problems=tuple(f"{text} ({stream})" for text in result.problems))
        except Differs:
            return _failed(f"its copy, {copy}, has other bytes; encode again with `force`")
        except (DataError, OSError) as error:
            return _failed(describe(error))
        return _failed(f"it has neither a stream nor a copy of its own that would give it back; {_ENCODE_AGAIN}")


def _key(name: Path) -> str:
    return normalized(str(name))


def _missing_folders(corpus: Listing, stored: Listing) -> list[str]:
    """The empty folders that restoring would not make. Any other is named by what it holds."""
    made = {_key(entry.name) for entry in stored.folders}
    filled = {entry.name.parent for entry in corpus.files + corpus.folders}
    missing = (entry for entry in corpus.folders if entry.name not in filled and _key(entry.name) not in made)
    return [about(entry.path, f"this empty folder is not in the archive; {_ENCODE_AGAIN}") for entry in missing]


def _snapshot(listing: Listing) -> list[object]:
    """What changes if a file or folder is added, replaced or written to. FAT keeps no inode numbers."""
    return [*listing.folders, *((entry, version_of(entry.path)[1:]) for entry in listing.files)]


def _recordings(listing: Listing) -> list[Entry]:
    """What is or may be audio, whatever its name, and whether or not it can be read."""
    lone = set(lone_streams(listing.files))
    return [
        entry
        for entry in listing.files
        if has_suffix(entry.path, RECORDING_SUFFIXES) or entry.is_named or entry in lone or _starts_as_audio(entry.path)
    ]


def _starts_as_audio(path: Path) -> bool:
    if not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            return file_starts(file.read(SIGNATURE_BYTES)) is not None
    except OSError:
        return True


def _verify(file: Input, max_samples: int | None, jobs: int, progress: Progress | None) -> Verification:
    try:
        return verify(file, max_samples=max_samples, jobs=jobs, progress=progress)
    except (DataError, OSError) as error:
        return _failed(describe(error).removeprefix(f"{name_of(file)}: "))  # Its line starts with the name already.


def _failed(problem: str) -> Verification:
    return Verification(ok=False, samplerate=None, damaged=(), problems=(problem,))
