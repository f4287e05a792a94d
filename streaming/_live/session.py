"""What the live sessions share: a thread that moves audio from a feed to an outlet, and keeps count."""

from __future__ import annotations

import abc
import contextlib
import math
import threading
from collections.abc import Iterator
from types import TracebackType
from typing import Protocol, Self

from splinecodec import Error
from splinecodec._errors import real_number
from splinecodec._samples import Samples

from .ports import DeviceStream
from .tally import LiveStats, Tally

_SILENT_SECONDS = 1.5
_SILENT_MICROPHONE = (
    "the microphone gives only zeros; check that it is not muted, and that this program has permission to "
    "use it (the system's privacy settings)"
)
_JOIN_SECONDS = 1.5  # A thread that waits on a pipe cannot be woken, and is left behind.


class Feed(Protocol):
    """Where audio comes from."""

    def read(self) -> Samples | None:
        """The next samples, which may be none for now; None at the end."""


class Outlet(Protocol):
    """Where audio goes."""

    def has_room(self) -> bool:
        """Whether it is ready for more."""

    def write(self, samples: Samples) -> None:
        """Take samples."""

    def drained(self) -> bool:
        """Learn that no more will come, and say whether all has gone out."""


class Session(abc.ABC):
    """Runs in the background for the length of a `with` block, or until its audio ends."""

    def __init__(self, seconds: float | None) -> None:
        self._seconds = math.inf if seconds is None else real_number("seconds", seconds, 1e-3, 1e9)
        self._stopping, self._done = threading.Event(), threading.Event()
        self._error: BaseException | None = None
        self._stats: LiveStats | None = None
        self._stack = contextlib.ExitStack()
        self._thread = threading.Thread(target=self._work, name="splinecodec", daemon=True)
        # For `_open` to set:
        self._tally: Tally
        self._streams: list[DeviceStream] = []
        self._listens = False  # to a microphone
        self._own_latency_seconds = 0.0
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

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.stop()
        self._thread.join(None if self._listens else _JOIN_SECONDS)
        # A recording cannot be made again, so it is kept whatever ended it. A file's output can be.
        failure = None if self._listens else self._error
        with self._stack:
            if failure:
                raise failure
        self._publish()
        if self._error and not error:
            raise self._error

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

    def stats(self) -> LiveStats:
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

    def _warnings(self) -> list[str]:
        return []

    def _dropouts(self) -> int:
        return sum(stream.dropouts for stream in self._streams)

    def _watch(self, stack: contextlib.ExitStack, stream: DeviceStream) -> None:
        stack.callback(stream.close)
        self._streams.append(stream)

    def _sample_limit(self) -> int:
        return round(min(self._seconds, 1e12) * self._tally.header.shape.samplerate)

    def _input(self, feed: Feed, outlet: Outlet | None = None) -> Iterator[Samples | None]:
        """The feed's blocks until its end, the time limit or a stop; None while there is none to take."""
        left = self._sample_limit()
        while left:
            # What a microphone has heard by the stop is still taken.
            if (stopping := self._stopping.is_set()) and not self._listens:
                return
            if outlet and not outlet.has_room():
                yield None
                continue
            if (block := feed.read()) is None:
                return
            yield block[:left] if len(block) else None
            left = 0 if stopping else max(0, left - len(block))

    def _drain(self, outlet: Outlet) -> Iterator[bool]:
        while not self._stopping.is_set() and not outlet.drained():
            yield False

    def _work(self) -> None:
        try:
            for busy in self._steps():
                self._publish()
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
            self._error = self._error or error
            self.stop()

    def _publish(self) -> None:
        tally = self._tally
        waited = tally.samples >= (1 if self._done.is_set() else _SILENT_SECONDS * tally.header.shape.samplerate)
        silent = [_SILENT_MICROPHONE] * (self._listens and waited and not tally.heard_anything)
        latency = self._own_latency_seconds + sum(stream.latency_seconds for stream in self._streams)
        self._stats = tally.snapshot(latency, self._dropouts(), (*self._warnings(), *silent))


def run_to_the_end(session: Session) -> LiveStats:
    """Run a session until its audio ends or Ctrl-C comes, and return its final figures."""
    with session, contextlib.suppress(KeyboardInterrupt):
        session.wait()
    return session.stats()
