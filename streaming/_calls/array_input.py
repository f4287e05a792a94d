"""A program's own arrays as a sender's input."""

from __future__ import annotations

import collections
import contextlib
import threading
from collections.abc import AsyncIterable, Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from splinecodec import Error, OptionError
from splinecodec._format import Header
from splinecodec._options import Options, scale_check
from splinecodec._samples import BlockBuffer, Chunk, Samples

if TYPE_CHECKING:
    import asyncio

Arrays = Iterable[Chunk] | AsyncIterable[Chunk]
_POLL_SECONDS = 0.02


def is_arrays(input: object) -> bool:
    """Whether an `input` is samples, or an iterable of them, rather than a file."""
    is_file = hasattr(input, "read") or isinstance(input, str | bytes | bytearray | memoryview)
    return isinstance(input, Iterable | AsyncIterable) and not is_file


class ArrayInput:
    """A queue of frames, which any thread may fill or clear. Implements `BlockReader`.

    Samples are checked as `PacketEncoder` checks them, so they keep their scale or are refused.

    Args:
        chunks: where more is taken from whenever the queue is empty. Their end is the input's. None among them means
            that there is nothing yet.
    """

    def __init__(self, header: Header, options: Options, chunks: Iterator[Chunk | None] | None) -> None:
        shape = header.shape
        self._buffer = BlockBuffer(shape.frame_length, shape.channels, shape.subtype, any_float=header.mode.lossless)
        self._buffer.expect(None, options.get("subtype"), scale_check(header, options))
        self._frames: collections.deque[Samples] = collections.deque()
        self._nothing = np.empty((0, shape.channels), shape.subtype.dtype)
        self._chunks, self._has_ended = chunks, False
        self._changed = threading.Condition()

    def write(self, samples: Chunk) -> None:
        """Add samples, or PCM bytes, behind those that wait."""
        with self._changed:
            if self._has_ended:
                raise Error("this call's audio has ended; make a new Sender for more")
            self._frames.extend(frame.copy() for frame in self._buffer.push(samples))  # The caller may reuse its array.
            self._changed.notify()

    def clear(self) -> None:
        """Forget what waits."""
        with self._changed:
            self._frames.clear()
            self._buffer.rest()

    def finish(self) -> None:
        """Let the input end behind what waits."""
        with self._changed:
            if not self._has_ended:
                self._has_ended = True
                self._frames.append(self._buffer.rest())
                self._changed.notify()

    def read(self) -> Samples | None:
        if self._chunks and not self._frames and not self._has_ended:
            for chunk in self._chunks:
                if chunk is not None:
                    self.write(chunk)
                break
            else:
                self.finish()
        with self._changed:
            if not (self._frames or self._has_ended or self._chunks):
                self._changed.wait(_POLL_SECONDS)
            return self._frames.popleft() if self._frames else None if self._has_ended else self._nothing


def chunks_of(
    arrays: Arrays, loop: asyncio.AbstractEventLoop | None, stack: contextlib.ExitStack
) -> Iterator[Chunk | None]:
    """The arrays, for `ArrayInput`. An async iterable's are awaited on the loop, for as long as `stack` lasts."""
    if isinstance(arrays, np.ndarray):
        return iter([arrays])
    if isinstance(arrays, Iterable):
        return iter(arrays)
    if loop is None:
        raise OptionError("an async iterable needs an event loop; use the session in `async with`")
    import asyncio
    import concurrent.futures

    async def next_chunk() -> list[Chunk]:
        async for chunk in iterator:
            return [chunk]
        return []

    def chunks() -> Iterator[Chunk | None]:
        while True:
            pending[:] = [asyncio.run_coroutine_threadsafe(next_chunk(), loop)]
            while not concurrent.futures.wait(pending, _POLL_SECONDS).done:
                yield None
            if not (found := pending[0].result()):
                return
            yield found[0]

    iterator = aiter(arrays)
    pending: list[concurrent.futures.Future[list[Chunk]]] = []
    stack.callback(lambda: [each.cancel() for each in pending])
    return chunks()
