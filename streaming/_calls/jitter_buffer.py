"""Datagrams in at any time, audio out at a steady rate."""

import numpy as np

from splinecodec._errors import whole_number
from splinecodec._samples import MAX_CHANNELS, MAX_SAMPLERATE, Samples, convert

from .outputs import Converter
from .playout import Playout
from .reorder_buffer import ReorderBuffer

_WAIT_SECONDS = 0.1  # for a missing frame, where the audio is not paced


class JitterBuffer(ReorderBuffer):
    """Turns a call's datagrams into audio for a speaker. It has no socket, device or thread.

    It puts frames in order, drops duplicates, conceals losses, and keeps its delay as short as the link allows. Its
    clock is the audio that has been read, so `read` must be called steadily, also while nobody is sending; blocks of
    10 ms suit it best. One thread may `put` while another reads.

    Args:
        samplerate, channels: of the audio that `read` gives. A sender's audio is resampled and mixed to them.
        once: follow no other sender after one has ended.
        paced: False for audio that may come faster than it is played, such as synthesised speech. All of it is then
            played, unchanged, however long it has to wait.
    """

    def __init__(self, samplerate: int, channels: int = 1, *, once: bool = False, paced: bool = True) -> None:
        self._samplerate = whole_number("samplerate", samplerate, 1, MAX_SAMPLERATE)
        self._channels = whole_number("channels", channels, 1, MAX_CHANNELS)
        self._samples_read = 0
        super().__init__(once, paced, lambda: self._samples_read / self._samplerate)
        self.clear()

    def clear(self) -> None:
        with self.lock:
            super().clear()
            self._playout: Playout | None = None
            self._converter = Converter(self._samplerate, self._channels, aligned=False)
            self._pending = np.zeros((0, self._channels), np.float32)

    def read(self, length: int) -> Samples:
        """The next samples, as float32 of shape (length, channels). It never waits: without a call, they are zeros."""
        length, rate = whole_number("length", length, 0, 2**31), self._samplerate
        with self.lock:
            chunks, have = [self._pending], len(self._pending)
            while have < length:
                chunk = self._next_in_time(have / rate, length / rate) if self._paced else self._next_in_order()
                chunks.append(np.zeros((length - have, self._channels), np.float32) if chunk is None else chunk)
                have += len(chunks[-1])
            samples = np.concatenate(chunks)
            self._pending = samples[length:]
            self._samples_read += length
        return samples[:length]

    def _next_in_time(self, ahead: float, block: float) -> Samples | None:
        selector, now = self.selector, self._clock()
        if (stream := selector.oldest(now)) is None:
            return None
        self._playout = playout = self._playout or Playout(stream, selector.counters)
        if stream.is_exhausted or (playout.is_idle and (stream.has_ended or stream is not selector.present)):
            selector.finish()
            self._playout = None
            return self._converter.flush()
        chunk = playout.next(now, ahead, block)
        return None if chunk is None else self._converter.process(stream, chunk)

    def _next_in_order(self) -> Samples | None:
        if taken := self.take(_WAIT_SECONDS):
            return self._converter.process(taken[0], convert(taken[1], np.float32))
        return rest if not self.selector.unfinished and len(rest := self._converter.flush()) else None
