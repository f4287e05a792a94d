"""The sessions that turn a microphone or a file into packets, with options that may change on the way."""

import contextlib
from collections.abc import Iterator
from typing import Unpack, cast

from splinecodec import OptionError
from splinecodec._modes import ModeOptions, Setting
from splinecodec._options import SIZE_OPTIONS, Options, check_options
from splinecodec._samples import BlockBuffer, Samples, Shape, check_range

from .._audio import Source, Tags, open_source
from .._files import EncodeOptions, is_stream, open_encoder_input
from .._io import Input, about, open_input
from .channels import mix
from .frame_codec import FrameCodec
from .metered_session import MeteredSession, split
from .resample import Resampler
from .sound_devices import DeviceName, find_device, refuse_file_with_device
from .stats import LiveStats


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
        refuse_file_with_device("input", input, self._input_device)
        self._layout = options.pop("samplerate", None), options.pop("channels", None)
        if (raw := options.pop("raw", False)) and input is None:
            raise OptionError("`raw` describes a file without a header, so give `input` too")
        layout, subtype = self._layout if raw else (None, None), options.get("subtype")
        self._reading = EncodeOptions({"subtype": subtype}, raw, *layout, options.pop("max_samples", None))
        self._options: Options = options
        check_options(options, packets=True)
        self._source: Source | None = None
        self._tags = Tags()  # the file's speaker layout, where the codec carries the file's own channels

    @property
    def options(self) -> dict[str, Setting]:
        """Those of the mode now in use, under the names of the keyword arguments."""
        self._check_started()
        return self._codec.coders.options

    def configure(self, **options: Unpack[Options]) -> None:
        """Change options while it runs. One of another mode replaces those of the present mode."""
        if options.keys() & {"frame_ms", "subtype"}:
            raise OptionError("`frame_ms` and `subtype` cannot change while audio runs")
        self._check_started()
        self._check_change(merged := _merged(self._options, options))
        self._codec.configure(merged)
        self._options = merged

    def _check_change(self, options: Options) -> None:
        """Refuse options that the codec would take, but this session cannot."""

    def _open_input(self, stack: contextlib.ExitStack, realtime: bool) -> Shape:
        """Open the file or find the microphone, and set the codec up for it. `realtime` is as for `open_source`."""
        if self._input_file is None:
            self._microphone = find_device(self._input_device, "input")
            return self._open_codec(self._microphone.samplerate, 1)
        file = stack.enter_context(open_input(self._input_file))
        if self._reading.raw or is_stream(file):
            self._source = source = stack.enter_context(open_encoder_input(file, self._reading)).audio
        else:
            self._source = source = stack.enter_context(open_source(file, realtime=realtime))
        self._options["subtype"] = self._options.get("subtype") or source.subtype.name
        if (shape := self._open_codec(source.samplerate, source.channels)).channels == source.channels:
            self._tags = Tags(source.tags.channel_mask, ambisonic=source.tags.ambisonic)
        return shape

    def _open_codec(self, *own_layout: int) -> Shape:
        """Set the codec up for the input's own rate and channels, unless others were asked for."""
        rate, channels = (own if given is None else given for given, own in zip(self._layout, own_layout, strict=True))
        self._codec: FrameCodec = FrameCodec(rate, channels, self._options)
        self._counters = self._codec.counters
        self._codec_latency_seconds = self._frame_seconds = self._codec.shape.frame_length / rate
        return self._codec.shape

    def _read_file(self, source: Source, block_seconds: float) -> Iterator[Samples]:
        """Its audio in short blocks, at the codec's rate and channels."""
        channels, position = self._codec.shape.channels, 0
        resampler = Resampler(source.samplerate, self._codec.shape.samplerate, channels, aligned=True)
        for block in split(source.blocks, block_seconds * source.samplerate):
            check_range(block, position)
            position += len(block)
            yield resampler.process(block if source.channels == channels else mix(block, channels, source.tags))
        yield resampler.flush()

    def _frames(self, blocks: Iterator[Samples]) -> Iterator[Samples]:
        """The input's frames, of which the last may be short."""
        shape = self._codec.shape
        buffer = BlockBuffer(shape.frame_length, shape.channels, shape.subtype)
        for block in self._limited(blocks):
            yield from buffer.push(block)
        if len(rest := buffer.rest()):
            yield rest

    def _snapshot(self) -> LiveStats:
        self._codec.update_counters()
        return super()._snapshot()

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
