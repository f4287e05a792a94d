"""One or two sentences on why a measurement differs from theory, from the audio's own figures."""

from __future__ import annotations

import math
from collections.abc import Sequence

from splinecodec._compandor import DENSITIES

from .._measuring import DB_PER_BIT, Amplitudes, Measurement

_WORTH_SAYING_DB = 0.1


def causes(rows: Sequence[Measurement], amplitudes: Amplitudes | None) -> list[str]:
    """A sentence for the compandor and one for prediction, each about the setting that lies farthest from theory."""
    sentences = []
    for is_predicted in False, True:
        if group := [row for row in rows if row.difference_db is not None and row.is_predicted == is_predicted]:
            row = max(group, key=lambda row: abs(row.difference_db or 0))
            subject = "It" if len(rows) == 1 else f"At {row.setting}, it"
            sentences.append(_of_prediction(row, subject) if is_predicted else _of_compandor(row, subject, amplitudes))
    return sentences


def _of_compandor(row: Measurement, subject: str, amplitudes: Amplitudes | None) -> str:
    """The difference is the sum of four parts: the amplitudes' shape, overload, rounding, and what is left."""
    difference_db, theory_db = row.difference_db or 0, row.theoretical_sqnr_db or 0
    if row.sampling_error_db is not None:
        verdict = "meets theory within" if abs(difference_db) <= row.sampling_error_db else "misses theory by over"
        return f"{subject} {verdict} the {row.sampling_error_db:.2f} dB that chance allows a million random samples."
    source = DENSITIES[row.density or "laplacian"].title
    lead = f"{subject} {_verdict(difference_db)}, which assumes {source} samples"
    if row.granular_sqnr_db is None or row.predicted_sqnr_db is None:
        return f"{lead}."
    parts = [
        (row.granular_sqnr_db - theory_db, _shape(row, amplitudes)),
        (row.predicted_sqnr_db - row.granular_sqnr_db, "peaks overload the quantiser"),
        (-(row.rounding_cost_db or 0), "the output is rounded to the source's sample format"),
    ]
    parts.append((difference_db - sum(db for db, _ in parts), "the samples take too few values for any model"))
    large = sorted((part for part in parts if _WORTH_SAYING_DB <= abs(part[0]) < math.inf), key=lambda p: -abs(p[0]))
    if not large:
        return f"{lead}, and nothing in this audio moves it by {_WORTH_SAYING_DB} dB."
    if len(large) == 1 and large[0][0] * difference_db > 0:
        return f"{lead}: {large[0][1]}."
    return f"{lead}: " + ", and ".join(f"{words} ({db:+.2f} dB)" for db, words in large[:2]) + "."


def _shape(row: Measurement, amplitudes: Amplitudes | None) -> str:
    """What the normalised amplitudes do to the noise inside the support."""
    if row.sqnr_without_offset_db is not None and row.sqnr_db and row.sqnr_db - row.sqnr_without_offset_db > 3:
        return "an offset keeps the samples near one value"
    if not amplitudes:
        return "this faint audio has other amplitudes"
    subject = "these frames, once normalised, are" if row.normalized else "with one gain for all, these samples are"
    helps = (row.granular_sqnr_db or 0) > (row.theoretical_sqnr_db or 0)
    if amplitudes.is_nearer_gaussian:
        return f"{subject} nearer to Gaussian than to Laplacian" + ", so large samples are rare" * helps
    return f"{subject} nearer to Laplacian, with " + ("less" if helps else "more") + " noise inside the support"


def _of_prediction(row: Measurement, subject: str) -> str:
    assert row.difference_db is not None
    lead = (
        f"{subject} {_verdict(row.difference_db)}, which assumes an ideal coder with this audio's "
        f"{row.prediction_gain_db:.1f} dB of prediction gain"
    )
    if row.difference_db > 0:
        return f"{lead}: theory takes the residual for Gaussian and counts every frame, and this audio is easier."
    cost = "side data and noise shaping" if "listening" in row.setting else "side data and quantising"
    return f"{lead}: this one loses {-row.difference_db / DB_PER_BIT:.2f} bit a sample to {cost}."


def _verdict(difference_db: float) -> str:
    if abs(difference_db) < _WORTH_SAYING_DB:
        return "agrees with theory"
    return f"measures {abs(difference_db):.2f} dB {'above' if difference_db > 0 else 'below'} theory"
