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
from .device_streams import BLOCK_SECONDS, DirectLoop, Microphone, Speaker
from .files import FileWriter
from .frame_codec import FrameCodec
from .metered import BlockReader, BlockWriter
from .sound_devices import DeviceFormat, DeviceName, find_speaker, refuse_both

FILE_LEAD_SECONDS = 0.2  # queued ahead of a speaker: enough for a slow disk, and keys still feel prompt
DISK_QUEUE_SECONDS = 5.0


class Loopback(CodingSession):
    """Sends live audio through the codec, for the length of a `with` block.

    Args:
        input: an audio file or a .splc stream in place of the microphone.
        output: an audio file in place of the speaker. With both files, it runs at full speed.
        input_device, output_device: an index or a part of a name; by default the system's.
        samplerate, channels: the codec's; by default the microphone's rate and mono, or the file's.
            Where a device refuses them, the audio is resampled and its channels are mapped.
        seconds: end after this much audio.
        loss: the share of packets to drop, from 0 to 1, chosen by `seed`.
        force: replace an existing output file.
        raw, max_samples: describe and limit the input, as for `encode_file`.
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
        raw: bool = False,
        max_samples: int | None = None,
        **options: Unpack[Options],
    ) -> None:
        super().__init__(input, input_device, samplerate, channels, seconds, raw, max_samples, options)
        refuse_both("output", output, output_device)
        self._output_file, self._output_device, self._force = output, output_device, force
        self._loss = real_number("loss", loss, 0, 1), whole_number("seed", seed, 0, 2**53)
        self._ends: tuple[BlockReader, BlockWriter] | None = None  # unless one callback joins them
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
        reader: BlockReader
        if self._source:
            reader = self._file_reader(self._source, 2 * BLOCK_SECONDS if sink else 1.0)
        else:
            source = self._microphone_format()
            if sink and self._join_in_one_callback(stack, source, sink):
                return
            reader = Microphone(
                source, shape.samplerate, shape.channels, 5 * BLOCK_SECONDS if sink else DISK_QUEUE_SECONDS
            )
            self._watch(stack, reader.stream)
        self._codec_latency_seconds = shape.frame_length / shape.samplerate
        self._ends = reader, self._open_writer(stack, sink)

    def _join_in_one_callback(self, stack: contextlib.ExitStack, source: DeviceFormat, sink: DeviceFormat) -> bool:
        """Try for the least delay. Devices of different systems or rates need a stream each."""
        if source.samplerate != sink.samplerate:
            return False
        shape = self._counters.header.shape
        try:
            loop = DirectLoop(
                source, sink, shape.samplerate, shape.channels, shape.frame_length, self._code_in_callback
            )
        except DeviceError:
            return False
        self._watch(stack, loop.stream)
        self._left, self._poll_seconds = self._sample_limit(), 0.1
        return True

    def _open_writer(self, stack: contextlib.ExitStack, sink: DeviceFormat | None) -> BlockWriter:
        shape, layout = self._counters.header.shape, self._speaker_layout()
        if sink is None:
            assert self._output_file is not None
            format_name = output_format(self._output_file)
            return FileWriter(
                stack.enter_context(
                    open_sink(self._output_file, format_name, shape, layout, None, self._force, self._input_file)
                )
            )
        lead_seconds = self._codec_latency_seconds + (2 * BLOCK_SECONDS if self._input_is_live else FILE_LEAD_SECONDS)
        speaker = Speaker(sink, shape.samplerate, layout, lead_seconds, paced=not self._input_is_live)
        self._watch(stack, speaker.stream)
        self._poll_seconds = BLOCK_SECONDS / 2
        return speaker

    def _code_in_callback(self, frame: Samples) -> Samples:
        if self._left >= len(frame):
            out = self._codec.code(frame)
        else:
            last = self._codec.code(frame[: self._left]) if self._left else frame[:0]
            out = np.pad(last, ((0, len(frame) - len(last)), (0, 0)))
        self._left = max(0, self._left - len(frame))
        return out

    def _steps(self) -> Iterator[bool]:
        codec = self._running()
        return self._relay(codec, *self._ends) if self._ends else self._follow_callback(codec)

    def _follow_callback(self, codec: FrameCodec) -> Iterator[bool]:
        self._streams[0].start()
        while self._left and not self._stopping.is_set():
            codec.count(self._counters)
            yield False
        yield from self._until(self._streams[0].has_played_out)
        codec.count(self._counters)

    def _relay(self, codec: FrameCodec, reader: BlockReader, writer: BlockWriter) -> Iterator[bool]:
        frames = BlockBuffer(codec.shape.frame_length, codec.shape.channels, codec.shape.subtype)
        for block in self._input(reader.read, writer):
            for frame in [] if block is None else frames.push(block):
                writer.write(codec.code(frame))
            codec.count(self._counters)
            yield block is not None
        if len(rest := frames.rest()):
            writer.write(codec.code(rest))
            codec.count(self._counters)
        yield from self._until(writer.drained)

    def _warnings(self) -> list[str]:
        writer = self._ends[1] if self._ends else None
        return super()._warnings() + (writer.sink.warnings if isinstance(writer, FileWriter) else [])
