"""{a UDP port, `put`} → jitter buffer → decoder → {speaker, file}."""

from __future__ import annotations

import contextlib
import dataclasses
import time
from collections.abc import Hashable, Iterator

from splinecodec._errors import whole_number
from splinecodec._samples import Bytes, Samples

from .._io import Output
from .._live import DeviceName, DeviceStream, Session, find_speaker, map_channels, refuse_both
from .call_file import CallFile
from .datagram import MAX_CALL_CHANNELS, MAX_CALL_SAMPLERATE, MIN_CALL_SAMPLERATE
from .file_buffer import FileBuffer
from .jitter_buffer import JitterBuffer
from .reception import ReceiverStats
from .udp import Address, UdpListener, split_address

SPEAKER_BLOCK_SECONDS = 0.005
_FILE_WAIT_SECONDS, _PIPE_WAIT_SECONDS = 1.0, 0.2  # for a missing packet
_GONE_SECONDS = 5.0  # of silence, after which `once` stops waiting for a sender's end


class Receiver(Session[ReceiverStats]):
    """The receiving half of a call, for the length of a `with` block. It follows one sender at a time.

    Args:
        address: where to listen for UDP: a port on the loopback address, "HOST:PORT" or (host, port). Port 0 takes
            any that is free. Without an address there is no socket, and the datagrams come through `put`.
        output: an audio file in place of the speaker. It is complete however the block ends.
        output_device: an index or a part of a name; by default the system's.
        samplerate, channels: the output's; by default the speaker's rate and stereo, or the first sender's.
        seconds: end after this much audio; or, while nobody is sending, after this much time.
        once: end with the first sender, rather than wait for another.
        force: replace an existing output file.
    """

    def __init__(
        self,
        address: Address | None = None,
        *,
        output: Output | None = None,
        output_device: DeviceName = None,
        samplerate: int | None = None,
        channels: int | None = None,
        seconds: float | None = None,
        once: bool = False,
        force: bool = False,
    ) -> None:
        super().__init__(seconds)
        refuse_both("output", output, output_device)
        self._wanted_address = None if address is None else split_address(address, needs_host=False)
        self._output, self._device_name, self._once, self._force = output, output_device, once, force
        self._samplerate = (
            None
            if samplerate is None
            else whole_number("samplerate", samplerate, MIN_CALL_SAMPLERATE, MAX_CALL_SAMPLERATE)
        )
        self._channels = None if channels is None else whole_number("channels", channels, 1, MAX_CALL_CHANNELS)
        self._listens = True
        self._buffer: JitterBuffer | FileBuffer
        self._file: CallFile | None = None
        self._listener: UdpListener | None = None
        self._address: tuple[str, int] | None = None
        self._call_began: float | None = None

    @property
    def address(self) -> tuple[str, int] | None:
        """The host and the port that it listens on; None without a socket."""
        self.stats()  # raises before the start
        return self._address

    def put(self, datagram: Bytes, source: Hashable = None) -> None:
        """Take a datagram as soon as it arrives, with its sender's address if it has one. Any thread may call."""
        self.stats()
        self._buffer.put(datagram, source, arrival=time.monotonic())

    def _open(self, stack: contextlib.ExitStack) -> None:
        if self._output is None:
            self._open_speaker(stack)
        else:
            self._file = CallFile(self._output, self._force, self._samplerate, self._channels, self._seconds)
            stack.callback(self._file.close)
            self._buffer = FileBuffer(_PIPE_WAIT_SECONDS if self._file.is_live else _FILE_WAIT_SECONDS, self._once)
            self._poll_seconds = SPEAKER_BLOCK_SECONDS
        if self._wanted_address:
            self._listener = stack.enter_context(contextlib.closing(UdpListener(*self._wanted_address)))
            self._address = self._listener.address
        self._opened = self._last_heard = time.monotonic()

    def _open_speaker(self, stack: contextlib.ExitStack) -> None:
        """It runs from now on. If it were opened for each sender, the call's first words would have to wait for it."""
        port = find_speaker(self._device_name, self._samplerate, self._channels or 2)
        self._buffer = buffer = JitterBuffer(port.samplerate, min(port.wanted_channels, port.channels), once=self._once)

        def give(out: Samples) -> None:
            out[:] = map_channels(buffer.read(len(out)).clip(-1, 1), out.shape[1])

        self._watch(stack, stream := DeviceStream(None, port, round(port.samplerate * SPEAKER_BLOCK_SECONDS), give))
        stream.start()

    def _steps(self) -> Iterator[bool]:
        if self._listener:
            self._listener.start(self.put)
        while not self._is_over():
            yield self._write(final=False)
        if self._listener:
            self._listener.stop()
        while self._write(final=True):
            pass
        for stream in self._streams:
            yield from self._until(stream.has_played_out)

    def _write(self, final: bool) -> bool:
        """Move a frame to the file, if there is one of each."""
        if not self._file or self._file.is_full or not isinstance(self._buffer, FileBuffer):
            return False
        if (taken := self._buffer.take(final)) is None:
            return False
        self._file.write(*taken)
        return True

    def _is_over(self) -> bool:
        if self._listener and self._listener.error:
            self._error = self._error or self._listener.error
            return True
        stats, now = self.stats(), time.monotonic()
        if stats.senders and self._call_began is None:
            self._call_began = now
        if stats.state != "silent":
            self._last_heard = now
        return (
            self._stopping.is_set()
            or (self._file.is_full if self._file else stats.seconds >= self._seconds)
            or (stats.state != "receiving" and now - (self._call_began or self._opened) >= self._seconds)
            or (self._once and (stats.state == "ended" or now - self._last_heard > _GONE_SECONDS))
        )

    def _snapshot(self) -> ReceiverStats:
        stats = self._buffer.stats()
        if self._file and self._file.is_full:  # Of the last frame, only a part was wanted.
            stats = dataclasses.replace(stats, seconds=self._seconds, samples=self._file.samples)
        return dataclasses.replace(
            stats,
            latency_ms=stats.delay_ms + 1000 * sum(stream.latency_seconds for stream in self._streams),
            dropouts=stats.dropouts + self._dropouts(),
            warnings=(*stats.warnings, *(self._file.warnings if self._file else ())),
        )
