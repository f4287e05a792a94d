"""Records the microphone into a .splc file that is on the disk as it grows."""

import contextlib
from typing import Any, Unpack

from splinecodec._options import Options, check_options, make_header

from .._files.stream_writer import StreamWriter
from .._io import Output, check_output, flush, open_growing, sync
from .device_streams import DISK_QUEUE_SECONDS, Microphone
from .metered_session import LiveStats, MeteredSession
from .session import run_to_the_end
from .sound_devices import DeviceName, find_device


class Recorder(MeteredSession):
    """Records for the length of a `with` block. The file is complete however the block ends.

    If the process is killed, less than a second is lost, and `decode_file(recover=True)` reads the rest.

    Args:
        file: a path or a binary file object.
        input_device: an index or a part of a name; by default the system's.
        samplerate, channels: the recording's; by default the microphone's rate, and mono.
        seconds: end after this much audio.
        force: replace an existing file.
        **options: as for `splinecodec.Encoder`.
    """

    def __init__(
        self,
        file: Output,
        *,
        input_device: DeviceName = None,
        samplerate: int | None = None,
        channels: int | None = None,
        seconds: float | None = None,
        force: bool = False,
        **options: Unpack[Options],
    ) -> None:
        super().__init__(seconds)
        check_options(options)
        self._output, self._force, self._device_name = file, force, input_device
        self._samplerate, self._channels, self._options = samplerate, 1 if channels is None else channels, options

    def _open(self, stack: contextlib.ExitStack) -> None:
        check_output(self._output, self._force)
        device = find_device(self._device_name, "input")
        samplerate = device.samplerate if self._samplerate is None else self._samplerate
        header = make_header(samplerate, self._channels, self._options)
        self._start_meter(header, header.mode.options)
        header.mode.encoder(shape := header.shape, header.effort)  # If this is refused, no file has been touched yet.
        self._blocks = self._read_microphone(stack, microphone := Microphone(device, shape, DISK_QUEUE_SECONDS))
        microphone.stream.start()
        self._file = stack.enter_context(open_growing(self._output, self._force))
        # Half pages, so that with the device's buffers less than a second is ever at stake.
        page_length = max(1, shape.page_length // shape.frame_length // 2) * shape.frame_length
        self._writer = StreamWriter(header, self._file, self._meter, page_length)
        self._codec_latency_seconds = page_length / shape.samplerate

    def _run(self) -> None:
        for block in self._limited(self._blocks):
            self._writer.write(self._shape.subtype.round(block))
            self._count_input(block)
            if self._writer.size > self._size:
                self._size = self._writer.size
                flush(self._file)
                with contextlib.suppress(OSError, AttributeError):  # A pipe has no disk behind it.
                    sync(self._file.fileno())
        self._writer.finish([])
        self._size = self._writer.size


def record(file: Output, **arguments: Any) -> LiveStats:
    """Record the microphone as .splc, for `seconds` or until Ctrl-C. It takes the arguments of `Recorder`."""
    return run_to_the_end(Recorder(file, **arguments))
