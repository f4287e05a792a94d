"""The adaptive mode: adaptive packets, `tune="listening"`, and fixed-rate streams of several channels."""

from .mode import AdaptiveMode, AdaptiveOptions

__all__ = ["AdaptiveMode", "AdaptiveOptions"]
