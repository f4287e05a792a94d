"""{microphone, file} → encoder → packets → decoder → {speaker, file}."""

import contextlib
import random
from collections.abc import Iterator
from typing import Unpack

import numpy as np

from splinecodec import DeviceError
from splinecodec._errors import real_number, whole_number
from splinecodec._samples import Samples

from .._audio import Sink, open_sink, output_format
from .._io import Input, Output, check_output
from .coding_session import CodingSession, InputOptions
from .device_streams import BLOCK_SECONDS, DISK_QUEUE_SECONDS, FILE_LEAD_SECONDS, Microphone, Speaker, duplex_stream
from .sound_devices import DeviceName, choose_format, find_speaker, refuse_file_with_device


class Loopback(CodingSession):
    """Sends live audio through the codec, for the length of a `with` block.

    While `bypass` is true, the original is heard in place of the coded sound. The meter goes on regardless.

    Args:
        input: an audio file or a .splc stream in place of the microphone.
        output: an audio file in place of the speaker. With both files, it runs at full speed.
        input_device, output_device: an index or a part of a name; by default the system's.
        samplerate, channels: the codec's; by default the microphone's rate and mono, or the file's.
            Where a device refuses them, the audio is resampled and its channels are mapped.
        seconds: end after this much audio.
        loss: the share of packets to drop, from 0 to 1, chosen by `seed`.
        force: replace an existing output file.
        **options: as for `splinecodec.PacketEncoder`; and `raw` and `max_samples`, as for `encode_file`.
    """

    def __init__(
        self,
        *,
        input: Input | None = None,
        output: Output | None = None,
        output_device: DeviceName = None,
        seconds: float | None = None,
        loss: float = 0.0,
        seed: int = 0,
        force: bool = False,
        **options: Unpack[InputOptions],
    ) -> None:
        super().__init__(input, seconds, options)
        refuse_file_with_device("output", output, output_device)
        self.bypass = False
        self._output_file, self._output_device, self._force = output, output_device, force
        self._loss, self._random = real_number("loss", loss, 0, 1), random.Random(whole_number("seed", seed, 0, 2**53))
        self._blocks: Iterator[Samples] | None = None  # unless one callback joins the two devices
        self._output: Sink | Speaker | None = None

    def _open(self, stack: contextlib.ExitStack) -> None:
        if (file := self._output_file) is not None:
            format_name = output_format(file)
            check_output(file, self._force, self._input_file)
        shape = self._open_input(stack, realtime=False)
        speaker = find_speaker(self._output_device, shape.samplerate, shape.channels) if file is None else None
        if self._source:
            self._blocks = self._read_file(self._source, 2 * BLOCK_SECONDS if speaker else 1.0)
        else:
            device = choose_format(self._microphone, "input", shape.samplerate, shape.channels)
            if speaker and speaker.samplerate == device.samplerate:
                with contextlib.suppress(DeviceError):  # Devices of different systems need a stream each.
                    self._add_stream(stack, duplex_stream(device, speaker, shape, self._code_in_callback))
                    self._samples_left, self._input_is_live = round(self._seconds * shape.samplerate), True
                    self._poll_seconds, self._codec_latency_seconds = 0.1, 0
                    return
            queue_seconds = 5 * BLOCK_SECONDS if speaker else DISK_QUEUE_SECONDS
            self._blocks = self._read_microphone(stack, Microphone(self._microphone, shape, queue_seconds))
        if speaker:
            lead = self._frame_seconds + (FILE_LEAD_SECONDS if self._source else 2 * BLOCK_SECONDS)
            self._output = Speaker(speaker, shape.samplerate, self._tags, lead, paced=bool(self._source))
            self._add_stream(stack, self._output.stream)
        elif file is not None:
            sink = open_sink(file, format_name, shape, self._tags, None, self._force, self._input_file)
            self._output = stack.enter_context(sink)

    def _run(self) -> None:
        if self._blocks is None or (output := self._output) is None:
            self._streams[0].start()
            self._wait_until(lambda: self._samples_left <= 0 and self._streams[0].has_played_out())
            return
        for frame in self._frames(self._blocks):
            output.write(self._output_for(frame))
            if isinstance(output, Speaker):
                self._wait_until(output.has_room)
        if isinstance(output, Speaker):
            self._wait_until(output.drain)

    def _output_for(self, frame: Samples) -> Samples:
        _, decoded = self._code(self._coders, frame, is_lost=self._random.random() < self._loss)
        return self._shape.subtype.round(frame) if self.bypass else decoded

    def _code_in_callback(self, frame: Samples) -> Samples:
        out = self._output_for(frame[: self._samples_left]) if self._samples_left > 0 else frame[:0]
        self._samples_left -= len(frame)
        return out if len(out) == len(frame) else np.pad(out, ((0, len(frame) - len(out)), (0, 0)))

    def _warnings(self) -> list[str]:
        return super()._warnings() + getattr(self._output, "warnings", [])
