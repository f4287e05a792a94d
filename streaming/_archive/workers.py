"""Runs work on many files side by side, on no more threads than there are cores, and stops it at once."""

import collections
import contextlib
import functools
import itertools
import os
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from typing import TypeVar, get_args

from splinecodec import Error, OptionError
from splinecodec._format import thread_count

from .._files.progress import Progress
from .._io import sync_folder
from .plan import Plan
from .results import FolderReport, Status
from .tasks import Copy

T = TypeVar("T")
Work = Callable[[int, Progress | None], T]  # takes its own number of jobs, and its progress

_IN_FLIGHT = 4096  # enough to keep a large cluster busy, without a future for every file of a corpus
_POLL_SECONDS, _STOP_SECONDS = 0.1, 0.4
_BYTES_FOR_OPENING = 2**14  # what a file costs however small it is


def run_plan(
    plan: Plan, jobs: int, executor: Executor | None = None, progress: Progress | None = None, in_bytes: bool = False
) -> FolderReport:
    """Do what is planned. `progress` counts files, or with `in_bytes` their bytes, which tells the time left."""
    sizes = [size_of(task.source) for task in plan.tasks] if in_bytes and progress else None
    if executor:
        results = _collect(executor, plan.tasks, _TotalProgress(len(plan.tasks), sizes, progress))
    else:
        long_tasks = sum(not isinstance(task, Copy) for task in plan.tasks) or len(plan.tasks)
        results = run_on_threads(plan.tasks, jobs, long_tasks, sizes, progress)
    for folder in filter(os.path.isdir, plan.folders):
        sync_folder(folder)
    files = (*results, *plan.failures)
    counts = {status: sum(file.status == status for file in files) for status in get_args(Status)}
    kinds, warnings = plan.ignored_kinds, tuple(plan.warnings)
    return FolderReport(files=files, **counts, ignored=sum(kinds.values()), ignored_kinds=kinds, warnings=warnings)


def check_workers(executor: Executor | None, jobs: int | None) -> int:
    """`jobs`, checked."""
    if executor and jobs is not None:
        raise OptionError("an executor has its own number of workers, so leave `jobs` out")
    return thread_count(jobs)


def size_of(file: object) -> int:
    """A measure of the work on a file."""
    with contextlib.suppress(OSError, ValueError):
        return _BYTES_FOR_OPENING + (os.path.getsize(file) if isinstance(file, str | os.PathLike) else 0)
    return _BYTES_FOR_OPENING


def run_on_threads(
    works: Sequence[Work[T]], jobs: int, long_ones: int, sizes: list[int] | None, progress: Progress | None
) -> list[T]:
    """The results in order. Cores for which there is no long work of their own help with another's."""
    total, workers = _TotalProgress(len(works), sizes, progress), max(1, min(jobs, long_ones))
    helpers = jobs if workers == 1 else max(1, jobs // workers - 1)
    calls = [functools.partial(work, helpers, functools.partial(total.update, i)) for i, work in enumerate(works)]
    threads = ThreadPoolExecutor(workers)
    try:
        return _collect(threads, calls, total)
    finally:  # A thread stops after its page, and one of many channels may take longer than Ctrl-C should.
        threads.shutdown(wait=not isinstance(sys.exception(), KeyboardInterrupt))


class _TotalProgress:
    """Adds up the progress of each piece of work. Once it is `stopped`, an update cancels the work that makes it."""

    def __init__(self, count: int, sizes: list[int] | None, progress: Progress | None) -> None:
        self._sizes, self._progress = sizes or [1] * count, progress
        self._total, self._finished, self._reported = sum(self._sizes), 0, 0
        self._counts_files = sizes is None
        self._running: dict[int, int] = {}
        self._lock = threading.Lock()
        self.stopped = False

    def update(self, index: int, done: int, total: int | None) -> None:
        if self.stopped:
            raise CancelledError
        with self._lock:
            self._running[index] = (self._sizes[index] - 1) * min(done, total) // total if total else 0

    def finish(self, index: int, _: object = None) -> None:
        with self._lock:
            self._running.pop(index, None)
            self._finished += self._sizes[index]

    def report(self, everything: bool = False) -> None:
        with self._lock:
            done = self._total if everything else self._finished + sum(self._running.values())
        while self._progress and done > self._reported:
            self._reported = self._reported + 1 if self._counts_files else done
            self._progress(self._reported, self._total)


def _collect(executor: Executor, calls: Sequence[Callable[[], T]], total: _TotalProgress) -> list[T]:
    results: list[T] = []
    waiting: collections.deque[Future[T]] = collections.deque()
    to_come = enumerate(calls)
    try:
        while len(results) < len(calls):
            for index, call in itertools.islice(to_come, _IN_FLIGHT - len(waiting)):
                waiting.append(executor.submit(call))
                waiting[-1].add_done_callback(functools.partial(total.finish, index))
            if wait([waiting[0]], _POLL_SECONDS).done:  # On Windows, Ctrl-C does not end a wait.
                results.append(waiting.popleft().result())
            total.report(everything=len(results) == len(calls))
    except BrokenExecutor:
        raise Error("a worker process died, perhaps for lack of memory; run again to finish the rest") from None
    finally:
        total.stopped = True
        wait([future for future in waiting if not future.cancel()], _STOP_SECONDS)
    return results
