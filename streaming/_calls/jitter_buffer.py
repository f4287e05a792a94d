"""Datagrams in at any time, audio out at a steady rate."""

from __future__ import annotations

import numpy as np

from splinecodec._errors import whole_number
from splinecodec._samples import MAX_CHANNELS, MAX_SAMPLERATE, Samples, convert

from .buffer import Buffer
from .conversion import Converter
from .playout import Playout
from .reorder_buffer import next_in_order

_WAIT_SECONDS = 0.1  # for a missing frame, where the audio is not paced
_LEAD_FRAMES = 2  # that such audio gathers before it starts


class JitterBuffer(Buffer):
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
        super().__init__(once, paced)
        self._samplerate = whole_number("samplerate", samplerate, 1, MAX_SAMPLERATE)
        self._channels = whole_number("channels", channels, 1, MAX_CHANNELS)
        self._samples_read = 0
        self._pending: Samples
        self._start_anew()

    def read(self, length: int) -> Samples:
        """The next samples, as float32 of shape (length, channels). It never waits: without a call, they are zeros."""
        length = whole_number("length", length, 0, 2**31)
        with self._lock:
            chunks, have = [self._pending], len(self._pending)
            while have < length:
                chunk = (
                    self._next(have / self._samplerate, length / self._samplerate) if self._paced else self._queued()
                )
                chunks.append(np.zeros((length - have, self._channels), np.float32) if chunk is None else chunk)
                have += len(chunks[-1])
            samples = np.concatenate(chunks)
            self._pending = samples[length:]
            self._samples_read += length
        return samples[:length]

    def clear(self) -> None:
        with self._lock:
            super().clear()
            self._start_anew()

    def _start_anew(self) -> None:
        self._playout: Playout | None = None
        self._converter = Converter(self._samplerate, self._channels, aligned=False)
        self._pending = np.zeros((0, self._channels), np.float32)
        self._has_run_dry = True

    def _now(self) -> float:
        return self._samples_read / self._samplerate

    def _next(self, ahead: float, block: float) -> Samples | None:
        selector = self._selector
        if (stream := selector.oldest(self._now())) is None:
            return None
        self._playout = playout = self._playout or Playout(stream, selector.counters)
        if stream.is_exhausted or (playout.is_idle and (stream.has_ended or selector.is_replaced(stream))):
            selector.finish()
            self._playout = None
            return self._converter.flush()
        chunk = playout.next(self._now(), ahead, block)
        return None if chunk is None else self._converter.process(stream, chunk)

    def _queued(self) -> Samples | None:
        now, stream = self._now(), self._selector.present
        if self._has_run_dry and stream and (first := stream.earliest()) is not None and not stream.has_ended:
            is_young = now - stream.arrived(first) < _LEAD_FRAMES * stream.frame_seconds
            if is_young and stream.ready_frames <= _LEAD_FRAMES and len(self._selector.unfinished) == 1:
                return None
        taken = next_in_order(self._selector, now, _WAIT_SECONDS)
        self._has_run_dry = taken is None
        if taken:
            return self._converter.process(taken[0], convert(taken[1], np.float32))
        return rest if not self._selector.unfinished and len(rest := self._converter.flush()) else None
