"""One frame's way through the real encoder, its packet's bytes, and the real decoder."""

from __future__ import annotations

import collections
import importlib
import itertools
import random

import numpy as np

from splinecodec import PacketDecoder, PacketEncoder
from splinecodec._format import parse_header
from splinecodec._options import Options
from splinecodec._samples import Samples, Shape

from .tally import Configuration, Tally

_QUEUE_SECONDS = 5


class RoundTrip:
    """`code` is fit for an audio callback: it leaves the sums to whichever thread calls `count`."""

    def __init__(self, samplerate: int, channels: int, options: Options, loss: float, seed: int) -> None:
        self._layout = samplerate, channels
        self._loss, self._random = loss, random.Random(seed)
        self.bypass = False
        self.uncounted = 0  # frames that found the queue full
        if loss:
            importlib.import_module("numpy.fft")  # for concealment, which must not read the disk in a callback
        self.configure(options)
        self._most_frames = _QUEUE_SECONDS * samplerate // self.shape.frame_length
        self._frames: collections.deque[tuple[Configuration, Samples, Samples, int, bool]] = collections.deque()

    @property
    def shape(self) -> Shape:
        """It stays the same whatever is configured."""
        return self.configuration.header.shape

    def configure(self, options: Options) -> None:
        """Use these options from the next frame on."""
        sender = PacketEncoder(*self._layout, **options)
        header = parse_header(sender.header)
        receiver = PacketDecoder(sender.header, header.shape.subtype.dtype)
        self.configuration = Configuration(header, header.mode.options)
        self._coders = self.configuration, sender, receiver  # one value, since another thread reads it

    def code(self, frame: Samples) -> Samples:
        """What the listener gets for a frame, or for a last part of one, in the subtype's dtype."""
        (configuration, sender, receiver), source = self._coders, self.shape.subtype.round(frame).copy()
        (packet,) = (
            [sender.encode(source)] if len(source) == sender.frame_length else sender.feed(source) + sender.flush()
        )
        lost = self._random.random() < self._loss
        decoded = receiver.decode(None if lost else packet).reshape(sender.frame_length, -1)[: len(source)]
        if len(self._frames) < self._most_frames:
            self._frames.append((configuration, source, decoded, len(packet), lost))
        else:
            self.uncounted += 1
        return source if self.bypass else decoded

    def count(self, tally: Tally) -> None:
        """Add the frames since the last call to the tally."""
        frames = [self._frames.popleft() for _ in range(len(self._frames))]
        for configuration, run in itertools.groupby(frames, lambda frame: frame[0]):
            if configuration is not tally.configuration:
                tally.use(configuration)
            _, sources, decoded, sizes, losses = zip(*run, strict=True)
            tally.hear(source := np.concatenate(sources))
            tally.meter.add(source, np.concatenate(decoded))
            tally.size += sum(sizes)
            tally.lost_packets += sum(losses)
