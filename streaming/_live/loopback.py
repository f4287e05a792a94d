"""{microphone, file} → encoder → packets → decoder → {speaker, file}."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Unpack

import numpy as np

from splinecodec import DeviceError
from splinecodec._errors import real_number, whole_number
from splinecodec._options import Options
from splinecodec._samples import BlockBuffer, Samples

from .._audio import open_sink, output_format
from .._io import Input, Output, check_output
from .coding import CodingSession
from .feeds import FileOutlet
from .metered import Feed, Outlet
from .ports import BLOCK_SECONDS, Duplex, Microphone, Speaker
from .round_trip import RoundTrip
from .sound_devices import DeviceName, Port, find_speaker, refuse_both

FILE_LEAD_SECONDS = 0.2  # queued ahead of a speaker: enough for a slow disk, and keys still feel prompt
DISK_QUEUE_SECONDS = 5.0


class Loopback(CodingSession):
    """Sends live audio through the codec, for the length of a `with` block.

    Args:
        input: an audio file in place of the microphone.
        output: an audio file in place of the speaker. With both files, it runs at full speed.
        input_device, output_device: an index or a part of a name; by default the system's.
        samplerate, channels: the codec's; by default the microphone's rate and mono, or the file's.
            Where a device refuses them, the audio is resampled and its channels are mapped.
        seconds: end after this much audio.
        loss: the share of packets to drop, from 0 to 1, chosen by `seed`.
        force: replace an existing output file.
        **options: as for `splinecodec.PacketEncoder`.
    """

    def __init__(
        self,
        *,
        input: Input | None = None,
        output: Output | None = None,
        input_device: DeviceName = None,
        output_device: DeviceName = None,
        samplerate: int | None = None,
        channels: int | None = None,
        seconds: float | None = None,
        loss: float = 0.0,
        seed: int = 0,
        force: bool = False,
        **options: Unpack[Options],
    ) -> None:
        super().__init__(input, input_device, samplerate, channels, seconds, options)
        refuse_both("output", output, output_device)
        self._output_file, self._output_device, self._force = output, output_device, force
        self._loss = real_number("loss", loss, 0, 1), whole_number("seed", seed, 0, 2**53)
        self._ends: tuple[Feed, Outlet] | None = None  # unless one callback joins them
        self._left = 0  # samples that the callback may yet take

    @property
    def bypass(self) -> bool:
        """Whether the original is heard in place of the coded sound. The meter goes on regardless."""
        return self._running().bypass

    @bypass.setter
    def bypass(self, value: bool) -> None:
        self._running().bypass = bool(value)

    def _open(self, stack: contextlib.ExitStack) -> None:
        if self._output_file is not None:
            output_format(self._output_file)
            check_output(self._output_file, self._force, self._input_file)
        shape = self._open_coding(stack, *self._loss).shape
        sink = None
        if self._output_file is None:
            sink = find_speaker(self._output_device, shape.samplerate, shape.channels)
        feed: Feed
        if self._source:
            feed = self._file_feed(self._source, 2 * BLOCK_SECONDS if sink else 1.0)
        else:
            source = self._microphone_port()
            if sink and self._join_in_one_callback(stack, source, sink):
                return
            feed = Microphone(
                source, shape.samplerate, shape.channels, 5 * BLOCK_SECONDS if sink else DISK_QUEUE_SECONDS
            )
            self._watch(stack, feed.stream)
        self._own_latency_seconds = shape.frame_length / shape.samplerate
        self._ends = feed, self._open_outlet(stack, sink)

    def _join_in_one_callback(self, stack: contextlib.ExitStack, source: Port, sink: Port) -> bool:
        """Try for the least delay. Devices of different systems or rates need a stream each."""
        if source.samplerate != sink.samplerate:
            return False
        shape = self._tally.header.shape
        try:
            duplex = Duplex(source, sink, shape.samplerate, shape.channels, shape.frame_length, self._code_in_callback)
        except DeviceError:
            return False
        self._watch(stack, duplex.stream)
        self._left, self._poll_seconds = self._sample_limit(), 0.1
        return True

    def _open_outlet(self, stack: contextlib.ExitStack, sink: Port | None) -> Outlet:
        shape, layout = self._tally.header.shape, self._speaker_layout()
        if sink is None:
            assert self._output_file is not None
            format_name = output_format(self._output_file)
            return FileOutlet(
                stack.enter_context(
                    open_sink(self._output_file, format_name, shape, layout, None, self._force, self._input_file)
                )
            )
        lead_seconds = self._own_latency_seconds + (2 * BLOCK_SECONDS if self._listens else FILE_LEAD_SECONDS)
        speaker = Speaker(sink, shape.samplerate, layout, lead_seconds, paced=not self._listens)
        self._watch(stack, speaker.stream)
        self._poll_seconds = BLOCK_SECONDS / 2
        return speaker

    def _code_in_callback(self, frame: Samples) -> Samples:
        assert self._trip
        if self._left >= len(frame):
            out = self._trip.code(frame)
        else:
            last = self._trip.code(frame[: self._left]) if self._left else frame[:0]
            out = np.pad(last, ((0, len(frame) - len(last)), (0, 0)))
        self._left = max(0, self._left - len(frame))
        return out

    def _steps(self) -> Iterator[bool]:
        trip = self._running()
        return self._relay(trip, *self._ends) if self._ends else self._follow_callback(trip)

    def _follow_callback(self, trip: RoundTrip) -> Iterator[bool]:
        self._streams[0].start()
        while self._left and not self._stopping.is_set():
            trip.count(self._tally)
            yield False
        yield from self._until(self._streams[0].has_played_out)
        trip.count(self._tally)

    def _relay(self, trip: RoundTrip, feed: Feed, outlet: Outlet) -> Iterator[bool]:
        frames = BlockBuffer(trip.shape.frame_length, trip.shape.channels, trip.shape.subtype)
        for block in self._input(feed, outlet):
            for frame in [] if block is None else frames.push(block):
                outlet.write(trip.code(frame))
            trip.count(self._tally)
            yield block is not None
        if len(rest := frames.rest()):
            outlet.write(trip.code(rest))
            trip.count(self._tally)
        yield from self._until(outlet.drained)

    def _warnings(self) -> list[str]:
        outlet = self._ends[1] if self._ends else None
        return super()._warnings() + (outlet.sink.warnings if isinstance(outlet, FileOutlet) else [])
