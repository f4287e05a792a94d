"""The results of `compare`. Their fields are the keys of its JSON and the columns of its CSV.

A figure that does not apply is None. A measured SQNR is infinite for an exact copy.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from splinecodec._options import Options
from splinecodec._samples import Floats

OWN_CODEC = "splinecodec"


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """One codec at one setting."""

    codec: str  # "splinecodec", or a peer's name
    setting: str = ""
    bytes: int | None = None
    bits_per_sample: float | None = None
    kbps: float | None = None
    theoretical_sqnr_db: float | None = None  # direct: on a Laplacian source; predictive: the high-rate bound
    sqnr_db: float | None = None
    segmental_sqnr_db: float | None = None
    # Why direct mode's measurement differs from theory:
    predicted_sqnr_db: float | None = None  # from the clip's own histogram of normalised amplitudes
    granular_sqnr_db: float | None = None  # the same with only the noise inside the support
    overload_sqnr_db: float | None = None  # and with only that beyond it; infinite if there is none
    float_sqnr_db: float | None = None  # measured before rounding to the source's sample format
    rounding_cost_db: float | None = None
    # With prediction:
    prediction_gain_db: float | None = None
    note: str | None = None  # why figures are missing


@dataclass(frozen=True, kw_only=True)
class Amplitudes:
    """How Laplacian the frames above -60 dBFS are, once each is divided by its RMS."""

    kurtosis: float  # 6 for a Laplacian, 3 for a Gaussian
    shape: float  # of the generalised Gaussian with the same mean magnitude: 1 for a Laplacian, 2 for a Gaussian


@dataclass(frozen=True)
class Excerpt:
    """A few seconds of one channel, for pictures and for listening."""

    start: int
    channel: int
    source: Floats
    decoded: dict[str, Floats] = field(default_factory=dict)  # by setting


@dataclass(frozen=True, kw_only=True)
class FileComparison:
    """One file through every setting, and then through every peer."""

    file: str
    samples: int
    samplerate: int
    channels: int
    subtype: str
    amplitudes: Amplitudes | None
    measurements: tuple[Measurement, ...]
    warnings: tuple[str, ...]
    _excerpt: Excerpt | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """All files. Overall, sizes add up, and each other figure is a mean weighted by the files' samples."""

    files: tuple[FileComparison, ...]
    overall: tuple[Measurement, ...]
    amplitudes: Amplitudes | None
    errors: tuple[str, ...]  # one line for each file, or setting of a file, that failed
    _histogram: Floats | None = field(default=None, repr=False, compare=False)
    _settings: dict[str, Options] = field(default_factory=dict, repr=False, compare=False)
