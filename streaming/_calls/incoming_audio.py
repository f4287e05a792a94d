"""A connection → buffer → decoder → {speaker, file, function}."""

from __future__ import annotations

import contextlib
import dataclasses
import time
from collections.abc import Iterator

from splinecodec._errors import whole_number
from splinecodec._samples import Samples

from .._live import DeviceStream, Session, find_speaker, map_channels, refuse_both
from .connection import Connection
from .jitter_buffer import JitterBuffer
from .outputs import FileOutput, FrameOutput, FunctionOutput
from .reorder_buffer import ReorderBuffer
from .rtp import MAX_CALL_CHANNELS, MAX_CALL_SAMPLERATE, MIN_CALL_SAMPLERATE
from .settings import OutputSettings
from .stats import ReceiverStats

_BLOCK_SECONDS = 0.005
_GONE_SECONDS = 5.0  # of silence, after which `once` stops waiting for a sender's end


class IncomingAudio(Session[ReceiverStats]):
    """The audio that one end of a call receives. `connection` must be set before it is opened."""

    connection: Connection

    def __init__(
        self, given: OutputSettings, samplerate: int | None, channels: int | None, seconds: float | None
    ) -> None:
        super().__init__(seconds)
        refuse_both("output", given.output, given.output_device)
        if samplerate is not None:
            samplerate = whole_number("samplerate", samplerate, MIN_CALL_SAMPLERATE, MAX_CALL_SAMPLERATE)
        if channels is not None:
            channels = whole_number("channels", channels, 1, MAX_CALL_CHANNELS)
        self._given, self._layout = given, (samplerate, channels)
        self._input_is_live = True
        self._buffer: JitterBuffer | ReorderBuffer
        self._output: FrameOutput | None = None
        self._call_began: float | None = None
        self._is_wanted = True  # Without it, the session ends as a stop ends it, but lets the speaker finish.

    def clear(self) -> None:
        """Forget the audio that waits to be played, as when a listener interrupts. Any thread may call it."""
        self.stats()  # raises before the start
        self._buffer.clear()

    def _open(self, stack: contextlib.ExitStack) -> None:
        given = self._given
        if given.output is None:
            self._open_speaker(stack)
        else:
            if callable(given.output):
                self._output = FunctionOutput(self._callback(given.output), *self._layout, self._seconds)
            else:
                self._output = FileOutput(given.output, given.force, *self._layout, self._seconds)
                stack.callback(self._output.close)
            self._buffer = ReorderBuffer(self._output.wait_seconds, given.once, given.paced)
            self._poll_seconds = _BLOCK_SECONDS
        self.connection.endpoint.buffer = self._buffer
        self._opened = self._last_heard = time.monotonic()

    def _open_speaker(self, stack: contextlib.ExitStack) -> None:
        """It runs from now on. If it were opened for each sender, the call's first words would have to wait for it."""
        given, speaker = self._given, find_speaker(self._given.output_device, self._layout[0], self._layout[1] or 2)
        channels = min(speaker.wanted_channels, speaker.channels)
        self._buffer = buffer = JitterBuffer(speaker.samplerate, channels, once=given.once, paced=given.paced)

        def play(out: Samples) -> None:
            out[:] = map_channels(buffer.read(len(out)).clip(-1, 1), out.shape[1])

        self._watch(stack, stream := DeviceStream(None, speaker, round(speaker.samplerate * _BLOCK_SECONDS), play))
        stream.start()

    def _steps(self) -> Iterator[bool]:
        while not self._is_over():
            yield self._write(final=False)
        yield from self._end_call()
        while self._write(final=True):
            pass
        if self._output:
            self._output.flush()
        for stream in self._streams:
            yield from self._until(stream.has_played_out)

    def _end_call(self) -> Iterator[bool]:
        """What is to be done when no more audio is wanted, before the last is written."""
        yield from ()

    def _write(self, final: bool) -> bool:
        """Move a frame to the output, if there is one of each."""
        if not self._output or self._output.is_full or not isinstance(self._buffer, ReorderBuffer):
            return False
        if (taken := self._buffer.take(final)) is None:
            return False
        self._output.write(*taken)
        return True

    def _is_over(self) -> bool:
        self._error = self._error or self.connection.error
        stats, now = self.stats(), time.monotonic()
        if stats.senders and self._call_began is None:
            self._call_began = now
        if stats.state != "silent":
            self._last_heard = now
        return (
            self._stopping.is_set()
            or self._error is not None
            or not self._is_wanted
            or (self._output.is_full if self._output else stats.seconds >= self._seconds)
            or (stats.state != "receiving" and now - (self._call_began or self._opened) >= self._seconds)
            or (self._given.once and (stats.state == "ended" or now - self._last_heard > _GONE_SECONDS))
        )

    def _snapshot(self) -> ReceiverStats:
        stats, endpoint = self._buffer.stats(), self.connection.endpoint
        if self._output and self._output.is_full:  # Of the last frame, only a part was wanted.
            stats = dataclasses.replace(stats, seconds=self._seconds, samples=self._output.samples)
        return dataclasses.replace(
            stats,
            encrypted=endpoint.is_encrypted,
            rejected_packets=endpoint.encryption.rejected,
            ignored_packets=stats.ignored_packets + endpoint.encryption.rejected,
            duplicate_packets=stats.duplicate_packets + endpoint.encryption.duplicates,
            latency_ms=stats.delay_ms + 1000 * sum(stream.latency_seconds for stream in self._streams),
            dropouts=stats.dropouts + self._dropouts(),
            warnings=(*stats.warnings, *(self._output.warnings if self._output else ())),
        )
