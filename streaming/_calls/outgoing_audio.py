"""{microphone, file, arrays} → encoder → datagrams → a connection, in real time."""

from __future__ import annotations

import contextlib
import itertools
import math
import time
from collections.abc import AsyncIterable, Iterator
from typing import Any, cast

from splinecodec import DeviceError, Error, OptionError, PacketEncoder
from splinecodec._modes import least_kbps
from splinecodec._options import Options
from splinecodec._samples import Chunk, Samples

from .._io import Input
from .._live import BLOCK_SECONDS, CodingSession, InputOptions, Microphone, negotiate, pieces_of, refuse_both
from .array_input import ArrayInput, Arrays, is_arrays
from .connection import Connection
from .feedback import Feedback
from .packetizer import Packetizer, packet_header
from .stats import SenderStats

_QUEUE_SECONDS, _SHORTEST_BLOCK_SECONDS = 1.0, 0.005  # of the microphone
_CATCH_UP_SECONDS = 0.2  # An input that falls further behind goes on from there, rather than in a flood.
_KEYS_SECONDS = 2.0  # for which the end of a short call waits for its keys
_TOO_NARROW = "the link is too narrow even for the lowest rate; set `tune` to listening, or lower `samplerate`"
_REPLACED_MICROPHONE = "the microphone was sent until the first write(); pass microphone=False to leave it closed"


class SendOptions(InputOptions, total=False):
    """The arguments for the audio that an end sends. `Sender` explains them."""

    input: Input | Arrays | None
    microphone: bool | None
    expected_loss: float | None
    dtx: bool


def refuse_without_duplex(duplex: bool, arguments: dict[str, object]) -> None:
    """Refuse the arguments of a direction that the call does not have."""
    if not duplex and (
        given := [name for name, value in arguments.items() if value is not None and value is not False]
    ):
        raise OptionError(f"`{given[0]}` is for the audio in the other direction; set `duplex` too, or leave it out")


