"""{microphone, file, arrays} → encoder → datagrams → a connection, in real time."""

import asyncio
import contextlib
import math
import time
from collections.abc import AsyncIterable, Iterable, Iterator
from typing import Any, cast

from splinecodec import Error, OptionError
from splinecodec._modes import least_kbps
from splinecodec._options import Options
from splinecodec._samples import Bytes, Chunk, Samples

from .._io import Input
from .._live import BLOCK_SECONDS, Coders, CodingSession, InputOptions, Microphone, find_device, refuse_file_with_device
from .array_input import ArrayInput
from .connection import Connection
from .feedback import Feedback
from .packetizer import Packetizer, packet_header
from .stats import SenderStats

_QUEUE_SECONDS, _SHORTEST_BLOCK_SECONDS = 1.0, 0.005  # of the microphone
_CATCH_UP_SECONDS = 0.2  # An input that falls further behind goes on from there, rather than in a flood.
_KEYS_SECONDS = 2.0  # for which the end of a short call waits for its keys
_TOO_NARROW = "the link is too narrow even for the lowest rate; set `tune` to listening, or lower `samplerate`"


class SendOptions(InputOptions, total=False):
    """The arguments for the audio that an end sends. `Sender` explains them."""

    input: Input | Iterable[Chunk] | AsyncIterable[Chunk] | None
    microphone: bool | None
    expected_loss: float | None
    dtx: bool


