"""A program's own arrays as a sender's input."""

from __future__ import annotations

import asyncio
import collections
import concurrent.futures
import threading
from collections.abc import AsyncIterable, AsyncIterator, Generator, Iterable

import numpy as np

from splinecodec import Error
from splinecodec._format import Header
from splinecodec._options import Options, scale_check
from splinecodec._samples import BlockBuffer, Chunk, Samples

Arrays = Iterable[Chunk] | AsyncIterable[Chunk]
_POLL_SECONDS = 0.02


def is_arrays(input: object) -> bool:
    """Whether an `input` is samples, or an iterable of them, rather than a file."""
    is_file = hasattr(input, "read") or isinstance(input, str | bytes | bytearray | memoryview)
    return isinstance(input, Iterable | AsyncIterable) and not is_file


class ArrayInput:
    """A queue of frames, which any thread may fill or clear. It refuses the samples that a `PacketEncoder` would."""

    def __init__(self, header: Header, options: Options) -> None:
        shape = header.shape
        self._buffer = BlockBuffer(shape.frame_length, shape.channels, shape.subtype, any_float=header.mode.lossless)
        self._buffer.expect(None, options.get("subtype"), scale_check(header, options))
        self._frames: collections.deque[Samples] = collections.deque()
        self._nothing = np.empty((0, shape.channels), shape.subtype.dtype)
        self._has_ended, self._changed = False, threading.Condition()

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

    def blocks(self, arrays: Arrays | None, loop: asyncio.AbstractEventLoop | None) -> Generator[Samples]:
        """The frames, and an empty one now and then while there is none. More is taken from `arrays` as needed."""
        chunks = [arrays] if isinstance(arrays, np.ndarray) else arrays
        for chunk in self._awaited(aiter(chunks), loop) if isinstance(chunks, AsyncIterable) else chunks or ():
            self.write(chunk)
            yield self._take(0)
            while self._frames:
                yield self._take(0)
        if arrays is not None:
            self.finish()
        while not self._has_ended or self._frames:
            yield self._take(_POLL_SECONDS)

    def _take(self, timeout: float) -> Samples:
        with self._changed:
            return self._frames.popleft() if self._changed.wait_for(lambda: self._frames, timeout) else self._nothing

    def _awaited(self, chunks: AsyncIterator[Chunk], loop: asyncio.AbstractEventLoop | None) -> Generator[Chunk]:
        async def next_chunk() -> Chunk | None:
            return await anext(chunks, None)

        assert loop
        while True:
            pending = asyncio.run_coroutine_threadsafe(next_chunk(), loop)
            try:
                while not concurrent.futures.wait([pending], _POLL_SECONDS).done:
                    yield self._nothing
            finally:
                pending.cancel()
            if (chunk := pending.result()) is None:
                return
            yield chunk
