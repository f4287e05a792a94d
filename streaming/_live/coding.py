"""The sessions that turn a microphone or a file into packets, with options that may change on the way."""

from __future__ import annotations

import contextlib
from typing import Any, Unpack, cast

from splinecodec import OptionError
from splinecodec._modes import ModeOptions, Setting
from splinecodec._options import SIZE_OPTIONS, Options, check_options

from .._audio import Source, Tags
from .._files import EncodeOptions
from .._io import Input, about
from .files import FileReader, open_live_source
from .frame_codec import Adaptation, FrameCodec
from .metered import MeteredSession
from .sound_devices import DeviceFormat, DeviceName, find_device, negotiate, refuse_both
from .stats import LiveCounters


class CodingSession(MeteredSession):
    """The input side of a loopback or of a call."""

    def __init__(
        self,
        input: Input | None,
        input_device: DeviceName,
        samplerate: int | None,
        channels: int | None,
        seconds: float | None,
        raw: bool,
        max_samples: int | None,
        options: Options,
    ) -> None:
        super().__init__(seconds)
        refuse_both("input", input, input_device)
        check_options(options, packets=True)
        if raw and input is None:
            raise OptionError("`raw` describes a file without a header, so give `input` too")
        layout = (samplerate, channels) if raw else (None, None)
        self._reading = EncodeOptions({"subtype": options.get("subtype")}, raw, *layout, max_samples)
        self._input_file, self._input_device = input, input_device
        self._layout, self._options = (samplerate, channels), options
        self._adaptation = Adaptation()
        self._input_is_live = input is None
        self._source: Source | None = None
        self._codec: FrameCodec

    @property
    def options(self) -> dict[str, Setting]:
        """Those of the mode now in use, under the names of the keyword arguments."""
        return self._running().configuration.options

    def configure(self, **options: Unpack[Options]) -> None:
        """Change options while it runs. One of another mode replaces those of the present mode."""
        if options.keys() & {"frame_ms", "subtype"}:
            raise OptionError("`frame_ms` and `subtype` cannot change while audio runs")
        merged = self._merged(options)
        self._running().configure(merged, self._adaptation)
        self._options = merged

    def _merged(self, changes: Options) -> Options:
        return _merged(self._options, changes)

    def _running(self) -> FrameCodec:
        self.stats()  # raises before the start
        return self._codec

    def _open_coding(self, stack: contextlib.ExitStack, loss: float = 0.0, seed: int = 0) -> FrameCodec:
        """Open the file or find the microphone, and set the codec up for its audio."""
        if self._input_file is None:
            self._microphone = find_device(self._input_device, "input")
            return self._open_codec(self._microphone.samplerate, 1, loss, seed)
        self._source = stack.enter_context(open_live_source(self._input_file, self._reading))
        self._options["subtype"] = self._options.get("subtype") or self._source.subtype.name
        return self._open_codec(self._source.samplerate, self._source.channels, loss, seed)

    def _open_codec(self, samplerate: int, channels: int, loss: float = 0.0, seed: int = 0) -> FrameCodec:
        """Set the codec up for the input's own rate and channels, unless others were asked for."""
        samplerate, channels = (
            own if given is None else given for given, own in zip(self._layout, (samplerate, channels), strict=True)
        )
        self._codec = FrameCodec(samplerate, channels, self._options, self._adaptation, loss, seed)
        self._counters = LiveCounters(self._codec.configuration.header)
        self._counters.use(self._codec.configuration)
        return self._codec

    def _microphone_format(self) -> DeviceFormat:
        shape = self._counters.header.shape
        return negotiate(self._microphone, "input", shape.samplerate, shape.channels)

    def _file_reader(self, source: Source, piece_seconds: float) -> FileReader:
        return FileReader(source, self._counters.header.shape, piece_seconds)

    def _speaker_layout(self) -> Tags:
        """The file's, where the codec carries the file's own channels."""
        if self._source is None or self._source.channels != self._counters.header.shape.channels:
            return Tags()
        return Tags(self._source.tags.channel_mask, ambisonic=self._source.tags.ambisonic)

    def _dropouts(self) -> int:
        return super()._dropouts() + self._codec.uncounted

    def _warnings(self) -> list[str]:
        return [about(self._input_file, warning) for warning in self._source.warnings] if self._source else []


def _merged(old: Options, new: Options) -> Options:
    """The options after a change."""
    direct = SIZE_OPTIONS[0]
    present = next((group for group in SIZE_OPTIONS if any(_is_set(old, name) for name in group)), direct)
    named = [group for group in SIZE_OPTIONS if new.keys() & set(group)]
    dropped: set[str] = set()
    if named and present not in named:
        dropped = set(ModeOptions.__annotations__)
    elif direct in named:  # A finished compandor and the arguments of a design exclude each other.
        dropped = set(direct) if "compandor" in new else {"compandor"}
    return cast(Options, {name: value for name, value in old.items() if name not in dropped} | new)


def _is_set(options: Options, name: str) -> bool:
    value: Any = options.get(name)
    return value is not None and value is not False
