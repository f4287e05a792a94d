"""Runs a plan's tasks side by side, on no more workers than there are cores, and stops them at once."""

from __future__ import annotations

import collections
import contextlib
import functools
import itertools
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from typing import TypeVar

from splinecodec import Error, OptionError
from splinecodec._format import thread_count

from .._files.progress import Progress
from .._io import discard_unfinished, sync_folder
from .plan import Plan
from .results import FolderReport
from .tasks import Copy

T = TypeVar("T")
Work = Callable[[int, Progress | None], T]  # takes its own number of jobs, and its progress

_IN_FLIGHT = 4096  # enough to keep a large cluster busy, without a future for every file of a corpus
_LOOK_SECONDS, _SECONDS_TO_TIDY_UP = 0.1, 0.4
_FILES_WORTH_A_PROCESS = 16
_BYTES_FOR_OPENING = 2**14  # what a file costs however small it is
_PR_SET_PDEATHSIG = 1


def carry_out(
    plan: Plan,
    jobs: int,
    executor: Executor | None = None,
    progress: Progress | None = None,
    as_command: bool = False,
) -> FolderReport:
    """Do what is planned.

    `progress` counts files. For the command it counts their bytes, which tells the time left, and
    the workers may be processes, which a library must not start unasked.
    """
    sizes = [size_of(task.source) for task in plan.tasks] if as_command else None
    long_tasks = sum(not isinstance(task, Copy) for task in plan.tasks) or len(plan.tasks)
    if executor:
        results = _collect(executor, plan.tasks, _Board(len(plan.tasks), sizes, progress))
    else:
        results = side_by_side(plan.tasks, jobs, long_tasks, sizes, progress, as_command)
    for folder in plan.folders:
        sync_folder(folder)
    files = (*results, *plan.failures)
    counts = collections.Counter(result.status for result in files)
    return FolderReport(
        files=files,
        done=counts["done"],
        skipped=counts["skipped"],
        differs=counts["differs"],
        failed=counts["failed"],
        ignored=sum(plan.ignored_kinds.values()),
        copied=counts["copied"],
        ignored_kinds=plan.ignored_kinds,
        warnings=tuple(plan.warnings),
    )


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


def side_by_side(
    works: Sequence[Work[T]],
    jobs: int,
    long_ones: int,
    sizes: list[int] | None,
    progress: Progress | None,
    may_fork: bool,
) -> list[T]:
    """The results in order. Cores for which there is no long work of their own help with another's."""
    board, workers = _Board(len(works), sizes, progress), min(jobs, long_ones)
    if workers <= 1:
        results = []
        for index, work in enumerate(works):
            results.append(work(jobs, functools.partial(board.note_and_show, index)))
            board.finish(index)
            board.show()
        return results
    # Small files are mostly Python's work, which threads cannot share. Elsewhere a process is dear to start.
    if may_fork and sys.platform == "linux" and len(works) >= _FILES_WORTH_A_PROCESS * workers:
        with _processes(workers) as processes:
            return _collect(processes, [functools.partial(work, 1, None) for work in works], board, cancel=False)
    helpers = max(1, jobs // workers - 1)
    calls = [functools.partial(work, helpers, functools.partial(board.note, i)) for i, work in enumerate(works)]
    threads = ThreadPoolExecutor(workers)
    try:
        return _collect(threads, calls, board)
    finally:
        # A thread stops after its page, and one of many channels may take longer than Ctrl-C should.
        threads.shutdown(wait=not isinstance(sys.exception(), KeyboardInterrupt))


class _Board:
    """How far each piece of work has come. Threads write on it, and learn from it when to stop."""

    def __init__(self, count: int, sizes: list[int] | None, progress: Progress | None) -> None:
        self._sizes, self._progress = sizes or [1] * count, progress
        self._total, self._finished, self._shown = sum(self._sizes), 0, 0
        self._counts_files = sizes is None
        self._under_way: dict[int, int] = {}
        self._lock = threading.Lock()
        self.stopped = False

    def note(self, index: int, done: int, total: int | None) -> None:
        if self.stopped:
            raise CancelledError
        with self._lock:
            self._under_way[index] = (self._sizes[index] - 1) * min(done, total) // total if total else 0

    def note_and_show(self, index: int, done: int, total: int | None) -> None:
        self.note(index, done, total)
        self.show()

    def finish(self, index: int, _: object = None) -> None:
        with self._lock:
            self._under_way.pop(index, None)
            self._finished += self._sizes[index]

    def show(self, everything: bool = False) -> None:
        with self._lock:
            done = self._total if everything else self._finished + sum(self._under_way.values())
        while self._progress and done > self._shown:
            self._shown = self._shown + 1 if self._counts_files else done
            self._progress(self._shown, self._total)


def _collect(executor: Executor, calls: Sequence[Callable[[], T]], board: _Board, cancel: bool = True) -> list[T]:
    def submit(index: int, call: Callable[[], T]) -> None:
        waiting.append(future := executor.submit(call))
        future.add_done_callback(functools.partial(board.finish, index))

    results: list[T] = []
    waiting: collections.deque[Future[T]] = collections.deque()
    to_come = enumerate(calls)
    try:
        while len(results) < len(calls):
            for index, call in itertools.islice(to_come, _IN_FLIGHT - len(waiting)):
                submit(index, call)
            if wait([waiting[0]], _LOOK_SECONDS).done:  # On Windows, Ctrl-C does not end a wait.
                results.append(waiting.popleft().result())
            board.show(everything=len(results) == len(calls))
    except BrokenExecutor:
        raise Error("a worker process died, perhaps for lack of memory; run again to finish the rest") from None
    finally:
        board.stopped = True
        if cancel:
            wait([future for future in waiting if not future.cancel()], _SECONDS_TO_TIDY_UP)
    return results


@contextlib.contextmanager
def _processes(count: int) -> Iterator[Executor]:
    """Forked workers, which end with the block. Their pool fails its futures itself, and trips over cancelled ones."""
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _prepare_process) as pool:
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def _prepare_process() -> None:
    import ctypes

    def end(*_: object) -> None:
        discard_unfinished()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent hears Ctrl-C too, and ends the workers.
    signal.signal(signal.SIGTERM, end)
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM))  # for a parent that is killed
