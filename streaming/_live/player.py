"""Plays a .splc stream, or any audio file through the codec."""

import contextlib
from typing import Any

from splinecodec import OptionError

from .._files.encoder_input import is_stream
from .._files.strict_decoder import decode_strictly
from .._io import Input, open_input, path_of
from .device_streams import BLOCK_SECONDS, FILE_LEAD_SECONDS, Speaker
from .loopback import Loopback
from .metered_session import LiveStats, MeteredSession, split
from .session import run_to_the_end
from .sound_devices import DeviceName, find_speaker


class Player(MeteredSession):
    """Plays a .splc stream, for the length of a `with` block. Without the source there is no SQNR.

    Args:
        file: a path, bytes or a binary file object.
        output_device: an index or a part of a name; by default the system's.
        seconds: end after this much audio.
        max_samples: in place of the default limit on how far a stream may expand.
    """

    def __init__(
        self,
        file: Input,
        *,
        output_device: DeviceName = None,
        seconds: float | None = None,
        max_samples: int | None = None,
    ) -> None:
        super().__init__(seconds)
        self._file, self._device_name, self._max_samples = file, output_device, max_samples

    def _open(self, stack: contextlib.ExitStack) -> None:
        self._decoding = decode_strictly(stack.enter_context(open_input(self._file)), max_samples=self._max_samples)
        self._start_meter(header := self._decoding.header, header.mode.options)
        device = find_speaker(self._device_name, header.shape.samplerate, header.shape.channels)
        self._speaker = Speaker(device, header.shape.samplerate, self._decoding.tags, FILE_LEAD_SECONDS, paced=True)
        self._add_stream(stack, self._speaker.stream)

    def _run(self) -> None:
        for block in self._limited(split(self._decoding.blocks, 2 * BLOCK_SECONDS * self._shape.samplerate)):
            self._speaker.write(block)
            self._count_input(block)
            self._size = self._decoding.bytes_used()
            self._wait_until(self._speaker.has_room)
        self._size = self._decoding.bytes_used()
        self._wait_until(self._speaker.drain)


def session_to_play(file: Input, **arguments: Any) -> MeteredSession:
    """The session that plays this file, by what it holds."""
    with open_input(file) as stream:
        if path_of(file) and not stream.seekable():
            raise OptionError(f"{path_of(file)} is a named pipe; open it, or redirect it to standard input")
        is_coded = is_stream(stream) and not arguments.get("raw")
        file = file if path_of(file) else stream  # It holds what was peeked at.
    if not is_coded:
        return Loopback(input=file, **arguments)
    own = {name: arguments.pop(name, None) for name in ("output_device", "seconds", "max_samples")}
    if given := [name for name, value in arguments.items() if value is not None and value is not False]:
        raise OptionError(f"a .splc stream is coded already, so leave `{given[0]}` out")
    return Player(file, **own)


def play(file: Input, **arguments: Any) -> LiveStats:
    """Play a .splc stream as `Player` does, or any audio file through the codec as `Loopback` does, with its arguments.

    It returns at the end, after `seconds`, or on Ctrl-C.
    """
    return run_to_the_end(session_to_play(file, **arguments))
