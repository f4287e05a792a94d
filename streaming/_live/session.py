"""What the live sessions share: a thread that does the work, and watches the devices."""

from __future__ import annotations

import abc
import asyncio
import contextlib
import inspect
import math
import threading
import time
from collections.abc import Awaitable, Callable, Iterator
from typing import Any, Generic, Self, TypeVar

from splinecodec import Error, OptionError
from splinecodec._errors import real_number

from .device_streams import DeviceStream

_JOIN_SECONDS = 1.5  # A thread that waits on a pipe cannot be woken, and is left behind.
_LEAVE_POLL_SECONDS = 0.01
Stats = TypeVar("Stats")


class Session(abc.ABC, Generic[Stats]):
    """Runs in the background for the length of a `with` or `async with` block, or until its audio ends."""

    def __init__(self, seconds: float | None) -> None:
        self._seconds = math.inf if seconds is None else real_number("seconds", seconds, 1e-3, 1e9)
        self._stopping, self._done = threading.Event(), threading.Event()
        self._error: BaseException | None = None
        self._stats: Stats | None = None
        self._stack = contextlib.ExitStack()
        self._thread = threading.Thread(target=self._work, name="splinecodec", daemon=True)
        self._loop: asyncio.AbstractEventLoop | None = None
        # For `_open` to set:
        self._streams: list[DeviceStream] = []
        self._companions: list[Session[Any]] = []
        self._input_is_live = False  # a microphone or a network, whose audio cannot be had again
        self._poll_seconds = 0.02

    def __enter__(self) -> Self:
        if self._stats:
            raise Error(f"a {type(self).__name__} runs only once; make a new one")
        with contextlib.ExitStack() as stack:
            self._open(stack)
            self._publish()
            self._thread.start()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        try:
            while not (error or self._may_leave() or self.wait(_LEAVE_POLL_SECONDS)):
                pass
        finally:
            self._close(error)

    async def __aenter__(self) -> Self:
        self._loop = asyncio.get_running_loop()
        return self.__enter__()

    async def __aexit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        try:
            while not (error or self._may_leave() or self.wait(0)):
                await asyncio.sleep(_LEAVE_POLL_SECONDS)
        finally:
            await asyncio.to_thread(self._close, error)

    async def ended(self) -> None:
        """Wait until the session ends, without blocking the event loop."""
        while not self.wait(0):
            await asyncio.sleep(_LEAVE_POLL_SECONDS)

    def wait(self, timeout: float | None = None) -> bool:
        """Wait until the session ends, or for so many seconds; True if it has ended.

        If a fault ended it, leaving the `with` block raises that.
        """
        self.stats()
        if timeout is None:
            while not self._done.wait(0.2):  # On Windows, Ctrl-C does not break an endless wait.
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
    def _steps(self) -> Iterator[bool]:
        """Do the work in short steps; after each, say whether there was any."""

    @abc.abstractmethod
    def _snapshot(self) -> Stats:
        """The figures now."""

    def _callback(self, function: Callable[[Any], object]) -> Callable[[Any], object]:
        """A caller's function, for use on the session's threads. Under `async with`, it runs on the event loop."""
        if (loop := self._loop) is None:
            if inspect.iscoroutinefunction(function):
                raise OptionError("an async function needs an event loop; use the session in `async with`")
            return function

        async def call(argument: object) -> object:
            result = function(argument)
            return await result if isinstance(result, Awaitable) else result

        return lambda argument: asyncio.run_coroutine_threadsafe(call(argument), loop).result()

    def _may_leave(self) -> bool:
        """Learn that the block has ended well, and say whether all that the program gave has been used."""
        return True

    def _open_beside(self, stack: contextlib.ExitStack, companion: Session[Any]) -> None:
        """Run another session for as long as this one. A fault in it ends both."""
        companion._loop = self._loop
        self._companions.append(stack.enter_context(companion))
        stack.callback(companion.stop)

    def _dropouts(self) -> int:
        return sum(stream.dropouts for stream in self._streams)

    def _watch(self, stack: contextlib.ExitStack, stream: DeviceStream) -> None:
        stack.callback(stream.close)
        self._streams.append(stream)

    def _until(self, is_done: Callable[[], bool], most_seconds: float = math.inf) -> Iterator[bool]:
        """Idle steps until then, or until a stop."""
        deadline = time.monotonic() + most_seconds
        while not self._stopping.is_set() and not is_done() and time.monotonic() < deadline:
            yield False

    def _close(self, error: BaseException | None) -> None:
        self.stop()
        self._thread.join(None if self._input_is_live else _JOIN_SECONDS)
        # A recording cannot be made again, so it is kept whatever ended it. A file's output can be.
        failure = None if self._input_is_live else self._error
        with self._stack:
            if failure:
                raise failure
        self._publish()
        if self._error and not error:
            raise self._error

    def _work(self) -> None:
        try:
            for busy in self._steps():
                self._publish()
                if any(companion._error for companion in self._companions):
                    self.stop()
                if not busy:
                    self._stopping.wait(self._poll_seconds)
                    self._check_devices()
        except BaseException as error:
            self._error = error
        finally:
            self._done.set()

    def _check_devices(self) -> None:
        """A fault stops the session as the user would, so that all that was heard is written."""
        try:
            for stream in self._streams:
                stream.check()
        except Exception as error:
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        self._error = self._error or error
        self.stop()

    def _publish(self) -> None:
        self._stats = self._snapshot()


def run_to_the_end(session: Session[Stats]) -> Stats:
    """Run a session until its audio ends or Ctrl-C comes, and return its final figures."""
    with session, contextlib.suppress(KeyboardInterrupt):
        session.wait()
    return session.stats()
