"""Checks many streams at once."""

from __future__ import annotations

import functools

from ..._io import Input, describe, path_of
from ..reports import Verification
from ..verification import verify
from ..work import Progress
from .workers import side_by_side, size_of


def verify_many(
    files: list[Input], max_samples: int | None, jobs: int, progress: Progress | None
) -> list[Verification]:
    """Each file's result, for the command. One that cannot be opened has that as its problem."""
    works = [functools.partial(_verify, file, max_samples) for file in files]
    return side_by_side(works, jobs, len(files), list(map(size_of, files)), progress, all(map(path_of, files)))


def _verify(file: Input, max_samples: int | None, jobs: int, progress: Progress | None) -> Verification:
    try:
        return verify(file, max_samples=max_samples, jobs=jobs, progress=progress)
    except OSError as error:
        error.filename = None  # Its line starts with the name already.
        return Verification(ok=False, samplerate=None, damaged=(), problems=(describe(error),))