class OutgoingAudio(CodingSession):
    """The audio that one end of a call sends."""

    connection: Connection  # set before it is opened

    def __init__(self, seconds: float | None, options: SendOptions) -> None:
        input, microphone = options.pop("input", None), options.pop("microphone", None)
        self._expected_loss, self._dtx = options.pop("expected_loss", None), options.pop("dtx", False)
        if self._expected_loss is not None or self._dtx or options.get("adaptive"):
            if options.get("kbps") is None:
                asked = "dtx" if self._dtx else "adaptive" if self._expected_loss is None else "expected_loss"
                raise OptionError(f"`{asked}` works within a fixed rate, so give `kbps` too: 32 suits speech at 16 kHz")
            options["adaptive"] = True
        self._arrays = cast(Arrays, input) if is_arrays(input) else None
        super().__init__(cast(Input, input) if self._arrays is None else None, seconds, options)
        self.ends_by_itself = input is not None
        self._takes_arrays = self._arrays is not None or (input is None and microphone is False)
        refuse_both("input", self._takes_arrays or None, self._input_device)
        if self._takes_arrays and self._layout[0] is None:
            raise OptionError("arrays do not say their rate, so give `samplerate`")
        # Without a word on the input, a program may yet mean to `write`.
        self._may_write = input is None and self._input_device is None and not microphone and bool(self._layout[0])
        self._queue: ArrayInput | None = None
        self._no_microphone: DeviceError | None = None
        self._has_sent_all = self._was_microphone_sent = False
        self._adaptation: dict[str, Any] = {}  # that of the last frame
        self._due = -math.inf  # when the next frame is, unless a microphone sets the pace

    def adapt(self, *, kbps: float | None = None, expected_loss: float | None = None, dtx: bool | None = None) -> None:
        """Change adaptive packets while it runs, as `PacketEncoder.adapt` does. `kbps` is the most that is used."""
        self.stats()  # raises before the start
        self._spare_encoder(self._options).adapt(kbps=kbps, expected_loss=expected_loss, dtx=dtx)
        if kbps is not None:
            self.configure(kbps=kbps)
        self._expected_loss = self._expected_loss if expected_loss is None else expected_loss
        self._dtx = self._dtx if dtx is None else dtx

    def write(self, samples: Chunk) -> None:
        """Queue samples, to be sent in real time. It never waits, and any thread may call it."""
        if super().wait(0):
            raise Error("this call has ended; make a new Sender for more audio") from self._error
        if self._queue is None:
            if not self._may_write:
                raise OptionError("write() takes the place of an input; leave `input` out, and pass microphone=False")
            self._queue, self._was_microphone_sent = (
                ArrayInput(self._counters.header, self._options),
                self._feedback.packets > 0,
            )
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

    def _configure(self, options: Options) -> None:
        packet_header(self._spare_encoder(options).header)
        super()._configure(options)

    def _spare_encoder(self, options: Options) -> PacketEncoder:
        """For a change to be refused on the thread that asks for it."""
        return PacketEncoder(self._codec.shape.samplerate, self._codec.shape.channels, **options)

    def _may_leave(self) -> bool:
        if self._queue is None or self.ends_by_itself:
            return True
        self.finish()
        return self._has_sent_all

    def _open(self, stack: contextlib.ExitStack) -> None:
        try:
            self._blocks = self._open_arrays() if self._takes_arrays else self._open_device_or_file(stack)
        except DeviceError as error:
            if not self._may_write:
                raise
            self._blocks = self._open_arrays()  # It is a fault only if nothing is written.
            self._no_microphone = DeviceError(f"{error}. To send only what you write(), pass microphone=False")
        endpoint, header = self.connection.endpoint, self._counters.header
        if header.mode.adapts:
            self._spare_encoder(self._options).adapt(expected_loss=self._expected_loss, dtx=self._dtx)
        mask, self._poll_seconds = self._speaker_layout().channel_mask, 0
        self._packetizer = Packetizer(
            header.packed, channel_mask=mask, ssrc=endpoint.ssrc, encrypted=endpoint.is_encrypted
        )
        self._feedback = endpoint.feedback = Feedback(header.shape, endpoint.is_encrypted, endpoint.now())

    def _open_arrays(self) -> Iterator[Samples]:
        if isinstance(self._arrays, AsyncIterable) and not self._loop:
            raise OptionError("an async iterable needs an event loop; use the session in `async with`")
        self._open_codec(0, (*getattr(self._arrays, "shape", ())[1:], 1)[0])
        self._queue, self._input_is_live = ArrayInput(self._counters.header, self._options), False
        return self._queue.blocks(self._arrays, self._loop)

    def _open_device_or_file(self, stack: contextlib.ExitStack) -> Iterator[Samples]:
        shape, frame = self._open_input(stack), self._frame_seconds
        if self._source:
            return pieces_of(self._source, shape, max(frame, BLOCK_SECONDS))
        # A frame ends where a block does, and so need not wait for the next.
        block = max(frame / max(1, round(frame / BLOCK_SECONDS)), _SHORTEST_BLOCK_SECONDS)
        device = negotiate(self._microphone, "input", shape.samplerate, shape.channels)
        microphone = Microphone(device, shape, _QUEUE_SECONDS, block)
        self._watch(stack, microphone.stream)

        def until_a_write() -> Iterator[Samples]:
            yield from itertools.takewhile(lambda _: not self._queue, microphone.blocks(2 * BLOCK_SECONDS))
            self._streams.pop().close()
            yield from cast(ArrayInput, self._queue).blocks(None, None)

        return until_a_write()

    def _steps(self) -> Iterator[bool]:
        endpoint = self.connection.endpoint
        while not (endpoint.is_caller or endpoint.has_peer or self._stopping.wait(_SHORTEST_BLOCK_SECONDS)):
            yield False  # A listener speaks once somebody has called.
        yield from self._code_all(self._blocks)
        self._blocks, self._feedback.has_finished = iter(()), True  # An async iterable is no longer awaited.
        for datagram in self._packetizer.finish():
            time.sleep(min(self._frame_seconds, BLOCK_SECONDS))  # apart, so that one burst of loss does not take all
            self.connection.send(datagram)
        if self._no_microphone:
            raise self._no_microphone
        self._poll_seconds = _SHORTEST_BLOCK_SECONDS
        yield from self._until(lambda: endpoint.encryption.is_ready or self.stats().refused, _KEYS_SECONDS)
        self._has_sent_all = True

    def _code(self, frame: Samples) -> None:
        control, options = self._feedback.control, self._codec.configuration.options
        if options.get("adaptive"):
            control.limits = least_kbps(self._codec.shape, options.get("tune") == "listening"), float(options["kbps"])
            loss = control.expected_loss if self._expected_loss is None else self._expected_loss
            self._adaptation = {"kbps": control.kbps, "expected_loss": loss, "dtx": self._dtx}
        else:
            control.limits, self._adaptation = None, {}
        coded = self._codec.code(frame, **self._adaptation)
        if not self._input_is_live:
            if (now := time.monotonic()) - self._due > _CATCH_UP_SECONDS:
                self._packetizer.resume()
                self._due = now
            self._stopping.wait(self._due - now)
            self._due += self._frame_seconds
        self._packetizer.change(coded.configuration.header.packed)
        for datagram in self._packetizer.pack(coded.packet, len(frame)):
            self.connection.send(datagram)

    def _snapshot(self) -> SenderStats:
        feedback, endpoint = self._feedback, self.connection.endpoint
        self._counters.lost_packets = feedback.lost + endpoint.encryption.unsent
        live = vars(super()._snapshot())
        live["options"] = live["options"] | {name: value for name, value in self._adaptation.items() if value}
        return SenderStats(
            **live,
            packets=feedback.packets,
            loss=feedback.loss,
            round_trip_ms=feedback.round_trip_seconds and 1000 * feedback.round_trip_seconds,
            jitter_ms=feedback.jitter_seconds and 1000 * feedback.jitter_seconds,
            encrypted=endpoint.is_encrypted,
            refused="refused" in endpoint.warnings,
        )

    def _warnings(self) -> list[str]:
        own = [_REPLACED_MICROPHONE] * self._was_microphone_sent + [_TOO_NARROW] * self._feedback.control.is_too_narrow
        return super()._warnings() + own
