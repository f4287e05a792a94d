"""Brings one sender's frames after another's to one format, for a speaker, a file or a function."""

import contextlib
import dataclasses
import os
import shutil
from collections.abc import Callable

import numpy as np

from splinecodec import Error
from splinecodec._samples import Samples, Shape, convert

from .._audio import Sink, Tags, open_sink, output_format
from .._io import Output, flush, open_output, path_of
from .._live import Resampler, mix
from .incoming_stream import IncomingStream
from .reorder_buffer import ReorderBuffer

_FILE_WAIT_SECONDS, _LIVE_WAIT_SECONDS = 1.0, 0.2  # for a missing packet
_Target = Output | Callable[[Samples], object]
Destination = _Target | None  # None for the speaker


class Converter:
    """Audio that has the rate and the channels already passes untouched. `aligned` is as for `Resampler`."""

    def __init__(self, samplerate: int, channels: int, aligned: bool) -> None:
        self._samplerate, self._channels, self._aligned = samplerate, channels, aligned
        self._present: tuple[IncomingStream, Resampler] | None = None

    def process(self, stream: IncomingStream, frame: Samples) -> Samples:
        """The output that this frame completes, behind what was left of the sender before."""
        rest = frame[:0]
        if self._present is None or self._present[0] is not stream:
            rest = self.flush()
            self._present = stream, Resampler(stream.shape.samplerate, self._samplerate, self._channels, self._aligned)
        mixed = frame if frame.shape[1] == self._channels else mix(frame, self._channels, stream.tags)
        out = self._present[1].process(mixed)
        return np.concatenate((convert(rest, out.dtype), out)) if len(rest) else out

    def flush(self) -> Samples:
        """What is left of the latest sender."""
        present, self._present = self._present, None
        return present[1].flush() if present else np.zeros((0, self._channels), np.float32)


class _NothingArrived(Exception):
    """Makes an output that is still empty go away."""


class FrameOutput:
    """A file, or a function that takes float32 frames, for so many `seconds`. The first sender completes `layout`."""

    def __init__(self, to: _Target, force: bool, layout: tuple[int | None, int | None], seconds: float) -> None:
        self.samples, self.is_full, self._wait_seconds = 0, False, _LIVE_WAIT_SECONDS
        self.warnings: list[str] = []
        self._to, self._layout, self._seconds = to, layout, seconds
        self._converter: Converter | None = None
        self._sink: Sink | None = None
        self._file_stack, self._sink_stack = contextlib.ExitStack(), contextlib.ExitStack()
        if not callable(to):
            self._format_name, path = output_format(to), path_of(to)
            # Opened now, so that a folder that cannot be written to is found out before the call.
            self._file = self._file_stack.enter_context(open_output(to, force))
            self._new_path = None if force or not path or os.path.lexists(path) else path
            self._wait_seconds = _FILE_WAIT_SECONDS if self._file.seekable() else _LIVE_WAIT_SECONDS

    def take_from(self, buffer: ReorderBuffer, waits: bool = True) -> bool:
        """Write the buffer's next frame, and say whether there was one."""
        if self.is_full or not (taken := buffer.take(self._wait_seconds if waits else 0)):
            return False
        stream, frame = taken
        if self._converter is None:
            self._first = first = stream.shape
            samplerate, channels = self._layout[0] or first.samplerate, self._layout[1] or first.channels
            self._shape = dataclasses.replace(first, samplerate=samplerate, channels=channels)
            self._most_samples = max(1, round(self._seconds * samplerate))
            self._converter = Converter(samplerate, channels, aligned=True)
            if not callable(self._to):
                tags = stream.tags if channels == first.channels else Tags()
                sink = open_sink(self._file, self._format_name, self._shape, tags, None, True)
                self._sink = self._sink_stack.enter_context(sink)
        elif not self.warnings and _format(stream.shape) not in (_format(self._first), _format(self._shape)):
            self.warnings.append(f"a later sender's audio was converted to the output's {_format(self._shape)}")
        self._put(self._converter.process(stream, frame))
        return True

    def take_rest(self, buffer: ReorderBuffer) -> None:
        """Write all that the buffer and the resampler hold, when no more will come."""
        while self.take_from(buffer, waits=False):
            pass
        if self._converter:
            self._put(self._converter.flush())

    def close(self) -> None:
        """Complete the file. If no audio came, there is none."""
        with contextlib.suppress(_NothingArrived), self._file_stack:
            if self._sink is None:
                self.warnings += [] if callable(self._to) else ["no audio arrived, so nothing was written"]
                raise _NothingArrived
            self._sink_stack.close()
            self.warnings += self._sink.warnings
            if (path := self._new_path) and os.path.lexists(path):  # A call cannot be made again, so it is kept too.
                with open_output(other := path.with_stem(f"{path.stem}-{os.urandom(4).hex()}"), False) as copy:
                    self._file.seek(0)
                    shutil.copyfileobj(self._file, copy)
                raise Error(f"{path} was made by another program during the call, so the audio is in {other}")

    def _put(self, samples: Samples) -> None:
        self.samples += len(samples := samples[: self._most_samples - self.samples])
        self.is_full = self.samples == self._most_samples
        if len(samples) and callable(self._to):
            self._to(convert(samples, np.float32).copy())  # The function may keep it, or change it.
        elif len(samples) and self._sink:
            self._sink.write(self._shape.subtype.round(samples))
            if not self._file.seekable():  # Someone may be reading it as it is written.
                flush(self._file)


def _format(shape: Shape) -> str:
    return f"{shape.samplerate} Hz, {shape.channels} channel(s) and {shape.subtype.name}"
