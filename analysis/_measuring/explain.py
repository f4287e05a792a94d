"""Why a measurement differs from theory, from what the stream really holds."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from splinecodec._compandor import Density
from splinecodec._format import Header
from splinecodec._metrics import ACTIVE_POWER, SEGMENTS_PER_SECOND, ratio_db
from splinecodec._samples import SUBTYPES, Bytes, Floats, Samples, convert

from .._theory import Quantiser, sampling_error_db
from .amplitudes import BINS, bin_errors, histogram
from .records import Measurement
from .scalar import IndexCounts

DB_PER_BIT = 20 * math.log10(2)


def with_theory(result: Measurement, quantiser: Quantiser, designed_for: Density, known: Density | None) -> Measurement:
    """Theory is for the samples' density where that is known, and otherwise for that of the design."""
    return dataclasses.replace(
        result,
        density=designed_for.name,
        theoretical_sqnr_db=quantiser.sqnr_db(known or designed_for),
        sampling_error_db=sampling_error_db(quantiser, known) if known else None,
    )


def with_difference(result: Measurement) -> Measurement:
    """The result with its distance from theory."""
    measured, theory = result.beside_theory_db, result.theoretical_sqnr_db
    if measured is None or theory is None or not math.isfinite(measured):
        return result
    return dataclasses.replace(result, difference_db=measured - theory)


def explainer_for(header: Header) -> CompandorExplainer | PredictionExplainer:
    """What explains the pages of this stream."""
    return CompandorExplainer(header) if header.mode.compandor else PredictionExplainer(header)


class CompandorExplainer:
    """Predicts the noise from the normalised amplitudes, each weighted by its gain squared."""

    def __init__(self, header: Header) -> None:
        assert header.mode.compandor
        self._header, self._compandor = header, header.mode.compandor
        self._floats = header.mode.decoder(dataclasses.replace(header.shape, subtype=SUBTYPES["DOUBLE"]))
        self._indices = IndexCounts(Quantiser.of(self._compandor))
        self._weights = np.zeros(BINS)
        self._signal = self._float_noise = self._dropped = 0.0

    def add_page(self, source: Samples, decoded: Samples, payload: Bytes) -> None:
        """Take a page of the stream, with the samples that it was made from."""
        if payload and (gains := self._header.mode.gains(self._header.shape, payload, len(source))) is not None:
            self._floats.decode_page(payload, unrounded := np.empty(source.shape))
            self.add(convert(source, np.float64), gains, unrounded)

    def add(self, source: Floats, gains: Floats, unrounded: Floats | None = None) -> Floats:
        """Take samples, with what a decoder gave as floats if there is one. Returns the compandor's own."""
        coded, quantised = gains > 0, self._indices.quantize(source, gains)
        self._weights += histogram(source[coded] / gains[coded], gains[coded] ** 2)
        self._signal += float(np.sum(source**2))
        self._dropped += float(np.sum(source[~coded] ** 2))  # too quiet for any gain
        self._float_noise += float(np.sum((source - (quantised if unrounded is None else unrounded)) ** 2))
        return quantised

    def explain(self, result: Measurement) -> Measurement:
        """The result with the figures that explain it."""
        if result.sqnr_db is None or not self._signal:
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
            index_entropy_bits=self._indices.entropy_bits,
        )


class PredictionExplainer:
    """Measures the prediction gain on the residual that the stream really holds.

    A frame's gain is its power over the residual's. The entropy coder follows the residual's level
    within a frame, so that power is the geometric mean over the frame's eighths.

    The gain plus 6.02 dB a bit is the most that a coder can reach if the residual is Gaussian. Any
    other residual of the same power has less entropy, so there it is an estimate, and can be passed.
    """

    def __init__(self, header: Header) -> None:
        self._header = header
        # At a fixed rate the bound stands beside segmental SQNR, so it counts the same frames.
        # Otherwise the rate is a mean over all frames, and so must the gain be.
        self._least_power = ACTIVE_POWER if header.mode.has_fixed_rate else 0.0
        self._sum_db, self._frames = 0.0, 0

    def add_page(self, source: Samples, decoded: Samples, payload: Bytes) -> None:
        shape = self._header.shape
        if not payload or (left := self._header.mode.residual(shape, payload, len(source))) is None:
            return
        source, decoded = convert(source, np.float64), convert(decoded, np.float64)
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
