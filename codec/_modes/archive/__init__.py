"""The archive mode: lossless streams of any samples."""

from .mode import ArchiveMode

__all__ = ["ArchiveMode"]
