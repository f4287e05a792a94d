"""A connection → buffer → decoder → {speaker, file, function}."""

import contextlib
import time

from splinecodec._errors import whole_number
from splinecodec._samples import Samples

from .._io import check_output
from .._live import DeviceName, DeviceStream, Session, find_speaker, map_channels, refuse_file_with_device
from .connection import Connection
from .endpoint import GONE_SECONDS
from .jitter_buffer import JitterBuffer
from .outgoing_audio import SendOptions
from .outputs import Destination, FrameOutput
from .reorder_buffer import ReorderBuffer
from .rtp import MAX_CHANNELS, MAX_SAMPLERATE, MIN_SAMPLERATE
from .stats import ReceiverStats

_BLOCK_SECONDS = 0.005


class IncomingAudio(Session[ReceiverStats]):
    """The audio that one end of a call receives. `Receiver` explains the arguments; `sending` has the layout."""

    connection: Connection  # set before it is opened

    def __init__(
        self, to: Destination, device: DeviceName, force: bool, paced: bool, seconds: float | None, sending: SendOptions
    ) -> None:
        super().__init__(seconds)
        refuse_file_with_device("output", to, device)
        rate, channels = sending.get("samplerate"), sending.get("channels")
        self._samplerate = None if rate is None else whole_number("samplerate", rate, MIN_SAMPLERATE, MAX_SAMPLERATE)
        self._channels = None if channels is None else whole_number("channels", channels, 1, MAX_CHANNELS)
        if not (to is None or callable(to) or sending.get("input") is None):
            check_output(to, force, sending["input"])
        self._to, self._device, self._force, self._paced = to, device, force, paced
        self._input_is_live, self._once = True, False
        self._output: FrameOutput | None = None

    def clear(self) -> None:
        """Forget the audio that waits to be played, as when a listener interrupts. Any thread may call it."""
        self._check_started()
        self._buffer.clear()

    def _open(self, stack: contextlib.ExitStack) -> None:
        if self._to is None:
            self._buffer = self._open_speaker(stack)
        else:
            to = self._callback(self._to) if callable(self._to) else self._to
            self._output = FrameOutput(to, self._force, (self._samplerate, self._channels), self._seconds)
            stack.callback(self._output.close)
            self._buffer = ReorderBuffer(self._once, self._paced)
        self.connection.buffer = self._buffer

    def _open_speaker(self, stack: contextlib.ExitStack) -> ReorderBuffer:
        """It runs from now on. If it were opened for each sender, the call's first words would have to wait for it."""
        speaker = find_speaker(self._device, self._samplerate, self._channels or 2)
        buffer = JitterBuffer(speaker.samplerate, speaker.used_channels, once=self._once, paced=self._paced)

        def play(out: Samples) -> None:
            out[:] = map_channels(buffer.read(len(out)).clip(-1, 1), out.shape[1])

        self._add_stream(stack, stream := DeviceStream(None, speaker, round(speaker.samplerate * _BLOCK_SECONDS), play))
        stream.start()
        return buffer

    def _run(self) -> None:
        began = last_heard = time.monotonic()  # The first becomes the first sender's start.
        output, has_sender = self._output, False
        while not (self._stopping.is_set() or self.connection.is_closed):
            if not (output and output.take_from(self._buffer)):
                self._stopping.wait(_BLOCK_SECONDS if output else 4 * _BLOCK_SECONDS)
            self._update()
            stats, now = self.stats(), time.monotonic()
            if stats.senders and not has_sender:
                began, has_sender = now, True
            if stats.state != "silent":
                last_heard = now
            if (
                (output.is_full if output else stats.seconds >= self._seconds)
                or (stats.state != "receiving" and now - began >= self._seconds)
                or (self._once and (stats.state == "ended" or now - last_heard > GONE_SECONDS))
            ):
                break
        self._end_call()
        if output:
            output.take_rest(self._buffer)
        self._wait_until(lambda: all(stream.has_played_out() for stream in self._streams))

    def _end_call(self) -> None:
        """Do what is left when no more audio is wanted, before the last is written."""

    def _snapshot(self) -> ReceiverStats:
        stats, encryption = self._buffer.stats(), self.connection.encryption
        if self._output and self._output.is_full:  # Of the last frame, only a part was wanted.
            stats.seconds, stats.samples = self._seconds, self._output.samples
        stats.encrypted, stats.rejected_packets = self.connection.is_encrypted, encryption.rejected
        stats.ignored_packets += stats.rejected_packets
        stats.duplicate_packets += encryption.duplicates
        stats.latency_ms += 1000 * sum(stream.latency_seconds for stream in self._streams)
        stats.dropouts += sum(stream.dropouts for stream in self._streams)
        stats.warnings += tuple(self._output.warnings if self._output else ())
        return stats
