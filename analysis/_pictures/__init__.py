"""The pictures of `theory` and `compare`. matplotlib is imported only when drawing."""

from .designs import THEORY_PICTURES, theory_pictures
from .excerpt import shown_file
from .sheet import figure_of, picture_format, saved
from .summary import COMPARISON_PICTURES, comparison_pictures

__all__ = [
    "COMPARISON_PICTURES",
    "THEORY_PICTURES",
    "comparison_pictures",
    "figure_of",
    "picture_format",
    "saved",
    "shown_file",
    "theory_pictures",
]
