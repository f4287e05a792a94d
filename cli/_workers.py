"""Worker processes for a folder, which end at once and leave no half-written file."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor

from splinecodec.streaming._io import discard_unfinished


@contextlib.contextmanager
def worker_pool(jobs: int) -> Iterator[Executor]:
    """A pool of processes, which unlike threads share no interpreter lock."""
    # Forking spares each worker the imports. The first task forks all, before any thread starts.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    with ProcessPoolExecutor(jobs, context, _prepare_worker) as pool:
        try:
            yield pool
        except BaseException:
            for worker in multiprocessing.active_children():
                worker.terminate()
            raise


def _prepare_worker() -> None:
    def end(*_: object) -> None:
        discard_unfinished()
        os._exit(1)

    def end_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent hears Ctrl-C too, and ends the workers.
    signal.signal(signal.SIGTERM, end)
    threading.Thread(target=end_with_parent, daemon=True).start()
