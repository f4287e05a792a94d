"""The results of `compare`. Their fields are the keys of its JSON and the columns of its CSV.

A figure that does not apply is None. A measured SQNR is infinite for an exact copy.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from splinecodec._compandor import Density
from splinecodec._samples import Floats

from .settings import Plan

OWN_CODEC = "splinecodec"


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """One codec at one setting."""

    codec: str  # "splinecodec", or the name of a peer or a rival
    setting: str = ""
    bytes: int | None = None
    bits_per_sample: float | None = None
    kbps: float | None = None
    # A quantiser's is for `density`, or for a synthetic file's. With prediction it is that of a Gaussian residual.
    theoretical_sqnr_db: float | None = None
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
    # Of a compandor, or a rival quantiser:
    bits: int | None = None
    segments: int | None = None
    method: str | None = None
    density: str | None = None  # that it is designed for
    normalized: bool | None = None  # whether each frame has a gain of its own
    index_entropy_bits: float | None = None  # entropy coding could save what this lies below `bits`
    sampling_error_db: float | None = None  # of a synthetic file's `sqnr_db`: three standard errors
    difference_db: float | None = None  # measured minus theory. With prediction, that is the segmental SQNR
    sqnr_without_offset_db: float | None = None  # where a constant offset holds much of the source's power
    delay_samples: int | None = None  # of a coded file behind its source

    @property
    def beside_theory_db(self) -> float | None:
        """The measured figure that theory speaks of."""
        return self.segmental_sqnr_db if self.is_predicted else self.sqnr_db

    @property
    def is_predicted(self) -> bool:
        """Whether theory is that of lossy coding with prediction."""
        return self.prediction_gain_db is not None and self.theoretical_sqnr_db is not None


@dataclass(frozen=True, kw_only=True)
class Amplitudes:
    """How Laplacian the frames above -60 dBFS are, once each is divided by its RMS; or all samples, with one gain."""

    kurtosis: float  # 6 for a Laplacian, 3 for a Gaussian
    shape: float  # of the generalised Gaussian with the same mean magnitude: 1 for a Laplacian, 2 for a Gaussian

    @property
    def is_nearer_gaussian(self) -> bool:
        """By `shape`, half-way on a logarithmic scale."""
        return self.shape >= 2**0.5


@dataclass(frozen=True)
class Excerpt:
    """A few seconds of one channel, for pictures and for listening."""

    start: int
    channel: int
    source: Floats
    decoded: dict[str, Floats] = field(default_factory=dict)  # by setting


@dataclass(frozen=True, kw_only=True)
class FileFigures:
    """The fields of `FileComparison`."""

    file: str
    original: str | None  # that `file` was measured against. The next five fields are then of the original
    samples: int
    samplerate: int
    channels: int
    subtype: str
    amplitudes: Amplitudes | None
    measurements: tuple[Measurement, ...]
    warnings: tuple[str, ...]
    _excerpt: Excerpt | None = field(default=None, repr=False, compare=False)
    _density: Density | None = field(default=None, repr=False, compare=False)  # of random samples
    _exact_db: float = field(default=0.0, repr=False, compare=False)  # its power over its format's rounding noise


@dataclass(frozen=True, kw_only=True)
class Measured:
    """The fields of `Comparison`."""

    files: tuple[FileFigures, ...]
    overall: tuple[Measurement, ...]
    amplitudes: Amplitudes | None
    errors: tuple[str, ...]  # one line for each file, or setting of a file, that failed
    overall_files: tuple[str, ...]  # those that `overall` and `amplitudes` cover
    _averaged: tuple[FileFigures, ...] = field(default=(), repr=False, compare=False)  # the same
    _histogram: Floats | None = field(default=None, repr=False, compare=False)
    _plan: Plan = field(default_factory=Plan, repr=False, compare=False)