class OutgoingAudio(CodingSession):
    """The audio that one end of a call sends."""

    connection: Connection  # set before it is opened

    def __init__(self, seconds: float | None, options: SendOptions, output: object) -> None:
        input, microphone = options.pop("input", None), options.pop("microphone", None)
        if microphone is None and callable(output) and options.get("input_device") is None:
            microphone = False  # A program that takes the frames gives the answers too.
        self._expected_loss, self._dtx = options.pop("expected_loss", None), options.pop("dtx", False)
        if self._expected_loss is not None or self._dtx or options.get("adaptive"):
            if options.get("kbps") is None:
                asked = "dtx" if self._dtx else "adaptive" if self._expected_loss is None else "expected_loss"
                raise OptionError(f"`{asked}` works within a fixed rate, so give `kbps` too: 32 suits speech at 16 kHz")
            options["adaptive"] = True
        is_file = hasattr(input, "read") or isinstance(input, str | Bytes)
        is_arrays = isinstance(input, Iterable | AsyncIterable) and not is_file
        self._arrays: Any = input if is_arrays else None
        super().__init__(None if is_arrays else cast(Input, input), seconds, options)
        self.ends_by_itself = input is not None
        self._takes_arrays = is_arrays or (input is None and microphone is False)
        refuse_file_with_device("input", self._takes_arrays or None, self._input_device)
        if self._takes_arrays and self._layout[0] is None:
            raise OptionError("arrays do not say their rate, so give `samplerate`")
        # A program that names no input may mean to `write`. Its microphone stays shut until it waits instead.
        self._is_undecided = all(x is None for x in (input, microphone, self._input_device)) and bool(self._layout[0])
        self._has_sent_all, self._due = False, -math.inf  # when the next frame is, unless a microphone sets the pace
        self._adaptation: dict[str, Any] = {}  # that of the last frame

    def adapt(self, *, kbps: float | None = None, expected_loss: float | None = None, dtx: bool | None = None) -> None:
        """Change adaptive packets while it runs, as `PacketEncoder.adapt` does. `kbps` is the most that is used."""
        self._check_started()
        spare = self._make_coders(self._shape.samplerate, self._shape.channels, self._options).encoder
        spare.adapt(kbps=kbps, expected_loss=expected_loss, dtx=dtx)  # which refuses what is wrong
        if kbps is not None:
            self.configure(kbps=kbps)
        self._expected_loss = self._expected_loss if expected_loss is None else expected_loss
        self._dtx = self._dtx if dtx is None else dtx

    def write(self, samples: Chunk) -> None:
        """Queue samples, to be sent in real time. It never waits, and any thread may call it."""
        if self.wait(0):
            raise Error("this call has ended; make a new Sender for more audio") from self._error
        self._decide(takes_arrays=True)
        if self.ends_by_itself or not self._takes_arrays:
            raise OptionError("write() takes the place of an input; give `samplerate`, and pass microphone=False")
        self._queue.write(samples)

    def clear(self) -> None:
        """Forget the samples that wait to be sent, as when a listener interrupts."""
        self._check_started()
        self._queue.clear()

    def finish(self) -> None:
        """End the audio behind the samples that wait. Leaving the block does that too, and waits for them."""
        self._check_started()
        if self._is_undecided:
            self.connection.warnings["input"] = "nothing was written; to send the microphone, pass microphone=True"
        self._decide(takes_arrays=True)
        self._queue.finish()

    def stats(self) -> SenderStats:
        return cast(SenderStats, super().stats())

    def _on_wait(self) -> None:
        self._decide(takes_arrays=False)

    def _decide(self, takes_arrays: bool) -> None:
        if self._is_undecided:
            self._takes_arrays, self._is_undecided = takes_arrays, False

    def _make_coders(self, samplerate: int, channels: int, options: Options) -> Coders:
        coders = super()._make_coders(samplerate, channels, options)
        packet_header(coders.header.packed)  # so that a change is refused on the thread that asks for it
        return coders

    def _drain(self) -> bool:
        if self.ends_by_itself:
            return True
        self.finish()
        return not self._takes_arrays or self._has_sent_all

    def _open(self, stack: contextlib.ExitStack) -> None:
        self._blocks: Iterator[Samples] | None = None  # of a file or a microphone that is opened at once
        if self._takes_arrays or self._is_undecided:
            self._open_codec(0, (*getattr(self._arrays, "shape", ())[1:], 1)[0])
        else:
            self._open_input(stack, realtime=True)
            self._blocks = self._read_input(stack)
        connection, header = self.connection, self._header
        if header.mode.adapts:
            self._coders.encoder.adapt(expected_loss=self._expected_loss, dtx=self._dtx)
        self._queue = ArrayInput(header, self._options)
        if isinstance(self._arrays, AsyncIterable):
            if not self._loop:
                raise OptionError("an async iterable needs an event loop; use the session in `async with`")
            writing, self._arrays = self._queue.write_all(self._arrays, self._fail), None
            stack.callback(asyncio.run_coroutine_threadsafe(writing, self._loop).cancel)
        self._packetizer = Packetizer(
            header.packed, channel_mask=self._tags.channel_mask, ssrc=connection.ssrc, encrypted=connection.is_encrypted
        )
        self._feedback = connection.feedback = Feedback(header.shape, connection.is_encrypted, connection.now())

    def _read_input(self, stack: contextlib.ExitStack) -> Iterator[Samples]:
        if self._takes_arrays:
            return self._queue.blocks(self._arrays)
        frame = self._frame_seconds
        if self._source:
            return self._read_file(self._source, max(frame, BLOCK_SECONDS))
        # A frame ends where a block does, and so need not wait for the next.
        block = max(frame / max(1, round(frame / BLOCK_SECONDS)), _SHORTEST_BLOCK_SECONDS)
        device = find_device(self._input_device, "input")
        return self._read_microphone(stack, Microphone(device, self._shape, _QUEUE_SECONDS, block))

    def _run(self) -> None:
        connection = self.connection
        self._wait_until(lambda: not self._is_undecided)
        self._wait_until(lambda: connection.is_caller or connection.has_peer)  # A listener speaks once it is called.
        if not self._stopping.is_set():
            for frame in self._frames(self._blocks or self._read_input(self._stack)):
                self._send(frame)
        self._feedback.has_finished = True
        for datagram in self._packetizer.finish():
            time.sleep(min(self._frame_seconds, BLOCK_SECONDS))  # apart, so that one burst of loss does not take all
            connection.send(datagram)
        self._wait_until(lambda: connection.encryption.is_ready or self.stats().refused, _KEYS_SECONDS)
        self._has_sent_all = True

    def _send(self, frame: Samples) -> None:
        control, coders = self._feedback.control, self._coders
        if coders.header.mode.adapts:
            is_listening, most_kbps = coders.options.get("tune") == "listening", float(coders.options["kbps"])
            control.limits = least_kbps(self._shape, is_listening), most_kbps
            loss = control.expected_loss if self._expected_loss is None else self._expected_loss
            self._adaptation = {"kbps": control.kbps, "expected_loss": loss, "dtx": self._dtx}
        else:
            control.limits, self._adaptation = None, {}
        packet, _ = self._code(coders, frame, **self._adaptation)
        if not self._input_is_live:
            if (now := time.monotonic()) - self._due > _CATCH_UP_SECONDS:
                self._packetizer.resume()
                self._due = now
            self._stopping.wait(self._due - now)
            self._due += self._frame_seconds
        self._packetizer.change(coders.header.packed)
        for datagram in self._packetizer.pack(packet, len(frame)):
            self.connection.send(datagram)

    def _snapshot(self) -> SenderStats:
        feedback, connection, live = self._feedback, self.connection, vars(super()._snapshot())
        live["lost_packets"] = feedback.lost + connection.encryption.unsent
        live["options"] = live["options"] | {name: value for name, value in self._adaptation.items() if value}
        live["warnings"] += (_TOO_NARROW,) if feedback.control.is_too_narrow else ()
        return SenderStats(
            **live,
            packets=feedback.packets,
            loss=feedback.loss,
            round_trip_ms=feedback.round_trip_seconds and 1000 * feedback.round_trip_seconds,
            encrypted=connection.is_encrypted,
            refused="refused" in connection.warnings,
        )
