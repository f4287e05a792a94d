"""The sessions that turn a microphone or a file into packets, with options that may change on the way."""

import collections
import contextlib
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple, Unpack, cast

import numpy as np
import numpy.fft  # for concealment, which must not read the disk in a callback

from splinecodec import OptionError, PacketDecoder, PacketEncoder
from splinecodec._format import Header, parse_header
from splinecodec._modes import ModeOptions, Setting
from splinecodec._options import SIZE_OPTIONS, Options, check_options
from splinecodec._samples import BlockBuffer, Samples, Shape, check_range

from .._audio import Source, Tags, open_source
from .._files.encoder_input import EncodeOptions, is_stream, open_encoder_input
from .._io import Input, about, open_input
from .channels import mix
from .metered_session import LiveStats, MeteredSession, split
from .resample import Resampler
from .sound_devices import DeviceName, find_device, refuse_file_with_device


class InputOptions(Options, total=False):
    """The options of `PacketEncoder`, and those that say how a session's input is read. None means the default."""

    samplerate: int | None  # the codec's; by default the microphone's or the file's
    channels: int | None  # the codec's; by default one, or the file's
    input_device: DeviceName  # an index or a part of a name
    raw: bool  # the file has no header, but this `samplerate`, `channels` and `subtype`
    max_samples: int | None  # in place of the default limit on how far a .splc stream may expand


class Coders(NamedTuple):
    """Those of one setting. They are replaced as a whole, since another thread uses them."""

    encoder: PacketEncoder
    decoder: PacketDecoder
    header: Header
    options: dict[str, Setting]


class CodingSession(MeteredSession):
    """The input side of a loopback or of a call. Each frame goes through the encoder, its bytes, and the decoder."""

    _coders: Coders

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
        self._uncounted: collections.deque[tuple[Coders, Samples, bytes, Samples]] = collections.deque()

    @property
    def options(self) -> dict[str, Setting]:
        """Those of the mode now in use, under the names of the keyword arguments."""
        self._check_started()
        return self._coders.options

    def configure(self, **options: Unpack[Options]) -> None:
        """Change options while it runs. One of another mode replaces those of the present mode."""
        if options.keys() & {"frame_ms", "subtype"}:
            raise OptionError("`frame_ms` and `subtype` cannot change while audio runs")
        self._check_started()
        merged = _merged(self._options, options)
        new = self._make_coders(self._shape.samplerate, self._shape.channels, merged)
        if new.header.mode.adapts and {**merged, "kbps": None} == {**self._options, "kbps": None}:
            new = self._coders._replace(options=new.options)  # They go on at the new rate, and so make no click.
        self._coders, self._options = new, merged

    def _make_coders(self, samplerate: int, channels: int, options: Options) -> Coders:
        encoder = PacketEncoder(samplerate, channels, **options)
        header = parse_header(encoder.header)
        shown = ({"kbps": options["kbps"] or 0} if header.mode.adapts else {}) | header.mode.options
        return Coders(encoder, PacketDecoder(encoder.header, header.shape.subtype.dtype), header, shown)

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
        if self._layout[1] in (None, source.channels):
            self._tags = Tags(source.tags.channel_mask, ambisonic=source.tags.ambisonic)
        return self._open_codec(source.samplerate, source.channels)

    def _open_codec(self, *own_layout: int) -> Shape:
        """Set the codec up for the input's own rate and channels, unless others were asked for."""
        rate, channels = (own if given is None else given for given, own in zip(self._layout, own_layout, strict=True))
        self._coders = self._make_coders(rate, channels, self._options)
        self._start_meter(self._coders.header, self._coders.options)
        self._codec_latency_seconds = self._frame_seconds = self._shape.frame_length / rate
        return self._shape

    def _read_file(self, source: Source, block_seconds: float) -> Iterator[Samples]:
        """Its audio in short blocks, at the codec's rate and channels."""
        channels, position = self._shape.channels, 0
        resampler = Resampler(source.samplerate, self._shape.samplerate, channels, aligned=True)
        for block in split(source.blocks, block_seconds * source.samplerate):
            check_range(block, position)
            position += len(block)
            yield resampler.process(block if source.channels == channels else mix(block, channels, source.tags))
        yield resampler.flush()

    def _frames(self, blocks: Iterator[Samples]) -> Iterator[Samples]:
        """The input's frames, of which the last may be short."""
        buffer = BlockBuffer(self._shape.frame_length, self._shape.channels, self._shape.subtype)
        for block in self._limited(blocks):
            yield from buffer.push(block)
        if len(rest := buffer.rest()):
            yield rest

    def _code(self, coders: Coders, frame: Samples, is_lost: bool = False, **adaptation: Any) -> tuple[bytes, Samples]:
        """The packet, and what it decodes to. This is fit for an audio callback: it leaves the sums to `_snapshot`."""
        if coders.header.mode.adapts:
            coders.encoder.adapt(**{"kbps": coders.options["kbps"], **adaptation})
        source = self._shape.subtype.round(frame).copy()  # This clips a microphone's overshoot.
        (packet,) = coders.encoder.feed(source) + coders.encoder.flush()
        decoded = coders.decoder.decode(None if is_lost else packet).reshape(-1, self._shape.channels)[: len(source)]
        self._lost_packets += is_lost
        self._uncounted.append((coders, source, packet, decoded))
        return packet, decoded

    def _snapshot(self) -> LiveStats:
        frames = [self._uncounted.popleft() for _ in range(len(self._uncounted))]
        for coders, run in itertools.groupby(frames, lambda frame: frame[0]):
            if coders.options is not self._setting:
                self._start_setting(coders.header, coders.options)
            _, sources, packets, decoded = zip(*run, strict=True)
            self._count_input(source := np.concatenate(sources))
            self._meter.add(source, np.concatenate(decoded))
            self._size += sum(map(len, packets))
        return super()._snapshot()

    def _warnings(self) -> list[str]:
        of_file = self._source.warnings if self._source else []
        return super()._warnings() + [about(self._input_file, warning) for warning in of_file]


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
