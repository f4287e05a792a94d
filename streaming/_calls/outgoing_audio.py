"""{microphone, file, arrays} → encoder → datagrams → a connection, in real time."""

from __future__ import annotations

import contextlib
import dataclasses
import time
from collections.abc import Iterator
from typing import Unpack, cast

import numpy as np

from splinecodec import DeviceError, Error, OptionError
from splinecodec._format import Header
from splinecodec._modes import least_kbps
from splinecodec._options import Options, make_header
from splinecodec._samples import BlockBuffer, Chunk, Samples

from .._io import Input
from .._live import BLOCK_SECONDS, Adaptation, BlockReader, CodingSession, Microphone, refuse_both
from .array_input import ArrayInput, Arrays, chunks_of, is_arrays
from .connection import Connection
from .feedback import Feedback
from .keys import SRTP_TAG_BYTES
from .packetizer import Packetizer, packet_header
from .rate_control import RateControl
from .settings import InputSettings
from .stats import SenderStats

_QUEUE_SECONDS = 1.0
_SHORTEST_BLOCK_SECONDS = 0.005
_CATCH_UP_SECONDS = 0.2  # An input that falls further behind goes on from there, rather than in a flood.
_KEYS_SECONDS = 2.0  # for which the end of a short call waits for its keys
_HEADER_BYTES = 20 + 8 + 12 + 2  # of IPv4, UDP, RTP and the payload
_TOO_NARROW = "the link is too narrow even for the lowest rate; set `tune` to listening, or lower `samplerate`"
_REPLACED_MICROPHONE = "the microphone was sent until the first write(); pass microphone=False to leave it closed"


