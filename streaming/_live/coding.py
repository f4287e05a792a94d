"""The sessions that turn a microphone or a file into packets, with options that may change on the way."""

from __future__ import annotations

import abc
import contextlib
from collections.abc import Iterator
from typing import Unpack, cast

from splinecodec import OptionError
from splinecodec._modes import ModeOptions, Setting
from splinecodec._options import SIZE_OPTIONS, Options, check_options
from splinecodec._samples import BlockBuffer, Samples, Shape

from .._audio import Source, Tags
from .._files import EncodeOptions
from .._io import Input, about
from .device_streams import Speaker
from .file_input import open_live_source
from .frame_codec import FrameCodec
from .metered import MeteredSession
from .sound_devices import DeviceName, find_device, refuse_both
from .stats import LiveCounters


class InputOptions(Options, total=False):
    """The options of `PacketEncoder`, and those that say how a session's input is read. None means the default."""

    samplerate: int | None  # the codec's; by default the microphone's or the file's
    channels: int | None  # the codec's; by default one, or the file's
    input_device: DeviceName  # an index or a part of a name
    raw: bool  # the file has no header, but this `samplerate`, `channels` and `subtype`
    max_samples: int | None  # in place of the default limit on how far a .splc stream may expand


class CodingSession(MeteredSession):
    """The input side of a loopback or of a call."""

    def __init__(self, input: Input | None, seconds: float | None, options: InputOptions) -> None:
        super().__init__(seconds)
        self._input_file, self._input_device = input, options.pop("input_device", None)
        refuse_both("input", input, self._input_device)
        self._layout = options.pop("samplerate", None), options.pop("channels", None)
        if (raw := options.pop("raw", False)) and input is None:
            raise OptionError("`raw` describes a file without a header, so give `input` too")
        layout, subtype = self._layout if raw else (None, None), options.get("subtype")
        self._reading = EncodeOptions({"subtype": subtype}, raw, *layout, options.pop("max_samples", None))
        self._options: Options = options
        check_options(options, packets=True)
        self._input_is_live = input is None
        self._source: Source | None = None
        self._loss = 0.0, 0  # the share of packets to drop, and the seed

    @property
    def options(self) -> dict[str, Setting]:
        """Those of the mode now in use, under the names of the keyword arguments."""
        self.stats()  # raises before the start
        return self._codec.configuration.options

    def configure(self, **options: Unpack[Options]) -> None:
        """Change options while it runs. One of another mode replaces those of the present mode."""
        if options.keys() & {"frame_ms", "subtype"}:
            raise OptionError("`frame_ms` and `subtype` cannot change while audio runs")
        self.stats()
        self._configure(_merged(self._options, options))

    def _configure(self, options: Options) -> None:
        self._codec.configure(options)
        self._options = options

    def _open_input(self, stack: contextlib.ExitStack) -> Shape:
        """Open the file or find the microphone, and set the codec up for its audio."""
        if self._input_file is None:
            self._microphone = find_device(self._input_device, "input")
            return self._open_codec(self._microphone.samplerate, 1)
        self._source = open_live_source(self._input_file, self._reading, stack)
        self._options["subtype"] = self._options.get("subtype") or self._source.subtype.name
        return self._open_codec(self._source.samplerate, self._source.channels)

    def _open_codec(self, *own_layout: int) -> Shape:
        """Set the codec up for the input's own rate and channels, unless others were asked for."""
        rate, channels = (own if given is None else given for given, own in zip(self._layout, own_layout, strict=True))
        self._codec: FrameCodec = FrameCodec(rate, channels, self._options, *self._loss)
        self._counters = LiveCounters(self._codec.configuration)
        self._codec_latency_seconds = self._frame_seconds = self._codec.shape.frame_length / rate
        return self._codec.shape

    def _code_all(self, blocks: Iterator[Samples], speaker: Speaker | None = None) -> Iterator[bool]:
        """The steps that give each frame of the input to `_code`."""
        shape = self._codec.shape
        frames = BlockBuffer(shape.frame_length, shape.channels, shape.subtype)
        for block in self._input(blocks, speaker):
            for frame in [] if block is None else frames.push(block):
                self._code(frame)
            self._codec.count(self._counters)
            yield block is not None
        if len(rest := frames.rest()):
            self._code(rest)
            self._codec.count(self._counters)

    @abc.abstractmethod
    def _code(self, frame: Samples) -> None:
        """Code a frame, and pass it on."""

    def _speaker_layout(self) -> Tags:
        """The file's, where the codec carries the file's own channels."""
        if self._source is None or self._source.channels != self._codec.shape.channels:
            return Tags()
        return Tags(self._source.tags.channel_mask, ambisonic=self._source.tags.ambisonic)

    def _dropouts(self) -> int:
        return super()._dropouts() + self._codec.uncounted

    def _warnings(self) -> list[str]:
        return [about(self._input_file, warning) for warning in self._source.warnings] if self._source else []


def _merged(old: Options, new: Options) -> Options:
    """The options after a change."""
    direct = SIZE_OPTIONS[0]
    given = {name for name, value in old.items() if value is not None and value is not False}
    present = next((group for group in SIZE_OPTIONS if given & set(group)), direct)
    named = [group for group in SIZE_OPTIONS if new.keys() & set(group)]
    dropped: set[str] = set()
    if named and present not in named:
        dropped = set(ModeOptions.__annotations__)
    elif direct in named:  # A finished compandor and the arguments of a design exclude each other.
        dropped = set(direct) if "compandor" in new else {"compandor"}
    return cast(Options, {name: value for name, value in old.items() if name not in dropped} | new)
