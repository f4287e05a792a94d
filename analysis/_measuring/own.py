"""Runs a clip through this codec at one setting. It knows a mode only by the interface `Mode`."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np

from splinecodec._format import PAGE, Header, PageDecoder, PageEncoder, Record
from splinecodec._metrics import Meter
from splinecodec._options import make_header
from splinecodec._samples import Bytes, Samples, convert

from .._theory import Quantiser
from .clip import Clip
from .explain import CompandorExplainer, PredictionExplainer, explainer_for, with_theory
from .records import OWN_CODEC, Excerpt, Measurement
from .scalar import Gains, bare_bytes
from .settings import Plan, Setting


def measure_own(clip: Clip, plan: Plan, setting: Setting, excerpt: Excerpt | None) -> Measurement:
    """The figures of one setting. The excerpt gains its decoded samples."""
    header = make_header(clip.samplerate, clip.channels, setting.options, clip.subtype.name)
    stream, listener = _Stream(header), _Listener(clip.meter(), excerpt, setting.label)
    design, compandor, gains = setting.design, header.mode.compandor, Gains(clip, plan)
    explainer: CompandorExplainer | PredictionExplainer
    if compandor and not gains.per_frame:  # No stream has one gain for all its frames, so the compandor runs bare.
        explainer = CompandorExplainer(header)
        for block, source, fixed in gains.blocks():
            listener.add(block, clip.subtype.round(explainer.add(source, fixed)))
        size = bare_bytes(clip, compandor.bits)
    else:
        explainer = explainer_for(header)
        for block, decoded, payload in stream.pages(clip):
            listener.add(block, decoded)
            explainer.add_page(block, decoded, payload)
        size = stream.size
    result = explainer.explain(clip.measured(OWN_CODEC, setting.label, size, listener.finish()))
    if not design or not compandor:
        return result
    result = dataclasses.replace(
        result,
        bits=compandor.bits,
        segments=compandor.segments,
        method=design.method,
        normalized=gains.per_frame,
    )
    return with_theory(result, Quantiser.of(compandor), design.density, clip.density)


class _Stream:
    """The real encoder and decoder, page by page."""

    def __init__(self, header: Header) -> None:
        self._header = header
        self.size = 0  # once all pages are done

    def pages(self, clip: Clip) -> Iterator[tuple[Samples, Samples, Bytes]]:
        encoder, decoder = PageEncoder(self._header), PageDecoder(self._header)
        encoder.writer.start()
        for block in clip.blocks(self._header.shape.page_length):
            position, payload = encoder.writer.position, encoder.payload(block)
            encoder.writer.page(len(block), payload)
            yield block, decoder.page(Record(PAGE, position, len(block), payload)), payload
        encoder.end()
        self.size = encoder.writer.size


class _Listener:
    """Meters what comes back, and keeps the part that lies in the excerpt."""

    def __init__(self, meter: Meter, excerpt: Excerpt | None, label: str) -> None:
        self._meter, self._excerpt, self._label = meter, excerpt, label
        self._position = 0
        self._heard: list[Samples] = []

    def add(self, block: Samples, decoded: Samples) -> None:
        self._meter.add(block, decoded)
        if excerpt := self._excerpt:
            start = excerpt.start - self._position
            if start < len(block) and (stop := start + len(excerpt.source)) > 0:
                self._heard.append(decoded[max(0, start) : stop, excerpt.channel].copy())
        self._position += len(block)

    def finish(self) -> Meter:
        if self._excerpt:
            self._excerpt.decoded[self._label] = convert(np.concatenate(self._heard), np.float64)
        return self._meter
