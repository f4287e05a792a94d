"""The `splinecodec` command: arguments in, text out."""

from splinecodec.cli._main import main

__all__ = ["main"]
