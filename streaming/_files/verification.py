"""Checks every byte of a stream."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass

from splinecodec import DataError
from splinecodec._format import thread_count

from .._io import Input, open_input
from .decode import DecodeOptions, open_decoding
from .progress import Progress, check_size, sample_limit
from .reports import Damage
from .salvage import Salvage
from .stream_file import StreamFile


@dataclass(frozen=True, kw_only=True)
class Verification:
    """The result of checking every byte of a stream."""

    ok: bool
    samplerate: int | None  # None if the header is unreadable
    damaged: tuple[Damage, ...]
    problems: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def verify_stream(
    file: Input, *, max_samples: int | None = None, jobs: int | None = 1, progress: Progress | None = None
) -> Verification:
    """Check and decode every page of a .splc stream. Damage does not raise."""
    limit, threads = sample_limit(max_samples), thread_count(jobs)
    salvage, refusal = None, []
    with open_input(file, seekable=True) as stream:
        with contextlib.suppress(DataError):  # The strict decoder is quick, but knows only the first fault.
            with open_decoding(stream, DecodeOptions(max_samples=max_samples), threads, progress) as decoding:
                for _ in decoding.blocks:
                    pass
            return Verification(ok=True, samplerate=decoding.header.shape.samplerate, damaged=(), problems=())
        stream.seek(0)
        try:
            salvage = Salvage(StreamFile(stream))
            check_size(salvage.header, salvage.length, limit)
            for position, _ in salvage.pages():
                if progress:
                    progress(position, salvage.length)
        except DataError as error:
            refusal.append(str(error))
    problems = (*(salvage.problems if salvage else ()), *refusal)
    return Verification(
        ok=not problems,
        samplerate=salvage.header.shape.samplerate if salvage else None,
        damaged=tuple(salvage.damaged if salvage else ()),
        problems=problems,
    )
