"""Runs a clip through this codec, and explains the result from the stream that it made."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from splinecodec import Compandor
from splinecodec._format import PAGE, Header, PageDecoder, PageEncoder, Record
from splinecodec._metrics import ACTIVE_POWER, SEGMENTS_PER_SECOND, Meter, ratio_db
from splinecodec._samples import SUBTYPES, Bytes, Floats, convert
from splinecodec.streaming._files import defined

from ._amplitudes import BINS, bin_errors, histogram
from ._clip import Clip
from ._results import OWN_CODEC, Excerpt, Measurement

DB_PER_BIT = 20 * math.log10(2)


def measured(clip: Clip, codec: str, setting: str, size: int, meter: Meter) -> Measurement:
    """The figures that every codec has."""
    note = None
    if clip.is_silent:
        note = "the file is digital silence" if clip.length else "the file has no samples"
    elif math.isnan(meter.segmental_sqnr_db):
        note = "no segmental SQNR: no whole 20 ms frame is above -60 dBFS"
    return Measurement(
        codec=codec,
        setting=setting,
        bytes=size,
        bits_per_sample=8 * size / (clip.length * clip.channels) if clip.length else None,
        kbps=8 * size * clip.samplerate / clip.length / 1000 if clip.length else None,
        sqnr_db=defined(meter.sqnr_db) if meter.signal_energy else None,
        segmental_sqnr_db=defined(meter.segmental_sqnr_db),
        note=note,
    )


def measure_own(clip: Clip, header: Header, setting: str, excerpt: Excerpt | None) -> Measurement:
    """Encode and decode the clip page by page. The excerpt gains its decoded samples."""
    encoder, decoder, meter = PageEncoder(header), PageDecoder(header), clip.meter()
    compandor = header.mode.compandor
    explainer = _DirectExplainer(header, compandor) if compandor else _GainExplainer(header)
    encoder.writer.start()
    heard = []
    for block in clip.blocks(header.shape.page_length):
        position, payload = encoder.writer.position, encoder.payload(block)
        encoder.writer.page(len(block), payload)
        decoded = decoder.page(Record(PAGE, position, len(block), payload))
        meter.add(block, decoded)
        if payload:
            explainer.add(convert(block, np.float64), convert(decoded, np.float64), payload)
        if excerpt and excerpt.start - len(block) < position < (stop := excerpt.start + len(excerpt.source)):
            heard.append(decoded[max(0, excerpt.start - position) : stop - position, excerpt.channel].copy())
    encoder.end()
    if excerpt:
        excerpt.decoded[setting] = convert(np.concatenate(heard), np.float64)
    return explainer.explain(measured(clip, OWN_CODEC, setting, encoder.writer.size, meter))


class _DirectExplainer:
    """Predicts the noise from the normalised amplitudes, each weighted by its frame's gain squared."""

    def __init__(self, header: Header, compandor: Compandor) -> None:
        self._shape, self._mode, self._compandor = header.shape, header.mode, compandor
        self._unrounded = header.mode.decoder(dataclasses.replace(header.shape, subtype=SUBTYPES["DOUBLE"]))
        self._weights = np.zeros(BINS)
        self._signal = self._float_noise = self._dropped = 0.0

    def add(self, source: Floats, decoded: Floats, payload: Bytes) -> None:
        gains = self._mode.gains(self._shape, payload, len(source))
        assert gains is not None
        coded = gains > 0
        self._weights += histogram(source[coded] / gains[coded], gains[coded] ** 2)
        self._unrounded.decode_page(payload, unrounded := np.empty(source.shape))
        self._signal += float(np.sum(source**2))
        self._dropped += float(np.sum(source[~coded] ** 2))  # too quiet for any gain
        self._float_noise += float(np.sum((source - unrounded) ** 2))

    def explain(self, result: Measurement) -> Measurement:
        result = dataclasses.replace(result, theoretical_sqnr_db=self._compandor.sqnr_db())
        if result.sqnr_db is None:
            return result
        granular, overload = (float(np.sum(self._weights * errors)) for errors in bin_errors(self._compandor))
        float_sqnr_db = ratio_db(self._signal, self._float_noise)
        return dataclasses.replace(
            result,
            predicted_sqnr_db=ratio_db(self._signal, granular + self._dropped + overload),
            granular_sqnr_db=ratio_db(self._signal, granular + self._dropped),
            overload_sqnr_db=ratio_db(self._signal, overload),
            float_sqnr_db=float_sqnr_db,
            rounding_cost_db=cost if math.isfinite(cost := float_sqnr_db - result.sqnr_db) else None,
        )


class _GainExplainer:
    """Measures the prediction gain on the residual that the stream really holds.

    A frame's gain is its power over the residual's. The entropy coder follows the residual's level
    within a frame, so that power is the geometric mean over the frame's eighths.
    """

    def __init__(self, header: Header) -> None:
        self._header = header
        # At a fixed rate the bound stands beside segmental SQNR, so it counts the same frames.
        # Otherwise the rate is a mean over all frames, and so must the gain be.
        self._least_power = ACTIVE_POWER if header.mode.has_fixed_rate else 0.0
        self._sum_db, self._frames = 0.0, 0

    def add(self, source: Floats, decoded: Floats, payload: Bytes) -> None:
        shape = self._header.shape
        if (left := self._header.mode.residual(shape, payload, len(source))) is None:
            return
        eighth = max(1, shape.samplerate // SEGMENTS_PER_SECOND // 8)
        whole = len(source) - len(source) % (8 * eighth)
        signal, noise, residual = (
            np.mean(x[:whole].T.reshape(-1, 8, eighth) ** 2, axis=2) for x in (source, source - decoded, left)
        )
        counts = (signal.mean(axis=1) > self._least_power) & residual.any(axis=1)
        floor = np.maximum(noise.mean(axis=1, keepdims=True), shape.subtype.lsb**2 / 12)
        gains = np.log10(signal.mean(axis=1)[counts]) - np.log10(np.maximum(residual, floor)[counts]).mean(axis=1)
        self._sum_db += 10 * float(gains.sum())
        self._frames += len(gains)

    def explain(self, result: Measurement) -> Measurement:
        if not self._frames or result.bits_per_sample is None:
            return result
        gain_db = self._sum_db / self._frames
        bound_db = None if self._header.mode.lossless else DB_PER_BIT * result.bits_per_sample + gain_db
        return dataclasses.replace(result, prediction_gain_db=gain_db, theoretical_sqnr_db=bound_db)
