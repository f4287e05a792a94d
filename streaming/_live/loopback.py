"""{microphone, file} → encoder → packets → decoder → {speaker, file}."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator
from typing import Unpack, cast

import numpy as np

from splinecodec import DeviceError, OptionError
from splinecodec._errors import real_number, whole_number
from splinecodec._modes import Setting
from splinecodec._options import SIZE_OPTIONS, Options, check_options
from splinecodec._samples import BlockBuffer, Samples

from .._audio import Source, Tags, open_sink, open_source, output_format
from .._io import Input, Output, about, check_output
from .feeds import FileFeed, FileOutlet
from .ports import BLOCK_SECONDS, Duplex, Microphone, Speaker
from .round_trip import RoundTrip
from .session import Feed, Outlet, Session
from .sound_devices import DeviceName, Port, find_device, negotiate
from .tally import Tally

FILE_LEAD_SECONDS = 0.2  # queued ahead of a speaker: enough for a slow disk, and keys still feel prompt
DISK_QUEUE_SECONDS = 5.0


class Loopback(Session):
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
        super().__init__(seconds)
        for side, file, device in ("input", input, input_device), ("output", output, output_device):
            if file is not None and device is not None:
                raise OptionError(f"`{side}` replaces the device, so leave `{side}_device` out")
        check_options(options)
        self._input_file, self._output_file, self._force = input, output, force
        self._device_names, self._layout, self._options = (input_device, output_device), (samplerate, channels), options
        self._loss = real_number("loss", loss, 0, 1), whole_number("seed", seed, 0, 2**53)
        self._listens = input is None
        self._source: Source | None = None
        self._ends: tuple[Feed, Outlet] | None = None  # unless one callback joins them
        self._trip: RoundTrip | None = None
        self._left = 0  # samples that the callback may yet take

    @property
    def bypass(self) -> bool:
        """Whether the original is heard in place of the coded sound. The meter goes on regardless."""
        return self._running().bypass

    @bypass.setter
    def bypass(self, value: bool) -> None:
        self._running().bypass = bool(value)

    @property
    def options(self) -> dict[str, Setting]:
        """Those of the mode now in use, under the names of the keyword arguments."""
        return self._running().header.mode.options

    def configure(self, **options: Unpack[Options]) -> None:
        """Change options while it runs. One of another mode replaces those of the present mode."""
        if options.keys() & {"frame_ms", "subtype"}:
            raise OptionError("`frame_ms` and `subtype` cannot change while audio runs")
        named = [group for group in SIZE_OPTIONS if options.keys() & set(group)]
        replaced = {name for group in SIZE_OPTIONS if named and group not in named for name in group}
        if options.keys() & set(SIZE_OPTIONS[0]):
            replaced |= set(SIZE_OPTIONS[0]) if "compandor" in options else {"compandor"}
        merged = cast(Options, {name: value for name, value in self._options.items() if name not in replaced} | options)
        self._running().configure(merged)
        self._options = merged

    def _running(self) -> RoundTrip:
        self.stats()  # raises before the start
        assert self._trip
        return self._trip

    def _open(self, stack: contextlib.ExitStack) -> None:
        if self._output_file is not None:
            output_format(self._output_file)
            check_output(self._output_file, self._force, self._input_file)
        if self._input_file is None:
            microphone = find_device(self._device_names[0], "input")
            own = microphone.samplerate, 1
        else:
            self._source = stack.enter_context(open_source(self._input_file))
            own = self._source.samplerate, self._source.channels
            self._options["subtype"] = self._options.get("subtype") or self._source.subtype.name
        samplerate, channels = (
            default if given is None else given for given, default in zip(self._layout, own, strict=True)
        )
        self._trip = trip = RoundTrip(samplerate, channels, self._options, *self._loss)
        self._tally, shape = Tally(trip.header), trip.shape

        sink = None
        if self._output_file is None:
            sink = negotiate(find_device(self._device_names[1], "output"), "output", shape.samplerate, shape.channels)
        feed: Feed
        if self._source:
            piece_seconds = 2 * BLOCK_SECONDS if sink else 1.0
            feed = FileFeed(
                self._source.blocks, self._source.samplerate, shape.samplerate, shape.channels, piece_seconds
            )
        else:
            source = negotiate(microphone, "input", shape.samplerate, shape.channels)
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
        shape = self._tally.header.shape
        if sink is None:
            assert self._output_file is not None
            format_name = output_format(self._output_file)
            return FileOutlet(
                stack.enter_context(open_sink(self._output_file, format_name, shape, Tags(), None, self._force))
            )
        lead_seconds = self._own_latency_seconds + (2 * BLOCK_SECONDS if self._listens else FILE_LEAD_SECONDS)
        speaker = Speaker(sink, shape.samplerate, lead_seconds, paced=not self._listens)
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
        played_out = time.monotonic() + self._streams[0].latency_seconds + BLOCK_SECONDS
        while not self._stopping.is_set() and time.monotonic() < played_out:
            yield False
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
        yield from self._drain(outlet)

    def _dropouts(self) -> int:
        return super()._dropouts() + (self._trip.uncounted if self._trip else 0)

    def _warnings(self) -> list[str]:
        outlet = self._ends[1] if self._ends else None
        read = [about(self._input_file, warning) for warning in self._source.warnings] if self._source else []
        return read + (outlet.sink.warnings if isinstance(outlet, FileOutlet) else [])
