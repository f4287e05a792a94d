"""What all long work shares: its progress and its limit."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator

from splinecodec._errors import whole_number
from splinecodec._format import MAX_POSITION, Header
from splinecodec._samples import Samples
from splinecodec._stream import too_many_samples

# Called now and then with the work done so far, and with the total if that is known.
Progress = Callable[[int, int | None], None]

_STEP_SECONDS = 0.1


def sample_limit(max_samples: int | None) -> int:
    """`max_samples`, checked. None means the format's own limit."""
    return MAX_POSITION if max_samples is None else whole_number("max_samples", max_samples, 0, MAX_POSITION)


def check_size(header: Header, length: int | None, limit: int) -> None:
    """Refuse so many samples per channel if, over all channels, they pass the limit."""
    if (length or 0) * header.shape.channels > limit:
        raise too_many_samples(limit)


def watched(
    blocks: Iterable[Samples], header: Header, length: int | None, limit: int, progress: Progress | None
) -> Iterator[Samples]:
    """The same blocks, which now keep to the limit and report their progress."""
    done = 0
    for block in blocks:
        done += len(block)
        check_size(header, done, limit)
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
