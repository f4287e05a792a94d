"""Direct mode: the paper's codec. frames.py holds the layout of a frame and the arithmetic."""

from .mode import DirectMode
from .options import DirectOptions

__all__ = ["DirectMode", "DirectOptions"]
