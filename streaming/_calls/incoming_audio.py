"""A connection → buffer → decoder → {speaker, file, function}."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator

from splinecodec._errors import whole_number
from splinecodec._samples import Samples

from .._io import Output, check_output
from .._live import DeviceName, DeviceStream, Session, find_speaker, map_channels, refuse_both
from .connection import Connection
from .jitter_buffer import JitterBuffer
from .outgoing_audio import SendOptions
from .outputs import FrameOutput
from .reorder_buffer import ReorderBuffer
from .rtp import MAX_CALL_CHANNELS, MAX_CALL_SAMPLERATE, MIN_CALL_SAMPLERATE
from .stats import ReceiverStats

Destination = Output | Callable[[Samples], object]
_BLOCK_SECONDS = 0.005
_GONE_SECONDS = 5.0  # of silence, after which `once` stops waiting for a sender's end


class IncomingAudio(Session[ReceiverStats]):
    """The audio that one end of a call receives. `Receiver` explains the arguments; `sending` has the layout."""

    connection: Connection  # set before it is opened

    def __init__(
        self,
        output: Destination | None,
        device: DeviceName,
        force: bool,
        paced: bool,
        seconds: float | None,
        sending: SendOptions,
    ) -> None:
        super().__init__(seconds)
        refuse_both("output", output, device)
        samplerate, channels = sending.get("samplerate"), sending.get("channels")
        self._layout = (
            None
            if samplerate is None
            else whole_number("samplerate", samplerate, MIN_CALL_SAMPLERATE, MAX_CALL_SAMPLERATE),
            None if channels is None else whole_number("channels", channels, 1, MAX_CALL_CHANNELS),
        )
        if not (output is None or callable(output) or sending.get("input") is None):
            check_output(output, force, sending["input"])
        self._destination, self._device, self._force, self._paced = output, device, force, paced
        self._input_is_live, self._once = True, False
        self._is_wanted = True  # Without it, the session ends as after a stop, but lets the speaker finish.
        self._output: FrameOutput | None = None
        self._call_began: float | None = None

    def clear(self) -> None:
        """Forget the audio that waits to be played, as when a listener interrupts. Any thread may call it."""
        self.stats()  # raises before the start
        self._buffer.clear()

    def _open(self, stack: contextlib.ExitStack) -> None:
        if (to := self._destination) is None:
            self._buffer = self._open_speaker(stack)
        else:
            self._output = FrameOutput(
                self._callback(to) if callable(to) else to, self._force, self._layout, self._seconds
            )
            stack.callback(self._output.close)
            self._buffer, self._poll_seconds = ReorderBuffer(self._once, self._paced), _BLOCK_SECONDS
        self.connection.endpoint.buffer = self._buffer
        self._opened = self._last_heard = time.monotonic()

    def _open_speaker(self, stack: contextlib.ExitStack) -> ReorderBuffer:
        """It runs from now on. If it were opened for each sender, the call's first words would have to wait for it."""
        speaker = find_speaker(self._device, self._layout[0], self._layout[1] or 2)
        channels = min(speaker.wanted_channels, speaker.channels)
        buffer = JitterBuffer(speaker.samplerate, channels, once=self._once, paced=self._paced)

        def play(out: Samples) -> None:
            out[:] = map_channels(buffer.read(len(out)).clip(-1, 1), out.shape[1])

        self._watch(stack, stream := DeviceStream(None, speaker, round(speaker.samplerate * _BLOCK_SECONDS), play))
        stream.start()
        return buffer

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
        output = self._output
        if output and not output.is_full and (taken := self._buffer.take(0 if final else output.wait_seconds)):
            output.write(*taken)
            return True
        return False

    def _is_over(self) -> bool:
        stats, now = self.stats(), time.monotonic()
        if stats.senders and self._call_began is None:
            self._call_began = now
        if stats.state != "silent":
            self._last_heard = now
        return (
            self._stopping.is_set()
            or not self._is_wanted
            or (self._output.is_full if self._output else stats.seconds >= self._seconds)
            or (stats.state != "receiving" and now - (self._call_began or self._opened) >= self._seconds)
            or (self._once and (stats.state == "ended" or now - self._last_heard > _GONE_SECONDS))
        )

    def _snapshot(self) -> ReceiverStats:
        stats, endpoint = self._buffer.stats(), self.connection.endpoint
        if self._output and self._output.is_full:  # Of the last frame, only a part was wanted.
            stats.seconds, stats.samples = self._seconds, self._output.samples
        stats.encrypted, stats.rejected_packets = endpoint.is_encrypted, endpoint.encryption.rejected
        stats.ignored_packets += stats.rejected_packets
        stats.duplicate_packets += endpoint.encryption.duplicates
        stats.latency_ms += 1000 * sum(stream.latency_seconds for stream in self._streams)
        stats.dropouts += self._dropouts()
        stats.warnings += tuple(self._output.warnings if self._output else ())
        return stats
