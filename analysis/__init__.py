"""Measured SQNR against the theory's, and against other codecs'."""

from ._compare import compare
from ._results import Amplitudes, Comparison, FileComparison, Measurement
from ._theory import PaperFigures, Theory, TheoryRow, theory

__all__ = [
    "Amplitudes",
    "Comparison",
    "FileComparison",
    "Measurement",
    "PaperFigures",
    "Theory",
    "TheoryRow",
    "compare",
    "theory",
]
