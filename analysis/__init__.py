"""Measured SQNR against the theory's, and against other codecs'.

Each folder stands on those before it: _theory computes, _measuring runs audio through codecs,
_pictures draws both, and _reports sets them out as tables and as a page.
"""

from ._measuring import Amplitudes, Measurement
from ._results import Comparison, FileComparison, Theory, compare, theory
from ._theory import DesignRow, PaperFigures, TheoryRow

__all__ = [
    "Amplitudes",
    "Comparison",
    "DesignRow",
    "FileComparison",
    "Measurement",
    "PaperFigures",
    "Theory",
    "TheoryRow",
    "compare",
    "theory",
]
