"""Takes each frame through the real encoder, its packet's bytes, and the real decoder."""

from __future__ import annotations

import collections
import importlib
import itertools
import random
from typing import Any, NamedTuple

import numpy as np

from splinecodec import PacketDecoder, PacketEncoder
from splinecodec._format import parse_header
from splinecodec._options import Options
from splinecodec._samples import Samples

from .stats import Configuration, LiveCounters

_QUEUE_SECONDS = 5


class CodedFrame(NamedTuple):
    """`source` and `decoded` have the subtype's dtype."""

    configuration: Configuration
    source: Samples
    packet: bytes
    decoded: Samples
    is_lost: bool


class FrameCodec:
    """`code` is fit for an audio callback: it leaves the sums to whichever thread calls `count`."""

    def __init__(self, samplerate: int, channels: int, options: Options, loss: float, seed: int) -> None:
        self._layout, self._loss, self._random = (samplerate, channels), loss, random.Random(seed)
        self.uncounted = 0  # frames that found the queue full
        if loss:
            importlib.import_module("numpy.fft")  # for concealment, which must not read the disk in a callback
        self._options_but_rate: object = None
        self._adapted: object = None  # what the encoder was last told
        self.configure(options)
        self.shape = self.configuration.header.shape  # It stays the same whatever is configured.
        self._frames: collections.deque[CodedFrame] = collections.deque()

    @property
    def configuration(self) -> Configuration:
        """That of the next frame."""
        return self._coders[0]

    def configure(self, options: Options) -> None:
        """Use these options from the next frame on. Adaptive coders go on at the new rate, and so make no click."""
        encoder = PacketEncoder(*self._layout, **options)
        header, options_but_rate = parse_header(encoder.header), {**options, "kbps": None}
        coders = encoder, PacketDecoder(encoder.header, header.shape.subtype.dtype)
        if header.mode.adapts and options_but_rate == self._options_but_rate:
            coders = self._coders[1:]
        shown = ({"kbps": options["kbps"] or 0} if header.mode.adapts else {}) | header.mode.options
        self._options_but_rate = options_but_rate
        # These are replaced as a whole, since `code` takes them on another thread.
        self._coders: tuple[Configuration, PacketEncoder, PacketDecoder] = Configuration(header, shown), *coders

    def code(self, frame: Samples, **adaptation: Any) -> CodedFrame:
        """Code a frame, or a last part of one. Adaptive packets take `adaptation` as `PacketEncoder.adapt` does."""
        configuration, encoder, decoder = self._coders
        if configuration.header.mode.adapts and self._adapted != (configuration, adaptation):
            self._adapted = configuration, adaptation.copy()
            adaptation.setdefault("kbps", configuration.options["kbps"])
            encoder.adapt(**adaptation)
        source = self.shape.subtype.round(frame).copy()  # This clips a microphone's overshoot.
        (packet,) = encoder.feed(source) + encoder.flush()
        is_lost = self._random.random() < self._loss
        decoded = decoder.decode(None if is_lost else packet).reshape(encoder.frame_length, -1)[: len(source)]
        coded = CodedFrame(configuration, source, packet, decoded, is_lost)
        if len(self._frames) * self.shape.frame_length < _QUEUE_SECONDS * self.shape.samplerate:
            self._frames.append(coded)
        else:
            self.uncounted += 1
        return coded

    def count(self, counters: LiveCounters) -> None:
        """Add the frames since the last call to the counters."""
        frames = [self._frames.popleft() for _ in range(len(self._frames))]
        for configuration, run in itertools.groupby(frames, lambda frame: frame.configuration):
            if configuration is not counters.configuration:
                counters.use(configuration)
            _, sources, packets, decoded, losses = zip(*run, strict=True)
            counters.add_input(source := np.concatenate(sources))
            counters.meter.add(source, np.concatenate(decoded))
            counters.size += sum(map(len, packets))
            counters.lost_packets += sum(losses)
