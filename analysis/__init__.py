"""Measured SQNR against the theory's, and against other codecs'."""

from splinecodec.analysis._compare import compare
from splinecodec.analysis._results import Amplitudes, Comparison, FileComparison, Measurement
from splinecodec.analysis._theory import PaperFigures, Theory, TheoryRow, theory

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
