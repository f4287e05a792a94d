"""The `splinecodec` command: arguments in, text out."""

from ._main import main

__all__ = ["main"]
