"""A program's own arrays as a sender's input."""

import asyncio
import collections
import threading
from collections.abc import AsyncIterable, Callable, Iterable, Iterator

import numpy as np

from splinecodec import Error
from splinecodec._format import Header
from splinecodec._options import Options, scale_check
from splinecodec._samples import BlockBuffer, Chunk, Samples

_POLL_SECONDS, _FRAMES_AHEAD = 0.02, 50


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

    async def write_all(self, chunks: AsyncIterable[Chunk], on_error: Callable[[Exception], None]) -> None:
        """Take each chunk when those before have nearly been sent, and then finish."""
        try:
            async for chunk in chunks:
                self.write(chunk)
                while len(self._frames) > _FRAMES_AHEAD:
                    await asyncio.sleep(_POLL_SECONDS)
            self.finish()
        except Exception as error:
            on_error(error)

    def blocks(self, chunks: Iterable[Chunk] | None = None) -> Iterator[Samples]:
        """The frames, and an empty one now and then while there is none. More is taken from `chunks` as needed."""
        if chunks is not None:
            for chunk in [chunks] if isinstance(chunks, np.ndarray) else chunks:
                self.write(chunk)
                for _ in range(max(1, len(self._frames))):  # Even a chunk without a whole frame lets a stop be seen.
                    yield self._take(0)
            self.finish()
        while not self._has_ended or self._frames:
            yield self._take(_POLL_SECONDS)

    def _take(self, timeout: float) -> Samples:
        with self._changed:
            return self._frames.popleft() if self._changed.wait_for(lambda: self._frames, timeout) else self._nothing
