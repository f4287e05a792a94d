"""The fastest lossless mode: eight stretches of a page side by side, with linear prediction and Rice codes."""

from .mode import FastestMode

__all__ = ["FastestMode"]
