"""The file that a receiver writes. Its format is known only once there is a sender."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from typing import BinaryIO

from splinecodec._samples import Samples, Shape

from .._audio import Sink, Tags, open_sink, output_format
from .._io import Output, check_output, flush, open_output, path_of
from .._live import Resampler, mix
from .inbound import Inbound


class _NothingArrived(Exception):
    """Makes an output that is still empty go away."""


class CallFile:
    """Takes the frames of one sender after another, at the first one's rate, channels and sample format.

    Args:
        samplerate, channels: in place of the first sender's.
        seconds: how much it takes.
    """

    def __init__(self, file: Output, force: bool, samplerate: int | None, channels: int | None, seconds: float) -> None:
        self._format_name = output_format(file)
        check_output(file, force)
        self._layout, self._seconds = (samplerate, channels), seconds
        path = path_of(file)
        self.is_live = os.path.exists(path) and not os.path.isfile(path) if path else _is_pipe(file)
        self._stack = contextlib.ExitStack()
        # Opened now, so that a folder that cannot be written to is found out before the call.
        self._stream: BinaryIO = self._stack.enter_context(open_output(file, force))
        self._sink: Sink | None = None
        self._shape: Shape
        self._from: tuple[Inbound, Resampler] | None = None
        self._warnings: list[str] = []
        self.samples, self._most_samples = 0, 1

    @property
    def is_full(self) -> bool:
        """Whether it has its `seconds`."""
        return self.samples >= self._most_samples

    @property
    def warnings(self) -> list[str]:
        """Complete after `close`."""
        return self._warnings + (self._sink.warnings if self._sink else [])

    def write(self, inbound: Inbound, frame: Samples) -> None:
        """Take a sender's next frame."""
        if self._sink is None:
            self._begin(inbound)
        shape = self._shape
        if self._from is None or self._from[0] is not inbound:
            if self._from and inbound.shape != self._from[0].shape:
                self._note_change(inbound.shape)
            self._end_sender()
            self._from = inbound, Resampler(inbound.shape.samplerate, shape.samplerate, shape.channels, aligned=True)
        if frame.shape[1] != shape.channels:
            frame = mix(frame, shape.channels, inbound.tags)
        self._put(self._from[1].process(frame))

    def close(self) -> None:
        """Complete the file. If no audio came, there is none."""
        with contextlib.suppress(_NothingArrived), self._stack:
            if self._sink is None:
                self._warnings.append("no audio arrived, so nothing was written")
                raise _NothingArrived
            self._end_sender()

    def _begin(self, inbound: Inbound) -> None:
        samplerate, channels = self._layout[0] or inbound.shape.samplerate, self._layout[1] or inbound.shape.channels
        self._shape = shape = dataclasses.replace(inbound.shape, samplerate=samplerate, channels=channels)
        tags = inbound.tags if channels == inbound.shape.channels else Tags()
        self._sink = self._stack.enter_context(open_sink(self._stream, self._format_name, shape, tags, None, True))
        self._most_samples = max(1, round(min(self._seconds, 1e12) * samplerate))

    def _note_change(self, new: Shape) -> None:
        shape = self._shape
        if (new.samplerate, new.channels, new.subtype) != (shape.samplerate, shape.channels, shape.subtype):
            self._warnings = [
                f"a later sender's audio was converted to the file's {shape.samplerate} Hz, {shape.channels} "
                f"channel(s) and {shape.subtype.name}"
            ]

    def _end_sender(self) -> None:
        if self._from:
            self._put(self._from[1].flush())

    def _put(self, samples: Samples) -> None:
        assert self._sink
        if len(samples := samples[: self._most_samples - self.samples]):
            self._sink.write(self._shape.subtype.round(samples))
            self.samples += len(samples)
            if self.is_live:
                flush(self._stream)


def _is_pipe(file: object) -> bool:
    """Whether someone may be reading it as it is written."""
    return not (hasattr(file, "seekable") and file.seekable())