class OutgoingAudio(CodingSession):
    """The audio that one end of a call sends. `connection` must be set before it is opened."""

    connection: Connection

    def __init__(
        self,
        given: InputSettings,
        samplerate: int | None,
        channels: int | None,
        seconds: float | None,
        options: Options,
    ) -> None:
        if given.expected_loss is not None or given.dtx or options.get("adaptive"):
            if options.get("kbps") is None:
                asked = "dtx" if given.dtx else "adaptive" if given.expected_loss is None else "expected_loss"
                raise OptionError(f"`{asked}` works within a fixed rate, so give `kbps` too: 32 suits speech at 16 kHz")
            options = cast(Options, {**options, "adaptive": True})
        self._arrays = cast(Arrays, given.input) if is_arrays(given.input) else None
        file = None if self._arrays is not None else cast(Input | None, given.input)
        super().__init__(file, given.input_device, samplerate, channels, seconds, given.raw, given.max_samples, options)
        self._takes_arrays = self._arrays is not None or (file is None and given.microphone is False)
        if given.microphone and given.input is not None:
            raise OptionError("`input` replaces the microphone, so leave `microphone` out")
        if self._takes_arrays:
            refuse_both("input", self._takes_arrays, given.input_device)
            if samplerate is None:
                raise OptionError("arrays do not say their rate, so give `samplerate`")
        # Without a word on the input, a program may yet mean to `write`.
        self._may_write = given.input is given.input_device is given.microphone is None and samplerate is not None
        self._input_is_live = file is None and not self._takes_arrays
        self._adaptation = {"expected_loss": given.expected_loss or 0.0, "dtx": given.dtx}
        self._sets_protection = given.expected_loss is None
        self._queue: ArrayInput | None = None
        self._no_microphone: DeviceError | None = None
        self._has_sent_all = False
        self._notes: list[str] = []
        self._due: float | None = None  # when the next frame is, unless a microphone sets the pace

    def adapt(self, *, kbps: float | None = None, expected_loss: float | None = None, dtx: bool | None = None) -> None:
        """Change adaptive packets while it runs, as `PacketEncoder.adapt` does. `kbps` is the most that is used."""
        options, adaptation = self._options.copy(), self._adaptation.copy()
        if kbps is not None:
            options["kbps"] = kbps
        if expected_loss is not None:
            adaptation["expected_loss"] = expected_loss
        if dtx is not None:
            adaptation["dtx"] = dtx
        self._running().configure(options, adaptation)
        self._options, self._adaptation = options, adaptation
        self._sets_protection &= expected_loss is None

    def configure(self, **options: Unpack[Options]) -> None:
        shape = self._running().shape
        packet_header(make_header(shape.samplerate, shape.channels, self._merged(options), packets=True).packed)
        super().configure(**options)

    def write(self, samples: Chunk) -> None:
        """Queue samples, to be sent in real time. It never waits, and any thread may call it."""
        self._running()
        if self._done.is_set():
            raise Error("this call has ended; make a new Sender for more audio") from self._error
        if self._queue is None:
            if not self._may_write:
                raise OptionError("write() takes the place of an input; leave `input` out, and pass microphone=False")
            self._queue = ArrayInput(self._counters.header, self._options, None)
            self._notes += [_REPLACED_MICROPHONE] * (self._counters.samples > 0)
        self._no_microphone, self._input_is_live = None, False
        self._queue.write(samples)

    def clear(self) -> None:
        """Forget the samples that wait to be sent, as when a listener interrupts."""
        if self._queue:
            self._queue.clear()

    def finish(self) -> None:
        """End the audio behind the samples that wait. Leaving the block does that too, and waits for them."""
        if self._queue:
            self._queue.finish()

    def wait(self, timeout: float | None = None) -> bool:
        if self._no_microphone:
            self.finish()
        return super().wait(timeout)

    def stats(self) -> SenderStats:
        return cast(SenderStats, super().stats())

    @property
    def ends_by_itself(self) -> bool:
        """Whether the input is a file or an iterable, rather than the microphone or `write`."""
        return self._source is not None or self._arrays is not None

    def _may_leave(self) -> bool:
        if self._queue is None or self._arrays is not None:
            return True
        self.finish()
        return self._has_sent_all

    def _open(self, stack: contextlib.ExitStack) -> None:
        reader: BlockReader | None = None
        if not self._takes_arrays:
            try:
                reader = self._open_device_or_file(stack)
            except DeviceError as error:
                if not self._may_write:
                    raise
                # That is a fault only if nothing is written.
                self._no_microphone = DeviceError(f"{error}. To send only what you write(), pass microphone=False")
                self._input_is_live = False
        if reader is None:
            columns = self._arrays.shape[1:] if isinstance(self._arrays, np.ndarray) else ()
            header = self._open_codec(0, columns[0] if columns else 1).configuration.header
            chunks = None if self._arrays is None else chunks_of(self._arrays, self._loop, stack)
            reader = self._queue = ArrayInput(header, self._options, chunks)
        self._reader: BlockReader = reader
        self._codec.on_packet, shape = self._send_packet, self._codec.shape
        self._codec_latency_seconds = self._frame_seconds = shape.frame_length / shape.samplerate
        self._poll_seconds = 0
        endpoint, mask = self.connection.endpoint, self._speaker_layout().channel_mask
        self._packetizer = Packetizer(
            self._counters.header.packed, channel_mask=mask, ssrc=endpoint.ssrc, encrypted=endpoint.is_encrypted
        )
        overhead_bits = 8 * (_HEADER_BYTES + SRTP_TAG_BYTES * endpoint.is_encrypted)
        self._control = RateControl(overhead_bits / self._frame_seconds / 1000)
        self._feedback = endpoint.feedback = Feedback(shape.samplerate, self._control, endpoint.now())

    def _open_device_or_file(self, stack: contextlib.ExitStack) -> BlockReader:
        shape = self._open_coding(stack).shape
        frame = shape.frame_length / shape.samplerate
        if self._source:
            return self._file_reader(self._source, max(frame, BLOCK_SECONDS))
        # A frame ends where a block does, and so need not wait for the next.
        block = max(frame / max(1, round(frame / BLOCK_SECONDS)), _SHORTEST_BLOCK_SECONDS)
        microphone = Microphone(self._microphone_format(), shape.samplerate, shape.channels, _QUEUE_SECONDS, block)
        self._watch(stack, microphone.stream)
        return microphone

    def _steps(self) -> Iterator[bool]:
        codec, endpoint = self._running(), self.connection.endpoint
        while not (endpoint.is_caller or endpoint.has_peer or self._stopping.wait(_SHORTEST_BLOCK_SECONDS)):
            yield False  # A listener speaks once somebody has called.
        frames = BlockBuffer(codec.shape.frame_length, codec.shape.channels, codec.shape.subtype)
        for block in self._input(self._read):
            for frame in [] if block is None else frames.push(block):
                self._follow_link()
                codec.code(frame)
            codec.count(self._counters)
            yield block is not None
        if len(rest := frames.rest()):
            codec.code(rest)
            codec.count(self._counters)
        self._feedback.has_finished = True
        for datagram in self._packetizer.finish():
            time.sleep(min(self._frame_seconds, BLOCK_SECONDS))  # apart, so that one burst of loss does not take all
            self.connection.send(datagram)
        if self._no_microphone:
            raise self._no_microphone
        self._poll_seconds = _SHORTEST_BLOCK_SECONDS
        yield from self._until(lambda: endpoint.encryption.is_ready or self.stats().refused, _KEYS_SECONDS)
        self._has_sent_all = True

    def _read(self) -> Samples | None:
        if self.connection.error:
            raise self.connection.error
        if self._queue and self._reader is not self._queue:  # `write` has taken the microphone's place.
            self._reader = self._queue
            self._streams.pop().close()
        block = self._reader.read()
        if isinstance(self._reader, Microphone) and block is not None and not len(block):
            self._reader.wait(2 * BLOCK_SECONDS)
        return block

    def _follow_link(self) -> None:
        codec, settings = self._running(), Adaptation()
        if (options := codec.configuration.options).get("adaptive"):
            self._control.limits = least_kbps(codec.shape, options.get("tune") == "listening"), float(options["kbps"])
            settings["kbps"] = self._control.kbps
            if self._sets_protection:
                settings["expected_loss"] = self._control.expected_loss
        else:
            self._control.limits = None
        codec.follow_link(settings)

    def _send_packet(self, header: Header, packet: bytes, length: int) -> None:
        if not self._input_is_live:
            now = time.monotonic()
            if self._due is None or now - self._due > _CATCH_UP_SECONDS:
                self._packetizer.resume()
                self._due = now
            self._stopping.wait(self._due - now)
            self._due += self._frame_seconds
        self._packetizer.change(header.packed)
        for datagram in self._packetizer.pack(packet, length):
            self.connection.send(datagram)

    def _snapshot(self) -> SenderStats:
        feedback, endpoint = self._feedback, self.connection.endpoint
        self._counters.lost_packets = feedback.lost + endpoint.encryption.unsent
        return SenderStats(
            **vars(dataclasses.replace(super()._snapshot(), options=self._codec.options_in_use)),
            packets=feedback.packets,
            loss=feedback.loss,
            round_trip_ms=feedback.round_trip_seconds and 1000 * feedback.round_trip_seconds,
            jitter_ms=feedback.jitter_seconds and 1000 * feedback.jitter_seconds,
            encrypted=endpoint.is_encrypted,
            refused="refused" in endpoint.warnings,
        )

    def _warnings(self) -> list[str]:
        return super()._warnings() + self._notes + [_TOO_NARROW] * self._control.is_too_narrow
