"""Runs batches of pages on several threads, and gives the results back in order.

Pages stand alone, and libsplc lets go of the interpreter's lock, so the results do not depend on the threads.
"""

from __future__ import annotations

import collections
import os
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Generic, TypeVar

from .._errors import whole_number
from .._float_state import with_default_floats

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

Coder = TypeVar("Coder")
Result = TypeVar("Result")
MAX_JOBS = 1024


def thread_count(jobs: int | None) -> int:
    """The threads to use for a caller's `jobs`: no more than there are cores, and all of them for None."""
    if jobs is not None and (jobs := whole_number("jobs", jobs, 1, MAX_JOBS)) == 1:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return cores if jobs is None else min(jobs, cores)


class Coders(Generic[Coder]):
    """Lends each task a coder that no other thread is using."""

    @with_default_floats
    def __init__(self, make_coder: Callable[[], Coder]) -> None:
        self._make_coder = make_coder
        self._idle = [make_coder()]

    @with_default_floats
    def run(self, task: Callable[[Coder], Result]) -> Result:
        """Run a task on this thread."""
        try:
            coder = self._idle.pop()
        except IndexError:
            coder = self._make_coder()
        try:
            return task(coder)
        finally:
            self._idle.append(coder)


class Workers(Generic[Result]):
    """A ThreadPoolExecutor that takes tasks as they come, and holds only a few. Its threads end when it is dropped."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._pool: ThreadPoolExecutor | None = None
        self._under_way: collections.deque[Future[Result]] = collections.deque()

    def submit(self, task: Callable[[], Result], is_small: bool = False) -> Iterator[Result]:
        """Start a task, and give the results that are due. A small one is not worth starting threads for."""
        if self._jobs == 1 or (is_small and not self._under_way):
            yield task()
            return
        if self._pool is None:
            from concurrent.futures import ThreadPoolExecutor

            self._pool = ThreadPoolExecutor(self._jobs, "splinecodec")
        self._under_way.append(self._pool.submit(task))
        # Twice as many as threads, so that none runs dry while the caller deals with a result.
        while self._under_way and (len(self._under_way) > 2 * self._jobs or self._under_way[0].done()):
            yield self._under_way.popleft().result()

    def rest(self) -> Iterator[Result]:
        """Wait for all that are under way."""
        while self._under_way:
            yield self._under_way.popleft().result()
