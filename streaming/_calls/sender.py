"""{microphone, file} → encoder → datagrams → {a UDP address, a function}, in real time."""

from __future__ import annotations

import contextlib
import inspect
import time
from collections.abc import Callable, Iterator
from typing import Unpack, cast

from splinecodec import OptionError
from splinecodec._format import Header
from splinecodec._options import Options
from splinecodec._samples import BlockBuffer

from .._io import Input
from .._live import BLOCK_SECONDS, CodingSession, DeviceName, Feed, Microphone
from .packetizer import Packetizer
from .udp import Address, UdpSender, split_address

_QUEUE_SECONDS = 1.0
_SHORTEST_BLOCK_SECONDS = 0.005
_CATCH_UP_SECONDS = 0.2  # A file that falls further behind goes on from there, rather than in a flood.


class Sender(CodingSession):
    """The sending half of a call, for the length of a `with` block. Its SQNR is what a clean link would deliver.

    Args:
        to: where the datagrams go: "HOST:PORT" or (host, port) for UDP, or a function for a transport of your own.
            That is called with each datagram, on the session's thread, and should return at once.
        input: an audio file in place of the microphone. It is sent in real time.
        input_device: an index or a part of a name; by default the system's.
        samplerate, channels: the codec's; by default the microphone's rate and mono, or the file's.
        seconds: end after this much audio.
        expected_loss, dtx: as for `PacketEncoder.adapt`. They need `kbps`, and imply `adaptive`.
        **options: as for `splinecodec.PacketEncoder`.
    """

    def __init__(
        self,
        to: Address | Callable[[bytes], object],
        *,
        input: Input | None = None,
        input_device: DeviceName = None,
        samplerate: int | None = None,
        channels: int | None = None,
        seconds: float | None = None,
        expected_loss: float | None = None,
        dtx: bool = False,
        **options: Unpack[Options],
    ) -> None:
        if expected_loss is not None or dtx or options.get("adaptive"):
            if options.get("kbps") is None:
                asked = "dtx" if dtx else "adaptive" if expected_loss is None else "expected_loss"
                raise OptionError(f"`{asked}` works within a fixed rate, so give `kbps` too: 32 suits speech at 16 kHz")
            options = cast(Options, {**options, "adaptive": True})
        super().__init__(input, input_device, samplerate, channels, seconds, options)
        self._adaptation = {"expected_loss": 0.0 if expected_loss is None else expected_loss, "dtx": dtx}
        if inspect.iscoroutinefunction(to):
            raise OptionError(
                "the sender calls its function on a thread of its own, so that cannot be async; wrap it in a plain "
                "function that calls asyncio.run_coroutine_threadsafe"
            )
        self._to = to if callable(to) else split_address(to, needs_host=True)
        self._udp: UdpSender | None = None
        self._due: float | None = None  # when a file's next frame is

    def adapt(self, *, kbps: float | None = None, expected_loss: float | None = None, dtx: bool | None = None) -> None:
        """Change adaptive packets while it runs, as `PacketEncoder.adapt` does."""
        options, adaptation = self._options.copy(), self._adaptation.copy()
        if kbps is not None:
            options["kbps"] = kbps
        if expected_loss is not None:
            adaptation["expected_loss"] = expected_loss
        if dtx is not None:
            adaptation["dtx"] = dtx
        self._running().configure(options, adaptation)
        self._options, self._adaptation = options, adaptation

    def _open(self, stack: contextlib.ExitStack) -> None:
        self._send: Callable[[bytes], object]
        if callable(self._to):
            self._send = self._to
        else:
            self._udp = stack.enter_context(contextlib.closing(UdpSender(self._to[0] or "", self._to[1])))
            self._send = self._udp.send
        trip = self._open_coding(stack)
        shape, trip.on_packet = trip.shape, self._send_packet
        self._packetizer = Packetizer(self._tally.header.packed, channel_mask=self._speaker_layout().channel_mask)
        self._own_latency_seconds = self._frame_seconds = frame = shape.frame_length / shape.samplerate
        self._feed: Feed
        if self._source:
            self._feed = self._file_feed(self._source, max(frame, BLOCK_SECONDS))
        else:
            # A frame ends where a block does, and so need not wait for the next.
            block = max(frame / max(1, round(frame / BLOCK_SECONDS)), _SHORTEST_BLOCK_SECONDS)
            self._feed = Microphone(self._microphone_port(), shape.samplerate, shape.channels, _QUEUE_SECONDS, block)
            self._watch(stack, self._feed.stream)
        self._poll_seconds = 0

    def _steps(self) -> Iterator[bool]:
        trip = self._running()
        frames = BlockBuffer(trip.shape.frame_length, trip.shape.channels, trip.shape.subtype)
        for block in self._input(self._feed):
            if block is None and isinstance(self._feed, Microphone):
                self._feed.wait(2 * BLOCK_SECONDS)
            for frame in [] if block is None else frames.push(block):
                trip.code(frame)
            self._count()
            yield block is not None
        if len(rest := frames.rest()):
            trip.code(rest)
        if self._udp:
            self._udp.is_hanging_up = True
        for datagram in self._packetizer.finish():
            time.sleep(min(self._frame_seconds, BLOCK_SECONDS))  # apart, so that one burst of loss does not take all
            self._send(datagram)
        self._count()

    def _send_packet(self, header: Header, packet: bytes, length: int) -> None:
        self._packetizer.change(header.packed)
        datagrams = self._packetizer.pack(packet, length)
        if self._source:
            now = time.monotonic()
            due = now if self._due is None or now - self._due > _CATCH_UP_SECONDS else self._due
            self._stopping.wait(due - now)
            self._due = due + self._frame_seconds
        for datagram in datagrams:
            self._send(datagram)

    def _count(self) -> None:
        self._running().count(self._tally)
        self._tally.lost_packets = self._udp.unsent if self._udp else 0

    def _warnings(self) -> list[str]:
        return super()._warnings() + (self._udp.warnings() if self._udp else [])
