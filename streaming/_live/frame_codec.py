"""Takes each frame through the real encoder, its packet's bytes, and the real decoder."""

from __future__ import annotations

import collections
import dataclasses
import importlib
import itertools
import random
from collections.abc import Callable
from typing import TypedDict, cast

import numpy as np

from splinecodec import PacketDecoder, PacketEncoder
from splinecodec._format import Header, parse_header
from splinecodec._modes import Setting
from splinecodec._options import Options
from splinecodec._samples import Samples, Shape

from .stats import Configuration, LiveCounters

_QUEUE_SECONDS = 5


class Adaptation(TypedDict, total=False):
    """The arguments of `PacketEncoder.adapt`."""

    kbps: float | None
    expected_loss: float
    dtx: bool


@dataclasses.dataclass(frozen=True)
class _Coders:
    configuration: Configuration
    encoder: PacketEncoder
    decoder: PacketDecoder
    adaptation: Adaptation  # empty unless the packets are adaptive
    fixed_options: Options  # those that adapting cannot change


class FrameCodec:
    """`code` is fit for an audio callback: it leaves the sums to whichever thread calls `count`."""

    def __init__(
        self, samplerate: int, channels: int, options: Options, adaptation: Adaptation, loss: float, seed: int
    ) -> None:
        self._layout = samplerate, channels
        self._loss, self._random = loss, random.Random(seed)
        self.bypass = False
        # Gets each packet as soon as it is made, with its header and its frame's real length.
        self.on_packet: Callable[[Header, bytes, int], None] | None = None
        self._automatic = self._applied = Adaptation()
        self.uncounted = 0  # frames that found the queue full
        if loss:
            importlib.import_module("numpy.fft")  # for concealment, which must not read the disk in a callback
        # `configure` replaces the first as a whole, and `code`, on another thread, takes it over.
        self._wanted = self._coders = self._make_coders(options, adaptation)
        self._most_frames = _QUEUE_SECONDS * samplerate // self.shape.frame_length
        self._frames: collections.deque[tuple[Configuration, Samples, Samples, int, bool]] = collections.deque()

    @property
    def configuration(self) -> Configuration:
        """That of the next frame."""
        return self._wanted.configuration

    @property
    def shape(self) -> Shape:
        """It stays the same whatever is configured."""
        return self.configuration.header.shape

    def configure(self, options: Options, adaptation: Adaptation) -> None:
        """Use these options from the next frame on. Adaptive coders go on at the new rate, and so make no click."""
        old, new = self._wanted, self._make_coders(options, adaptation)
        if new.adaptation and new.encoder.header == old.encoder.header and new.fixed_options == old.fixed_options:
            new = dataclasses.replace(new, encoder=old.encoder, decoder=old.decoder)
        self._wanted = new

    def follow_link(self, settings: Adaptation) -> None:
        """Let these settings override the configured ones, if the packets are adaptive. Call it as you call `code`."""
        self._automatic = settings

    @property
    def options_in_use(self) -> dict[str, Setting]:
        """The configured options, with what `follow_link` has made of them."""
        options = self._coders.configuration.options | cast(dict[str, Setting], self._applied)
        return {name: value for name, value in options.items() if value or name not in self._applied}

    def code(self, frame: Samples) -> Samples:
        """What the listener gets for a frame, or for a last part of one, in the subtype's dtype."""
        coders = self._wanted
        configuration, encoder = coders.configuration, coders.encoder
        adaptation = coders.adaptation and coders.adaptation | self._automatic
        if adaptation and (coders is not self._coders or adaptation != self._applied):
            encoder.adapt(**adaptation)
        self._coders, self._applied = coders, adaptation
        source = self.shape.subtype.round(frame).copy()  # This clips a microphone's overshoot.
        (packet,) = encoder.feed(source) + encoder.flush()
        if self.on_packet:
            self.on_packet(configuration.header, packet, len(source))
        lost = self._random.random() < self._loss
        decoded = coders.decoder.decode(None if lost else packet).reshape(encoder.frame_length, -1)[: len(source)]
        if len(self._frames) < self._most_frames:
            self._frames.append((configuration, source, decoded, len(packet), lost))
        else:
            self.uncounted += 1
        return source if self.bypass else decoded

    def count(self, counters: LiveCounters) -> None:
        """Add the frames since the last call to the counters."""
        frames = [self._frames.popleft() for _ in range(len(self._frames))]
        for configuration, run in itertools.groupby(frames, lambda frame: frame[0]):
            if configuration is not counters.configuration:
                counters.use(configuration)
            _, sources, decoded, sizes, losses = zip(*run, strict=True)
            counters.add_input(source := np.concatenate(sources))
            counters.meter.add(source, np.concatenate(decoded))
            counters.size += sum(sizes)
            counters.lost_packets += sum(losses)

    def _make_coders(self, options: Options, adaptation: Adaptation) -> _Coders:
        encoder = PacketEncoder(*self._layout, **options)
        header = parse_header(encoder.header)
        if header.mode.adapts or any(adaptation.values()):
            adaptation = {"kbps": options.get("kbps"), **adaptation}
            encoder.adapt(**adaptation)
        else:
            adaptation = {}
        shown = {name: cast(Setting, value) for name, value in adaptation.items() if value} | header.mode.options
        decoder = PacketDecoder(encoder.header, header.shape.subtype.dtype)
        return _Coders(Configuration(header, shown), encoder, decoder, adaptation, {**options, "kbps": None})
