"""Plays a .splc stream, or any audio file through the codec."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Unpack

from splinecodec import OptionError
from splinecodec._format import MAGIC
from splinecodec._options import Options

from .._audio import Source
from .._files import decode_strictly
from .._io import Input, can_seek, open_input, path_of, peek
from .feeds import FileFeed
from .loopback import FILE_LEAD_SECONDS, Loopback
from .metered import MeteredSession
from .ports import BLOCK_SECONDS, Speaker
from .session import run_to_the_end
from .sound_devices import DeviceName, find_speaker
from .tally import LiveStats, Tally


class Player(MeteredSession):
    """Plays a .splc stream, for the length of a `with` block. Without the source there is no SQNR.

    Args:
        file: a path, bytes or a binary file object.
        output_device: an index or a part of a name; by default the system's.
        seconds: end after this much audio.
    """

    def __init__(self, file: Input, *, output_device: DeviceName = None, seconds: float | None = None) -> None:
        super().__init__(seconds)
        self._file, self._device_name = file, output_device

    def _open(self, stack: contextlib.ExitStack) -> None:
        self._decoding = decode_strictly(stack.enter_context(open_input(self._file)))
        self._tally, shape = Tally(self._decoding.header), self._decoding.header.shape
        port = find_speaker(self._device_name, shape.samplerate, shape.channels)
        self._speaker = Speaker(port, shape.samplerate, self._decoding.tags, FILE_LEAD_SECONDS, paced=True)
        self._watch(stack, self._speaker.stream)

    def _steps(self) -> Iterator[bool]:
        shape = self._decoding.header.shape
        source = Source(shape.samplerate, shape.channels, shape.subtype, self._decoding.blocks)
        feed = FileFeed(source, shape, 2 * BLOCK_SECONDS)
        for block in self._input(feed, self._speaker):
            if block is not None:
                self._speaker.write(block)
                self._tally.hear(block)
                self._tally.size = self._decoding.bytes_used()
            yield block is not None
        self._tally.size = self._decoding.bytes_used()
        yield from self._until(self._speaker.drained)


def playing(file: Input, output_device: DeviceName, seconds: float | None, options: Options) -> MeteredSession:
    """The session that plays this file, by what it holds."""
    with open_input(file) as stream:
        if path_of(file) and not can_seek(stream):
            raise OptionError(f"{path_of(file)} is a named pipe; open it, or redirect it to standard input")
        start = peek(stream, len(MAGIC))
        file = file if path_of(file) else stream  # It holds what was peeked at.
    if not start.startswith(MAGIC):
        return Loopback(input=file, output_device=output_device, seconds=seconds, **options)
    if given := [name for name, value in options.items() if value is not None]:
        raise OptionError(f"a .splc stream is coded already, so leave `{given[0]}` out")
    return Player(file, output_device=output_device, seconds=seconds)


def play(
    file: Input, *, output_device: DeviceName = None, seconds: float | None = None, **options: Unpack[Options]
) -> LiveStats:
    """Play a .splc stream, or send any audio file through the codec with these options and play that.

    It returns at the end, after `seconds`, or on Ctrl-C. `Player` and `Loopback` run in the background.
    """
    return run_to_the_end(playing(file, output_device, seconds, options))
