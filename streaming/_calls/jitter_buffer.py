"""Datagrams in at any time, audio out at a steady rate."""

from __future__ import annotations

import numpy as np

from splinecodec._errors import whole_number
from splinecodec._samples import MAX_CHANNELS, MAX_SAMPLERATE, Samples

from .._live import Resampler, mix
from .buffer import Buffer
from .playout import Playout


class JitterBuffer(Buffer):
    """Turns a call's datagrams into audio for a speaker. It has no socket, device or thread.

    It puts frames in order, drops duplicates, conceals losses, and keeps its delay as short as the link allows. Its
    clock is the audio that has been read, so `read` must be called steadily, also while nobody is sending; blocks of
    10 ms suit it best. One thread may `put` while another reads.

    Args:
        samplerate, channels: of the audio that `read` gives. A sender's audio is resampled and mixed to them.
        once: follow no other sender after one has ended.
    """

    def __init__(self, samplerate: int, channels: int = 1, *, once: bool = False) -> None:
        super().__init__(once)
        self._samplerate = whole_number("samplerate", samplerate, 1, MAX_SAMPLERATE)
        self._channels = whole_number("channels", channels, 1, MAX_CHANNELS)
        self._playing: tuple[Playout, Resampler] | None = None
        self._pending = np.zeros((0, self._channels), np.float32)
        self._samples_read = 0

    def read(self, length: int) -> Samples:
        """The next samples, as float32 of shape (length, channels). It never waits: without a call, they are zeros."""
        length = whole_number("length", length, 0, 2**31)
        with self._lock:
            chunks, have = [self._pending], len(self._pending)
            while have < length:
                if (chunk := self._next(have / self._samplerate, length / self._samplerate)) is None:
                    chunk = np.zeros((length - have, self._channels), np.float32)
                chunks.append(chunk)
                have += len(chunk)
            samples = np.concatenate(chunks)
            self._pending = samples[length:]
            self._samples_read += length
        return samples[:length]

    def _now(self) -> float:
        return self._samples_read / self._samplerate

    def _next(self, ahead: float, block: float) -> Samples | None:
        follower = self._follower
        if (inbound := follower.oldest(self._now())) is None:
            return None
        if self._playing is None:
            resampler = Resampler(inbound.shape.samplerate, self._samplerate, self._channels)
            self._playing = Playout(inbound, follower.reception), resampler
        playout, resampler = self._playing
        if inbound.is_exhausted or (playout.is_idle and (inbound.has_ended or follower.is_replaced(inbound))):
            follower.finish()
            self._playing = None
            return resampler.flush()
        if (chunk := playout.next(self._now(), ahead, block)) is None:
            return None
        if chunk.shape[1] != self._channels:
            chunk = mix(chunk, self._channels, inbound.tags)
        return resampler.process(chunk)
