"""The predictive modes, fixed rate and fixed quality, which make the same frames.

The reference decoder's modules are slow to import and seldom needed, so those of other modes import them directly.
"""

from .mode import FixedQualityMode, FixedRateMode, PredictiveOptions, why_not_decoded
from .rate import bytes_at_rate, check_rate_bytes, kbps_of, least_kbps, most_rate_bytes

__all__ = [
    "FixedQualityMode",
    "FixedRateMode",
    "PredictiveOptions",
    "bytes_at_rate",
    "check_rate_bytes",
    "kbps_of",
    "least_kbps",
    "most_rate_bytes",
    "why_not_decoded",
]
