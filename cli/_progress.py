"""A progress bar that appears only on a terminal, and only once the work has taken a while."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from splinecodec.streaming._files.progress import Progress

if TYPE_CHECKING:
    import rich.progress

_DELAY_SECONDS = 0.5


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Progress | None]:
    """A `progress` callback for the length of the block; None off a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    due = time.monotonic() + _DELAY_SECONDS
    bar: rich.progress.Progress | None = None

    def update(done: int, total: int | None) -> None:
        nonlocal bar
        if bar is None and time.monotonic() >= due:
            from rich.console import Console
            from rich.progress import Progress

            # Standard output may carry the audio, so rich must leave it alone.
            bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            bar.add_task(label, total=total)
            stack.enter_context(bar)
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done)

    with contextlib.ExitStack() as stack:
        yield update
