"""Where a receiver's frames go in place of the speaker: a file or a function."""

from __future__ import annotations

import abc
import contextlib
import dataclasses
import os
import shutil
from collections.abc import Callable
from typing import BinaryIO

import numpy as np

from splinecodec import Error
from splinecodec._samples import Samples, Shape, convert

from .._audio import Sink, Tags, open_sink, output_format
from .._io import Output, can_seek, flush, open_output, path_of
from .conversion import Converter
from .incoming_stream import IncomingStream

_FILE_WAIT_SECONDS, _LIVE_WAIT_SECONDS = 1.0, 0.2  # for a missing packet


class FrameOutput(abc.ABC):
    """Takes the frames of one sender after another, at the first one's rate and channels.

    Args:
        samplerate, channels: in place of the first sender's.
        seconds: how much it takes.
    """

    def __init__(self, samplerate: int | None, channels: int | None, seconds: float) -> None:
        self.samples, self.wait_seconds = 0, _LIVE_WAIT_SECONDS
        self.warnings: list[str] = []
        self._layout, self._seconds, self._most_samples = (samplerate, channels), seconds, 1
        self._converter: Converter | None = None

    @property
    def is_full(self) -> bool:
        """Whether it has its `seconds`."""
        return self.samples >= self._most_samples

    def write(self, stream: IncomingStream, frame: Samples) -> None:
        """Take a sender's next frame."""
        if self._converter is None:
            self._first = first = stream.shape
            samplerate, channels = self._layout[0] or first.samplerate, self._layout[1] or first.channels
            self._shape = dataclasses.replace(first, samplerate=samplerate, channels=channels)
            self._most_samples = max(1, round(min(self._seconds, 1e12) * samplerate))
            self._begin(stream.tags if channels == first.channels else Tags())
            self._converter = Converter(samplerate, channels, aligned=True)
        elif not self.warnings and _format(stream.shape) not in (_format(self._first), _format(self._shape)):
            self.warnings.append(f"a later sender's audio was converted to the output's {_format(self._shape)}")
        self._put(self._converter.process(stream, frame))

    def flush(self) -> None:
        """Give out what the resampler holds, when no more frames will come."""
        if self._converter:
            self._put(self._converter.flush())

    def _put(self, samples: Samples) -> None:
        if len(samples := samples[: self._most_samples - self.samples]):
            self.samples += len(samples)
            self._emit(samples)

    def _begin(self, tags: Tags) -> None:  # noqa: B027
        """Learn that `_shape` is set."""

    @abc.abstractmethod
    def _emit(self, samples: Samples) -> None: ...


class FunctionOutput(FrameOutput):
    """Calls a function with float32 frames."""

    def __init__(
        self, function: Callable[[Samples], object], samplerate: int | None, channels: int | None, seconds: float
    ) -> None:
        super().__init__(samplerate, channels, seconds)
        self._function = function

    def _emit(self, samples: Samples) -> None:
        self._function(convert(samples, np.float32).copy())  # The function may keep it, or change it.


class _Discard(Exception):
    """Makes an output go away before it has its name."""


class FileOutput(FrameOutput):
    """Writes an audio file in the first sender's sample format."""

    def __init__(self, file: Output, force: bool, samplerate: int | None, channels: int | None, seconds: float) -> None:
        super().__init__(samplerate, channels, seconds)
        self._format_name, self._path, self._force = output_format(file), path_of(file), force
        self._stack, self._sink_stack = contextlib.ExitStack(), contextlib.ExitStack()
        # Opened now, so that a folder that cannot be written to is found out before the call.
        self._stream: BinaryIO = self._stack.enter_context(open_output(file, force))
        self._is_pipe = not can_seek(self._stream)  # Someone may be reading it as it is written.
        self.wait_seconds = _LIVE_WAIT_SECONDS if self._is_pipe else _FILE_WAIT_SECONDS
        self._is_new = self._path is not None and not os.path.lexists(self._path)
        self._sink: Sink | None = None

    def close(self) -> None:
        """Complete the file. If no audio came, there is none."""
        with contextlib.suppress(_Discard), self._stack:
            if self._sink is None:
                self.warnings.append("no audio arrived, so nothing was written")
                raise _Discard
            self._sink_stack.close()
            self.warnings += self._sink.warnings
            if self._path and self._is_new and not self._force and os.path.lexists(self._path):
                # A call cannot be made again, so it is kept too.
                other = self._path.with_stem(f"{self._path.stem}-{os.urandom(4).hex()}")
                with open_output(other, False) as copy:
                    self._stream.seek(0)
                    shutil.copyfileobj(self._stream, copy)
                raise Error(f"{self._path} was made by another program during the call, so the audio is in {other}")

    def _begin(self, tags: Tags) -> None:
        sink = open_sink(self._stream, self._format_name, self._shape, tags, None, True)
        self._sink = self._sink_stack.enter_context(sink)

    def _emit(self, samples: Samples) -> None:
        assert self._sink
        self._sink.write(self._shape.subtype.round(samples))
        if self._is_pipe:
            flush(self._stream)


def _format(shape: Shape) -> str:
    return f"{shape.samplerate} Hz, {shape.channels} channel(s) and {shape.subtype.name}"
