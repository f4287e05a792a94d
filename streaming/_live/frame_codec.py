"""Takes each frame through the real encoder, its packet's bytes, and the real decoder."""

import collections
import importlib
import itertools
from typing import Any, NamedTuple

import numpy as np

from splinecodec import PacketDecoder, PacketEncoder
from splinecodec._format import parse_header
from splinecodec._modes import Setting
from splinecodec._options import Options
from splinecodec._samples import Samples

from .stats import LiveCounters


class Coders(NamedTuple):
    """Those of one setting. They are replaced as a whole, since another thread uses them."""

    encoder: PacketEncoder
    decoder: PacketDecoder
    options: dict[str, Setting]


class CodedFrame(NamedTuple):
    """`source` and `decoded` have the subtype's dtype."""

    coders: Coders
    source: Samples
    packet: bytes
    decoded: Samples


class FrameCodec:
    """`code` is fit for an audio callback: it leaves the sums to whichever thread calls `update_counters`."""

    def __init__(self, samplerate: int, channels: int, options: Options) -> None:
        importlib.import_module("numpy.fft")  # for concealment, which must not read the disk in a callback
        self._layout = samplerate, channels
        self._options_but_rate: object = None
        self.configure(options)
        self.counters = LiveCounters(parse_header(self.coders.encoder.header), self.coders.options)
        self.shape = self.counters.header.shape  # It stays the same whatever is configured.
        self._uncounted: collections.deque[CodedFrame] = collections.deque()

    def configure(self, options: Options) -> None:
        """Use these options from the next frame on. Adaptive coders go on at the new rate, and so make no click."""
        encoder = PacketEncoder(*self._layout, **options)
        header, options_but_rate = parse_header(encoder.header), {**options, "kbps": None}
        decoder = PacketDecoder(encoder.header, header.shape.subtype.dtype)
        if header.mode.adapts and options_but_rate == self._options_but_rate:
            encoder, decoder, _ = self.coders
        rate = {"kbps": options["kbps"] or 0} if header.mode.adapts else {}
        self.coders: Coders = Coders(encoder, decoder, rate | header.mode.options)
        self._options_but_rate = options_but_rate

    def code(self, frame: Samples, is_lost: bool = False, **adaptation: Any) -> CodedFrame:
        """Code a frame, or a last part of one. Adaptive packets take `adaptation` as `PacketEncoder.adapt` does."""
        encoder, decoder, options = coders = self.coders
        if options.get("adaptive"):
            adaptation.setdefault("kbps", options["kbps"])
            encoder.adapt(**adaptation)
        source = self.shape.subtype.round(frame).copy()  # This clips a microphone's overshoot.
        (packet,) = encoder.feed(source) + encoder.flush()
        decoded = decoder.decode(None if is_lost else packet).reshape(encoder.frame_length, -1)[: len(source)]
        self.counters.lost_packets += is_lost
        self._uncounted.append(coded := CodedFrame(coders, source, packet, decoded))
        return coded

    def update_counters(self) -> None:
        """Add the frames since the last call."""
        frames = [self._uncounted.popleft() for _ in range(len(self._uncounted))]
        for coders, run in itertools.groupby(frames, lambda frame: frame.coders):
            if coders.options is not self.counters.options:
                self.counters.start_setting(parse_header(coders.encoder.header), coders.options)
            _, sources, packets, decoded = zip(*run, strict=True)
            self.counters.add_input(source := np.concatenate(sources))
            self.counters.meter.add(source, np.concatenate(decoded))
            self.counters.size += sum(map(len, packets))
