"""The sessions that turn a microphone or a file into packets, with options that may change on the way."""

from __future__ import annotations

import contextlib
from typing import Any, Unpack, cast

from splinecodec import OptionError
from splinecodec._modes import ModeOptions, Setting
from splinecodec._options import SIZE_OPTIONS, Options, check_options

from .._audio import Source, Tags, open_source
from .._io import Input, about
from .feeds import FileFeed
from .metered import MeteredSession
from .round_trip import Adaptation, RoundTrip
from .sound_devices import DeviceName, Port, find_device, negotiate, refuse_both
from .tally import Tally


class CodingSession(MeteredSession):
    """The input side of a loopback or of a call."""

    def __init__(
        self,
        input: Input | None,
        input_device: DeviceName,
        samplerate: int | None,
        channels: int | None,
        seconds: float | None,
        options: Options,
    ) -> None:
        super().__init__(seconds)
        refuse_both("input", input, input_device)
        check_options(options, packets=True)
        self._input_file, self._input_device = input, input_device
        self._layout, self._options = (samplerate, channels), options
        self._adaptation = Adaptation()
        self._listens = input is None
        self._source: Source | None = None
        self._trip: RoundTrip | None = None

    @property
    def options(self) -> dict[str, Setting]:
        """Those of the mode now in use, under the names of the keyword arguments."""
        return self._running().configuration.options

    def configure(self, **options: Unpack[Options]) -> None:
        """Change options while it runs. One of another mode replaces those of the present mode."""
        if options.keys() & {"frame_ms", "subtype"}:
            raise OptionError("`frame_ms` and `subtype` cannot change while audio runs")
        merged = _merged(self._options, options)
        self._running().configure(merged, self._adaptation)
        self._options = merged

    def _running(self) -> RoundTrip:
        self.stats()  # raises before the start
        assert self._trip
        return self._trip

    def _open_coding(self, stack: contextlib.ExitStack, loss: float = 0.0, seed: int = 0) -> RoundTrip:
        """Open the file or find the microphone, and set the codec up for its audio."""
        if self._input_file is None:
            self._microphone = find_device(self._input_device, "input")
            own = self._microphone.samplerate, 1
        else:
            self._source = stack.enter_context(open_source(self._input_file))
            own = self._source.samplerate, self._source.channels
            self._options["subtype"] = self._options.get("subtype") or self._source.subtype.name
        samplerate, channels = (
            default if given is None else given for given, default in zip(self._layout, own, strict=True)
        )
        self._trip = RoundTrip(samplerate, channels, self._options, self._adaptation, loss, seed)
        self._tally = Tally(self._trip.configuration.header)
        self._tally.use(self._trip.configuration)
        return self._trip

    def _microphone_port(self) -> Port:
        shape = self._tally.header.shape
        return negotiate(self._microphone, "input", shape.samplerate, shape.channels)

    def _file_feed(self, source: Source, piece_seconds: float) -> FileFeed:
        return FileFeed(source, self._tally.header.shape, piece_seconds)

    def _speaker_layout(self) -> Tags:
        """The file's, where the codec carries the file's own channels."""
        if self._source is None or self._source.channels != self._tally.header.shape.channels:
            return Tags()
        return Tags(self._source.tags.channel_mask, ambisonic=self._source.tags.ambisonic)

    def _dropouts(self) -> int:
        return super()._dropouts() + (self._trip.uncounted if self._trip else 0)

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
