"""The progress of long work."""

import time
from collections.abc import Callable, Iterable, Iterator

from splinecodec._samples import Samples

# Called now and then with the work done so far, and with the total if that is known.
Progress = Callable[[int, int | None], None]

_STEP_SECONDS = 0.1


def with_progress(blocks: Iterable[Samples], length: int | None, progress: Progress | None) -> Iterator[Samples]:
    """The same blocks, which now report their progress."""
    done = 0
    for block in blocks:
        done += len(block)
        yield block
        if progress:
            progress(done, length)


def in_steps(blocks: Iterable[Samples], page_length: int) -> Iterator[Samples]:
    """The same samples, cut so that the caller spends about a tenth of a second on each piece.

    One mode is a thousand times slower than another, and progress must show, and Ctrl-C act, in both.
    """
    pages = 1
    for block in blocks:
        while len(block):
            piece, block = block[: pages * page_length], block[pages * page_length :]
            began = time.monotonic()
            yield piece
            spent = time.monotonic() - began
            if spent > 2 * _STEP_SECONDS:
                pages = max(1, pages // 2)
            elif spent < _STEP_SECONDS / 2 and len(block):
                pages *= 2
