"""What the live sessions share: a thread that does the work, and watches the devices."""

import abc
import asyncio
import contextlib
import inspect
import math
import threading
import time
from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar

from splinecodec import Error, OptionError
from splinecodec._errors import real_number

from .device_streams import DeviceStream

_JOIN_SECONDS = 1.5  # A thread that waits on a pipe cannot be woken, and is left behind.
_POLL_SECONDS, _MOST_SECONDS = 0.01, 1e9
Stats = TypeVar("Stats")


class Session(abc.ABC, Generic[Stats]):
    """Runs in the background for the length of a `with` or `async with` block, or until its audio ends."""

    def __init__(self, seconds: float | None) -> None:
        self._seconds = _MOST_SECONDS if seconds is None else real_number("seconds", seconds, 1e-3, _MOST_SECONDS)
        self._stopping, self._done = threading.Event(), threading.Event()
        self._error: BaseException | None = None
        self._stats: Stats | None = None
        self._thread = threading.Thread(target=self._work, name="splinecodec", daemon=True)
        self._loop: asyncio.AbstractEventLoop | None = None
        self._owner: Session[Any] = self  # which a fault in this one stops too
        # For `_open` to set:
        self._streams: list[DeviceStream] = []
        self._input_is_live = False  # a microphone or a network, whose audio cannot be had again
        self._poll_seconds = _POLL_SECONDS

    def __enter__(self) -> Self:
        if self._stats:
            raise Error(f"a {type(self).__name__} runs only once; make a new one")
        with contextlib.ExitStack() as stack:
            self._open(stack)
            self._stats = self._snapshot()
            self._stack = stack.pop_all()
        self._thread.start()
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        try:
            while not (error or self._drain() or self.wait(0)):
                time.sleep(_POLL_SECONDS)
        finally:
            self._close(error)

    async def __aenter__(self) -> Self:
        self._loop = asyncio.get_running_loop()
        return self.__enter__()

    async def __aexit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        try:
            while not (error or self._drain() or self.wait(0)):
                await asyncio.sleep(_POLL_SECONDS)
        finally:
            await asyncio.to_thread(self._close, error)

    async def ended(self) -> None:
        """Wait until the session ends, without blocking the event loop."""
        self._on_wait()
        while not self.wait(0):
            await asyncio.sleep(_POLL_SECONDS)

    def wait(self, timeout: float | None = None) -> bool:
        """Wait until the session ends, or for so many seconds; True if it has. Leaving the block raises any fault."""
        self._check_started()
        if timeout != 0:
            self._on_wait()
        while timeout is None and not self._done.wait(0.2):  # On Windows, Ctrl-C does not break an endless wait.
            pass
        return self._done.wait(timeout)

    def stop(self) -> None:
        """End the session. Any thread may call this."""
        self._stopping.set()

    def stats(self) -> Stats:
        """The latest figures; after the `with` block, the final ones."""
        if self._stats is None:
            raise Error(f"this {type(self).__name__} has not started; use it in a `with` block")
        return self._stats

    @abc.abstractmethod
    def _open(self, stack: contextlib.ExitStack) -> None:
        """Open the devices and files."""

    @abc.abstractmethod
    def _run(self) -> None:
        """Do the work, on the session's thread, and call `_update` often."""

    @abc.abstractmethod
    def _snapshot(self) -> Stats:
        """The figures now."""

    def _on_wait(self) -> None:
        """Learn that the program waits for the audio to end."""

    def _drain(self) -> bool:
        """Learn that the program will give no more audio, and say whether all that it gave has been used."""
        return True

    def _check_started(self) -> None:
        self.stats()

    def _callback(self, function: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """A program's function, for use on the session's threads. Under `async with`, it runs on the event loop."""
        if (loop := self._loop) is None:
            if inspect.iscoroutinefunction(function):
                raise OptionError("an async function needs an event loop; use the session in `async with`")
            return function

        async def call(argument: object) -> object:
            result = function(argument)
            return await result if inspect.isawaitable(result) else result

        return lambda argument: asyncio.run_coroutine_threadsafe(call(argument), loop).result()

    def _add_session(self, stack: contextlib.ExitStack, other: "Session[Any]") -> None:
        other._loop, other._owner = self._loop, self
        stack.enter_context(other)
        stack.callback(other.stop)

    def _add_stream(self, stack: contextlib.ExitStack, stream: DeviceStream) -> None:
        stack.callback(stream.close)
        self._streams.append(stream)

    def _update(self) -> None:
        """Publish the figures. A device's fault stops the session as the user would, so all that was heard is kept."""
        self._stats = self._snapshot()
        for stream in self._streams:
            if error := stream.fault():
                self._fail(error)

    def _wait_until(self, is_done: Callable[[], bool], most_seconds: float = math.inf) -> None:
        """Wait on the session's thread, but not beyond a stop."""
        deadline = time.monotonic() + most_seconds
        while not (self._stopping.is_set() or is_done() or time.monotonic() > deadline):
            self._stopping.wait(self._poll_seconds)
            self._update()

    def _work(self) -> None:
        try:
            self._run()
            self._stats = self._snapshot()
        except BaseException as error:
            self._fail(error)
        self._done.set()

    def _fail(self, error: BaseException) -> None:
        self._error = self._error or error
        self.stop()
        self._owner.stop()

    def _close(self, error: BaseException | None) -> None:
        self.stop()
        self._thread.join(None if self._input_is_live else _JOIN_SECONDS)
        with self._stack:
            # A recording cannot be made again, so it is kept whatever ended it. A file's output can be.
            if self._error and not self._input_is_live:
                raise self._error
        self._stats = self._snapshot()
        if self._error and not error:
            raise self._error


def run_to_the_end(session: Session[Stats]) -> Stats:
    """Run a session until its audio ends or Ctrl-C comes, and return its final figures."""
    with session, contextlib.suppress(KeyboardInterrupt):
        session.wait()
    return session.stats()
