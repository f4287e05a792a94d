"""The predictive modes, fixed rate and fixed quality, which make the same frames."""

from .mode import FixedQualityMode, FixedRateMode, PredictiveOptions

__all__ = ["FixedQualityMode", "FixedRateMode", "PredictiveOptions"]
