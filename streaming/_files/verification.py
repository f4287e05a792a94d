"""Checks every byte of a stream."""

from dataclasses import dataclass

from splinecodec import DataError

from .._io import Input, open_input
from .limits import check_size
from .progress import Progress, with_progress
from .recovery.recover import Recovery
from .reports import Damage
from .stream_file import StreamFile
from .strict_decoder import decode_strictly


@dataclass(frozen=True, kw_only=True)
class Verification:
    """The result of checking every byte of a stream."""

    ok: bool
    samplerate: int | None  # None if the header is unreadable
    damaged: tuple[Damage, ...]
    problems: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def verify_stream(file: Input, max_samples: int | None, threads: int, progress: Progress | None) -> Verification:
    """Check and decode every page of a .splc stream. Damage does not raise."""
    recovery, refusal = None, []
    with open_input(file, seekable=True) as stream:
        try:  # The strict decoder is quick, but knows only the first fault.
            decoding = decode_strictly(stream, threads, max_samples)
            for _ in with_progress(decoding.blocks, decoding.length, progress):
                pass
            return Verification(ok=True, samplerate=decoding.header.shape.samplerate, damaged=(), problems=())
        except DataError as error:
            first_fault = str(error)
        try:
            recovery = Recovery(opened := StreamFile(stream))
            check_size(recovery.header.shape, recovery.length, opened.size, max_samples)
            for position, _ in recovery.pages():
                if progress:
                    progress(position, recovery.length)
        except DataError as error:
            refusal.append(str(error))
    problems = (*(recovery.problems if recovery else ()), *refusal) or (first_fault,)
    return Verification(
        ok=False,
        samplerate=recovery.header.shape.samplerate if recovery else None,
        damaged=tuple(recovery.damaged if recovery else ()),
        problems=problems,
    )
